import type { Model, Table } from "../mapping/model.ts";
import { eachRow, type Row } from "../rows/row.ts";
import { link, type Snapshot, textOf } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import type { Delta } from "./delta.ts";

/** The stored aggregate after a save: the rows that it left alone, and the rows that its statements gave back. */
export function patch(
  model: Model,
  snapshot: Snapshot,
  delta: Delta,
  written: ReadonlyMap<Table, Cell[][]>,
): [Row, Snapshot] {
  const replaced = new Set([...delta.deletes, ...delta.vacated, ...delta.updates.map(({ match }) => match!)]);
  const rows = model.tables.map((): Cell[][] => []), touched = new Set(written.keys());
  eachRow(delta.before!, (row) => {
    if (!replaced.has(row)) rows[row.table.at]!.push(row.raw!);
    else touched.add(row.table);
  });
  for (const [{ at }, returned] of written) rows[at] = rows[at]!.concat(returned);
  return [
    link(model, rows[0]![0]!, ({ at }) => rows[at]!),
    model.tables.map((table) => touched.has(table) ? textOf(table, rows[table.at]!) : snapshot[table.at]!),
  ];
}
