// Reads integers past 2^53, which a client refuses to give unless its `intMode` allows them.
import { QueryError, type Statement } from "../../src/seam/mod.ts";
import { quote } from "../dialects/sqlite/names.ts";
import type { Reader, Rows } from "./client.ts";

function isIntegerTooLarge(error: unknown): boolean {
  return error instanceof RangeError && error.message.startsWith("Received");
}

/** Reads again, with integers as text, a query that failed because one was too large. Any other `error` is rethrown. */
export async function rereadAsText(handle: Reader, { sql, params: args }: Statement, error: unknown): Promise<Rows> {
  if (!isIntegerTooLarge(error)) throw error;
  // The line break ends a comment that the query may end in.
  const from = `from (${sql}\n)`;
  // This fails for a write, which cannot be a subquery, and so is never run twice.
  const { columns } = await handle.execute({ sql: `select * ${from} limit 0`, args }).catch(() => {
    const message = `Cannot read an integer past 2^53; cast it to text, or make the client with intMode "bigint"`;
    throw new QueryError(message, { cause: error });
  });
  return await handle.execute({ sql: `select ${columns.map(integerAsText).join(", ")} ${from}`, args });
}

function integerAsText(column: string): string {
  const name = quote(column);
  return `iif(typeof(${name}) = 'integer', cast(${name} as text), ${name}) as ${name}`;
}
