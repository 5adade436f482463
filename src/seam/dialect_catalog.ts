// The parts of a dialect that ask about tables, and declare them.
import type { ColumnInfo, TableInfo } from "./columns.ts";
import type { Bind } from "./statement.ts";

/**
 * What loads and saves ask the database about its tables.
 * @internal
 */
export interface DialectCatalog {
  /** Selects a row for each of the columns that has a default. */
  defaults(table: TableInfo, columns: readonly string[], bind: Bind): string;
  /**
   * Whether a write to the tables may change other rows of theirs: by a trigger, a rule, or a foreign key with an
   * action to one of them but its parent. Where that is hard to tell, true is always a safe answer.
   */
  triggers(tables: readonly TableInfo[], bind: Bind): string;
  /** Set if a role may be allowed to read only some of a table's columns, so that `select *` can be refused. */
  readonly grantsColumns?: boolean;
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
  /**
   * Selects for each column its name, its type, and `1` or `0` for: is NOT NULL, is filled in when left out. These may
   * follow: is generated and so cannot be written, is set by a trigger before an insert, is a view's.
   */
  columns(table: TableInfo, bind: Bind): string;
  /** Selects the name of each column that leads an index, and of every column of a view. */
  indexed(table: TableInfo, bind: Bind): string;
  /** Statements that wait for any other transaction that has run them, for a database where two can create at once. */
  readonly lock?: readonly string[];
}
