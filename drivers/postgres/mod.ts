/**
 * The driver for PostgreSQL, on postgres.js 4 or 3.4.
 *
 * @example
 * ```ts
 * import postgres from "postgres";
 * import { createStore } from "@rootball/core";
 * import { postgresDriver } from "@rootball/core/postgres";
 *
 * const store = createStore(postgresDriver(postgres("postgres://localhost/shop")));
 * ```
 *
 * @module
 */

export { postgresDialect } from "../dialects/postgres/mod.ts";
export type { PostgresClient } from "./client.ts";
export { postgresDriver, type PostgresOptions } from "./driver.ts";
