// PostgreSQL's dialect, put together from one file for each job.
import type { Dialect } from "../../../src/seam/mod.ts";
import { catalog } from "./catalog.ts";
import { comparisons } from "./comparisons.ts";
import { constraints } from "./constraints.ts";
import { ddl } from "./ddl.ts";
import { locks } from "./locks.ts";
import { names } from "./names.ts";
import { reads } from "./reads.ts";
import { values } from "./values.ts";
import { writes } from "./writes.ts";

/**
 * PostgreSQL's SQL, for `schemaSql` and for drivers on other clients. Every parameter is text or null, and the
 * client must leave its type for the server to infer.
 */
export const postgresDialect: Dialect = {
  ...names,
  ...values,
  ...reads,
  ...comparisons,
  ...writes,
  ...catalog,
  locks,
  ddl,
  constraints,
  // A value has at most 1 GB, and a JavaScript string half as many characters.
  safeLength: 250_000_000,
};
