// The store: repositories, transactions and hand-written SQL on one driver.
import type { Schema } from "../api/definition.ts";
import type { Subscriber } from "../api/lifecycle.ts";
import type { Sql } from "../api/sql.ts";
import type { Store, StoreOptions } from "../api/store.ts";
import { checkCount, checkKeys } from "../checks.ts";
import { isOneOf, itemAt } from "../collections.ts";
import { QueryError } from "../errors.ts";
import { readModels, readValue } from "../rows/read_model.ts";
import type { Driver, Result, TransactionOptions } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { backOff, isTransient } from "../transactions/retry.ts";
import { rootScope } from "../transactions/root.ts";
import { isInTransaction } from "../transactions/scope.ts";
import { asZod } from "../zod.ts";
import { type Context, reportError } from "./context.ts";
import { createRepository } from "./repository.ts";

const ISOLATION_LEVELS = ["read committed", "repeatable read", "serializable"] as const;
const STORE_OPTIONS = [
  "onQuery",
  "onError",
  "hooks",
  "clock",
  "actor",
  "outbox",
  "validateOnLoad",
  "queueTimeout",
] as const;
const DEFAULT_QUEUE_TIMEOUT = 5000;

const contexts = new WeakMap<Store, Context>();

/** The inside of a store, for the entry points that build on it. */
export function contextOf(store: Store): Context {
  const context = contexts.get(store);
  if (!context) throw new QueryError("Expected a store; make one with createStore(driver)");
  return context;
}

/** Runs statements so that all or none of them are written. */
export function writeAtomically({ scope }: Context, statements: readonly Statement[]): Promise<Result[]> {
  return isInTransaction(scope) ? scope.transaction((inner) => inner.write(statements)) : scope.write(statements);
}

function checkIsolation({ scope }: Context, { isolation }: TransactionOptions): void {
  if (isolation === undefined || isOneOf(ISOLATION_LEVELS, isolation) && !isInTransaction(scope)) return;
  const remedy = `give the outermost transaction one of ${ISOLATION_LEVELS.join(", ")}`;
  throw new QueryError(`Cannot use the isolation "${isolation}"; ${remedy}`);
}

async function transaction<T>(
  context: Context,
  work: (tx: Store) => T | Promise<T>,
  given?: TransactionOptions,
): Promise<T> {
  const options = checkKeys(given, ["isolation", "readOnly", "retries"], "a transaction");
  const retries = checkCount(options.retries ?? 0, "retries", 0);
  checkIsolation(context, options);
  for (let attempt = 0;; attempt++) {
    try {
      return await context.scope.transaction(async (scope) => await work(storeOf({ ...context, scope })), options);
    } catch (error) {
      if (attempt >= retries || !isTransient(error)) throw error;
    }
    await backOff(attempt);
  }
}

function compile({ dialect }: Context, query: Sql): Statement {
  return statement(dialect, (b) => render(b, query));
}

/** Runs hand-written SQL that reads, which a replica may answer. */
async function read(context: Context, query: Sql): Promise<Result> {
  return itemAt(await context.scope.read([compile(context, query)], true), 0);
}

function subscribe({ subscribers }: Context, subscriber: Subscriber): () => void {
  // The wrapper lets one function subscribe twice, and unsubscribe once.
  const own: Subscriber = (event, about) => subscriber(event, about);
  subscribers.add(own);
  return () => {
    subscribers.delete(own);
  };
}

/** The inside works on values of unknown type. The casts here give them the types that their schemas vouch for. */
function storeOf(context: Context): Store {
  const store: Store = {
    repository: (source: object) => createRepository(context, store, source) as never,
    transaction: (work, options) => transaction(context, work, options),
    select: async <T>(schema: Schema<T>, query: Sql) => readModels(asZod(schema), await read(context, query)) as T[],
    value: async <T>(schema: Schema<T>, query: Sql) => readValue(asZod(schema), await read(context, query)) as T,
    execute: async (command) => itemAt(await writeAtomically(context, [compile(context, command)]), 0).count,
    subscribe: (subscriber) => subscribe(context, subscriber),
    with(given) {
      const options = { ...context.options, ...checkKeys(given, ["actor", "clock"], "with()") };
      return storeOf({ ...context, options });
    },
  };
  contexts.set(store, context);
  return store;
}

/** Makes the function that tells `onQuery` of each statement of a batch, if there is an `onQuery`. */
function reporterOf(options: StoreOptions) {
  const { onQuery } = options;
  if (!onQuery) return undefined;
  return (statements: readonly Statement[], duration: number, error: unknown): void => {
    for (const { sql, params } of statements) {
      try {
        onQuery(error ? { sql, params, duration, error } : { sql, params, duration });
      } catch (thrown) {
        reportError(options, thrown);
      }
    }
  };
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
 * const store = createStore(libsqlDriver(createClient({ url: ":memory:" })), { onQuery: ({ sql }) => console.log(sql)
 * });
 * ```
 */
export function createStore(driver: Driver, options: StoreOptions = {}): Store {
  if (!driver?.dialect) {
    throw new QueryError("Expected a driver; wrap the client in postgresDriver() or libsqlDriver()");
  }
  const { queueTimeout } = checkKeys(options, STORE_OPTIONS, "createStore()");
  const timeout = queueTimeout ?? driver.exclusive?.timeout ?? DEFAULT_QUEUE_TIMEOUT;
  return storeOf({
    dialect: driver.dialect,
    scope: rootScope({ driver, report: reporterOf(options), timeout }),
    options,
    remembered: new WeakMap(),
    subscribers: new Set(),
    learnt: new WeakMap(),
    storeOf,
  });
}
