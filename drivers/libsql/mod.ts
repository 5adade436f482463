/**
 * The driver for libSQL and SQLite, on `@libsql/client`: in memory, in a file or over HTTP.
 *
 * @example
 * ```ts
 * import { createClient } from "@libsql/client";
 * import { createStore } from "@rootball/core";
 * import { libsqlDriver } from "@rootball/core/libsql";
 *
 * const store = createStore(libsqlDriver(createClient({ url: ":memory:" })));
 * ```
 *
 * @module
 */

export { libsqlDialect } from "../dialects/sqlite/mod.ts";
export type { LibsqlClient } from "./client.ts";
export { libsqlDriver, type LibsqlOptions } from "./driver.ts";
export { fetchOnce } from "./fetch.ts";
