import type { Param, Statement } from "../../src/sql/dialect.ts";
import type { Driver, Failure, Result, Session } from "../../src/store/driver.ts";
import { libsqlDialect } from "./dialect.ts";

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
  [
    /^(SQLITE_BUSY|SQLITE_LOCKED|TRANSACTION_TIMEOUT|STREAM_EXPIRED)|database is locked|Connection refused|ECONNREFUSED/,
    "retry",
  ],
];

function classify(error: unknown, remote: boolean): Failure {
  const { code = "", message, cause } = Object(error), text = `${code} ${message} ${cause?.code} ${cause?.message}`;
  const known = FAILURES.find(([pattern]) => pattern.test(text))?.[1];
  if (known) return known;
  // Only an answer from the database, or a refusal by the client or the gateway, shows that nothing was committed.
  const refused = /^(SQL|ARGS_|CLIENT_CLOSED|TRANSACTION_CLOSED)|status 4\d\d/.test(text) ||
    "statementIndex" in Object(error);
  return remote && !refused ? "lost" : "other";
}

const inputOf = ({ sql, params }: Statement): Input => ({ sql, args: params });

function resultOf({ columns, rows, rowsAffected }: Rows): Result {
  // A local client counts no rows for a write that returns some.
  return { columns, rows, count: rowsAffected || rows.length };
}

function sessionOf(tx: Transaction): Session {
  return { run: async (statements) => (await tx.batch(statements.map(inputOf))).map(resultOf) };
}

/** Reads again, with integers as text, a query of which one was too large for the client's `intMode`. */
async function readAsText(client: Client, { sql, params: args }: Statement): Promise<Rows> {
  const { columns } = await client.execute({ sql: `select * from (${sql}) limit 0`, args });
  const values = columns.map(libsqlDialect.quote).map((name) =>
    `iif(typeof(${name}) = 'integer', cast(${name} as text), ${name}) as ${name}`
  );
  return await client.execute({ sql: `select ${values.join(", ")} from (${sql})`, args });
}

/**
 * Wraps an `@libsql/client` client, or one of its open transactions. It changes none of the client's settings and
 * never closes it. Calls on a local client queue, so they do not lock each other out.
 */
export function libsqlDriver(given: LibsqlClient, options: LibsqlOptions = {}): Driver {
  const client = given as Client, shared = "commit" in given, local = client.protocol === "file";

  /** A prepared statement that meets SQLITE_BUSY stays active, and then nothing on its connection commits. */
  async function recovering<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (local && Object(error).code === "SQLITE_BUSY") await client.reconnect();
      throw error;
    }
  }

  async function transaction<T>(
    work: (session: Session) => Promise<T>,
    { readOnly }: { readOnly?: boolean | undefined },
  ): Promise<T> {
    const tx = await client.transaction(readOnly ? "read" : local ? "deferred" : "write"), { run } = sessionOf(tx);
    try {
      // executeMultiple leaves no statement behind, so waiting for another writer does not cost the connection.
      if (local && !readOnly) await tx.executeMultiple("commit; begin immediate");
      const value = await work({ run: (statements) => recovering(run(statements)) });
      await recovering(tx.commit());
      return value;
    } catch (error) {
      await tx.rollback().catch(() => {});
      throw error;
    } finally {
      tx.close();
    }
  }

  return {
    dialect: libsqlDialect,
    classify: (error) => classify(error, !local),
    query: async (statement) =>
      resultOf(
        await recovering(client.execute(inputOf(statement))).catch((error) =>
          error instanceof RangeError ? readAsText(client, statement) : Promise.reject(error)
        ),
      ),
    batch: local
      ? undefined
      : async (statements) => (await client.batch(statements.map(inputOf), "write")).map(resultOf),
    transaction,
    session: shared ? sessionOf(given as unknown as Transaction) : undefined,
    exclusive: local || shared ? { client, timeout: options.queueTimeout } : undefined,
  };
}
