import type { Subscriber } from "../api/lifecycle.ts";
import type { Sql } from "../api/sql.ts";
import type { Store, StoreOptions } from "../api/store.ts";
import { checkCount, checkKeys } from "../checks.ts";
import { QueryError } from "../errors.ts";
import { readModels, readValue } from "../rows/read_model.ts";
import type { Driver, Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { backOff, isTransient } from "../transactions/retry.ts";
import { rootScope } from "../transactions/root.ts";
import type { Zod } from "../zod.ts";
import { type Context, reportError } from "./context.ts";
import { createRepository } from "./repository.ts";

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
      const options = checkKeys(given, ["isolation", "readOnly", "retries"], "a transaction");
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
      storeOf({ ...context, options: { ...context.options, ...checkKeys(options, ["actor", "clock"], "with()") } }),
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
    ["onQuery", "onError", "hooks", "clock", "actor", "outbox", "validateOnLoad", "queueTimeout"],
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
