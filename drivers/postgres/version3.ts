// What is only for postgres.js 3.4, which has no batches and needs help after a lost connection.
import { itemAt, type Result, type Session, type Statement, type TransactionOptions } from "../../src/seam/mod.ts";
import { codeOf, isSocketFailure } from "./classify.ts";
import { type Client3, type Handle, isTransaction, type Query, type Rows } from "./client.ts";
import { type Calls, queryOf, resultOf, type Send, sendDirectly, transactionMode } from "./queries.ts";
import { enter, sessionOf, watchConnection } from "./session.ts";

type Bytes = Uint8Array | null;

/** A byte order mark at the start of a value is part of the value. */
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** A query whose rows are the server's bytes, whatever parsers and transforms the client has. */
function rawQuery(handle: Handle, statement: Statement): Query<Bytes> {
  const query = queryOf(handle, statement).raw();
  // The client would ask for the parameters' types although it is given them. That costs a round trip, and hangs it
  // when it prepares a stale statement again in the middle of a pipeline.
  return Object.defineProperty(query, "describeFirst", { get: () => false, set() {} });
}

function decodedResult(answer: Rows<Bytes>): Result {
  // The first result after a connection was lost in the middle of one has holes, which Object.values skips.
  const rows = Object.values(answer).map((row) => row.map((bytes) => bytes && decoder.decode(bytes)));
  return resultOf(answer, rows);
}

/**
 * Sends all the statements at once. The client repeats a stale statement behind the others, so the first to fail in
 * time is not always the cause. This waits for all, and throws the error of the first in order.
 */
async function run(handle: Handle, statements: readonly Statement[], send: Send): Promise<Result[]> {
  const queries = statements.map((statement) => rawQuery(handle, statement));
  const outcomes = await Promise.allSettled(queries.map((query) => send(() => query)));
  return outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return decodedResult(outcome.value);
  });
}

/** The codes with which the server ends a connection: admin_shutdown and crash_shutdown. */
const SHUTDOWN_CODES = ["57P01", "57P02"];

/** Starts a query or a transaction on the pool. It may start it a second time, if `canRepeat` says so by then. */
function onPool<T>(start: () => Promise<T>, canRepeat: () => boolean): Promise<T> {
  return start().catch(async (error: unknown) => {
    // The client gives the message with which the server ended a connection to the next query, which it has not sent.
    if (SHUTDOWN_CODES.includes(codeOf(error)) && canRepeat()) return start();
    // Until its broken sockets have closed it would give them the caller's next query, and never answer that.
    if (isSocketFailure(error)) await new Promise((resolve) => setTimeout(resolve, 1));
    throw error;
  });
}

async function read(client: Client3, statement: Statement): Promise<Result> {
  const results = await onPool(() => run(client, [statement], sendDirectly), () => true);
  return itemAt(results, 0);
}

/** The client does not tell when a reserved connection is lost, so only its `begin` is safe. */
function transaction<T>(
  client: Client3,
  work: (session: Session) => Promise<T>,
  options: TransactionOptions,
): Promise<T> {
  let hasWorked = false;
  const noteAndWork = (session: Session): Promise<T> => {
    hasWorked = true;
    return work(session);
  };
  const start = (): Promise<T> =>
    enter(watchConnection(run), (callback) => client.begin(transactionMode(options), callback), noteAndWork);
  return onPool(start, () => !hasWorked);
}

export function version3Calls(client: Client3): Calls {
  return {
    read: (statement) => read(client, statement),
    batch: undefined,
    transaction: (work, options) => transaction(client, work, options),
    session: isTransaction<Handle>(client) ? sessionOf(watchConnection(run), client) : undefined,
  };
}
