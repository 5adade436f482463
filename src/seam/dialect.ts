// What the core asks of a database's SQL: one small interface for each job, as each dialect has one file for each.
import type { Cell } from "./cell.ts";
import type { ColumnInfo, ColumnKind, TableInfo } from "./columns.ts";
import type { Bind, Param, Statement } from "./statement.ts";

/**
 * The id column of a table whose ids the database makes, within one batch.
 * @experimental
 */
export interface MadeIds {
  /** The id column. */
  readonly column: ColumnInfo;
  /** A small number that is unique to the table in the batch. */
  readonly slot: number;
  /** How many ids the statements so far have made. */
  readonly count: number;
}

/**
 * A text pattern: any run of characters, any one character, or one of the given characters.
 * @experimental
 */
export type Pattern = readonly ("%" | "_" | readonly string[])[];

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
  /** Binds any number of rows, column by column, as the table `_v`. */
  rows(inputs: readonly ColumnCells[], bind: Bind): BoundRows;
  /** Binds a value of hand-written SQL. A plain object arrives as JSON text. */
  param(value: unknown): Param;
  /** What follows the left side of a hand-written `in` or `not in`. */
  inList(values: readonly unknown[], negated: boolean, bind: Bind): string;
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
 * How stored values are compared, ordered and matched.
 * @internal
 */
export interface DialectComparisons {
  /** An expression that is never NULL, and is equal only for stored values that are identical. */
  exact(column: ColumnInfo, sql: string): string;
  /** The expressions that order a column by what its values mean. */
  sortKeys(column: ColumnInfo, sql: string): SortKey[];
  /** A condition that the comparison implies and that a plain index can serve, if the sort keys hide the column. */
  narrow?(column: ColumnInfo, sql: string, operator: string, value: string): string | undefined;
  /** Whether text matches any of the patterns. */
  match(sql: string, patterns: readonly Pattern[], bind: Bind): string;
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
}

/**
 * How rows are written, and how a batch checks its writes.
 * @internal
 */
export interface DialectWrites {
  /** An expression that stops the batch with an error whose message has `rootball:<tag>:`. `n` is an integer. */
  fail(tag: string, n: string): string;
  /** Completes a write: gives the statement itself, changed as the options need, and any that must follow it. */
  write(statement: Statement, options: WriteOptions): Statement[];
  /** The `n`th id, from 0, that the batch has made, as a value of the column `as`. */
  madeId(ids: MadeIds, n: string, as: ColumnInfo): string;
  /** Inserts rows. `columns` may be empty. `givesId` is set when the database could have made the id. */
  insert(table: string, columns: readonly string[], values: readonly string[], from: string, givesId: boolean): string;
  /** The next value of a sequence. Without it, the id column's own default is used. */
  nextValue?(sequence: string, bind: Bind): string;
}

/**
 * What a write must do besides writing.
 * @internal
 */
export interface WriteOptions {
  /** The batch fails with the tag `miss` unless this many rows were written. */
  count?: number | undefined;
  /** An expression that the first statement gives for each row. */
  returning?: string | undefined;
  /** Set when the database makes the rows' ids. */
  makes?: MadeIds | undefined;
  /** Set when `madeId` must be able to reach the ids of `makes`. */
  keep?: boolean;
  /** Set when the statement is the user's own SQL. */
  custom?: boolean;
}

/**
 * What a save asks the database about its tables.
 * @internal
 */
export interface DialectCatalog {
  /** Selects a row for each of the columns that has a default. */
  defaults(table: TableInfo, columns: readonly string[], bind: Bind): string;
  /** Whether any of the tables has a trigger, or a foreign key with an action to one of them but its parent. */
  triggers(tables: readonly TableInfo[], bind: Bind): string;
}

/**
 * How strongly a row is locked. `write` is like `update`, but does not block references to the row.
 * @internal
 */
export type LockMode = "update" | "write" | "share";

/**
 * How rows are locked.
 * @internal
 */
export interface Locks {
  /** What ends a select that locks the rows of `alias`. */
  clause(mode: LockMode, alias: string): string;
  /** Runs a select of ids, and remembers them until the transaction ends. */
  pin(select: string): string;
  /** Whether `columns` hold one of the remembered ids. */
  pinned(id: readonly ColumnInfo[], columns: readonly string[]): string;
}

/**
 * What a column is to get: its mapped type, NULL allowed, NULL refused, or ids made by the database.
 * @internal
 */
export type ColumnChange = "type" | "null" | "notNull" | "id";

/**
 * How tables are declared, and how existing ones are checked.
 * @internal
 */
export interface Ddl {
  /** A column's type. */
  type(column: ColumnInfo): string;
  /** The type and primary key of an id that the database makes, or `undefined` if it cannot. */
  madeId(column: ColumnInfo): string | undefined;
  /** Whether a column of the declared `type` holds the values exactly. */
  accepts(column: ColumnInfo, type: string): boolean;
  /** Changes a column in place. Without it the table has to be rebuilt. */
  alter?(column: ColumnInfo, change: ColumnChange): string;
  /** Selects for each column its name, its type, and `1` or `0` for: is NOT NULL, is filled in when left out. */
  columns(table: TableInfo, bind: Bind): string;
  /** Selects the name of each column that leads an index, and of every column of a view. */
  indexed(table: TableInfo, bind: Bind): string;
}
