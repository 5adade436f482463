// Loads an aggregate, changes it and saves it, and starts over when a rival gets in between.
import { checkCount, checkKeys } from "../checks.ts";
import { isObject } from "../collections.ts";
import { DatabaseError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { distinctIds, type IdCells } from "../query/ids.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import { backOff } from "../transactions/retry.ts";
import { isInTransaction } from "../transactions/scope.ts";
import { notFound } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { fetchByIds, materialize } from "./load.ts";
import { save, type SaveResult } from "./save.ts";

/** A conflict shows that a rival got through, so it is worth many more attempts than a database that fails. */
const DEFAULT_RETRIES = 500;
const MAX_FAULTS = 30;
/** A write that keeps missing rows which read the same each time has no rival. A few tries allow for a lagging read. */
const MAX_MISSES = 8;

/** The database failed, wrote nothing, and may do better next time. */
interface Fault {
  readonly outcome: "fault";
  readonly error: Error;
}

/** Inside a transaction, a deadlock or a lost connection has to be retried from the transaction's start. */
function asFault({ scope }: Context, error: unknown): Fault {
  if (error instanceof DatabaseError && error.retryable && !isInTransaction(scope)) return { outcome: "fault", error };
  throw error;
}

/** An error of `change` or of an `afterLoad` hook is never retried, whatever its class. */
async function attempt(
  context: Context,
  model: Model,
  ids: readonly IdCells[],
  change: (aggregate: unknown) => unknown,
): Promise<(SaveResult | Fault) & { readonly loaded?: Snapshot }> {
  const fetched = await fetchByIds(context, model, { ids }).catch((error) => asFault(context, error));
  if (!Array.isArray(fetched)) return fetched;
  const [loaded] = fetched;
  if (!loaded) throw notFound(model, ids[0]);

  const [aggregate] = await materialize(context, model, [loaded]);
  const returned = await change(aggregate);
  const draft = isObject(returned) ? returned : aggregate;

  const call = { model, intent: "update", single: true, loaded } as const;
  const result = await save(context, call, [draft]).catch((error) => asFault(context, error));
  return { ...result, loaded };
}

function stuckError({ root }: Model, id: IdCells | undefined, cause: Error): DatabaseError {
  const problem = "the write misses rows that nobody has changed";
  const remedy = "look for a trigger, a row-level policy, or child rows that share a key";
  return new DatabaseError(`Cannot modify ${root.name} ${id}: ${problem}; ${remedy}`, { cause });
}

export async function modify(
  context: Context,
  model: Model,
  id: unknown,
  change: (aggregate: unknown) => unknown,
  options?: { readonly retries?: number },
): Promise<unknown> {
  const retries = checkCount(checkKeys(options, ["retries"], "modify()").retries ?? DEFAULT_RETRIES, "retries", 0);
  const ids = distinctIds(context.dialect, model, [id]);
  let faults = 0;
  /** What the last attempts all loaded before they missed, and how many they are. */
  let streak: { readonly loaded: string; readonly misses: number } | undefined;

  for (let retry = 0;; retry++) {
    const result = await attempt(context, model, ids, change);
    if (result.outcome === "saved") return result.aggregates[0];
    if (result.outcome === "fault") faults++;
    if (retry >= retries || faults > MAX_FAULTS) throw result.error;

    if (result.outcome === "missed") {
      const loaded = JSON.stringify(result.loaded);
      streak = { loaded, misses: streak?.loaded === loaded ? streak.misses + 1 : 1 };
      if (streak.misses === MAX_MISSES) throw stuckError(model, ids[0], result.error);
    } else streak = undefined;
    await backOff(retry);
  }
}
