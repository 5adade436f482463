// Makes room in a list whose positions are unique.
//
// A unique index is checked row by row. To turn [a, b] into [b, a], a cannot take index 1 while b has it, nor b index
// 0. So both are first parked at the unused indexes 2 and 3, and go to their places from there.
import type { ContinuedRow, NextRow } from "../changes/next_row.ts";
import { groupBy, isNonEmpty } from "../collections.ts";
import type { ListTable } from "../mapping/model.ts";
import { type BaselineRow, type Cells, childrenOf } from "../rows/row.ts";
import type { Prelude, Work } from "./step.ts";
import { afterParking, withStored, workIn } from "./work.ts";

interface Listed {
  readonly cells: Cells;
}

/** The updates that give a row another index, or another parent. */
function moversOf({ slot: { column } }: ListTable, { updates }: Work): ContinuedRow[] {
  return updates.filter(({ changed }) => changed.some((each) => each === column || each.origin));
}

/** Those of the `leaving` rows whose index one of the `arriving` rows is to take, in the same list. */
export function inTheWay(
  { slot }: ListTable,
  leaving: readonly BaselineRow[],
  arriving: readonly NextRow[],
): BaselineRow[] {
  if (!leaving.length) return [];
  const indexOf = ({ cells }: Listed) => cells[slot.column.at];
  const arrivals = groupBy(arriving, ({ parent }) => parent?.stored);
  const wanted = new Map([...arrivals].map(([parent, rows]) => [parent, new Set(rows.map(indexOf))]));
  return leaving.filter((row) => wanted.get(row.parent)?.has(indexOf(row)));
}

/** An index above all that the lists of some rows have, before the save or after it. */
export function firstUnusedIndex(table: ListTable, rows: readonly BaselineRow[], { updates, inserts }: Work): number {
  const parents = new Set(rows.map(({ parent }) => parent));
  const before = [...parents].flatMap((parent) => parent ? childrenOf(parent, table) : []);
  // A row that is neither updated nor inserted keeps an index that is among those before.
  const after = [...updates, ...inserts].filter(({ parent }) => parents.has(parent?.stored));
  const all: Listed[] = [...before, ...after];
  return all.reduce((highest, { cells }) => Math.max(highest, Number(cells[table.slot.column.at])), 0) + 1;
}

/** The step that parks the rows of a list that are in the way, if any are. */
export function parkBlockers(table: ListTable, work: Work): Prelude {
  const own = workIn(work, table);
  const movers = moversOf(table, own);
  const rows = inTheWay(table, [...movers.map(({ stored }) => stored), ...own.vacated], [...movers, ...own.inserts]);
  if (!isNonEmpty(rows)) return { steps: [], work };
  const { column } = table.slot;
  const first = firstUnusedIndex(table, rows, own);
  const parked = new Map(rows.map((row, i) => [row, withStored(row, column, first + i)]));
  const cells = rows.map((_, i) => first + i);
  return { steps: [{ verb: "park", table, rows, column, cells }], work: afterParking(work, parked) };
}
