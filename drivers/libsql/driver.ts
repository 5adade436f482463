// Makes a driver of a local or a remote libSQL client, or of an open transaction.
import type { Driver } from "../../src/seam/mod.ts";
import { libsqlDialect } from "../dialects/sqlite/mod.ts";
import { classifyLocal, classifyRemote } from "./classify.ts";
import { checkClient, type Client, isTransaction, type LibsqlClient } from "./client.ts";
import { localQuery, localTransaction } from "./local.ts";
import { remoteBatch, remoteTransaction } from "./remote.ts";
import { batchSession, execute } from "./sessions.ts";

/** The second argument of {@linkcode libsqlDriver}. */
export interface LibsqlOptions {
  /**
   * How many milliseconds a call on a local client waits behind a transaction that makes no progress. Default: 5,000.
   */
  readonly queueTimeout?: number | undefined;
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

function remoteCalls(client: Client): Calls {
  return {
    classify: classifyRemote,
    query: (statement) => execute(client, statement),
    batch: (statements) => remoteBatch(client, statements),
    transaction: (work, options) => remoteTransaction(client, work, options),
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
  const client = checkClient(given);
  const isLocal = client.protocol === "file";
  const calls = isLocal ? localCalls(client) : remoteCalls(client);
  const session = isTransaction(client) ? batchSession(client) : undefined;
  const exclusive = isLocal || session ? { client, timeout: options.queueTimeout } : undefined;
  return { dialect: libsqlDialect, ...calls, session, exclusive };
}
