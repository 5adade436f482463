// A row as a save is to leave it.
import type { Column } from "../mapping/model.ts";
import { hasId } from "../rows/keys.ts";
import { type BaselineRow, cellAt, type Cells, type Tree } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Takeover } from "./pairs.ts";

/** A draft row with all that the save supplies: its index in a list, a made id, stamps and the version. */
export interface NextRow extends Tree<NextRow> {
  readonly cells: Cells;
  /** Its position or key in the draft's collection, for messages. */
  readonly place: PropertyKey | undefined;
  /** The stored row that it continues, unless it is new. */
  readonly stored: BaselineRow | undefined;
  readonly takeover: Takeover | undefined;
  /** The columns that take its cells. The others stay as they are in `stored`. */
  readonly changed: readonly Column[];
}

/** A row that continues a stored one. */
export interface ContinuedRow extends NextRow {
  readonly stored: BaselineRow;
}

export function isContinued(row: NextRow): row is ContinuedRow {
  return row.stored !== undefined;
}

/** The row, with the columns among those that it writes. */
export function withChanged<Row extends NextRow>(row: Row, columns: readonly Column[]): Row {
  return { ...row, changed: [...new Set([...row.changed, ...columns])] };
}

/** The row, with a new cell to write. */
export function withCell<Row extends NextRow>(row: Row, column: Column, cell: Cell | undefined): Row {
  const cells = [...row.cells];
  cells[column.at] = cell;
  return withChanged({ ...row, cells }, row.stored ? [column] : []);
}

/** A stored root that a save is about to change without a draft, as a soft delete does. */
export function unchangedRoot(stored: BaselineRow): ContinuedRow {
  const { table, cells } = stored;
  return { table, parent: undefined, children: [], cells, place: undefined, stored, takeover: undefined, changed: [] };
}

/** What is stored in one of the row's own columns, to the last digit, if the save leaves it so. */
export function keptCell({ stored, changed }: NextRow, column: Column): Cell | undefined {
  return stored && !changed.includes(column) ? cellAt(stored.raw, column) : undefined;
}

/** What one of the row's own columns holds after the save. It is null where the database is to fill it. */
export function finalCell(row: NextRow, column: Column): Cell {
  const kept = keptCell(row, column);
  return kept === undefined ? cellAt(row.cells, column) : kept;
}

/** Whether the database is yet to make the row's id. */
export function awaitsId(row: NextRow): boolean {
  return !row.stored && row.table.id.length > 0 && !hasId(row);
}
