import {
  type Driver,
  type Failure,
  QueryError,
  type Result,
  type Session,
  type Statement,
  type TransactionOptions,
} from "../../src/seam/mod.ts";
import { postgresDialect } from "../dialects/postgres/mod.ts";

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
  transform(on: false): Query;
  parsers(find: () => null): Query;
}

/** What is used of the client. Version 3 has no `batch`. */
interface Client {
  options?: { transform?: { row?: { from?: unknown } } };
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

const SOCKET_FAILED = /^(CONNECTION_(CLOSED|DESTROYED)$|E[A-Z]+$|ERR_(SSL|SOCKET|STREAM))/;

const FAILURES: [RegExp, Failure][] = [
  [/^23505/, "unique"],
  [/^23(503|001)/, "foreignKey"],
  [/^23502/, "notNull"],
  [/^23/, "check"],
  // Serialization failure, deadlock, lock timeout, and a server or a pool that cannot be reached.
  [/^(40001|40P01|55P03|53300|57P03|ECONNREFUSED|ENOTFOUND|EAI_AGAIN|CONNECT_TIMEOUT|QUEUE_TIMEOUT)$/, "retry"],
  [/^(08|57P0[125]|25P0[34]|40003|QUERY_TIMEOUT|CANCEL_UNANSWERED|PROTOCOL_ERROR|$)/, "lost"],
  [SOCKET_FAILED, "lost"],
];

const codeOf = (error: unknown) => String(Object(error).code ?? "");

function classify(error: unknown): Failure {
  // A prepared statement is gone or out of date, and the client will prepare it again.
  if (/^(FetchPreparedStatement|RevalidateCachedQuery)$/.test(Object(error).routine)) return "retry";
  return FAILURES.find(([codes]) => codes.test(codeOf(error)))?.[1] ?? "other";
}

/** A query whose rows are arrays of text, whatever parsers and transforms the client has. */
function query(client: Client, { sql, params, bulk }: Statement): Query {
  // Transaction control has no plan to keep, and savepoints' names would fill the client's cache.
  const prepare = !bulk && !/^(begin|commit|savepoint|release|rollback)\b/.test(sql);
  const made = client.unsafe(sql, params.map((param) => client.typed(param, UNKNOWN)), { prepare, simple: false });
  if (client.batch) return made.transform(false).parsers(() => null).values();
  // Version 3 would ask for the types even so. That costs a round trip, and hangs it when it prepares a stale statement
  // again in the middle of a pipeline.
  return Object.defineProperty(made.raw(), "describeFirst", { get: () => false, set() {} });
}

function resultOf(client: Client, rows: Rows): Result {
  return {
    columns: rows.columns?.map(({ name }) => name) ?? [],
    // Version 3 leaves holes in the first result after a connection was lost in the middle of one.
    rows: client.batch
      ? rows
      : Object.values(rows).map((row) => row.map((bytes) => bytes && decoder.decode(bytes as Uint8Array))),
    count: rows.count ?? 0,
  };
}

/** Starts something on a connection. */
type Send = <T>(start: () => Promise<T>) => Promise<T>;

async function run(client: Client, statements: readonly Statement[], send: Send = (start) => start()) {
  const queries = statements.map((statement) => query(client, statement));
  if (client.batch && queries.length > 1) {
    return (await send(() => client.batch!(queries))).map((rows) => resultOf(client, rows));
  }
  // Version 3 repeats a stale statement behind the others, so the first to fail is not always the cause.
  return (await Promise.allSettled(queries.map((each) => send(() => each)))).map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return resultOf(client, outcome.value);
  });
}

const plain = (sql: string): Statement => ({ sql, params: [] });

/**
 * Works inside the client's `begin` and `savepoint`, on one connection. Once that is lost, version 3 leaves queued
 * queries waiting for ever, and writes later ones, its own ROLLBACK among them, to a missing socket, which ends the
 * process, or to the connection's next user. So from then on everything fails here, and no callback returns to it.
 */
