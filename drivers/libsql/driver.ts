import {
  type Driver,
  type Failure,
  type Param,
  QueryError,
  type Result,
  type Session,
  type Statement,
} from "../../src/seam/mod.ts";
import { libsqlDialect } from "../dialects/sqlite/mod.ts";

/** An `@libsql/client` client, or one of its open transactions. */
export interface LibsqlClient {
  /** Runs statements in order. */
  batch(statements: never, ...rest: never[]): unknown;
}

/** The second argument of {@linkcode libsqlDriver}. */
export interface LibsqlOptions {
  /** How many milliseconds a call on a local client waits behind a transaction that makes no progress. Default: 5,000. */
  readonly queueTimeout?: number | undefined;
}

interface Input {
  sql: string;
  args: readonly Param[];
}

interface Rows {
  columns: string[];
  rows: ArrayLike<unknown>[];
  rowsAffected: number;
}

interface Executor {
  execute(statement: Input): Promise<Rows>;
  batch(statements: Input[], mode?: "write"): Promise<Rows[]>;
}

interface Transaction extends Executor {
  executeMultiple(sql: string): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  close(): void;
}

interface Client extends Executor {
  protocol: string;
  transaction(mode: "write" | "read" | "deferred"): Promise<Transaction>;
  reconnect(): unknown;
}

/** By message, because a server sends no extended codes, and servers differ in their plain ones. */
const FAILURES: [RegExp, Failure][] = [
  [/UNIQUE constraint failed/, "unique"],
  [/FOREIGN KEY constraint failed/, "foreignKey"],
  [/NOT NULL constraint failed/, "notNull"],
  [/CHECK constraint failed|^SQLITE_CONSTRAINT/, "check"],
  // Node's refusal to connect is ECONNREFUSED. Deno's may be that of a request it has already sent once.
  [/^(SQLITE_BUSY|SQLITE_LOCKED|TRANSACTION_TIMEOUT)|database is locked|ECONNREFUSED|status 429/, "retry"],
];

/**
 * What shows that nothing was committed: an answer from the database, or a refusal by the gateway or the client. An
 * expired stream does not, because a COMMIT that arrives twice finds its stream gone.
 */
const REFUSED = /^(SQL|ARGS_|TRANSACTION_CLOSED)|status 4(0[1-5]|13)|[Cc]lient is closed|passed as argument/;

function classify(error: unknown, remote: boolean): Failure {
  const { code = "", message, cause } = Object(error), text = `${code} ${message} ${cause?.code} ${cause?.message}`;
  const known = FAILURES.find(([pattern]) => pattern.test(text))?.[1];
  return known ?? (remote && !REFUSED.test(text) && !("statementIndex" in Object(error)) ? "lost" : "other");
}

const isBusy = (error: unknown) => Object(error).code === "SQLITE_BUSY";
const inputOf = ({ sql, params }: Statement): Input => ({ sql, args: params });

function resultOf({ columns, rows, rowsAffected }: Rows): Result {
  // A local client counts no rows for a write that returns some.
  return { columns, rows, count: rowsAffected || rows.length };
}

/** Reads again, with integers as text, a query that failed because one was too large for the client's `intMode`. */
async function readAsText(on: Executor, { sql, params: args }: Statement, error: unknown): Promise<Rows> {
  if (!(error instanceof RangeError && error.message.startsWith("Received"))) throw error;
  const from = `from (${sql}\n)`;
  const { columns } = await on.execute({ sql: `select * ${from} limit 0`, args }).catch(() => {
    throw new QueryError(
      `Cannot read an integer past 2^53; cast it to text, or make the client with intMode "bigint"`,
      {
        cause: error,
      },
    );
  });
  const values = columns.map(libsqlDialect.quote).map((name) =>
    `iif(typeof(${name}) = 'integer', cast(${name} as text), ${name}) as ${name}`
  );
  return await on.execute({ sql: `select ${values.join(", ")} ${from}`, args });
}

const NO_RESULT: Result = { columns: [], rows: [], count: 0 };

/** A local client parses each statement anew, which costs more than running most, so needless ones are left out. */
function localSession(tx: Transaction): Session {
  const run = async (statement: Statement) =>
    resultOf(await tx.execute(inputOf(statement)).catch((error) => readAsText(tx, statement, error)));
  return {
    async run(statements) {
      const results: Result[] = [];
      for (const statement of statements) {
        const { count, probe } = statement.needless ?? {};
        const needless = probe
          ? !(await run(probe)).rows.length
          : count !== undefined && count === results.at(-1)!.count;
        results.push(needless ? NO_RESULT : await run(statement));
      }
      return results;
    },
  };
}

function sessionOf(tx: Transaction): Session {
  return {
    run: (statements) =>
      tx.batch(statements.map(inputOf)).then((results) => results.map(resultOf), async (error) => {
        const earlier = statements.slice(0, -1);
        if (!earlier.every(({ sql }) => /^(savepoint|release) /.test(sql))) throw error;
        const last = resultOf(await readAsText(tx, statements.at(-1)!, error));
        return [...earlier.map(() => NO_RESULT), last];
      }),
  };
}

/**
 * Wraps an `@libsql/client` client, or one of its open transactions. It changes none of the client's settings and
 * never closes it. Calls on a local client queue, so they do not lock each other out.
 *
 * On Deno, give a remote client a `fetch` that streams the request's body. Deno's own sends a request again when its
 * connection closes before the answer, so a write could run twice.
 */
export function libsqlDriver(given: LibsqlClient, options: LibsqlOptions = {}): Driver {
  if (typeof given?.batch !== "function" || !("executeMultiple" in given)) {
    throw new QueryError("Expected a libSQL client; pass createClient({ url }), or one of its open transactions");
  }
  const client = given as unknown as Client, shared = "commit" in given, local = client.protocol === "file";

  // A prepared statement that meets SQLITE_BUSY stays active, and then nothing on its connection commits until
  // reconnect(). So locks are taken by executeMultiple, which leaves no statement behind.
  async function transaction<T>(
    work: (session: Session) => Promise<T>,
    { readOnly }: { readOnly?: boolean | undefined },
  ): Promise<T> {
    const tx = await client.transaction(readOnly ? "read" : local ? "deferred" : "write");
    try {
      if (local) await tx.executeMultiple(readOnly ? "select 1 from sqlite_master limit 1" : "commit; begin immediate");
      const value = await work((local ? localSession : sessionOf)(tx));
      await (local ? tx.executeMultiple("commit") : tx.commit());
      return value;
    } catch (error) {
      await tx.rollback().catch(() => {});
      // Other code has left such a statement on this connection.
      if (local && isBusy(error) && /in progress/.test(Object(error).message)) await client.reconnect();
      throw error;
    } finally {
      tx.close();
    }
  }

  return {
    dialect: libsqlDialect,
    classify: (error) => classify(error, !local),
    query: (statement) =>
      client.execute(inputOf(statement)).catch(async (error) => {
        if (local && isBusy(error)) await client.reconnect();
        return readAsText(client, statement, error);
      }).then(resultOf),
    batch: local
      ? undefined
      : async (statements) => (await client.batch(statements.map(inputOf), "write")).map(resultOf),
    transaction,
    session: shared ? sessionOf(given as unknown as Transaction) : undefined,
    exclusive: local || shared ? { client, timeout: options.queueTimeout } : undefined,
  };
}
