// The one table of what SQLite needs for each kind of column.
import { type ColumnKind, fromHex, type Param, type SortKey } from "../../../src/seam/mod.ts";
import { booleanKeys, decimalKeys, numberKeys, textKeys } from "./sort_keys.ts";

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
  /** The expressions that order it. Those of a time are in times.ts. */
  readonly sortKeys?: (sql: string) => SortKey[];
}

/** Any column may hold a number, and inside JSON that would be one that JavaScript rounds. */
function asText(sql: string): string {
  return `cast(${sql} as text)`;
}

function asInteger(sql: string): string {
  return `cast(${sql} as integer)`;
}

function asNumber(sql: string): string {
  return `(${sql} + 0)`;
}

/** An integer that JavaScript would round is given as text. */
function withAllDigits(sql: string): string {
  const limit = Number.MAX_SAFE_INTEGER;
  return `iif(typeof(${sql}) = 'integer' and ${sql} not between -${limit} and ${limit}, ${asText(sql)}, ${sql})`;
}

/** JSON keeps only 15 digits of a REAL. */
export function readReal(sql: string, otherwise = sql): string {
  return `iif(typeof(${sql}) = 'real', json(printf('%!.17g', ${sql})), ${otherwise})`;
}

/** A REAL with the digits that it has in a snapshot, where it is read without `readReal`. */
function throughJson(sql: string): string {
  return `iif(typeof(${sql}) = 'real', json_array(${sql}) ->> 0, ${sql})`;
}

/** `jsonb()` makes a blob. Joining it with nothing keeps it from being embedded in a snapshot as JSON. */
function readJson(sql: string): string {
  return `iif(typeof(${sql}) = 'blob' and json_valid(${sql}, 8), json(${sql}) || '', ${asText(sql)})`;
}

const INSTANT: SqliteKind = { type: "text", time: true, neverNumeric: true };

export const KINDS: Readonly<Record<ColumnKind, SqliteKind>> = {
  text: { type: "text", read: asText, fromElement: asText, sortKeys: textKeys },
  uuid: { type: "text", neverNumeric: true },
  int: { type: "integer", canBeRowId: true, fromElement: asNumber, exact: throughJson, sortKeys: numberKeys },
  bigint: {
    type: "integer",
    canBeRowId: true,
    param: BigInt,
    fromCell: asInteger,
    fromElement: asInteger,
    read: asText,
    sortKeys: numberKeys,
  },
  double: {
    type: "real",
    fromElement: asNumber,
    read: (sql) => readReal(sql, withAllDigits(sql)),
    exact: withAllDigits,
    sortKeys: numberKeys,
  },
  decimal: { type: "text", read: asText, sortKeys: decimalKeys },
  boolean: { type: "integer", sortKeys: booleanKeys },
  date: INSTANT,
  datetime: INSTANT,
  day: INSTANT,
  bytes: {
    type: "blob",
    param: fromHex,
    fromCell: (sql) => `unhex(${sql})`,
    // hex makes NULL into empty text.
    read: (sql) => `iif(${sql} is null, null, lower(hex(${sql})))`,
  },
  // json() drops the spaces that another program may have written.
  json: { type: "text", read: readJson, sortKeys: (sql) => [{ sql: `json(${sql})` }] },
};
