// From pairs to the rows that a save is to leave.
import type { Model } from "../mapping/model.ts";
import { cellAt, type Cells, NONE } from "../rows/row.ts";
import { type Moment, withStamps } from "./audit.ts";
import { compared, withLoadedDefaults } from "./compare.ts";
import { withId } from "./ids.ts";
import { type ContinuedRow, isContinued, type NextRow, withCell } from "./next_row.ts";
import type { Pair } from "./pairs.ts";

function cellsOfPair({ draft: { table, cells }, index }: Pair): Cells {
  if (table.role !== "list" || cells[table.slot.column.at] === index) return cells;
  return cells.with(table.slot.column.at, index);
}

/** Whether a child counts as changed for its stamps. A move within its list does not, nor one of its parent. */
function isTouched({ table, parent, stored, changed }: ContinuedRow): boolean {
  const index = table.role === "list" ? table.slot.column : undefined;
  const hasOtherParent = parent?.stored !== stored.parent;
  return changed.some((column) => column !== index && (!column.origin || hasOtherParent));
}

function newRow({ version }: Model, row: NextRow, moment: Moment | undefined): NextRow {
  const supplied = moment ? withStamps(withId(row), moment, true) : row;
  if (!version || row.parent) return supplied;
  return withCell(supplied, version.column, version.column.kind === "int" ? 1 : "1");
}

function continuedRow(model: Model, row: ContinuedRow, pair: Pair, moment: Moment | undefined): NextRow {
  const changed = compared(model, row, pair.draft);
  // A stored root is stamped by `revised`, once it is known whether anything in the aggregate has changed.
  const isStamped = moment && row.parent && row.table.stamps.length > 0;
  return withLoadedDefaults(isStamped ? withStamps(changed, moment, isTouched(changed)) : changed);
}

/** With a `moment`, ids are made and audit fields are stamped. Without one, the result is the same every time. */
export function nextRows(model: Model, pair: Pair, moment: Moment | undefined, parent?: NextRow): NextRow {
  const { draft: { table, place }, stored, takeover } = pair;
  const children: NextRow[][] = [];
  const drafted: NextRow = {
    table,
    parent,
    children,
    cells: cellsOfPair(pair),
    place,
    stored,
    takeover,
    changed: NONE,
  };
  const row = isContinued(drafted) ? continuedRow(model, drafted, pair, moment) : newRow(model, drafted, moment);
  for (const pairs of pair.children) children.push(pairs.map((child) => nextRows(model, child, moment, row)));
  return row;
}

/**
 * The root of a stored aggregate in which something changes: stamped, and with its version raised. The `parent` of its
 * children stays the root from before, which is harmless, as they take only the id from it.
 */
export function revised({ version }: Model, root: ContinuedRow, moment: Moment | undefined): ContinuedRow {
  const stamped = moment ? withStamps(root, moment, true) : root;
  if (!version) return withLoadedDefaults(stamped);
  const { column } = version;
  const stored = cellAt(root.stored.cells, column) ?? 0;
  const raised = column.kind === "int" ? Number(stored) + 1 : String(BigInt(stored) + 1n);
  return withLoadedDefaults(withCell(stamped, column, raised));
}
