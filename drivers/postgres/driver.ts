import type { Statement } from "../../src/sql/dialect.ts";
import type { Driver, Failure, Result, Session, TransactionOptions } from "../../src/store/driver.ts";
import { postgresDialect } from "./dialect.ts";

/** A postgres.js client, or the transaction that its `begin` hands over. */
export interface PostgresClient {
  /** Makes a query from text. */
  unsafe(text: string, ...rest: never[]): unknown;
}

/** The second argument of {@linkcode postgresDriver}. */
export interface PostgresOptions {
  /** A client of a standby, for plain reads. Transactions, `modify` and the reads of a save use the primary. */
  readonly replica?: PostgresClient | undefined;
}

type Rows = unknown[][] & { count: number | null; command: string; columns?: { name: string }[] | null };

interface Query extends Promise<Rows> {
  values(): Query;
  raw(): Query;
  execute(): Query;
  transform(on: false): Query;
  parsers(find: () => null): Query;
}

/** What is used of the client. Version 3 has no `batch`. */
interface Client {
  unsafe(text: string, args?: unknown[], options?: { prepare: boolean; simple: boolean }): Query;
  typed(value: unknown, oid: number): unknown;
  batch?(queries: Query[]): Promise<Rows[]>;
  begin<T>(mode: string, work: (tx: Client) => Promise<T>): Promise<T>;
  savepoint?<T>(work: (tx: Client) => Promise<T>): Promise<T>;
  reserve?(): Promise<Client & { release(): void }>;
}

/** With this type the server infers a parameter's own, and the client neither converts it nor asks first. */
const UNKNOWN = 705;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

const FAILURES: [RegExp, Failure][] = [
  [/^23505/, "unique"],
  [/^23(503|001)/, "foreignKey"],
  [/^23502/, "notNull"],
  [/^23/, "check"],
  // Serialization failure, deadlock, lock timeout, and a server or a pool that cannot be reached.
  [/^(40001|40P01|55P03|53300|57P03|ECONNREFUSED|ENOTFOUND|EAI_AGAIN|CONNECT_TIMEOUT|QUEUE_TIMEOUT)$/, "retry"],
  [
    /^(08|57P0[125]|25P03|40003|CONNECTION_(CLOSED|DESTROYED)|QUERY_TIMEOUT|CANCEL_UNANSWERED|PROTOCOL_ERROR|E[A-Z]+$|$)/,
    "lost",
  ],
];

function classify(error: unknown): Failure {
  const code = String((error as { code?: unknown })?.code ?? "");
  return FAILURES.find(([codes]) => codes.test(code))?.[1] ?? "other";
}

/** A query whose rows are arrays of text, whatever parsers and transforms the client has. */
function query(client: Client, { sql, params, bulk }: Statement): Query {
  // A savepoint's name is used once, so preparing it would only fill the client's cache.
  const prepare = !bulk && !/^(savepoint|release|rollback) /.test(sql);
  const made = client.unsafe(sql, params.map((param) => client.typed(param, UNKNOWN)), { prepare, simple: false });
  return client.batch ? made.transform(false).parsers(() => null).values() : made.raw();
}

function resultOf(client: Client, rows: Rows): Result {
  return {
    columns: rows.columns?.map(({ name }) => name) ?? [],
    rows: client.batch
      ? rows
      : Array.from(rows, (row) => row.map((bytes) => bytes && decoder.decode(bytes as Uint8Array))),
    count: rows.count ?? 0,
  };
}

async function run(client: Client, statements: readonly Statement[]): Promise<Result[]> {
  const queries = statements.map((statement) => query(client, statement));
  const results = await (client.batch && queries.length > 1 ? client.batch(queries) : Promise.all(queries));
  return results.map((rows) => resultOf(client, rows));
}

const plain = (sql: string): Statement => ({ sql, params: [] });
const closed = () => Object.assign(new Error("the transaction's connection is closed"), { code: "CONNECTION_CLOSED" });

/** A session on what `begin` hands over. That fails the whole transaction for any error outside its own `savepoint`. */
function scopedSession(tx: Client, isClosed: () => boolean): Session {
  return {
    run: (statements) => isClosed() ? Promise.reject(closed()) : run(tx, statements),
    async savepoint(work) {
      if (isClosed()) throw closed();
      // The client never releases its savepoints, and each one that has written holds a lock. Releasing one from
      // before them does. Neither statement is waited for: a failure shows in the next.
      const control = (sql: string) => isClosed() || tx.unsafe(sql).execute().catch(() => {});
      control("savepoint rootball");
      try {
        return await tx.savepoint!((inner) => work(scopedSession(inner, isClosed)));
      } finally {
        control("release savepoint rootball");
      }
    },
  };
}

function modeOf({ isolation, readOnly }: TransactionOptions): string {
  return (isolation ? ` isolation level ${isolation}` : "") + (readOnly ? " read only" : "");
}

/** Version 4: BEGIN travels with the first statements, and a transaction that sends none costs nothing. */
async function reservedTransaction<T>(
  client: Client,
  work: (session: Session) => Promise<T>,
  options: TransactionOptions,
): Promise<T> {
  let connection: Awaited<ReturnType<NonNullable<Client["reserve"]>>> | undefined;
  try {
    const value = await work({
      async run(statements) {
        if (connection) return await run(connection, statements);
        connection = await client.reserve!();
        return (await run(connection, [plain(`begin${modeOf(options)}`), ...statements])).slice(1);
      },
    });
    const ending = connection && await query(connection, plain("commit"));
    if (ending && ending.command !== "COMMIT") {
      throw Object.assign(new Error("the transaction was rolled back"), { code: "25P02" });
    }
    return value;
  } catch (error) {
    await connection?.unsafe("rollback").catch(() => {});
    throw error;
  } finally {
    connection?.release();
  }
}

/** Version 3 goes on after a lost connection, and would commit each later statement by itself. */
async function begunTransaction<T>(
  client: Client,
  work: (session: Session) => Promise<T>,
  options: TransactionOptions,
): Promise<T> {
  let ended = false;
  try {
    return await client.begin(modeOf(options).trim(), (tx) =>
      work(scopedSession(tx, () => ended)).finally(async () => {
        // Its COMMIT or ROLLBACK would go to whoever has the connection next.
        if (ended) await new Promise(() => {});
      }));
  } finally {
    ended = true;
  }
}

/**
 * Wraps a postgres.js client, or one of its open transactions. It changes none of the client's settings and never
 * closes it. Behind PgBouncer in transaction mode, make the client with `prepare: false`.
 */
export function postgresDriver(sql: PostgresClient, options: PostgresOptions = {}): Driver {
  const client = sql as Client, replica = (options.replica ?? sql) as Client, shared = !!client?.savepoint;
  if (!shared && !client?.reserve) {
    throw new TypeError(
      "postgresDriver() needs a postgres.js client or the transaction of its begin(), not a reserved connection",
    );
  }
  return {
    dialect: postgresDialect,
    classify,
    query: async (statement, stale) => (await run(stale ? replica : client, [statement]))[0]!,
    batch: client.batch && ((statements) => run(client, statements)),
    transaction: (work, mode) => (client.batch ? reservedTransaction : begunTransaction)(client, work, mode),
    session: shared ? scopedSession(client, () => false) : undefined,
    exclusive: shared ? { client } : undefined,
  };
}
