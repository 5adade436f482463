// From pairs to the rows that a save deletes, updates and inserts.
import type { Model } from "../mapping/model.ts";
import { allRows, type BaselineRow, childrenOf, eachRow } from "../rows/row.ts";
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
}

export type Strategy = "diff" | "reinsert";

export interface DeltaOptions {
  /** With it, ids are made and audit fields are stamped. */
  readonly moment?: Moment | undefined;
  /** Counts the aggregate as changed even if no value is. */
  readonly touch?: boolean | undefined;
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
    const isReinserted = row.move === "reinsert" || strategy === "reinsert" && row !== root;
    if (!isContinued(row) || isReinserted) inserts.push(row);
    else if (row.changed.length) updates.push(row);
  });
  return { updates, inserts };
}

function removalsOf(root: ContinuedRow): Removals {
  const successors = new Map<BaselineRow, NextRow>();
  eachRow<NextRow>(root, (row) => {
    if (row.stored) successors.set(row.stored, row);
  });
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
    if (successor && successor.move !== "reinsert") return true;
    if (staysBelow) vacated.push(stored);
    else deletes.push(stored);
    return staysBelow;
  }

  sweep(root.stored);
  return { deletes, vacated };
}

export function deltaOf(model: Model, pair: Pair, { moment, touch, strategy = "diff" }: DeltaOptions = {}): Delta {
  const drafted = nextRows(model, pair, moment);
  const writes = writesOf(drafted, "diff");
  if (!isContinued(drafted)) return { root: drafted, strategy: "diff", deletes: [], vacated: [], ...writes };

  const delta: Delta = { root: drafted, strategy: "diff", ...removalsOf(drafted), ...writes };
  if (!touch && !sizeOf(delta)) return delta;

  const root = revised(model, drafted, moment);
  if (strategy === "diff") return { ...delta, root, ...writesOf(root, strategy) };
  return { root, strategy, deletes: allRows(root.stored).slice(1), vacated: [], ...writesOf(root, strategy) };
}
