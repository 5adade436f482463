import { DatabaseError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { backOff, checkCount, checkKeys, type Context } from "./context.ts";
import { fetchByIds, materialize } from "./load.ts";
import { distinctIds, notFound } from "./reads.ts";
import { saveAll } from "./saves.ts";

const RETRIES = 50;

export async function modify(
  context: Context,
  model: Model,
  id: unknown,
  change: (aggregate: unknown) => unknown,
  options?: { retries?: number },
): Promise<unknown> {
  const retries = checkCount(checkKeys(options, "retries", "modify()").retries ?? RETRIES, "retries", 0);
  const ids = distinctIds(context, model, [id]);
  for (let attempt = 0;; attempt++) {
    const [snapshot] = await fetchByIds(context, model, { ids });
    if (!snapshot) throw notFound(model, ids[0]);
    const [loaded] = await materialize(context, model, [snapshot]), returned = await change(loaded);
    const draft = typeof returned === "object" && returned ? returned : loaded, state = { snapshot, raced: false };
    try {
      return (await saveAll(context, { model, intent: "update", single: true, options: undefined, modify: state }, [
        draft,
      ]))[0];
    } catch (error) {
      // Inside a transaction, a deadlock or a lost connection has to be retried from its start.
      const retryable = error instanceof DatabaseError && error.retryable && !context.scope.fate;
      if (attempt >= retries || !state.raced && !retryable) throw error;
    }
    await backOff(attempt);
  }
}
