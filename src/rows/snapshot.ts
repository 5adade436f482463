// A stored aggregate as the texts that a load gives, and the cells in those texts.
import { itemAt } from "../collections.ts";
import type { ChildTable, Column, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import { cellAt } from "./row.ts";

/**
 * One JSON text for each table. The root's is an array of its cells. A child table's has an array for each of its
 * `readColumns`, with a cell for each row. So an order with two lines is `[42, 3]` and `[[0, 1], ["fern", "moss"]]`.
 * That is smaller than the aggregate, and is what a store keeps for a later save to compare with.
 */
export type Snapshot = readonly string[];

/** Every column but those that repeat the root's id, which are the first. */
export const readColumns = memo((table: Table): readonly Column[] =>
  table.columns.filter(({ origin }) => !origin || origin.table.parent)
);

/** The root's cells. */
export function rootRaw(snapshot: Snapshot): Cell[] {
  return JSON.parse(itemAt(snapshot, 0));
}

/** The cells of each row of a child table, in no order. */
export function childRaws(snapshot: Snapshot, table: ChildTable, root: readonly Cell[]): Cell[][] {
  // PostgreSQL aggregates no rows to NULL.
  const arrays: (Cell[] | null)[] = JSON.parse(itemAt(snapshot, table.at));
  const width = table.columns.length;
  const unread = width - readColumns(table).length;
  const blank = table.columns.map(({ origin }, at) => origin && at < unread ? cellAt(root, origin) : null);
  const count = arrays[0]?.length ?? 0;
  const raws: Cell[][] = [];
  for (let i = 0; i < count; i++) {
    const raw = blank.slice();
    for (let at = unread; at < width; at++) raw[at] = arrays[at - unread]?.[i] ?? null;
    raws.push(raw);
  }
  return raws;
}

/** The text of a table with these rows. One with nothing to read has a column of ones, to count its rows. */
export function textOf(table: Table, raws: readonly (readonly Cell[])[]): string {
  if (!table.parent) return JSON.stringify(raws[0]);
  const arrays = readColumns(table).map(({ at }) => raws.map((raw) => raw[at]));
  return JSON.stringify(arrays.length ? arrays : [raws.map(() => 1)]);
}

/** A text that is the same for the same rows in any order, as far as a save can write them. */
function contentOf(snapshot: Snapshot, table: Table): string {
  const written = readColumns(table).filter(({ write }) => write !== "never");
  if (!written.length) return "";
  const root = rootRaw(snapshot);
  const raws = table.parent ? childRaws(snapshot, table, root) : [root];
  return raws.map((raw) => JSON.stringify(written.map(({ at }) => raw[at]))).sort().join();
}

/** Whether two snapshots hold the same rows, in the columns that a save can write. */
export function sameContent(tables: readonly Table[], a: Snapshot, b: Snapshot): boolean {
  return tables.every((table) => a[table.at] === b[table.at] || contentOf(a, table) === contentOf(b, table));
}
