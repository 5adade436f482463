// Loads an aggregate, changes it and saves it, and starts over when a rival gets in between.
import { checkCount, checkKeys } from "../checks.ts";
import { DatabaseError, OptimisticLockError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { distinctIds, type IdCells } from "../query/ids.ts";
import { sameContent, type Snapshot } from "../rows/snapshot.ts";
import { backOff } from "../transactions/retry.ts";
import { isInTransaction } from "../transactions/scope.ts";
import { notFound } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { fetchByIds, materialize } from "./load.ts";
import { partsOf, replacementOf } from "./replacements.ts";
import { save, type SaveResult } from "./save.ts";

/** A conflict shows that a rival got through, so it is worth many more attempts than a database that fails. */
const DEFAULT_RETRIES = 500;
const MAX_FAULTS = 30;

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
  { missedOn, reloads }: { readonly missedOn: Snapshot | undefined; readonly reloads: boolean },
): Promise<(SaveResult | Fault) & { readonly loaded?: Snapshot }> {
  const fetched = await fetchByIds(context, model, { ids }).catch((error) => asFault(context, error));
  if (!Array.isArray(fetched)) return fetched;
  const [loaded] = fetched;
  if (!loaded) throw notFound(model, ids[0]);

  const [aggregate] = await materialize(context, model, [loaded]);
  const formerParts = partsOf(aggregate);
  const draft = replacementOf(aggregate, await change(aggregate), formerParts);

  // If the last write missed rows that read the same now, no rival explains it.
  const isCareful = !!missedOn && sameContent(model.tables, missedOn, loaded);
  const call = { model, intent: "update", single: true, loaded, isCareful, reloads } as const;
  const result = await save(context, call, [draft]).catch((error) => asFault(context, error));
  return { ...result, loaded };
}

function outpacedError({ root }: Model, id: IdCells | undefined): OptimisticLockError {
  return new OptimisticLockError(
    `Cannot modify ${root.name} ${id?.join("/")}: another writer changed it each time; raise "retries"`,
  );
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
  let missedOn: Snapshot | undefined;

  for (let retry = 0;; retry++) {
    const result = await attempt(context, model, ids, change, { missedOn, reloads: retry < retries });
    if (result.outcome === "saved") return result.aggregates[0];
    if (result.outcome === "fault") faults++;
    if (retry >= retries || faults > MAX_FAULTS) {
      throw result.outcome === "overtaken" ? outpacedError(model, ids[0]) : result.error;
    }
    missedOn = result.outcome === "miss" ? result.loaded : undefined;
    await backOff(retry);
  }
}
