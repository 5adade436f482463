// The scopes inside a transaction. The transaction is one level, and each savepoint is a level within another.
import { QueryError } from "../errors.ts";
import type { Result, Session, TransactionOptions } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { enclose } from "./connection.ts";
import { createQueue, type Queue } from "./queue.ts";
import { type Fate, type Scope, settle, type Task, type Work } from "./scope.ts";
import {
  beginSavepoint,
  releaseSavepoint,
  rollBackSavepoint,
  runStatements,
  sendPending,
  type Transaction,
} from "./transaction.ts";

/** What a level is opened with. */
export interface Opening {
  readonly tx: Transaction;
  readonly session: Session;
  readonly fate: Fate;
  readonly readOnly: boolean;
}

interface Level extends Opening {
  /**
   * Its calls take turns, and a savepoint keeps the turn until it ends. Otherwise, in
   * `Promise.all([save(a), save(b)])`, the statements of b could land inside the savepoint of a, and be undone with it.
   */
  readonly queue: Queue;
  /** What is to run after the commit: the level's own tasks, and those of the savepoints that it has released. */
  readonly tasks: Task[];
  /** Set once its work is over, so that a `tx` which outlives its callback is refused. */
  ended: boolean;
  /** The error of a statement that failed at this level, with no savepoint to go back to. */
  failure: unknown;
}

/** What the work of a level leaves. Being an object, it also gets past postgres.js, which awaits an array's items. */
export interface Outcome<T> {
  readonly value: T;
  readonly tasks: readonly Task[];
}

function openLevel({ tx, session, fate, readOnly }: Opening): Level {
  const queue = createQueue(tx.activity);
  return { tx, session, fate, readOnly, queue, tasks: [], ended: false, failure: undefined };
}

/** Whether the level is the user's own transaction, which Rootball neither began nor will end. */
function isUsersOwn({ fate }: Level): boolean {
  return fate.state === "unknown";
}

function checkNotDoomed({ failure, tx }: Level): void {
  const error = failure ?? tx.broken;
  if (error) throw error;
}

/** Runs a call once the level's earlier calls have ended, unless by then the level has ended or is doomed. */
function inTurn<T>(level: Level, call: () => Promise<T>): Promise<T> {
  return level.queue(() => {
    if (level.ended) {
      throw new QueryError("Cannot use a transaction after its end; await every call inside its callback");
    }
    checkNotDoomed(level);
    return call();
  }, level.tx.connection.timeout);
}

/**
 * A statement that fails dooms its level, even if the caller catches the error. PostgreSQL would refuse all that
 * follows and then turn the commit into a rollback, so the transaction would seem to succeed and store nothing.
 *
 * The user's own transaction is never doomed, since the user may go back to a savepoint that Rootball does not know.
 */
async function runOrDoom(level: Level, statements: readonly Statement[]): Promise<Result[]> {
  try {
    return await runStatements(level.tx, level.session, statements);
  } catch (error) {
    if (!isUsersOwn(level)) level.failure = error;
    throw error;
  }
}

function addTask(level: Level, task: Task): void {
  if (!isUsersOwn(level)) level.tasks.push(task);
}

/** Runs `work` between plain SAVEPOINT and RELEASE commands. */
async function inPlainSavepoint<T>(level: Level, work: (session: Session) => Promise<T>): Promise<T> {
  const { tx, session } = level;
  const savepoint = beginSavepoint(tx);
  try {
    const outcome = await work(session);
    releaseSavepoint(tx, savepoint);
    // The next statement may be the user's own, which would not take the release along.
    if (isUsersOwn(level) && tx.pending.length) await sendPending(tx, session);
    return outcome;
  } catch (error) {
    await rollBackSavepoint(tx, session, savepoint, error);
    throw error;
  }
}

/** Runs `work` in a savepoint: the client's own kind if it has one, or else a plain one. */
function inSavepoint<T>(level: Level, work: (session: Session) => Promise<T>): Promise<T> {
  const { savepoint } = level.session;
  if (!savepoint) return inPlainSavepoint(level, work);
  return enclose(level.tx.connection.driver, { commits: false, around: savepoint }, work);
}

/** Runs `work` one level further in. Its tasks pass to `outer` only if it succeeds, so undone writes tell nobody. */
async function runNested<T>(outer: Level, work: Work<T>, options: TransactionOptions): Promise<T> {
  const fate: Fate = { parent: outer.fate, state: "open" };
  const enter = (session: Session) => {
    const readOnly = outer.readOnly || Boolean(options.readOnly);
    return runLevel({ tx: outer.tx, session, fate, readOnly }, work);
  };
  const { value, tasks } = await settle(fate, inSavepoint(outer, enter));
  for (const task of tasks) addTask(outer, task);
  return value;
}

function scopeOf(level: Level): Scope {
  const run = (statements: readonly Statement[]) => inTurn(level, () => runOrDoom(level, statements));
  return {
    fate: level.fate,
    read: run,
    write(statements) {
      if (!level.readOnly) return run(statements);
      return Promise.reject(new QueryError("Cannot write in a read-only transaction; remove readOnly"));
    },
    transaction: (work, options = {}) => inTurn(level, () => runNested(level, work, options)),
    afterCommit: (task) => addTask(level, task),
  };
}

/**
 * Ends a level after the calls that are in its queue, however long they take. A callback that starts a save and
 * returns without awaiting it thus has the save before the commit, and never after it.
 */
function endLevel(level: Level): Promise<void> {
  return level.queue(() => {
    level.ended = true;
    return Promise.resolve();
  }, Infinity);
}

/** Runs `work` as a level. It rejects, so that the caller rolls back, if the work does or if the level is doomed. */
export async function runLevel<T>(opening: Opening, work: Work<T>): Promise<Outcome<T>> {
  const level = openLevel(opening);
  let value: T;
  try {
    value = await work(scopeOf(level));
  } finally {
    await endLevel(level);
  }
  checkNotDoomed(level);
  return { value, tasks: level.tasks };
}

/** The scope of the user's own transaction: a level that never ends. */
export function usersOwnScope(tx: Transaction, session: Session): Scope {
  const fate: Fate = { parent: undefined, state: "unknown" };
  return scopeOf(openLevel({ tx, session, fate, readOnly: false }));
}
