// The parts of a dialect that bind, read and compare values.
import type { Cell } from "./cell.ts";
import type { ColumnInfo, ColumnKind } from "./columns.ts";
import type { Bind, Param } from "./statement.ts";

/**
 * How values get into a statement.
 * @internal
 */
export interface DialectValues {
  /** The most values that one statement can bind. */
  readonly maxParams: number;
  /** The placeholder of the `n`th value, from 1. */
  placeholder(n: number): string;
  /** Respells a cell for storage, or throws if it cannot be stored. When `comparing`, nothing is rounded. */
  encode(column: ColumnInfo, cell: Cell, comparing?: boolean): Cell;
  /**
   * Binds a stored cell. When `comparing`, it may be out of the column's range. A filter passes the SQL that it is
   * compared with, as it may also be finer than that.
   */
  value(column: ColumnInfo, cell: Cell, bind: Bind, comparing?: boolean | string): string;
  /** Binds a stored cell so that it has a type of its own, and can be compared as a column would be. */
  constant?(column: ColumnInfo, cell: Cell, bind: Bind): string;
  /** Binds any number of rows, column by column, as the table `_v`. */
  rows(inputs: readonly ColumnCells[], bind: Bind): BoundRows;
  /** Binds a value of hand-written SQL. A plain object arrives as JSON text. */
  param(value: unknown): Param;
  /** What follows the left side of a hand-written `in` or `not in`. */
  inList(values: readonly unknown[], negated: boolean, bind: Bind): string;
  /** Adds to hand-written SQL what its values, which are given by placeholder, need to keep their types. */
  typeValues?(sql: string, values: ReadonlyMap<string, unknown>): string;
}

/**
 * One column of the rows to bind.
 * @internal
 */
export interface ColumnCells {
  /** The column that the cells are for. Without one they are small integers. */
  column?: ColumnInfo | undefined;
  /** A cell for each row. */
  cells: readonly Cell[];
}

/**
 * Rows that are bound as the table `_v`.
 * @internal
 */
export interface BoundRows {
  /** The table, for a FROM clause. */
  from: string;
  /** An expression for each column. */
  values: string[];
  /** The row's position, from 1. */
  ordinal: string;
}

/**
 * How values get out of the database.
 * @internal
 */
export interface DialectReads {
  /** An expression that reaches JavaScript exactly, through JSON. */
  read(column: ColumnInfo, sql: string): string;
  /** The JSON text of an array of values. */
  array(values: readonly string[]): string;
  /** Aggregates a value over rows, for `array`. */
  aggregate(value: string): string;
  /** A condition that holds for any `id`, and that makes the planner expect few rows. */
  fewRows?(id: string): string;
  /** The elements of an array column, as the table `_e`. */
  elements(kind: ColumnKind, sql: string): Elements;
}

/**
 * The elements of an array column, as the table `_e`.
 * @internal
 */
export interface Elements {
  /** The table, for a FROM clause. */
  from: string;
  /** The element in a row of it. */
  value: string;
}

/**
 * A text pattern: any run of characters, any one character, or one of the given characters.
 * @experimental
 */
export type Pattern = readonly ("%" | "_" | readonly string[])[];

/**
 * How two values are compared.
 * @internal
 */
export type Comparator = "=" | "<" | "<=" | ">" | ">=";

/**
 * How stored values are compared, ordered and matched.
 * @internal
 */
export interface DialectComparisons {
  /** An expression that is never NULL, and is equal only for stored values that are identical. */
  exact(column: ColumnInfo, sql: string): string;
  /** The expressions that order a column by what its values mean. */
  sortKeys(column: ColumnInfo, sql: string): SortKey[];
  /** An expression that is equal, and ordered, just as the loaded values are, where the sort keys are not. */
  loaded?(column: ColumnInfo, sql: string): SortKey | undefined;
  /** A condition that the comparison implies and that a plain index can serve, if those keys hide the column. */
  narrow?(column: ColumnInfo, sql: string, operator: string, value: string): string | undefined;
  /** Compares what a column loads as with a cell that `encode` has not respelt, or leaves that to the keys. */
  compare?(column: ColumnInfo, sql: string, comparator: Comparator, cell: Cell, bind: Bind): string | undefined;
  /** Whether what a column loads as is among such cells, unless the keys are to tell. */
  among?(column: ColumnInfo, sql: string, cells: readonly Cell[], bind: Bind): string | undefined;
  /** Whether text matches any of the patterns. */
  match(sql: string, patterns: readonly Pattern[], bind: Bind): string;
  /** Without it, a JSON column is compared by its sort keys, and only as a whole. */
  readonly documents?: Documents;
}

/**
 * One of the expressions that order a column.
 * @internal
 */
export interface SortKey {
  /** The expression. */
  sql: string;
  /** Set when it falls as the column's values rise. */
  reversed?: boolean;
  /** The rows that `sql` would misplace, as a condition that its index can serve, and a key that is right for all. */
  strays?: { where: string; sql: string };
  /** The key for columns of some type, and a condition that holds for that type, whatever the row. */
  instead?: { when: string; sql: string };
}

/**
 * How to look into JSON. A node is an expression for a part of a document, and is NULL if there is no such part.
 * @internal
 */
export interface Documents {
  /** The node of a whole column. */
  of(column: ColumnInfo, sql: string): string;
  /** The node at a key or an index. */
  member(node: string, key: string | number, bind: Bind): string;
  /** The value of a string or a number. */
  text(node: string): string;
  /** The length of an array, or NULL for anything else. */
  length(node: string): string;
  /** The number of an object's keys. */
  keyCount(node: string): string;
  /** Whether it is an object. */
  isObject(node: string): string;
  /** The nodes in an array, as a table of the given name. */
  items(node: string, alias: string): Elements;
  /** Whether it has the same value as one of the JSON texts. */
  among(node: string, texts: readonly string[], bind: Bind): string;
}