function scoped() {
  const waiting = new Set<(error: unknown) => void>();
  let lost: unknown, thrownByWork: unknown;

  const send: Send = (start) =>
    new Promise((resolve, reject) => {
      if (lost) return reject(lost);
      waiting.add(reject);
      start().then(resolve, (error) => {
        if (error === thrownByWork || !SOCKET_FAILED.test(codeOf(error))) return reject(error);
        lost ??= error;
        for (const fail of waiting) fail(lost);
      }).finally(() => waiting.delete(reject));
    });

  function enter<T>(open: (inside: (tx: Client) => Promise<T>) => Promise<T>, work: (session: Session) => Promise<T>) {
    return send(() =>
      open((tx) =>
        work(sessionOf(tx))
          .catch((error) => Promise.reject(thrownByWork = error))
          .finally(() => lost && new Promise(() => {}))
      )
    );
  }

  /** The client fails the whole transaction for any error outside its own `savepoint`. */
  function sessionOf(tx: Client): Session {
    // The client never releases its savepoints, and each one that has written holds a lock. Releasing one from before
    // them does. Neither statement is waited for: a failure shows in the next.
    const control = (sql: string) => void send(() => tx.unsafe(sql)).catch(() => {});
    return {
      run: (statements) => run(tx, statements, send),
      savepoint(work) {
        control("savepoint rootball");
        return enter(tx.savepoint!, work).finally(() => control("release savepoint rootball"));
      },
    };
  }
  return { enter, sessionOf };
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

/** Starts a query or a transaction on a pool, of which version 3 needs help after a lost connection. */
function pooled<T>(client: Client, start: () => Promise<T>, started = () => false): Promise<T> {
  return client.batch ? start() : start().catch(async (error) => {
    // It gives the message with which the server ended a connection to the next query, which it has not sent.
    if (/^57P0[12]/.test(codeOf(error)) && !started()) return start();
    // Until its broken sockets have closed it would give them the caller's next query, and never answer that.
    if (SOCKET_FAILED.test(codeOf(error))) await new Promise((resolve) => setTimeout(resolve, 1));
    throw error;
  });
}

/** Version 3 does not tell when a reserved connection is lost, so only its `begin` is safe. */
function begunTransaction<T>(
  client: Client,
  work: (session: Session) => Promise<T>,
  options: TransactionOptions,
): Promise<T> {
  let started = false;
  const start = () =>
    scoped().enter<T>((inside) => client.begin(modeOf(options), inside), (session) => (started = true, work(session)));
  return pooled(client, start, () => started);
}

function check(client: Client): void {
  if (!client?.savepoint && !client?.reserve) {
    throw new QueryError("Expected a postgres.js client; pass postgres(url), or the transaction of its begin()");
  }
  if (!client.batch && client.options?.transform?.row?.from) {
    throw new QueryError("Cannot use postgres.js 3 with transform.row; pass a client without it, or use version 4");
  }
}

/**
 * Wraps a postgres.js client, or one of its open transactions. It changes none of the client's settings and never
 * closes it. Behind PgBouncer in transaction mode, make the client with `prepare: false`.
 */
export function postgresDriver(sql: PostgresClient, options: PostgresOptions = {}): Driver {
  const client = sql as Client, replica = (options.replica ?? sql) as Client, shared = !!client?.savepoint;
  [client, replica].forEach(check);
  return {
    dialect: postgresDialect,
    classify,
    async query(statement, stale) {
      const source = stale ? replica : client;
      return (await pooled(source, () => run(source, [statement])))[0]!;
    },
    batch: client.batch && ((statements) => run(client, statements)),
    transaction: (work, mode) => (client.batch ? reservedTransaction : begunTransaction)(client, work, mode),
    session: shared ? scoped().sessionOf(client) : undefined,
    exclusive: shared ? { client } : undefined,
  };
}
