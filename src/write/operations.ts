// The write of a single row, with what the row holds before it and after it.
import { awaitsId, type ContinuedRow, keptCell, type NextRow } from "../changes/next_row.ts";
import type { Column, Model, Table } from "../mapping/model.ts";
import { type BaselineRow, cellAt, ownerOf } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { decodeValue, encodeValue, keyCell, KINDS } from "../values/kinds.ts";
import { trimDecimal } from "../values/numbers.ts";
import type { Work } from "./step.ts";

/** `rank` is its place in the plain order. Writes of one rank there share a statement. */
export type Operation =
  | { readonly verb: "delete"; readonly rank: number; readonly table: Table; readonly row: BaselineRow }
  | { readonly verb: "update"; readonly rank: number; readonly table: Table; readonly row: ContinuedRow }
  | { readonly verb: "insert"; readonly rank: number; readonly table: Table; readonly row: NextRow };

/**
 * The ranks follow order.ts: the roots, the deletes from below, the updates and inserts from above, and the vacated.
 */
export function operationsOf({ tables: { length } }: Model, work: Work): Operation[] {
  const rankOf = ({ at, parent }: Table) => parent ? length + 2 * at : 0;
  const deleteAt = (last: number) => (row: BaselineRow): Operation => {
    return { verb: "delete", rank: last - row.table.at, table: row.table, row };
  };
  return [
    ...work.deletes.map(deleteAt(length + 1)),
    ...work.updates.map((row): Operation => ({ verb: "update", rank: rankOf(row.table), table: row.table, row })),
    ...work.inserts.map((row): Operation => ({ verb: "insert", rank: rankOf(row.table) + 1, table: row.table, row })),
    ...work.vacated.map(deleteAt(4 * length)),
  ];
}

/** The row as it is stored before the write, unless that inserts it. */
export function storedOf({ verb, row }: Operation): BaselineRow | undefined {
  if (verb === "delete") return row;
  return verb === "update" ? row.stored : undefined;
}

/** A column's value at one moment. An id that is yet to be made is stood for by the row that awaits it. */
export type Held = Cell | NextRow;

export function isCell(held: Held): held is Cell {
  return held === null || typeof held !== "object";
}

/** What a row holds in each column, in the spelling of a draft. */
export type State = (column: Column) => Held;

function respelt(column: Column, raw: Cell): Cell {
  try {
    return raw !== null && KINDS[column.kind].respelt ? encodeValue(column, decodeValue(column, raw)) : raw;
  } catch {
    return raw;
  }
}

export function stateBefore(write: Operation): State | undefined {
  const stored = storedOf(write);
  return stored && ((column) => respelt(column, cellAt(stored.raw, column)));
}

export function stateAfter({ verb, row }: Operation): State | undefined {
  if (verb === "delete") return undefined;
  return (column) => {
    const [owner, own] = ownerOf<NextRow>(row, column);
    const kept = keptCell(owner, own);
    if (kept !== undefined) return respelt(own, kept);
    return own === owner.table.id[0] && awaitsId(owner) ? owner : cellAt(owner.cells, own);
  };
}

/** A cell as a key compares it, also with a column of another kind: 1 is "1", and 1.50 is 1.5. */
export function comparable(column: Column, cell: Cell): string | null {
  if (cell === null) return null;
  const text = String(keyCell(column, cell));
  return column.kind === "decimal" ? trimDecimal(text) : text;
}
