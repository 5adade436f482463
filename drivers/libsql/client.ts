// What the driver uses of @libsql/client, typed by structure so that nothing is imported from it.
import { type Param, QueryError, type Result, type Statement } from "../../src/seam/mod.ts";

/** An `@libsql/client` client, or one of its open transactions. */
export interface LibsqlClient {
  /** Runs statements in order. */
  batch(statements: never, ...rest: never[]): unknown;
}

export interface Input {
  readonly sql: string;
  readonly args: readonly Param[];
}

export interface Rows {
  readonly columns: readonly string[];
  readonly rows: readonly ArrayLike<unknown>[];
  readonly rowsAffected: number;
}

/** What takes statements: a client or a transaction. */
export interface Handle {
  execute(statement: Input): Promise<Rows>;
  /** A client's batch is atomic. A transaction's is not, and takes no mode. */
  batch(statements: Input[], mode?: "write" | "deferred"): Promise<Rows[]>;
}

export interface Transaction extends Handle {
  readonly closed: boolean;
  executeMultiple(sql: string): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  close(): void;
}

export interface Client extends Handle {
  /** It is `file` for a local database, one in memory too. */
  readonly protocol: string;
  transaction(mode: "write" | "read" | "deferred"): Promise<Transaction>;
  reconnect(): unknown;
}

/**
 * Refuses all but a client and a transaction. Other libraries' clients have a `batch` too, but no `executeMultiple`.
 */
export function checkClient(given: LibsqlClient): Client {
  if (typeof given?.batch !== "function" || !("executeMultiple" in given)) {
    throw new QueryError("Expected a libSQL client; pass createClient({ url }), or one of its open transactions");
  }
  // A transaction passes for a remote client, whose own members the store never uses once it has a session.
  return given as unknown as Client;
}

export function isTransaction(handle: Handle): handle is Transaction {
  return "commit" in handle;
}

/** The server stores SQL of up to this many bytes. The client asks it to for any of under this many characters. */
const MAX_STORED = 5000;

const encoder = new TextEncoder();

/** SQL that is too long to store, but that the client would take for short enough, is padded until it does not. */
function sendable(sql: string): string {
  const mayBeMisjudged = sql.length < MAX_STORED && sql.length * 3 >= MAX_STORED;
  return mayBeMisjudged && encoder.encode(sql).length >= MAX_STORED ? sql.padStart(MAX_STORED) : sql;
}

export function inputOf({ sql, params }: Statement): Input {
  return { sql: sendable(sql), args: params };
}

export function command(sql: string): Input {
  return { sql, args: [] };
}

/** What reads need of a handle. */
export type Reader = Pick<Handle, "execute">;

export function resultOf({ columns, rows, rowsAffected }: Rows): Result {
  // A local client counts no rows for a write that returns some.
  return { columns, rows, count: rowsAffected || rows.length };
}

/** The result of a statement that neither reads nor writes. */
export const NO_RESULT: Result = { columns: [], rows: [], count: 0 };
