// What is stored after a save, worked out from its baseline and so without loading it again.
import { itemAt } from "../collections.ts";
import type { Model, Table } from "../mapping/model.ts";
import { eachRow, type StoredRow } from "../rows/row.ts";
import { textOf } from "../rows/snapshot.ts";
import { linkRows, type StoredAggregate } from "../rows/stored_rows.ts";
import type { Cell } from "../seam/cell.ts";
import type { Delta } from "./delta.ts";

/** A row that an insert or an update gave back. */
export type ReturnedRow = Pick<StoredRow, "table" | "raw">;

/** The rows that the save left alone, together with those that its statements gave back. */
export function patch(
  model: Model,
  before: StoredAggregate,
  delta: Delta,
  returned: readonly ReturnedRow[],
): StoredAggregate {
  const updated = delta.updates.map(({ stored }) => stored);
  const outdated = new Set<StoredRow>([...delta.deletes, ...delta.vacated, ...updated]);
  const touched = new Set([...outdated, ...returned].map(({ table }) => table));

  const raws = model.tables.map((): (readonly Cell[])[] => []);
  const rawsOf = (table: Table) => itemAt(raws, table.at);
  eachRow(before.root, (row) => {
    if (!outdated.has(row)) rawsOf(row.table).push(row.raw);
  });
  for (const { table, raw } of returned) rawsOf(table).push(raw);

  return {
    root: linkRows(model, itemAt(rawsOf(model.root), 0), rawsOf),
    snapshot: model.tables.map((table) =>
      touched.has(table) ? textOf(table, rawsOf(table)) : itemAt(before.snapshot, table.at)
    ),
  };
}
