// From pairs to the rows that a save deletes, updates and inserts.
import { itemAt } from "../collections.ts";
import type { Model } from "../mapping/model.ts";
import { once } from "../memo.ts";
import { hasId, idKey, type Keyed } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { allRows, type BaselineRow, childrenOf, eachRow, rootOf } from "../rows/row.ts";
import type { Moment } from "./audit.ts";
import { type ContinuedRow, isContinued, type NextRow } from "./next_row.ts";
import { nextRows, revised } from "./next_rows.ts";
import { isKept, type Pair } from "./pairs.ts";

/** The stored rows that go, children first. */
export interface Removals {
  /** Those that can go before anything else is written. */
  readonly deletes: readonly BaselineRow[];
  /** Those that have to wait until a row below them, which stays, has moved to another parent. */
  readonly vacated: readonly BaselineRow[];
}

/** The rows that are written, parents first. */
export interface Writes {
  readonly updates: readonly ContinuedRow[];
  readonly inserts: readonly NextRow[];
}

/** The work of saving one aggregate. */
export interface Delta extends Removals, Writes {
  /** The root. Its `stored` is the baseline, unless the aggregate is new. */
  readonly root: NextRow;
  /** With `reinsert`, every stored child is deleted and every child of the draft is inserted. */
  readonly strategy: Strategy;
  /** Whether the aggregate changes. It may without a write of its own, if another aggregate takes one of its rows. */
  readonly isChanged: boolean;
}

export type Strategy = "diff" | "reinsert";

export interface DeltaOptions {
  /** With it, ids are made and audit fields are stamped. */
  readonly moment?: Moment | undefined;
  /** For each aggregate, whether to count it as changed even if no value is. */
  readonly touched?: readonly boolean[] | undefined;
  readonly strategy?: Strategy | undefined;
}

/** How many rows are written. */
export function sizeOf({ deletes, vacated, updates, inserts }: Removals & Writes): number {
  return deletes.length + vacated.length + updates.length + inserts.length;
}

export function writesOf(root: NextRow, strategy: Strategy): Writes {
  const updates: ContinuedRow[] = [];
  const inserts: NextRow[] = [];
  eachRow(root, (row) => {
    const isInsertedAgain = row.takeover === "recreate" || strategy === "reinsert" && row !== root;
    if (!isContinued(row) || isInsertedAgain) inserts.push(row);
    else if (row.changed.length) updates.push(row);
  });
  return { updates, inserts };
}

/** Whether a row still has each of its stored children, in its place, and so at any depth. Most aggregates do. */
function keepsAllRows(row: NextRow): boolean {
  const { stored, table } = row;
  if (!stored || row.takeover) return false;
  for (const child of table.children) {
    if (isKept(child, row)) continue;
    const rows = childrenOf(row, child);
    const keeps = (old: BaselineRow, i: number) => {
      const next = rows[i];
      return next?.stored === old && keepsAllRows(next);
    };
    if (!childrenOf(stored, child).every(keeps)) return false;
  }
  return true;
}

/** For each stored row that stays, in whichever aggregate, the row that continues it. */
function successorsIn(roots: readonly NextRow[]): ReadonlyMap<BaselineRow, NextRow> {
  const successors = new Map<BaselineRow, NextRow>();
  for (const root of roots) {
    eachRow(root, (row) => {
      if (row.stored) successors.set(row.stored, row);
    });
  }
  return successors;
}

function removalsOf(root: ContinuedRow, successors: ReadonlyMap<BaselineRow, NextRow>): Removals {
  const deletes: BaselineRow[] = [];
  const vacated: BaselineRow[] = [];

  /** Collects what goes of a row and those below it, and tells whether any of them stays. */
  function sweep(stored: BaselineRow): boolean {
    const successor = successors.get(stored);
    let staysBelow = false;
    for (const table of stored.table.children) {
      if (table.write === "never" || successor && isKept(table, successor)) continue;
      for (const child of childrenOf(stored, table)) staysBelow = sweep(child) || staysBelow;
    }
    if (successor && successor.takeover !== "recreate") return true;
    if (staysBelow) vacated.push(stored);
    else deletes.push(stored);
    return staysBelow;
  }

  sweep(root.stored);
  return { deletes, vacated };
}

/** Refuses to move a row out of a collection that the save keeps as it is stored. */
function checkNotKept(moved: ContinuedRow, successors: ReadonlyMap<BaselineRow, NextRow>): void {
  let row = moved.stored;
  while (row.parent && !successors.has(row.parent)) row = row.parent;
  const owner = row.parent && successors.get(row.parent);
  if (!owner || !isKept(row.table, owner)) return;
  cannotSave(moved, [], "it has the id of a row in an insertOnly collection, which keeps that row; give it another id");
}

/**
 * Whether one aggregate deletes a child whose id another inserts. Only the table's keys tell if it is the same child.
 */
export function hasDoubtfulMove(deltas: readonly Delta[]): boolean {
  if (deltas.length < 2 || deltas.some(({ strategy }) => strategy === "reinsert")) return false;
  const keysOf = (rows: readonly Keyed[]) => rows.filter(hasId).map((row) => `${row.table.at} ${idKey(row)}`);
  const removed = new Set(deltas.flatMap(({ deletes, vacated }) => keysOf([...deletes, ...vacated])));
  return removed.size > 0 && deltas.some(({ inserts }) => keysOf(inserts).some((key) => removed.has(key)));
}

const NO_REMOVALS: Removals = { deletes: [], vacated: [] };

/** The delta of each aggregate of a save. They are found together, since a row may pass from one to another. */
export function deltasOf(model: Model, pairs: readonly Pair[], options: DeltaOptions = {}): Delta[] {
  const { moment, touched, strategy = "diff" } = options;
  const roots = pairs.map((pair) => nextRows(model, pair, moment));
  const writes = roots.map((root) => writesOf(root, "diff"));
  const successors = once(() => successorsIn(roots));
  const moved = writes.flatMap(({ updates }) =>
    updates.filter(({ parent, stored }) => parent?.stored !== stored.parent)
  );
  for (const row of moved) checkNotKept(row, successors());
  const giving = new Set(moved.map(({ stored }) => rootOf(stored)));

  return roots.map((drafted, i): Delta => {
    const own = itemAt(writes, i);
    if (!isContinued(drafted)) {
      // Under "reinsert", a row that it takes from another aggregate is deleted there like all the others.
      return {
        root: drafted,
        strategy: "diff",
        isChanged: true,
        ...NO_REMOVALS,
        ...strategy === "diff" ? own : writesOf(drafted, strategy),
      };
    }
    const removals = keepsAllRows(drafted) ? NO_REMOVALS : removalsOf(drafted, successors());
    const isChanged = !!touched?.[i] || sizeOf({ ...removals, ...own }) > 0 || giving.has(drafted.stored);
    if (!isChanged) return { root: drafted, strategy: "diff", isChanged, ...removals, ...own };

    const root = revised(model, drafted, moment);
    const removed = strategy === "diff" ? removals : { deletes: allRows(root.stored).slice(1), vacated: [] };
    return { root, strategy, isChanged, ...removed, ...writesOf(root, strategy) };
  });
}
