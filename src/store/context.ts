import type { Subscriber } from "../api/lifecycle.ts";
import type { Store, StoreOptions } from "../api/store.ts";
import type { Model } from "../mapping/model.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Dialect } from "../seam/dialect.ts";
import { type Fate, fatesOf, type Scope } from "../transactions/scope.ts";

interface Baseline {
  readonly model: Model;
  readonly snapshot: Snapshot;
  readonly fate: Fate | undefined;
}

/** Everything behind a store. Its transactions and `with` views share the collections. */
export interface Context {
  readonly dialect: Dialect;
  readonly scope: Scope;
  readonly options: StoreOptions;
  readonly baselines: WeakMap<object, Baseline>;
  readonly subscribers: Set<Subscriber>;
  /** The aggregates that have columns with defaults which only some rows leave out. */
  readonly defaulted: WeakSet<Model>;
  readonly storeOf: (context: Context) => Store;
}

export function remember(
  { baselines, scope: { fate } }: Context,
  model: Model,
  aggregate: unknown,
  snapshot: Snapshot,
): void {
  if (model.version && fatesOf(fate)[0]?.state !== "unknown") {
    baselines.set(aggregate as object, { model, snapshot, fate });
  }
}

/** What was stored when the aggregate was loaded or saved, unless that was undone or is not visible from here. */
export function recall({ baselines, scope }: Context, model: Model, aggregate: unknown): Snapshot | undefined {
  const baseline = baselines.get(aggregate as object), fates = fatesOf(baseline?.fate), [top] = fates;
  if (baseline?.model !== model || top?.state === "open" && top !== fatesOf(scope.fate)[0]) return undefined;
  return fates.some(({ state }) => state === "rolledBack") ? undefined : baseline.snapshot;
}

export function validates({ options }: Context, model: Model): boolean {
  return model.options.validateOnLoad ?? options.validateOnLoad ?? true;
}

/** Hands over an error that must not change the outcome of a call. */
export function reportError({ onError = console.error }: StoreOptions, error: unknown): void {
  new Promise((resolve) => resolve(onError(error))).catch(console.error);
}
