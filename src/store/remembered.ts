// Remembers what was stored of the aggregates that a store hands out, so that saving one needs no read.
import { isObject } from "../collections.ts";
import type { Model, Shape } from "../mapping/model.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import { fatesOf } from "../transactions/scope.ts";
import type { Context } from "./context.ts";

/**
 * Only a version can tell later that a snapshot still holds, so an aggregate without one is not remembered. Nor is one
 * from the user's own transaction, since Rootball would not learn of its rollback.
 */
export function remember(context: Context, model: Model, aggregate: unknown, snapshot: Snapshot): void {
  const [outermost] = fatesOf(context.scope.fate);
  if (!model.version || outermost?.state === "unknown" || !isObject(aggregate)) return;
  context.remembered.set(aggregate, { model, snapshot, fate: context.scope.fate });
}

/** What was stored when the aggregate was loaded or saved, unless that was undone or is not visible from here. */
export function recall(context: Context, model: Model, aggregate: unknown): Snapshot | undefined {
  const remembered = isObject(aggregate) ? context.remembered.get(aggregate) : undefined;
  if (remembered?.model !== model) return undefined;
  const fates = fatesOf(remembered.fate);
  const [outermost] = fates;
  const isInAnotherTransaction = outermost?.state === "open" && outermost !== fatesOf(context.scope.fate)[0];
  const isUndone = fates.some(({ state }) => state === "rolledBack");
  return isInAnotherTransaction || isUndone ? undefined : remembered.snapshot;
}

/** The results of a `select` that leaves out a stored field. Saving one would erase that field. */
const partial = new WeakSet<object>();

export function markPartial({ shape }: Model, selected: readonly Shape[], projections: unknown[]): unknown[] {
  if (shape.fields.every((field) => field.kind === "transient" || selected.includes(field))) return projections;
  for (const projection of projections) if (isObject(projection)) partial.add(projection);
  return projections;
}

export function isPartial(value: unknown): boolean {
  return isObject(value) && partial.has(value);
}
