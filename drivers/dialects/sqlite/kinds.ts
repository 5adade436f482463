// The one table of what SQLite needs for each kind of column.
import { type ColumnInfo, type ColumnKind, fromHex, type Param, type SortKey } from "../../../src/seam/mod.ts";
import { dayKeys, decimalKeys, instantKeys } from "./sort_keys.ts";

export type StorageType = "integer" | "real" | "text" | "blob";

/** Where an optional function is absent, the cell or the column serves as it is. */
interface SqliteKind {
  /** The type of a new column, unless its `storedAs` makes it a number. */
  readonly type: StorageType;
  /** Set when a cell is an ISO time, which is stored as the column's `storedAs` says. */
  readonly time?: boolean;
  /** Set when its text never looks like a number, so that a column of any affinity leaves it alone. */
  readonly neverNumeric?: boolean;
  /** Set when an id of the kind can be the rowid, which is the only id that the database makes. */
  readonly canBeRowId?: boolean;
  /** The parameter for a cell that is text. */
  readonly param?: (cell: string) => Param;
  /** The stored value of a cell that was bound inside JSON. */
  readonly fromCell?: (sql: string) => string;
  /** The value of an element of an array column. */
  readonly fromElement?: (sql: string) => string;
  /** An expression that reaches JavaScript exactly, through JSON. */
  readonly read?: (sql: string) => string;
  /** An expression that is equal only for identical values, where that is not the one of `read`. */
  readonly exact?: (sql: string) => string;
  /** The expressions that order it. A time that is stored as a number needs none. */
  readonly sortKeys?: (sql: string) => SortKey[];
}

/** Any column may hold a number, and inside JSON that would be one that JavaScript rounds. */
function asText(sql: string): string {
  return `cast(${sql} as text)`;
}

function asInteger(sql: string): string {
  return `cast(${sql} as integer)`;
}

const INSTANT: SqliteKind = { type: "text", time: true, neverNumeric: true, sortKeys: instantKeys };

export const KINDS: Readonly<Record<ColumnKind, SqliteKind>> = {
  text: { type: "text", read: asText },
  uuid: { type: "text", neverNumeric: true },
  int: { type: "integer", canBeRowId: true },
  bigint: {
    type: "integer",
    canBeRowId: true,
    param: BigInt,
    fromCell: asInteger,
    fromElement: asInteger,
    read: asText,
  },
  double: {
    type: "real",
    // JSON keeps only 15 digits of a REAL.
    read: (sql) => `iif(typeof(${sql}) = 'real', json(printf('%!.17g', ${sql})), ${sql})`,
    exact: (sql) => sql,
  },
  decimal: { type: "text", read: asText, sortKeys: decimalKeys },
  boolean: { type: "integer" },
  date: INSTANT,
  datetime: INSTANT,
  day: { ...INSTANT, sortKeys: dayKeys },
  bytes: {
    type: "blob",
    param: fromHex,
    fromCell: (sql) => `unhex(${sql})`,
    // hex makes NULL into empty text.
    read: (sql) => `iif(${sql} is null, null, lower(hex(${sql})))`,
  },
  // json() drops the spaces that another program may have written.
  json: { type: "text", read: asText, sortKeys: (sql) => [{ sql: `json(${sql})` }] },
};

/** Whether a column holds times as numbers, counted from 1970. */
export function isEpoch({ storedAs }: ColumnInfo): boolean {
  return storedAs === "seconds" || storedAs === "millis";
}
