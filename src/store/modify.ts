import { checkCount, checkKeys } from "../checks.ts";
import { DatabaseError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { backOff } from "../transactions/retry.ts";
import type { Context } from "./context.ts";
import { fetchByIds, materialize } from "./load.ts";
import { distinctIds, notFound } from "./reads.ts";
import { type Save, saveAll } from "./saves.ts";

/** A conflict shows that a rival got through, so it is worth many more attempts than a database that fails. */
const RETRIES = 500, FAULTS = 30;
/** A write that keeps missing rows which read the same each time has no rival. A few tries allow for a lagging read. */
const MISSES = 8;

export async function modify(
  context: Context,
  model: Model,
  id: unknown,
  change: (aggregate: unknown) => unknown,
  options?: { retries?: number },
): Promise<unknown> {
  const retries = checkCount(checkKeys(options, ["retries"], "modify()").retries ?? RETRIES, "retries", 0);
  const ids = distinctIds(context, model, [id]);
  let missedOn: string | undefined;
  for (let attempt = 0, faults = 0, misses = 0;; attempt++) {
    let state: Save["modify"], changing = false;
    try {
      const [snapshot] = await fetchByIds(context, model, { ids });
      if (!snapshot) throw notFound(model, ids[0]);
      changing = true;
      const [loaded] = await materialize(context, model, [snapshot]), returned = await change(loaded);
      const draft = typeof returned === "object" && returned ? returned : loaded;
      changing = false;
      state = { snapshot, raced: false };
      return (await saveAll(context, { model, intent: "update", single: true, options: undefined, modify: state }, [
        draft,
      ]))[0];
    } catch (error) {
      // Inside a transaction, a deadlock or a lost connection has to be retried from its start.
      const retryable = error instanceof DatabaseError && error.retryable && !context.scope.fate && !changing;
      if (attempt >= retries || !state?.raced && !(retryable && faults++ < FAULTS)) throw error;
      const read = state?.raced && (error as Error).cause ? JSON.stringify(state.snapshot) : undefined;
      misses = read && read === missedOn ? misses + 1 : 1;
      missedOn = read;
      if (misses === MISSES) {
        throw new DatabaseError(
          `Cannot modify ${model.root.name} ${ids[0]}: the write misses rows that nobody has changed; ` +
            `look for a trigger, a row-level policy, or child rows that share a key`,
          { cause: error },
        );
      }
    }
    await backOff(attempt);
  }
}
