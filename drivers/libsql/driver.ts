// Makes a driver of a local or a remote libSQL client, or of an open transaction.
import type { Driver } from "../../src/seam/mod.ts";
import { libsqlDialect } from "../dialects/sqlite/mod.ts";
import { classifyLocal, classifyRemote, isTooLarge } from "./classify.ts";
import { checkClient, type Client, isTransaction, type LibsqlClient } from "./client.ts";
import { runtimeSendsOnce } from "./fetch.ts";
import { localQuery, localTransaction } from "./local.ts";
import { ownSession } from "./own_transaction.ts";
import { remoteCalls } from "./remote.ts";

/** The second argument of {@linkcode libsqlDriver}. */
export interface LibsqlOptions {
  /**
   * How many milliseconds a call on a local client waits behind a transaction that makes no progress. Default: 5,000.
   */
  readonly queueTimeout?: number | undefined;
  /**
   * Says that a remote client's `fetch` never sends a request twice, as {@linkcode fetchOnce} does not. Every batch is
   * then one request, and no stream is kept open. Default: true on Node and workerd, and false elsewhere.
   */
  readonly fetchSendsOnce?: boolean | undefined;
}

/** The part of a driver in which local and remote clients differ. */
type Calls = Pick<Driver, "classify" | "query" | "batch" | "transaction">;

function localCalls(client: Client): Calls {
  return {
    classify: classifyLocal,
    query: (statement) => localQuery(client, statement),
    // The client's own batch would take its lock with a prepared statement, and there are no round trips to save.
    batch: undefined,
    transaction: (work, options) => localTransaction(client, work, options),
  };
}

function serverCalls(client: Client, { fetchSendsOnce = runtimeSendsOnce() }: LibsqlOptions): Calls {
  // A WebSocket does not go through `fetch`.
  const mayRepeat = client.protocol === "http" && fetchSendsOnce !== true;
  return { classify: classifyRemote, ...remoteCalls({ client, mayRepeat }) };
}

/**
 * Wraps an `@libsql/client` client, or one of its open transactions. It changes none of the client's settings and
 * never closes it. Calls on a local client queue, so they do not lock each other out.
 */
export function libsqlDriver(given: LibsqlClient, options: LibsqlOptions = {}): Driver {
  const client = checkClient(given);
  const isLocal = client.protocol === "file";
  const calls = isLocal ? localCalls(client) : serverCalls(client, options);
  const session = isTransaction(client) ? ownSession(client) : undefined;
  const exclusive = isLocal || session ? { client, timeout: options.queueTimeout } : undefined;
  return { dialect: libsqlDialect, ...calls, isTooLarge, session, exclusive };
}
