// Works inside a transaction that the user has opened.
//
// A server takes the lock from a transaction that has kept a writer waiting for 5 seconds, and rolls it back. It tells
// only the next request, which may be one of the user's. Each statement after that would commit by itself.
import type { Result, Session, Statement } from "../../src/seam/mod.ts";
import { isTimedOut } from "./classify.ts";
import { command, type Transaction } from "./client.ts";
import { batchSession } from "./sessions.ts";

/** Closing it makes all that follows fail, the user's own statements and commit too. */
async function closeIfTimedOut(tx: Transaction, running: Promise<Result[]>): Promise<Result[]> {
  try {
    return await running;
  } catch (error) {
    if (isTimedOut(error)) tx.close();
    throw error;
  }
}

function rolledBack(): Error {
  const error = new Error("the server has rolled back the transaction");
  return Object.assign(error, { code: "TRANSACTION_TIMEOUT" });
}

/**
 * Every write starts with a savepoint, and only a later request releases that. So nothing is committed yet when the
 * answer comes to a BEGIN that travels ahead of it, which fails if the transaction is still open.
 */
async function runIfOpen(tx: Transaction, session: Session, statements: readonly Statement[]): Promise<Result[]> {
  const [begin, run] = await Promise.allSettled([tx.batch([command("begin")]), session.run(statements)]);
  if (begin.status === "fulfilled") throw rolledBack();
  if (isTimedOut(begin.reason)) throw begin.reason;
  if (run.status === "rejected") throw run.reason;
  return run.value;
}

function startsWrite({ sql }: Statement): boolean {
  return sql.startsWith("savepoint ");
}

export function ownSession(tx: Transaction): Session {
  const session = batchSession(tx);
  return {
    run(statements) {
      const running = statements.some(startsWrite) ? runIfOpen(tx, session, statements) : session.run(statements);
      return closeIfTimedOut(tx, running);
    },
  };
}
