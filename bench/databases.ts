/** The two databases. Neither waits for the disk, whose delay would be the same for all and vary from run to run. */

import { type Client, createClient } from "@libsql/client";
import postgres from "postgres";
import { startPostgres } from "../tests/support/postgres_server.ts";

export const KINDS = ["postgres", "libsql"] as const;
export type Kind = typeof KINDS[number];
export const TITLES: Record<Kind, string> = { postgres: "PostgreSQL", libsql: "libSQL file" };

/** Where a contender connects to. */
export interface Address {
  readonly kind: Kind;
  readonly url: string;
}

export interface Database extends Address {
  readonly version: string;
  exec(script: string): Promise<void>;
  /** Clears away what earlier writes left in PostgreSQL's tables. It is never done during a race. */
  vacuum(tables: readonly string[]): Promise<void>;
}

export const NO_SYNC = "pragma synchronous = off";

/** One connection. Nobody needs the client's array types, and fetching them would cost a cold client a round trip. */
export function connectPostgres(url: string): postgres.Sql {
  return postgres(url, { max: 1, fetch_types: false, onnotice() {} });
}

export async function connectLibsql(url: string): Promise<Client> {
  const client = createClient({ url });
  if (client.protocol === "file") await client.execute(NO_SYNC);
  return client;
}

async function openPostgres(cleanup: AsyncDisposableStack): Promise<Database> {
  // Background work would land on one contender's turn, and a checkpoint would add whole pages to its WAL.
  const settings = { autovacuum: "off", checkpoint_timeout: "1d", max_wal_size: "16GB", shared_buffers: "512MB" };
  let server = cleanup.use(await startPostgres({ settings }));
  // Counting written rows needs pg_stat_force_next_flush().
  if (server.major < 15) server = cleanup.use(await startPostgres({ settings, major: 18 }));
  const sql = cleanup.adopt(connectPostgres(server.url), (sql) => sql.end());
  const exec = async (script: string) => void await sql.unsafe(script).simple();
  const [row] = await sql`show server_version`;
  return {
    kind: "postgres",
    url: server.url,
    version: `PostgreSQL ${row!.server_version.split(" ")[0]}`,
    exec,
    vacuum: (tables) => exec(`vacuum (truncate off) ${tables.join(", ")}`),
  };
}

async function openLibsql(cleanup: AsyncDisposableStack): Promise<Database> {
  const folder = await Deno.makeTempDir({ prefix: "rootball-bench-" }), url = `file:${folder}/bench.db`;
  cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  const client = cleanup.adopt(await connectLibsql(url), (client) => client.close());
  await client.execute("pragma journal_mode = wal");
  const { rows } = await client.execute("select sqlite_version()");
  return {
    kind: "libsql",
    url,
    version: `SQLite ${rows[0]![0]}`,
    exec: (script) => client.executeMultiple(script),
    vacuum: () => Promise.resolve(),
  };
}

export function openDatabase(kind: Kind, cleanup: AsyncDisposableStack): Promise<Database> {
  return (kind === "postgres" ? openPostgres : openLibsql)(cleanup);
}
