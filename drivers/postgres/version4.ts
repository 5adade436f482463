// What is only for postgres.js 4, which sends a batch in one round trip.
import { itemAt, type Result, type Session, type Statement, type TransactionOptions } from "../../src/seam/mod.ts";
import { type Client4, type Handle4, isTransaction, type Query, type Reserved } from "./client.ts";
import { type Calls, queryOf, resultOf, type Send, sendDirectly, transactionMode } from "./queries.ts";
import { sessionOf, watchConnection } from "./session.ts";

/** A query whose rows are arrays of text, whatever parsers and transforms the client has. */
function textQuery(handle: Handle4, statement: Statement): Query {
  return queryOf(handle, statement).transform(false).parsers(() => null).values();
}

async function run(handle: Handle4, statements: readonly Statement[], send: Send = sendDirectly): Promise<Result[]> {
  const queries = statements.map((statement) => textQuery(handle, statement));
  // One statement is atomic without a batch.
  const answers = queries.length > 1
    ? await send(() => handle.batch(queries))
    : await Promise.all(queries.map((query) => send(() => query)));
  return answers.map((answer) => resultOf(answer, answer));
}

/** The SQLSTATE of a prepared statement whose name is taken. */
const NAME_TAKEN = "42P05";

/**
 * A full cache of statements closes its oldest inside the batch that displaces it, which the server skips if that batch
 * fails. The next use then finds the name taken. The client takes another, but repeats only a single statement itself.
 */
async function batch(
  client: Client4,
  statements: readonly Statement[],
  repeats = statements.length,
): Promise<Result[]> {
  try {
    return await run(client, statements);
  } catch (error) {
    if (Object(error).code !== NAME_TAKEN || !repeats || isTransaction<Handle4>(client)) throw error;
    return await batch(client, statements, repeats - 1);
  }
}

async function read(client: Client4, statement: Statement): Promise<Result> {
  const results = await run(client, [statement]);
  return itemAt(results, 0);
}

/** BEGIN travels with the first statements, and a transaction that sends none costs nothing, not even a connection. */
async function transaction<T>(
  client: Client4,
  work: (session: Session) => Promise<T>,
  options: TransactionOptions,
): Promise<T> {
  let connection: Reserved | undefined;
  const session: Session = {
    async run(statements) {
      if (connection) return await run(connection, statements);
      connection = await client.reserve();
      const begin = { sql: `begin${transactionMode(options)}`, params: [] };
      const results = await run(connection, [begin, ...statements]);
      return results.slice(1);
    },
  };
  try {
    const value = await work(session);
    if (connection) await commit(connection);
    return value;
  } catch (error) {
    await connection?.unsafe("rollback").catch(() => {});
    throw error;
  } finally {
    connection?.release();
  }
}

/** The SQLSTATE of a statement in a transaction that has already failed. */
const IN_FAILED_TRANSACTION = "25P02";

/** After a failed statement, the server answers COMMIT with ROLLBACK, and reports no error. */
async function commit(connection: Reserved): Promise<void> {
  const { command } = await textQuery(connection, { sql: "commit", params: [] });
  if (command !== "COMMIT") {
    throw Object.assign(new Error("the transaction was rolled back"), { code: IN_FAILED_TRANSACTION });
  }
}

export function version4Calls(client: Client4): Calls {
  return {
    read: (statement) => read(client, statement),
    batch: (statements) => batch(client, statements),
    transaction: (work, options) => transaction(client, work, options),
    session: isTransaction<Handle4>(client) ? sessionOf(watchConnection(run), client) : undefined,
  };
}
