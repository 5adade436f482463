// What the two versions of postgres.js share: queries, results, and the shape of what each does in its own way.
import type { Driver, Result, Statement, TransactionOptions } from "../../src/seam/mod.ts";
import type { Handle, Query, Rows } from "./client.ts";

/**
 * The type `unknown`. With it the server infers a parameter's own, and the client neither converts it nor asks first.
 */
const UNKNOWN_OID = 705;

const TRANSACTION_CONTROL = ["begin", "commit", "savepoint", "release", "rollback"];

function controlsTransaction(sql: string): boolean {
  const firstWord = /^\w+/.exec(sql)?.[0] ?? "";
  return TRANSACTION_CONTROL.includes(firstWord);
}

export function queryOf(handle: Handle, { sql, params, bulk }: Statement): Query {
  // Transaction control has no plan to keep, and savepoints' names would fill the client's cache.
  const prepare = !bulk && !controlsTransaction(sql);
  const args = params.map((param) => handle.typed(param, UNKNOWN_OID));
  return handle.unsafe(sql, args, { prepare, simple: false });
}

/** The result of a query that gave `answer`, whose rows are `rows` as arrays of text. */
export function resultOf(answer: Rows<unknown>, rows: Result["rows"]): Result {
  const columns = answer.columns?.map(({ name }) => name) ?? [];
  return { columns, rows, count: answer.count ?? 0 };
}

/** What follows `begin`, each part after a space. */
export function transactionMode({ isolation, readOnly }: TransactionOptions): string {
  const level = isolation ? ` isolation level ${isolation}` : "";
  return readOnly ? `${level} read only` : level;
}

/** Starts something on a connection. Inside the client's `begin` it also watches for the connection's loss. */
export type Send = <T>(start: () => Promise<T>) => Promise<T>;

export function sendDirectly<T>(start: () => Promise<T>): Promise<T> {
  return start();
}

/** Runs statements in order, in the way of one version. */
export type Run<H> = (handle: H, statements: readonly Statement[], send: Send) => Promise<Result[]>;

/** The part of a driver that each version does in its own way, for one client. */
export interface Calls extends Pick<Driver, "batch" | "transaction" | "session"> {
  read(statement: Statement): Promise<Result>;
}
