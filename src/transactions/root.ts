// The scope that a store starts with: that of the client itself, or of the user's own transaction.
import { itemAt } from "../collections.ts";
import { QueryError } from "../errors.ts";
import { memo } from "../memo.ts";
import type { Result, Session, TransactionOptions } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { writesRows } from "../seam/writes_rows.ts";
import { type Connection, enclose, type Enclosure, send } from "./connection.ts";
import { type Outcome, runLevel, usersOwnScope } from "./levels.ts";
import { type Activity, createQueue, newActivity, type Queue } from "./queue.ts";
import { type Fate, type Scope, settle, type Work } from "./scope.ts";
import { newTransaction, type Transaction } from "./transaction.ts";

/** The queue for a client that can do one thing at a time, and the activity of whoever holds it. */
interface Line {
  readonly queue: Queue;
  readonly activity: Activity;
}

/** The line belongs to the client, so that all stores and drivers on one client wait in the same one. */
const lineOf = memo((_client: object): Line => {
  const activity = newActivity();
  return { queue: createQueue(activity), activity };
});

interface Root {
  readonly connection: Connection;
  /** Undefined for a client that takes calls side by side, such as a pool. */
  readonly line: Line | undefined;
}

function inLine<T>({ connection, line }: Root, call: () => Promise<T>): Promise<T> {
  return line ? line.queue(call, connection.timeout) : call();
}

/** The transaction's statements count as activity of the line, so those who wait there see that it gets somewhere. */
function transactionOn({ connection, line }: Root): Transaction {
  return newTransaction(connection, line?.activity ?? newActivity());
}

/** Hand-written SQL that writes commits as it runs, and only the primary can run it. */
function query(root: Root, statements: readonly Statement[], stale: boolean): Promise<Result[]> {
  const { connection } = root;
  const statement = itemAt(statements, 0);
  const commits = writesRows(statement);
  const roundTrip = async () => [await connection.driver.query(statement, stale && !commits)];
  return inLine(root, () => send(connection, statements, commits ? "atCommit" : "beforeCommit", roundTrip));
}

async function runTransaction<T>(root: Root, work: Work<T>, options: TransactionOptions): Promise<T> {
  const { driver } = root.connection;
  const fate: Fate = { parent: undefined, state: "open" };
  const readOnly = Boolean(options.readOnly);
  const enclosure: Enclosure<Outcome<T>> = {
    commits: !readOnly,
    around: (inside) => driver.transaction(inside, options),
  };
  const enter = (session: Session) => runLevel({ tx: transactionOn(root), session, fate, readOnly }, work);
  const { value, tasks } = await inLine(root, () => settle(fate, enclose(driver, enclosure, enter)));
  // The line is free again by now. It has to be, since a subscriber may well use the store.
  for (const task of tasks) await task();
  return value;
}

function clientScope(root: Root): Scope {
  const { connection } = root;
  const { batch } = connection.driver;
  return {
    fate: undefined,
    read: (statements, stale = false) => query(root, statements, stale),
    write(statements, guarded) {
      if (!batch) return runTransaction(root, (scope) => scope.write(statements), {});
      // A batch carries its own commit.
      return inLine(root, () => send(connection, statements, "atCommit", () => batch(statements, guarded)));
    },
    transaction: (work, options = {}) => runTransaction(root, work, options),
    afterCommit: (task) => task(),
  };
}

/**
 * Each store on the user's transaction has a level, and so a queue, of its own. They also wait in the client's line,
 * or their savepoints would interleave, and the rollback of one store's save would undo that of another.
 */
function sharedScope(root: Root, session: Session): Scope {
  const scope = usersOwnScope(transactionOn(root), session);
  return {
    ...scope,
    read: (statements) => inLine(root, () => scope.read(statements)),
    transaction: (work, options) => inLine(root, () => scope.transaction(work, options)),
  };
}

function checkTimeout(timeout: unknown): void {
  if (typeof timeout === "number" && timeout >= 0) return;
  throw new QueryError(`Cannot use ${String(timeout)} as "queueTimeout"; pass a number of milliseconds`);
}

export function rootScope(connection: Connection): Scope {
  const { session, exclusive } = connection.driver;
  checkTimeout(connection.timeout);
  const root: Root = { connection, line: exclusive ? lineOf(exclusive.client) : undefined };
  return session ? sharedScope(root, session) : clientScope(root);
}
