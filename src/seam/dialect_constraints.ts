// The part of a dialect that tells which constraints a table really has, for the order of writes.
import type { TableInfo } from "./columns.ts";
import type { Bind } from "./statement.ts";

/**
 * How the constraints of tables are read.
 * @internal
 */
export interface DialectConstraints {
  /** Selects one value for each table, in their order. */
  select(tables: readonly TableInfo[], bind: Bind): string;
  /** Reads one of those values. */
  parse(value: unknown): TableConstraints;
  /** Whether a foreign key from one of the tables to another, not its parent, deletes or changes rows. */
  hasActions(tables: readonly TableInfo[], bind: Bind): string;
}

/**
 * The constraints of one table, without those that are known to be deferred to the commit.
 * @internal
 */
export interface TableConstraints {
  /** All of its columns, mapped or not. */
  readonly columns: readonly { readonly name: string; readonly nullable: boolean }[];
  /** Its references to other rows. */
  readonly foreignKeys: readonly ForeignKeyInfo[];
  /** Its unique indexes, with that of its primary key if it has one. */
  readonly uniques: readonly UniqueInfo[];
  /** Whether rows can clash in it in other ways than by being equal, as under an exclusion constraint. */
  readonly hasExclusions: boolean;
  /** Whether it has a trigger or a rule, or keeps its rows in other tables. */
  readonly hasTriggers: boolean;
  /** How many foreign keys refer to it, from any table. */
  readonly referrers: number;
}

/**
 * A foreign key.
 * @internal
 */
export interface ForeignKeyInfo {
  /** Its name, for messages, if it has one. */
  readonly name: string | null;
  /** The columns that refer. */
  readonly columns: readonly string[];
  /** The position, among the tables that were asked about, of the one that it refers to. Null for any other. */
  readonly target: number | null;
  /** The columns that it refers to. */
  readonly targetColumns: readonly string[];
}

/**
 * A unique index.
 * @internal
 */
export interface UniqueInfo {
  /** Its name, for messages. */
  readonly name: string;
  /** What it holds of each row: a column, or an expression on the table's columns. */
  readonly parts: readonly ({ readonly column: string } | { readonly sql: string })[];
  /** For a partial index, the condition on the rows that it holds. */
  readonly where: string | null;
  /** Whether two NULLs clash in it. */
  readonly nullsClash: boolean;
}
