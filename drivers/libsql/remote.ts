// Batches and transactions on a libSQL server.
import type { Result, Session, Statement, TransactionOptions } from "../../src/seam/mod.ts";
import { type Client, inputOf, resultOf } from "./client.ts";
import { batchSession } from "./sessions.ts";

/** Runs statements as one transaction, in one request. */
export async function remoteBatch(client: Client, statements: readonly Statement[]): Promise<Result[]> {
  const answers = await client.batch(statements.map(inputOf), "write");
  return answers.map(resultOf);
}

export async function remoteTransaction<T>(
  client: Client,
  work: (session: Session) => Promise<T>,
  { readOnly }: TransactionOptions,
): Promise<T> {
  const tx = await client.transaction(readOnly ? "read" : "write");
  try {
    const value = await work(batchSession(tx));
    await tx.commit();
    return value;
  } catch (error) {
    await tx.rollback().catch(() => {});
    throw error;
  } finally {
    tx.close();
  }
}
