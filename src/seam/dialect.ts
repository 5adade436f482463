// What the core asks of a database's SQL: one small interface for each job, as each dialect has one file for each.
import type { TableInfo } from "./columns.ts";
import type { Ddl, DialectCatalog } from "./dialect_catalog.ts";
import type { DialectConstraints } from "./dialect_constraints.ts";
import type { DialectComparisons, DialectReads, DialectValues } from "./dialect_values.ts";
import type { DialectWrites, Locks } from "./dialect_writes.ts";

/**
 * Everything in which two databases' SQL differs. It is pure.
 * @experimental
 */
export interface Dialect
  extends DialectNames, DialectValues, DialectReads, DialectComparisons, DialectWrites, DialectCatalog {
  /** Row locks. A database without them must let only one transaction write at a time. */
  readonly locks?: Locks;
  /** What `/schema` needs. */
  readonly ddl: Ddl;
  /** Without it, writes are ordered by the back references alone. */
  readonly constraints?: DialectConstraints;
  /** Up to how many bytes a loaded aggregate is sure to be within the limits of every host of the database. */
  readonly safeLength?: number;
}

/**
 * How tables and columns are named.
 * @internal
 */
export interface DialectNames {
  /** The pseudo-columns that tell two equal rows apart. */
  readonly rowId: readonly string[];
  /** Quotes an identifier. */
  quote(name: string): string;
  /** Quotes a table's name. */
  table(table: TableInfo): string;
}
