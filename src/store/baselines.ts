// Remembers what was stored of the aggregates that a store hands out, so that saving one needs no read.
import { isObject } from "../collections.ts";
import type { Model } from "../mapping/model.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import { fatesOf } from "../transactions/scope.ts";
import type { Context } from "./context.ts";

/** Only a version can tell that a snapshot still holds. The user's own transaction may be undone unseen. */
export function remember({ baselines, scope }: Context, model: Model, aggregate: unknown, snapshot: Snapshot): void {
  const [outermost] = fatesOf(scope.fate);
  if (!model.version || outermost?.state === "unknown" || !isObject(aggregate)) return;
  baselines.set(aggregate, { model, snapshot, fate: scope.fate });
}

/** What was stored when the aggregate was loaded or saved, unless that was undone or is not visible from here. */
export function recall({ baselines, scope }: Context, model: Model, aggregate: unknown): Snapshot | undefined {
  const remembered = isObject(aggregate) ? baselines.get(aggregate) : undefined;
  if (remembered?.model !== model) return undefined;
  const fates = fatesOf(remembered.fate);
  const [outermost] = fates;
  const isInAnotherTransaction = outermost?.state === "open" && outermost !== fatesOf(scope.fate)[0];
  const isUndone = fates.some(({ state }) => state === "rolledBack");
  return isInAnotherTransaction || isUndone ? undefined : remembered.snapshot;
}
