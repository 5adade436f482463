// Reads, batches and transactions on a libSQL server.
import {
  type Driver,
  itemAt,
  type Result,
  type Session,
  type Statement,
  type TransactionOptions,
  writesRows,
} from "../../src/seam/mod.ts";
import { rereadAsText } from "./big_integers.ts";
import { doubtGateway, isAnswerTooLarge, judge } from "./classify.ts";
import { type Client, type Input, inputOf, resultOf, type Rows } from "./client.ts";
import { batchOnStream, readOnStream } from "./on_streams.ts";
import { noticeRaise, TO_PRIMARY } from "./replicas.ts";
import { batchSession, execute } from "./sessions.ts";
import { hasRoom, streamsOf } from "./streams.ts";

/** A client of a server, and whether its `fetch` may send a request twice. */
export interface Remote {
  readonly client: Client;
  readonly mayRepeat: boolean;
}

/** Runs statements as one transaction, in a request that stands alone. */
async function batchAlone(client: Client, statements: readonly Statement[]): Promise<Result[]> {
  try {
    const answers = await client.batch(statements.map(inputOf), "write");
    return answers.map(resultOf);
  } catch (error) {
    // A primary stops before the commit, but a replica may find the answer too large only after it.
    if (isAnswerTooLarge(error)) judge(error, "lost");
    await noticeRaise(client, error);
    throw error;
  }
}

function batch({ client, mayRepeat }: Remote, statements: readonly Statement[], guarded?: boolean): Promise<Result[]> {
  return mayRepeat ? batchOnStream(streamsOf(client), statements, guarded) : batchAlone(client, statements);
}

/** Anything else, such as a pragma, could leave a setting behind on a stream that is kept. */
const SELECT = /^\s*(select|with)\b/i;

async function read({ client, mayRepeat }: Remote, input: Input, stale: boolean): Promise<Rows> {
  const streams = mayRepeat && SELECT.test(input.sql) ? streamsOf(client) : undefined;
  if (streams && hasRoom(streams)) return await readOnStream(streams, input, stale);
  if (stale) return await client.execute(input);
  const answers = await client.batch([...TO_PRIMARY, input], "deferred");
  return itemAt(answers, -1);
}

async function query(remote: Remote, statement: Statement, stale: boolean): Promise<Result> {
  const reader = { execute: (input: Input) => read(remote, input, stale) };
  if (!writesRows(statement)) return await execute(reader, statement);
  try {
    return itemAt(await batch(remote, [statement]), 0);
  } catch (error) {
    return resultOf(await rereadAsText(remote.client, statement, error));
  }
}

/** Its first request commits nothing, and each later one has a baton, so a second copy of any of them is harmless. */
async function transaction<T>(
  { client, mayRepeat }: Remote,
  work: (session: Session) => Promise<T>,
  { readOnly }: TransactionOptions,
): Promise<T> {
  const tx = await client.transaction(readOnly ? "read" : "write");
  try {
    const value = await work(batchSession(tx));
    await tx.commit().catch((error) => {
      if (mayRepeat) doubtGateway(error);
      throw error;
    });
    return value;
  } catch (error) {
    await tx.rollback().catch(() => {});
    throw error;
  } finally {
    tx.close();
  }
}

export function remoteCalls(remote: Remote): Pick<Driver, "query" | "batch" | "transaction"> {
  return {
    query: (statement, stale) => query(remote, statement, stale),
    batch: (statements, guarded) => batch(remote, statements, guarded),
    transaction: (work, options) => transaction(remote, work, options),
  };
}
