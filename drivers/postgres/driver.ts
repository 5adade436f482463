// Makes a driver of a postgres.js client of either version.
import type { Driver } from "../../src/seam/mod.ts";
import { postgresDialect } from "../dialects/postgres/mod.ts";
import { classify, isTooLarge } from "./classify.ts";
import { checkClient, type Client, type PostgresClient } from "./client.ts";
import type { Calls } from "./queries.ts";
import { version3Calls } from "./version3.ts";
import { version4Calls } from "./version4.ts";

/** The second argument of {@linkcode postgresDriver}. */
export interface PostgresOptions {
  /** A client of a standby, for plain reads. Transactions, `modify` and the reads of a save use the primary. */
  readonly replica?: PostgresClient | undefined;
}

function callsOf(client: Client): Calls {
  return client.batch ? version4Calls(client) : version3Calls(client);
}

/**
 * Wraps a postgres.js client, or one of its open transactions. It changes none of the client's settings and never
 * closes it. Behind PgBouncer in transaction mode, make the client with `prepare: false`.
 */
export function postgresDriver(sql: PostgresClient, options: PostgresOptions = {}): Driver {
  const primary = callsOf(checkClient(sql));
  const replica = callsOf(checkClient(options.replica ?? sql));
  const { batch, transaction, session } = primary;
  return {
    dialect: postgresDialect,
    classify,
    isTooLarge,
    query: (statement, stale) => stale ? replica.read(statement) : primary.read(statement),
    batch,
    transaction,
    session,
    // The user's own transaction is one connection.
    exclusive: session ? { client: sql } : undefined,
  };
}
