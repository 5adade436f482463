// What the driver uses of postgres.js, typed by structure so that nothing is imported from it.
import { QueryError } from "../../src/seam/mod.ts";

/** A postgres.js client, or the transaction that its `begin` hands over. */
export interface PostgresClient {
  /** Makes a query from text. */
  unsafe(text: string, ...rest: never[]): unknown;
}

/** What a query resolves to. */
export interface Rows<Value> extends Array<Value[]> {
  readonly count: number | null;
  /** The server's word for what it did, such as `COMMIT`. */
  readonly command: string;
  readonly columns?: readonly { readonly name: string }[] | null;
}

/** A query is sent when it is first waited for. */
export interface Query<Value = unknown> extends Promise<Rows<Value>> {
  values(): Query;
  raw(): Query<Uint8Array | null>;
  transform(on: false): Query;
  parsers(find: () => null): Query;
}

/** What takes queries in either version: a pool, a reserved connection or a transaction. */
export interface Handle {
  unsafe(text: string, args?: unknown[], options?: { prepare: boolean; simple: boolean }): Query;
  typed(value: unknown, oid: number): unknown;
}

/** In version 4, each of them can also send several queries at once. */
export interface Handle4 extends Handle {
  batch(queries: Query[]): Promise<Rows<unknown>[]>;
}

/** The handle that `begin` and `savepoint` pass to their callbacks. */
export type Transaction<H> = H & { savepoint<T>(work: (tx: Transaction<H>) => Promise<T>): Promise<T> };

export interface Client3 extends Handle {
  readonly batch?: undefined;
  readonly options?: { readonly transform?: { readonly row?: { readonly from?: unknown } } };
  begin<T>(mode: string, work: (tx: Transaction<Handle>) => Promise<T>): Promise<T>;
}

export interface Client4 extends Handle4 {
  reserve(): Promise<Reserved>;
}

export interface Reserved extends Handle4 {
  release(): void;
}

export type Client = Client3 | Client4;

export function isTransaction<H extends Handle>(handle: H): handle is Transaction<H> {
  return "savepoint" in handle && Boolean(handle.savepoint);
}

/**
 * Refuses all but a pool and a transaction. A reserved connection may or may not be in a transaction, so it is neither.
 */
export function checkClient(given: PostgresClient): Client {
  const { savepoint, reserve }: { savepoint?: unknown; reserve?: unknown } = Object(given);
  if (!savepoint && !reserve) {
    throw new QueryError("Expected a postgres.js client; pass postgres(url), or the transaction of its begin()");
  }
  const client = given as Client;
  if (!client.batch && client.options?.transform?.row?.from) {
    throw new QueryError("Cannot use postgres.js 3 with transform.row; pass a client without it, or use version 4");
  }
  return client;
}
