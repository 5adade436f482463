import type { Snapshot } from "../changes/snapshot.ts";
import { DatabaseError, OptimisticLockError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { Subscriber } from "./lifecycle.ts";
import { type Fate, fatesOf, type Scope } from "./scope.ts";
import type { Store, StoreOptions } from "./store.ts";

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

/** Refuses what is not an object of the allowed keys, which callers without types can pass. */
export function checkKeys<T>(given: T | undefined, allowed: string, place: string): Partial<T> {
  if (given === undefined) return {};
  const names = allowed.split(" "), isObject = typeof given === "object" && given && !Array.isArray(given);
  const stray = isObject ? Object.keys(given).find((key) => !names.includes(key)) : String(given);
  if (stray === undefined) return given as Partial<T>;
  throw new QueryError(`Cannot use "${stray}" in ${place}; pass an object with any of: ${names.join(", ")}`);
}

export function checkCount(value: unknown, name: string, least: number): number {
  if (Number.isSafeInteger(value) && value as number >= least) return value as number;
  throw new QueryError(
    `Cannot use ${
      typeof value === "number" ? value : `a ${typeof value}`
    } as "${name}"; pass an integer of at least ${least}`,
  );
}

export function listOf<T>(items: Iterable<T>, place: string): T[] {
  if (typeof items === "object" && items && Symbol.iterator in items) return [...items];
  throw new QueryError(`Cannot use a ${typeof items} in ${place}; pass an array`);
}

export function isTransient(error: unknown): boolean {
  return error instanceof OptimisticLockError || error instanceof DatabaseError && error.retryable;
}

/** Waits longer after each attempt, for a random part of the time so that rivals fall out of step. */
export function backOff(attempt: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(2 ** (attempt + 2), 500)));
}
