/**
 * Creates the tables of aggregates, and checks a live database against them. Nothing here drops anything, and
 * running migrations is left to your own tool.
 *
 * @example
 * ```ts
 * import { z } from "zod";
 * import { aggregate } from "@rootball/core";
 * import { postgresDialect } from "@rootball/core/postgres";
 * import { schemaSql } from "@rootball/core/schema";
 *
 * const carts = aggregate("carts", z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) }));
 * console.log(schemaSql(postgresDialect, [carts]));
 * ```
 *
 * @module
 */

export { createSchema, schemaSql } from "./create.ts";
export type { SchemaProblem } from "./problems.ts";
export { verifySchema } from "./verify.ts";
