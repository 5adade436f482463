// What is behind a store.
import type { Subscriber } from "../api/lifecycle.ts";
import type { Store, StoreOptions } from "../api/store.ts";
import type { Moment } from "../changes/audit.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { once } from "../memo.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Fate, Scope } from "../transactions/scope.ts";
import type { Constraints } from "../write/constraints.ts";
import type { Answers } from "../write/expressions.ts";
import type { Sieve } from "../write/sieves.ts";

/** What was stored of an aggregate when a store loaded or saved it. */
export interface Remembered {
  readonly model: Model;
  readonly snapshot: Snapshot;
  /** The transaction in which that was, if any. */
  readonly fate: Fate | undefined;
}

/** What a store has found out about an aggregate's tables, each time from a write that was stopped or refused. */
export interface Learnt {
  /** Whether a column that only some new rows leave out has a default. */
  readonly hasDefaults: boolean;
  readonly sieve: Sieve;
  readonly constraints: Constraints | undefined;
  /** Whether a foreign key has refused rows that refer to each other in one statement, as RESTRICT does. */
  readonly checksEachRow: boolean;
  /** What the expressions of their unique indexes give, as far as that has been asked. */
  readonly answers: Answers;
}

/** A transaction, or a view made by `with`, gets a copy with another scope or options, and shares the collections. */
export interface Context {
  readonly dialect: Dialect;
  readonly scope: Scope;
  readonly options: StoreOptions;
  /** By the root object that the caller was given. */
  readonly remembered: WeakMap<object, Remembered>;
  readonly subscribers: Set<Subscriber>;
  readonly learnt: WeakMap<Model, Learnt>;
  /** Makes the store that a hook is given. */
  readonly storeOf: (context: Context) => Store;
}

/** Whether loading runs the schema's checks. */
export function validates({ options }: Context, model: Model): boolean {
  return model.options.validateOnLoad ?? options.validateOnLoad ?? true;
}

/** Hands over an error that must not change the outcome of a call. */
export function reportError({ onError = console.error }: StoreOptions, error: unknown): void {
  new Promise((resolve) => resolve(onError(error))).catch(console.error);
}

export function actorOf({ options: { actor } }: Context): unknown {
  return typeof actor === "function" ? actor() : actor;
}

function timeOf({ options }: Context): Date {
  const now = options.clock?.() ?? new Date();
  if (now instanceof Date && !Number.isNaN(now.getTime())) return now;
  throw new QueryError(`Cannot use what "clock" gave as the time; return a valid Date`);
}

/** The clock and the actor are each asked once for a write, and only if it needs them. */
export function momentOf(context: Context): Moment {
  const now = once(() => timeOf(context));
  const actor = once(() => actorOf(context));
  return {
    get now() {
      return now();
    },
    get actor() {
      return actor();
    },
  };
}
