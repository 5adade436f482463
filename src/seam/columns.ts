// What a dialect is told of tables and columns.

/**
 * How a column's value is spelt. `date` is a `Date`; `datetime` and `day` are ISO strings.
 * @experimental
 */
export type ColumnKind =
  | "text"
  | "uuid"
  | "int"
  | "bigint"
  | "double"
  | "decimal"
  | "boolean"
  | "date"
  | "datetime"
  | "day"
  | "bytes"
  | "json";

/**
 * A table, as a dialect sees it.
 * @experimental
 */
export interface TableInfo {
  /** The unquoted name. */
  readonly name: string;
  /** The PostgreSQL schema. */
  readonly schema: string | undefined;
  /** The table that its back reference leads to. */
  readonly parent?: TableInfo | undefined;
}

/**
 * A column, as a dialect sees it.
 * @experimental
 */
export interface ColumnInfo {
  /** The unquoted name. */
  readonly name: string;
  /** The table that has it. */
  readonly table: TableInfo;
  /** The kind of its values. */
  readonly kind: ColumnKind;
  /** For a `json` column that holds an array of scalars, their kind. */
  readonly element?: { readonly kind: ColumnKind } | undefined;
  /** zod's name for the format of its text, such as `ipv4`. */
  readonly format?: string | undefined;
  /** How SQLite spells a date. */
  readonly storedAs?: "iso" | "sql" | "seconds" | "millis" | undefined;
}
