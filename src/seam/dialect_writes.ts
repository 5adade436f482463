// The parts of a dialect that write and lock rows.
import type { ColumnInfo, TableInfo } from "./columns.ts";
import type { Bind, Statement } from "./statement.ts";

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
  /**
   * Runs updates so that foreign keys are checked only after the last, as a change of a key and of the references to it
   * needs. The batch fails with the tag `miss` unless each writes its `count` of rows. With `endsDeferral`, later
   * statements have to be checked at once again, or else the batch fails with the tag `deferral`.
   */
  together?(updates: readonly CountedUpdate[], endsDeferral: boolean): Statement[];
  /**
   * Whether a client's error means that a table does not take a write in the form that `write` gives it to be counted.
   */
  isUncountable?(error: unknown): boolean;
  /** Selects all the columns of the row that an enclosing statement is at, in its table named by `alias`. */
  currentRow?(table: TableInfo, alias: string): string;
}

/**
 * An update whose text is yet to be made.
 * @internal
 */
export interface CountedUpdate {
  /** The one column that it sets. */
  readonly column: ColumnInfo;
  /** Gives the text, and binds its values. */
  sql(bind: Bind): string;
  /** How many rows it has to write. */
  readonly count: number;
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
  /** Whether a lock on the table may pass over rows that a plain read sees, as it does under row-level security. */
  mayPassOver?(table: TableInfo): string;
  /**
   * Leaves a trace on the pinned rows, without changing them, so that a transaction with an older snapshot fails to
   * lock them. Where no trace can be left on the table, it fails with the tag `isolation` if this transaction has a
   * snapshot.
   */
  trace?(id: readonly ColumnInfo[]): string;
}
