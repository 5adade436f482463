// Makes a save write the references that it leaves as they are, but that another write would cut.
//
// A slot refers to the block with the code "A". The save removes that block and adds another with the same code. The
// slot has not changed, but it has to let go before the delete, and take hold again after the insert.
import type { Delta } from "../changes/delta.ts";
import { type ContinuedRow, isContinued, withChanged } from "../changes/next_row.ts";
import { groupBy } from "../collections.ts";
import type { Model, Table } from "../mapping/model.ts";
import { allRows } from "../rows/row.ts";
import type { Constraints } from "./constraints.ts";
import { heldReferences } from "./dependencies.ts";
import { type Operation, operationsOf } from "./operations.ts";
import { workOf } from "./work.ts";

/** The rows that are neither deleted nor inserted. */
function stayingRows({ root }: Delta): ContinuedRow[] {
  return allRows(root).filter(isContinued).filter(({ takeover }) => takeover !== "recreate");
}

/** The deltas, with an update of each such reference to the value that it has. The dependencies then do the rest. */
export function withRelinks(model: Model, constraints: Constraints, deltas: readonly Delta[]): readonly Delta[] {
  const asUpdates = (table: Table) =>
    deltas.flatMap(stayingRows).filter((row) => row.table === table)
      .map((row): Operation => ({ verb: "update", rank: 0, table, row }));
  const held = groupBy(
    heldReferences(constraints, operationsOf(model, workOf(deltas)), asUpdates),
    ({ write }) => write.row,
  );
  if (!held.size) return deltas;
  const relinked = (row: ContinuedRow) => {
    const columns = held.get(row)?.flatMap(({ columns }) => columns) ?? [];
    return withChanged(row, columns.filter((column) => !column.origin && column.write !== "never"));
  };
  return deltas.map((delta) => ({
    ...delta,
    updates: stayingRows(delta).map(relinked).filter(({ changed }) => changed.length),
  }));
}
