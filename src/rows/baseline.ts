// From a snapshot to the rows that a draft is compared with.
//
// A load may lose or convert something: a `Date` drops microseconds, NULL becomes a default, a codec reads "yes" and
// "true" alike. That must not count as a change. So each stored row gets the cells that saving it unchanged would give.
import type { ChildTable, Column, Model, Shape, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import { decodeValue, encodeValue, KINDS } from "../values/kinds.ts";
import { assemble } from "./assemble.ts";
import { draftRows } from "./draft_rows.ts";
import { keyOf, localKey, ownColumns } from "./keys.ts";
import { allRows, type BaselineRow, cellAt, childrenOf, type DraftRow, NONE, type StoredRow } from "./row.ts";
import { rootRaw, type Snapshot } from "./snapshot.ts";
import { parseSnapshot } from "./stored_rows.ts";

/** The columns that a draft gives values for. A list's index is not one. */
const draftColumns = memo((table: Table): readonly Column[] =>
  table.role === "map" ? [table.slot.column, ...ownColumns(table)] : ownColumns(table)
);

const respeltColumns = memo((table: Table) => draftColumns(table).filter(({ kind }) => KINDS[kind].respelt));

/** A row's cells in the spelling of a draft: `2024-01-02T03:04:05.000Z` for `2024-01-02 03:04:05`. */
export function respell(table: Table, raw: readonly Cell[]): readonly Cell[] {
  const columns = respeltColumns(table);
  if (!columns.length) return raw;
  const cells = [...raw];
  for (const column of columns) {
    const cell = cellAt(raw, column);
    try {
      if (cell !== null) cells[column.at] = encodeValue(column, decodeValue(column, cell));
    } catch { /* What cannot be read differs from every draft, and so is overwritten. */ }
  }
  return cells;
}

/** The cells of a snapshot's root, in the spelling of a draft. */
export function rootCells(model: Model, snapshot: Snapshot): readonly Cell[] {
  return respell(model.root, rootRaw(snapshot));
}

const defaultedColumns = memo((table: Table) => table.columns.filter((column) => column.defaulted));

function loadsAnyDefault({ tables }: Model, root: StoredRow): boolean {
  if (tables.every((table) => !defaultedColumns(table).length)) return false;
  return allRows(root).some(({ table, raw }) => defaultedColumns(table).some((column) => cellAt(raw, column) === null));
}

/**
 * The echo of stored rows: the draft rows of the aggregate that they load as. Most need none, as respelling suffices.
 */
function echoOf(model: Model, root: StoredRow, checked: boolean): DraftRow | undefined {
  if (!model.converts && !loadsAnyDefault(model, root)) return undefined;
  try {
    return draftRows(model, assemble(model, root, checked), checked);
  } catch {
    // A stored aggregate that does not load can still be overwritten.
    return undefined;
  }
}

function looksAlike(table: Table, cells: readonly Cell[], echo: DraftRow): boolean {
  return draftColumns(table).every((column) => {
    const own = cellAt(cells, column);
    const echoed = cellAt(echo.cells, column);
    if (own === null && column.defaulted) return true;
    return column.kind === "decimal" ? Number(own) === Number(echoed) : own === echoed;
  });
}

/** Finds the echo of the stored row with these cells, at this position among its siblings. */
type EchoFinder = (cells: readonly Cell[], position: number) => DraftRow | undefined;

function echoFinder(table: ChildTable, storedCount: number, echoes: readonly DraftRow[]): EchoFinder {
  const identity = table.id.length ? table.id : localKey(table);
  const byKey = new Map(identity ? echoes.map((echo) => [keyOf(echo.cells, identity), echo]) : []);
  // A codec that sees the whole collection may have reordered it, and so may a record. A position then proves nothing.
  const keepsOrder = table.role === "one" || !table.opaque && table.role !== "map";
  return (cells, position) => {
    const found = identity && byKey.get(keyOf(cells, identity));
    if (found) return found;
    const beside = storedCount === echoes.length ? echoes[position] : undefined;
    return beside && (keepsOrder || looksAlike(table, cells, beside)) ? beside : undefined;
  };
}

function underCodec(shape: Shape): readonly Column[] {
  if (shape.kind !== "object") return [];
  return shape.coded ? shape.columns : shape.fields.flatMap(underCodec);
}

/** The updatable columns that a codec reads along with others. */
const entangledColumns = memo((table: Table) => {
  const columns = table.opaque ? ownColumns(table) : underCodec(table.shape);
  return columns.filter((column) => column.write === "always" && !table.key.includes(column));
});

function withEcho(table: Table, respelt: readonly Cell[], echo: DraftRow): readonly Cell[] {
  const cells = [...respelt];
  for (const column of draftColumns(table)) cells[column.at] = cellAt(echo.cells, column);
  return cells;
}

function baselineRow(
  stored: StoredRow,
  parent: BaselineRow | undefined,
  respelt: readonly Cell[],
  echo: DraftRow | undefined,
): BaselineRow {
  const { table, raw } = stored;
  const cells = echo ? withEcho(table, respelt, echo) : respelt;
  const drifted = echo ? entangledColumns(table).filter(({ at }) => cells[at] !== respelt[at]) : NONE;
  const children: BaselineRow[][] = [];
  const row: BaselineRow = { table, parent, children, raw, cells, drifted };
  for (const childTable of table.children) {
    const rows = childrenOf(stored, childTable);
    const findEcho = echo && echoFinder(childTable, rows.length, childrenOf(echo, childTable));
    children.push(rows.map((child, position) => {
      const childCells = respell(childTable, child.raw);
      return baselineRow(child, row, childCells, findEcho?.(childCells, position));
    }));
  }
  return row;
}

export function baselineRows(model: Model, snapshot: Snapshot, checked: boolean): BaselineRow {
  const root = parseSnapshot(model, snapshot);
  return baselineRow(root, undefined, respell(model.root, root.raw), echoOf(model, root, checked));
}
