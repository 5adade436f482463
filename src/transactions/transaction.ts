// An open transaction: the state that its scopes share, and how its statements and savepoints reach the database.
import { DatabaseError, messageOf } from "../errors.ts";
import type { Result, Session } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { type Connection, send } from "./connection.ts";
import type { Activity } from "./queue.ts";
import { isRetryable } from "./retry.ts";

/** What the scope of a transaction shares with the scopes of its savepoints. */
export interface Transaction {
  readonly connection: Connection;
  readonly activity: Activity;
  /**
   * Savepoint commands that have not been sent. They travel with the next real statements, and so cost no round trip.
   * Two saves in a row send `savepoint 1; insert …`, and then `release savepoint 1; savepoint 2; insert …`. The
   * last release is never sent, as the commit implies it.
   */
  pending: string[];
  /** Set when a rollback to a savepoint has failed, so that nothing more can be trusted. */
  broken: DatabaseError | undefined;
}

export function newTransaction(connection: Connection, activity: Activity): Transaction {
  return { connection, activity, pending: [], broken: undefined };
}

/** Sends the pending commands and the statements in one round trip. Only the statements are reported and answered. */
export async function runStatements(
  tx: Transaction,
  session: Session,
  statements: readonly Statement[],
): Promise<Result[]> {
  const { connection, activity } = tx;
  const commands = tx.pending.map((sql) => ({ sql, params: [] }));
  tx.pending = [];
  activity.running++;
  try {
    const results = await send(connection, statements, "beforeCommit", () => session.run([...commands, ...statements]));
    return results.slice(commands.length);
  } finally {
    activity.running--;
    activity.last = Date.now();
  }
}

export function sendPending(tx: Transaction, session: Session): Promise<Result[]> {
  return runStatements(tx, session, []);
}

/** Counted across all stores, since several may share one transaction of the user's. */
let savepointCount = 0;

/** The command that makes a savepoint, such as `savepoint rootball_7`. It also follows `release` and `rollback to`. */
type Savepoint = string;

export function beginSavepoint(tx: Transaction): Savepoint {
  savepointCount++;
  const savepoint = `savepoint rootball_${savepointCount}`;
  tx.pending.push(savepoint);
  return savepoint;
}

/** Whether no statement has run since the savepoint began, so that the database has not heard of it. */
function isUnsent({ pending }: Transaction, savepoint: Savepoint): boolean {
  return pending.at(-1) === savepoint;
}

/** Keeps what was written since the savepoint. */
export function releaseSavepoint(tx: Transaction, savepoint: Savepoint): void {
  if (isUnsent(tx, savepoint)) tx.pending.pop();
  else tx.pending.push(`release ${savepoint}`);
}

/**
 * Undoes what was written since the savepoint, because of `error`. The rollback is sent at once: left pending, it
 * would be lost if the commit came next.
 *
 * It never throws, but may leave the transaction broken. A trigger's `raise(rollback, …)` on SQLite, for one, ends
 * the whole transaction with its savepoints. Were the caller to catch `error` and go on, each later write could commit
 * by itself.
 */
export async function rollBackSavepoint(
  tx: Transaction,
  session: Session,
  savepoint: Savepoint,
  error: unknown,
): Promise<void> {
  if (isUnsent(tx, savepoint)) {
    tx.pending.pop();
    return;
  }
  // Whatever is pending releases savepoints inside this one. The rollback removes those too, and after a failed
  // statement PostgreSQL would refuse to release them.
  tx.pending = [`rollback to ${savepoint}`, `release ${savepoint}`];
  try {
    await sendPending(tx, session);
  } catch (rollbackError) {
    const message = `Cannot go on: the whole transaction was rolled back after: ${messageOf(error)}`;
    const retryable = isRetryable(error) || isRetryable(rollbackError);
    tx.broken ??= new DatabaseError(message, { cause: error, retryable });
  }
}
