// The rows that a batch writes, and how they are to be found again once an early step has changed them.
import type { Delta } from "../changes/delta.ts";
import { type ContinuedRow, withChanged } from "../changes/next_row.ts";
import { groupBy } from "../collections.ts";
import type { Column, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { BaselineRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Work } from "./step.ts";

export function workOf(deltas: readonly Delta[]): Work {
  return {
    deletes: deltas.flatMap(({ deletes }) => deletes),
    vacated: deltas.flatMap(({ vacated }) => vacated),
    updates: deltas.flatMap(({ updates }) => updates),
    inserts: deltas.flatMap(({ inserts }) => inserts),
  };
}

function byTable<Row extends { readonly table: Table }>(rows: readonly Row[]): ReadonlyMap<Table, readonly Row[]> {
  return groupBy(rows, ({ table }) => table);
}

const tablesOf = memo(({ deletes, vacated, updates, inserts }: Work) => ({
  deletes: byTable(deletes),
  vacated: byTable(vacated),
  updates: byTable(updates),
  inserts: byTable(inserts),
}));

/** The part of the work that is in one table. */
export function workIn(work: Work, table: Table): Work {
  const { deletes, vacated, updates, inserts } = tablesOf(work);
  return {
    deletes: deletes.get(table) ?? [],
    vacated: vacated.get(table) ?? [],
    updates: updates.get(table) ?? [],
    inserts: inserts.get(table) ?? [],
  };
}

/** A stored row as it is once a step has set one of its columns. */
export function withStored(row: BaselineRow, { at }: Column, cell: Cell): BaselineRow {
  return { ...row, raw: row.raw.with(at, cell), cells: row.cells.with(at, cell) };
}

/** The work, on stored rows as some steps have left them. `revise` gives each update that is affected its columns. */
export function withStoredRows(
  work: Work,
  current: ReadonlyMap<BaselineRow, BaselineRow>,
  revise: (row: ContinuedRow, before: BaselineRow) => ContinuedRow,
): Work {
  const now = (row: BaselineRow) => current.get(row) ?? row;
  const updates = work.updates.map((row) =>
    current.has(row.stored) ? revise({ ...row, stored: now(row.stored) }, row.stored) : row
  );
  return {
    deletes: work.deletes.map(now),
    vacated: work.vacated.map(now),
    updates: updates.filter(({ changed }) => changed.length),
    inserts: work.inserts,
  };
}

/** The work after some rows were parked. Their updates write the parked columns too, even if only to put them back. */
export function afterParking(work: Work, parked: ReadonlyMap<BaselineRow, BaselineRow>): Work {
  return withStoredRows(work, parked, (row, before) => {
    return withChanged(row, row.table.columns.filter(({ at }) => row.stored.raw[at] !== before.raw[at]));
  });
}
