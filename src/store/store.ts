import { readModels, readValue } from "../changes/read_model.ts";
import { QueryError } from "../errors.ts";
import type { Definition, Schema } from "../mapping/types.ts";
import type { Zod } from "../mapping/zod.ts";
import { statement } from "../sql/builder.ts";
import type { Statement } from "../sql/dialect.ts";
import { render, type Sql } from "../sql/fragment.ts";
import { backOff, checkCount, checkKeys, type Context, isTransient, reportError } from "./context.ts";
import type { Driver, Result, TransactionOptions } from "./driver.ts";
import type { EventWriter, Hooks, Subscriber } from "./lifecycle.ts";
import { createRepository } from "./repository.ts";
import type { Repository } from "./repository_types.ts";
import { rootScope } from "./scope.ts";

/** One statement that was sent. Those that begin and end transactions and savepoints are not reported. */
export interface QueryEvent extends Statement {
  /** In milliseconds. The statements of one batch share its duration. */
  readonly duration: number;
  /** What the statement's batch failed with, if it failed. */
  readonly error?: unknown;
}

/** The second argument of {@linkcode createStore}. */
export interface StoreOptions {
  /** Gets each statement once it has run. */
  readonly onQuery?: ((event: QueryEvent) => void) | undefined;
  /** Gets the errors of subscribers, of `events.clear` and of `onQuery`. Default: `console.error`. */
  readonly onError?: ((error: unknown) => void) | undefined;
  /** Hooks for every aggregate. */
  readonly hooks?: Hooks | readonly Hooks[] | undefined;
  /** The time for audit fields, soft deletes and the outbox. */
  readonly clock?: (() => Date) | undefined;
  /** Who writes, for audit fields, or a function that tells. */
  readonly actor?: unknown;
  /** Writes domain events to a table, in the batch of their aggregate. */
  readonly outbox?: EventWriter | undefined;
  /** `false` skips the schemas' checks, but not their codecs, when loading. */
  readonly validateOnLoad?: boolean | undefined;
  /** How many milliseconds a call waits behind a transaction that makes no progress. Default: 5,000. */
  readonly queueTimeout?: number | undefined;
}

/** The way to a database, or to one transaction in it. */
export interface Store {
  /** The repository of an aggregate. */
  repository<D extends Definition>(definition: D): Repository<D>;
  /** A repository like the given one, with its extensions, that works through this store. */
  repository<R extends { readonly findById: unknown }>(repository: R): R;
  /** Runs `work` in a transaction, which commits unless it throws. Inside a transaction it is a savepoint. */
  transaction<T>(work: (tx: Store) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Read models from hand-written SQL. Joined rows fold into nested objects and arrays. */
  select<T>(schema: Schema<T>, query: Sql): Promise<T[]>;
  /** The one value that the SQL selects. No row counts as NULL. */
  value<T>(schema: Schema<T>, query: Sql): Promise<T>;
  /** Runs a statement, and tells how many rows it wrote. No hooks, audit or version apply. */
  execute(command: Sql): Promise<number>;
  /** Sends the subscriber each domain event after its commit, until the returned function is called. */
  subscribe(subscriber: Subscriber): () => void;
  /** The same store with another actor or clock. */
  with(options: Pick<StoreOptions, "actor" | "clock">): Store;
}

const ISOLATION = [undefined, "read committed", "repeatable read", "serializable"];
const contexts = new WeakMap<Store, Context>();

export function contextOf(store: Store): Context {
  const context = contexts.get(store);
  if (!context) throw new QueryError("Expected a store; make one with createStore(driver)");
  return context;
}

/** Runs statements so that all or none of them are written. */
export function writeAtomically({ scope }: Context, statements: readonly Statement[]): Promise<Result[]> {
  return scope.fate ? scope.transaction((inner) => inner.write(statements)) : scope.write(statements);
}

function storeOf(context: Context): Store {
  const { dialect, scope, subscribers } = context,
    compile = (query: Sql) => [statement(dialect, (b) => render(b, query))];
  const store: Store = {
    repository: (source: object) => createRepository(context, store, source) as never,
    async transaction(work, given) {
      const options = checkKeys(given, "isolation readOnly retries", "a transaction");
      const retries = checkCount(options.retries ?? 0, "retries", 0);
      if (!ISOLATION.includes(options.isolation) || scope.fate && options.isolation) {
        throw new QueryError(
          `Cannot use the isolation "${options.isolation}"; give the outermost transaction one of${
            ISOLATION.join(", ").slice(1)
          }`,
        );
      }
      for (let attempt = 0;; attempt++) {
        try {
          return await scope.transaction(async (inner) => await work(storeOf({ ...context, scope: inner })), options);
        } catch (error) {
          if (attempt >= retries || !isTransient(error)) throw error;
        }
        await backOff(attempt);
      }
    },
    select: async (schema, query) =>
      readModels(schema as unknown as Zod, (await scope.read(compile(query), true))[0]!) as never,
    value: async (schema, query) =>
      readValue(schema as unknown as Zod, (await scope.read(compile(query), true))[0]!) as never,
    execute: async (command) => (await writeAtomically(context, compile(command)))[0]!.count,
    subscribe(subscriber) {
      const own: Subscriber = (event, about) => subscriber(event, about);
      subscribers.add(own);
      return () => void subscribers.delete(own);
    },
    with: (options) =>
      storeOf({ ...context, options: { ...context.options, ...checkKeys(options, "actor clock", "with()") } }),
  };
  contexts.set(store, context);
  return store;
}

/**
 * Makes a store on a driver. It opens nothing and has nothing to close: the client stays yours.
 *
 * @example
 * ```ts
 * import { createClient } from "@libsql/client";
 * import { createStore } from "@rootball/core";
 * import { libsqlDriver } from "@rootball/core/libsql";
 *
 * const store = createStore(libsqlDriver(createClient({ url: ":memory:" })), { onQuery: ({ sql }) => console.log(sql) });
 * ```
 */
export function createStore(driver: Driver, options: StoreOptions = {}): Store {
  if (!driver?.dialect) {
    throw new QueryError("Expected a driver; wrap the client in postgresDriver() or libsqlDriver()");
  }
  const { onQuery, queueTimeout } = checkKeys(
    options,
    "onQuery onError hooks clock actor outbox validateOnLoad queueTimeout",
    "createStore()",
  );
  const report = onQuery && ((statements: readonly Statement[], duration: number, error: unknown) => {
    for (const { sql, params } of statements) {
      try {
        onQuery(error ? { sql, params, duration, error } : { sql, params, duration });
      } catch (thrown) {
        reportError(options, thrown);
      }
    }
  });
  return storeOf({
    dialect: driver.dialect,
    scope: rootScope({ driver, report, timeout: queueTimeout ?? driver.exclusive?.timeout ?? 5000 }),
    options,
    baselines: new WeakMap(),
    subscribers: new Set(),
    defaulted: new WeakSet(),
    storeOf,
  });
}
