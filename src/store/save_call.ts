// One call of a saving method, and its options.
import type { Strategy } from "../changes/delta.ts";
import { checkKeys } from "../checks.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { reinsertProblem } from "../mapping/refusals.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Change } from "../write/batch.ts";
import type { Intent, Prepared } from "./drafts.ts";

export interface Save {
  readonly model: Model;
  readonly intent: Intent;
  /** Whether it takes one draft, and not an array of them. */
  readonly single: boolean;
  /** The caller's options, which are yet to be checked. */
  readonly options?: { readonly baseline?: unknown; readonly strategy?: unknown } | undefined;
  /** For `modify`, what it has just loaded. */
  readonly loaded?: Snapshot | undefined;
}

/** One aggregate of a save, with the draft that its change came from. */
export interface DraftChange extends Change {
  readonly draft: Prepared;
}

/** Checks the call's options, and gives the strategy that it saves with. */
export function strategyOf({ model, options, single }: Save): Strategy {
  const given = checkKeys(options, single ? ["baseline", "strategy"] : ["strategy"], "a save");
  const { strategy = model.options.strategy ?? "diff" } = given;
  if (strategy === "diff") return strategy;
  const problem = strategy === "reinsert" ? reinsertProblem(model.tables) : `"strategy" is "diff" or "reinsert"`;
  if (problem) throw new QueryError(`Cannot save ${model.root.name}: ${problem}`);
  return "reinsert";
}
