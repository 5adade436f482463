// SQLite's dialect, put together from one file for each job. It has no row locks: one transaction writes at a time.
import type { Dialect } from "../../../src/seam/mod.ts";
import { catalog } from "./catalog.ts";
import { comparisons } from "./comparisons.ts";
import { constraints } from "./constraints.ts";
import { ddl } from "./ddl.ts";
import { names } from "./names.ts";
import { reads } from "./reads.ts";
import { values } from "./values.ts";
import { writes } from "./writes.ts";

/** SQLite's SQL, for `schemaSql` and for drivers on other clients. It needs SQLite 3.45 or later. */
export const libsqlDialect: Dialect = {
  ...names,
  ...values,
  ...reads,
  ...comparisons,
  ...writes,
  ...catalog,
  ddl,
  constraints,
  // Cloudflare takes strings of 2 MB. The libSQL server takes 5 MB, and 10 MB in an answer.
  safeLength: 1_900_000,
};
