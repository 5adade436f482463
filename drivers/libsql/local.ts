// Reads and transactions on a database in a file or in memory.
//
// A prepared statement that meets SQLITE_BUSY stays active, and then nothing on its connection commits until
// reconnect(). So locks are taken by executeMultiple, which leaves no statement behind.
import type { Result, Session, Statement, TransactionOptions } from "../../src/seam/mod.ts";
import { rereadAsText } from "./big_integers.ts";
import { isBlockedByStatement, isBusy } from "./classify.ts";
import { type Client, inputOf, resultOf } from "./client.ts";
import { stepwiseSession } from "./sessions.ts";

/** Any read takes the shared lock. */
const TAKE_READ_LOCK = "select 1 from sqlite_master limit 1";

/** Swaps the client's deferred transaction, which has no lock yet, for one that has. */
const TAKE_WRITE_LOCK = "commit; begin immediate";

export async function localQuery(client: Client, statement: Statement): Promise<Result> {
  const rows = await client.execute(inputOf(statement)).catch(async (error) => {
    if (isBusy(error)) await client.reconnect();
    return rereadAsText(client, statement, error);
  });
  return resultOf(rows);
}

export async function localTransaction<T>(
  client: Client,
  work: (session: Session) => Promise<T>,
  { readOnly }: TransactionOptions,
): Promise<T> {
  const tx = await client.transaction(readOnly ? "read" : "deferred");
  try {
    await tx.executeMultiple(readOnly ? TAKE_READ_LOCK : TAKE_WRITE_LOCK);
    const value = await work(stepwiseSession(tx));
    // A commit takes a lock too.
    await tx.executeMultiple("commit");
    return value;
  } catch (error) {
    await tx.rollback().catch(() => {});
    // Other code has left an active statement on this connection.
    if (isBlockedByStatement(error)) await client.reconnect();
    throw error;
  } finally {
    tx.close();
  }
}
