// Makes room in a list whose positions are unique.
//
// A unique index is checked row by row. To turn [a, b] into [b, a], a cannot take index 1 while b has it, nor b index 0.
// So both are first parked at the unused indexes 2 and 3, and go to their places from there.
import { type ContinuedRow, type NextRow, withChanged } from "../changes/next_row.ts";
import { groupBy, isNonEmpty } from "../collections.ts";
import type { ListTable } from "../mapping/model.ts";
import { type BaselineRow, type Cells, childrenOf } from "../rows/row.ts";
import type { Step, TableWork } from "./step.ts";

interface Listed {
  readonly cells: Cells;
}

/** The stored rows that leave an index which another row of the same list is to take. */
function blockersOf({ slot: { column } }: ListTable, { updates, inserts, vacated }: TableWork): BaselineRow[] {
  const movers = updates.filter(({ changed }) => changed.some((each) => each === column || each.origin));
  const leaving = [...movers.map(({ stored }) => stored), ...vacated];
  if (!leaving.length) return [];
  const arrivals = groupBy<BaselineRow | undefined, NextRow>([...movers, ...inserts], ({ parent }) => parent?.stored);
  const indexOf = ({ cells }: Listed) => cells[column.at];
  const wanted = new Map([...arrivals].map(([parent, rows]) => [parent, new Set(rows.map(indexOf))]));
  return leaving.filter((row) => wanted.get(row.parent)?.has(indexOf(row)));
}

/** An index above all that the blockers' lists have, before the save or after it. */
function firstUnusedIndex(table: ListTable, blockers: readonly BaselineRow[], { updates, inserts }: TableWork): number {
  const parents = new Set(blockers.map(({ parent }) => parent));
  const before = [...parents].flatMap((parent) => parent ? childrenOf(parent, table) : []);
  // A row that is neither updated nor inserted keeps an index that is among those before.
  const after = [...updates, ...inserts].filter(({ parent }) => parents.has(parent?.stored));
  const rows: Listed[] = [...before, ...after];
  return rows.reduce((highest, { cells }) => Math.max(highest, Number(cells[table.slot.column.at])), 0) + 1;
}

/** The step that parks what is in the way, if anything is, and the work that is left once it has run. */
export function parkBlockers(table: ListTable, work: TableWork): { steps: Step[]; work: TableWork } {
  const rows = blockersOf(table, work);
  if (!isNonEmpty(rows)) return { steps: [], work };
  const { column } = table.slot;
  const firstIndex = firstUnusedIndex(table, rows, work);
  const parked = new Map<BaselineRow, BaselineRow>();
  rows.forEach((row, i) => parked.set(row, { ...row, raw: row.raw.with(column.at, firstIndex + i) }));

  const updates = work.updates.map((row): ContinuedRow => {
    const stored = parked.get(row.stored);
    if (!stored) return row;
    // A row that keeps its index under another parent has to be given that index again.
    return row.changed.includes(column) ? { ...row, stored } : withChanged({ ...row, stored }, [column]);
  });
  const vacated = work.vacated.map((row) => parked.get(row) ?? row);
  return { steps: [{ verb: "park", table, rows, firstIndex }], work: { ...work, updates, vacated } };
}
