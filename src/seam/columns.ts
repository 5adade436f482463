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
  readonly element?: { readonly kind: ColumnKind; readonly resolution?: number | undefined } | undefined;
  /** For a time, the microseconds between two values that it can load as. A load drops what is finer. */
  readonly resolution?: number | undefined;
  /** Set for a set, whose elements have no order. */
  readonly unordered?: boolean | undefined;
  /** Set for a `json` column whose every document is an array or an object, and so may be of an array or a row type. */
  readonly structured?: boolean | undefined;
  /** Set when its values are sorted together with a default that stands in for some of them. */
  readonly besideDefault?: boolean | undefined;
  /** zod's name for the format of its text, such as `ipv4`. */
  readonly format?: string | undefined;
  /** How a date is spelt, where its column has no type for times. */
  readonly storedAs?: "iso" | "sql" | "seconds" | "millis" | undefined;
}

/** For a column that holds a list of scalars, a column of the kind that its elements have. */
export function elementColumn({ name, table, element }: ColumnInfo): ColumnInfo | undefined {
  return element && { name, table, kind: element.kind, resolution: element.resolution };
}
