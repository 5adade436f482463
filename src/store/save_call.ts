// One call of a saving method, and its options.
import type { Strategy } from "../changes/delta.ts";
import { checkKeys } from "../checks.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { reinsertProblem } from "../mapping/refusals.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Change } from "../write/batch.ts";
import { hasInnerKeys } from "../write/constraints.ts";
import type { Schedule } from "../write/schedule.ts";
import type { Learnt } from "./context.ts";
import type { Intent, Prepared } from "./drafts.ts";
import type { Setback } from "./setbacks.ts";

export interface Save {
  readonly model: Model;
  readonly intent: Intent;
  /** Whether it takes one draft, and not an array of them. */
  readonly single: boolean;
  /** The caller's options, which are yet to be checked. */
  readonly options?: { readonly baseline?: unknown; readonly strategy?: unknown } | undefined;
  /** For `modify`, what it has just loaded. */
  readonly loaded?: Snapshot | undefined;
  /** Set by a `modify` whose last write missed although nothing had changed. */
  readonly isCareful?: boolean;
  /** Set by a `modify` that will load again after a miss, and so finds out for itself whether a rival explains that. */
  readonly reloads?: boolean;
}

/** How one attempt at a save goes about it. The first is the cheapest, and each setback makes the next one wiser. */
export interface Attempt {
  readonly learnt: Learnt;
  /** Whether it reads what is stored under the roots' locks, in a transaction. */
  readonly locks: boolean;
  /**
   * Set after a miss that no rival explains, as when a trigger changes a row before the save reaches it. The attempt
   * locks and reads again, and then needs no check of old values.
   */
  readonly isCareful: boolean;
  /** Whether the constraints have been read for this save, since the plain order failed or was in doubt. */
  readonly isStrict: boolean;
  /** How many orders with temporary values have been refused. */
  readonly detoursTried: number;
  /** Set for the attempt that goes row by row, to the refusal that is thrown if that fails too. */
  readonly lastResortFor?: Error;
  /** Set once a shift has been refused, as for a role that may only insert and delete the rows below an element. */
  readonly avoidsShifts?: boolean;
  /** Set once foreign keys that a shift defers have proved to need to stay so. */
  readonly keepsDeferral?: boolean;
}

/** One aggregate of a save, with the draft that its change came from. */
export interface DraftChange extends Change {
  readonly draft: Prepared;
}

export interface FailedSave extends Setback {
  /** What it tried to write, and in what order if not the plain one. */
  readonly changes: readonly DraftChange[];
  readonly schedule?: Schedule | undefined;
}

/** Deleting all children would break the references among an aggregate's own rows, or set off their actions. */
export function strategyFor(chosen: Strategy, { constraints }: Learnt): Strategy {
  return hasInnerKeys(constraints) ? "diff" : chosen;
}

/** Checks the call's options, and gives the strategy that they choose. */
export function checkSaveOptions({ model, options, single }: Save): Strategy {
  const given = checkKeys(options, single ? ["baseline", "strategy"] : ["strategy"], "a save");
  const { strategy = model.options.strategy ?? "diff" } = given;
  if (strategy === "diff") return strategy;
  const problem = strategy === "reinsert" ? reinsertProblem(model.tables) : `"strategy" is "diff" or "reinsert"`;
  if (problem) throw new QueryError(`Cannot save ${model.root.name}: ${problem}`);
  return "reinsert";
}
