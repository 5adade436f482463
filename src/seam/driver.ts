// What the core asks of a database client: to run statements and transactions, and to explain its errors.
import type { Dialect } from "./dialect.ts";
import type { Statement } from "./statement.ts";

/**
 * What one statement gave.
 * @experimental
 */
export interface Result {
  /** The columns' names. */
  readonly columns: readonly string[];
  /** The values by position: text or null, or else numbers, big integers and bytes. No JSON is parsed. */
  readonly rows: readonly ArrayLike<unknown>[];
  /** How many rows it wrote. */
  readonly count: number;
}

/** How a transaction runs. */
export interface TransactionOptions {
  /** PostgreSQL's isolation level. SQLite's transactions are always serializable. */
  readonly isolation?: "read committed" | "repeatable read" | "serializable" | undefined;
  /** Refuses writes. */
  readonly readOnly?: boolean | undefined;
  /** How often to run it again after a version conflict or a retryable {@linkcode DatabaseError}. Default: 0. */
  readonly retries?: number | undefined;
}

/**
 * An open transaction.
 * @experimental
 */
export interface Session {
  /** Runs statements in order, in one round trip if it can, and stops at the first that fails. */
  run(statements: readonly Statement[]): Promise<Result[]>;
  /** Runs `work` in a savepoint. Only a client that does not allow plain SAVEPOINT statements needs it. */
  readonly savepoint?: <T>(work: (session: Session) => Promise<T>) => Promise<T>;
}

/**
 * What a client's error means: a broken constraint; `retry`, when nothing was written and the same call may succeed;
 * `lost`, when a request may have reached the server but no answer came; or `other`.
 * @experimental
 */
export type Failure = "unique" | "foreignKey" | "notNull" | "check" | "retry" | "lost" | "other";

/** Connects a store to a database client. Its members are experimental. */
export interface Driver {
  /**
   * The database's SQL.
   * @experimental
   */
  readonly dialect: Dialect;
  /**
   * Runs one statement that gives rows. With `stale`, a replica may answer. Hand-written SQL may also write.
   * @experimental
   */
  query(statement: Statement, stale: boolean): Promise<Result>;
  /**
   * Runs statements as one transaction. Without it, `transaction` is used. A batch that is `guarded` fails if it has
   * been committed before, as one does that checks a version and raises it.
   * @experimental
   */
  readonly batch?: ((statements: readonly Statement[], guarded?: boolean) => Promise<Result[]>) | undefined;
  /**
   * Commits if `work` resolves, and rolls back if it rejects.
   * @experimental
   */
  transaction<T>(work: (session: Session) => Promise<T>, options: TransactionOptions): Promise<T>;
  /**
   * Tells what an error of the client means.
   * @experimental
   */
  classify(error: unknown): Failure;
  /**
   * Tells whether an error of the client is about a value or an answer that is past a limit on its size.
   * @experimental
   */
  readonly isTooLarge?: ((error: unknown) => boolean) | undefined;
  /**
   * The user's own open transaction, in which everything is to run.
   * @experimental
   */
  readonly session?: Session | undefined;
  /**
   * Set for a client that can do one thing at a time. Calls queue for `client`, and give up after `timeout`
   * milliseconds without progress.
   * @experimental
   */
  readonly exclusive?: { readonly client: object; readonly timeout?: number | undefined } | undefined;
}
