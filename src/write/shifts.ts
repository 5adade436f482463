// Moves the elements of a list that their children refer to by index.
//
// Below `days` without ids, an entry has the back reference (trips_id, days_index). To move a day, its index and that
// of all its entries change together. The rows stay the same rows, so they keep what the model does not write or know.
// These moves come before all other writes, which then find the rows at their new indexes.
import { type ContinuedRow, finalCell, type NextRow } from "../changes/next_row.ts";
import { isPositional, repeatOf, tablesRepeating } from "../changes/positions.ts";
import { isNonEmpty, itemAt } from "../collections.ts";
import type { ListTable, Model, Table } from "../mapping/model.ts";
import { allRows, type BaselineRow, cellAt, ownerOf } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { firstUnusedIndex, inTheWay } from "./parking.ts";
import type { Prelude, Shift, Work } from "./step.ts";
import { withStored, withStoredRows, workIn } from "./work.ts";

/** For each stored row that a step has moved, that row as it now is. */
type Current = ReadonlyMap<BaselineRow, BaselineRow>;

interface Moves {
  readonly steps: readonly Shift[];
  readonly current: Current;
}

/** Adds the step that gives some elements the indexes. */
function shift(moves: Moves, table: ListTable, elements: readonly BaselineRow[], indexes: readonly Cell[]): Moves {
  const rows = elements.map((element) => moves.current.get(element) ?? element);
  if (!isNonEmpty(rows)) return moves;
  const current = new Map(moves.current);
  const counts = new Map<Table, number>();
  elements.forEach((element, i) => {
    for (const row of allRows(element)) {
      const column = row === element ? table.slot.column : repeatOf(table, row.table);
      if (!column) continue;
      current.set(row, withStored(current.get(row) ?? row, column, itemAt(indexes, i)));
      counts.set(row.table, (counts.get(row.table) ?? 0) + 1);
    }
  });
  const written = tablesRepeating(table).filter(({ write }) => write !== "never");
  const followers = written.map((below) => ({ table: below, count: counts.get(below) ?? 0 }));
  return { steps: [...moves.steps, { verb: "shift", table, rows, indexes, followers }], current };
}

/** Parks what is in the way, as parking.ts does for other lists, and then puts each element in its place. */
function shiftList(moves: Moves, table: ListTable, work: Work, deletesMayWait: boolean): Moves {
  const { column } = table.slot;
  const movers = work.updates.filter(({ changed }) => changed.includes(column));
  const moving = movers.map(({ stored }) => stored);
  // An insert can wait for a delete, but not for a row that goes only when its children have found another parent.
  const early = deletesMayWait ? [] : work.deletes;
  const late = deletesMayWait ? [...work.deletes, ...work.vacated] : work.vacated;
  const blockers = [
    ...inTheWay(table, [...moving, ...early], movers),
    ...inTheWay(table, late, [...movers, ...work.inserts]),
  ];
  if (!movers.length && !blockers.length) return moves;
  const first = firstUnusedIndex(table, blockers, work);
  const parked = shift(moves, table, blockers, blockers.map((_, i) => first + i));
  return shift(parked, table, moving, movers.map(({ cells }) => cellAt(cells, column)));
}

/** The update without the index or the back references that a shift has already written. */
function withoutShifted(row: ContinuedRow, before: BaselineRow): ContinuedRow {
  const changed = row.changed.filter((column) => {
    const now = cellAt(row.stored.raw, column);
    return now === cellAt(before.raw, column) || now !== finalCell(...ownerOf<NextRow>(row, column));
  });
  return { ...row, changed };
}

/** The steps that move elements with their children, outer lists first. `canShift` is as it was for the pairs. */
export function shiftElements(
  { tables }: Model,
  work: Work,
  canShift: (table: ListTable) => boolean,
  deletesMayWait: boolean,
): Prelude {
  let moves: Moves = { steps: [], current: new Map() };
  for (const table of tables) {
    if (isPositional(table) && canShift(table)) moves = shiftList(moves, table, workIn(work, table), deletesMayWait);
  }
  return { steps: moves.steps, work: moves.steps.length ? withStoredRows(work, moves.current, withoutShifted) : work };
}
