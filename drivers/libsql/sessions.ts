// The two ways to run statements in an open transaction: one by one, or all in one request.
import type { Result, Session, Statement } from "../../src/seam/mod.ts";
import { rereadAsText } from "./big_integers.ts";
import { type Handle, inputOf, NO_RESULT, type Reader, resultOf } from "./client.ts";
import { noticeRaise } from "./replicas.ts";

/** Runs one statement. */
export async function execute(handle: Reader, statement: Statement): Promise<Result> {
  const rows = await handle.execute(inputOf(statement)).catch((error) => rereadAsText(handle, statement, error));
  return resultOf(rows);
}

/** A local client parses each statement anew, which costs more than running most, so needless ones are left out. */
export function stepwiseSession(tx: Handle): Session {
  return { run: (statements) => runStepwise(tx, statements) };
}

async function runStepwise(tx: Handle, statements: readonly Statement[]): Promise<Result[]> {
  const results: Result[] = [];
  for (const statement of statements) {
    const { count, probe } = statement.needless ?? {};
    const probed = probe && await execute(tx, probe);
    const isNeedless = probed ? probed.rows.length === 0 : count !== undefined && count === results.at(-1)?.count;
    const result = isNeedless ? NO_RESULT : await execute(tx, statement);
    results.push(result);
  }
  return results;
}

/** Sends the statements of each call together. */
export function batchSession(tx: Handle): Session {
  return { run: (statements) => runTogether(tx, statements) };
}

async function runTogether(tx: Handle, statements: readonly Statement[]): Promise<Result[]> {
  try {
    const answers = await tx.batch(statements.map(inputOf));
    return answers.map(resultOf);
  } catch (error) {
    await noticeRaise(tx, error);
    return await rereadLast(tx, statements, error);
  }
}

/**
 * A batch that fails on a large integer gives no results at all. They can be made up for when it was one query, after
 * any savepoint statements that travelled with it.
 */
async function rereadLast(tx: Handle, statements: readonly Statement[], error: unknown): Promise<Result[]> {
  const earlier = statements.slice(0, -1);
  const last = statements.at(-1);
  if (!last || !earlier.every(isSavepointStatement)) throw error;
  const rows = await rereadAsText(tx, last, error);
  return [...earlier.map(() => NO_RESULT), resultOf(rows)];
}

function isSavepointStatement({ sql }: Statement): boolean {
  return sql.startsWith("savepoint ") || sql.startsWith("release ");
}
