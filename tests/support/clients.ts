/** Empty databases and the clients that reach them. Nothing here uses Rootball. */

import { type Client, type Config, createClient } from "@libsql/client";
import postgres from "postgres";
import postgres3 from "postgres3";
import { type LibsqlServer, startLibsqlServer } from "./libsql_server.ts";
import { type Flavour, matrix } from "./matrix.ts";

/** Plain SQL on any database. */
export interface RawDatabase {
  readonly kind: "postgres" | "libsql";
  /** Runs any number of statements. */
  exec(script: string): Promise<void>;
  /** Runs one query and gives each row as an array of the client's own values. */
  rows(text: string): Promise<unknown[][]>;
}

/** An empty PostgreSQL database. postgres.js 3.4 goes by the types of 4 here. */
export interface RawPostgres extends RawDatabase {
  readonly kind: "postgres";
  readonly flavour: "postgres";
  /** Leads through PgBouncer when the run does. */
  readonly url: string;
  /** Never leads through PgBouncer, which refuses most start-up parameters. */
  readonly directUrl: string;
  readonly client: postgres.Sql;
  /** Makes a further client, closed when the test ends. `url` may be a proxy's. */
  connect(options?: Parameters<typeof postgres>[1], url?: string): postgres.Sql;
}

/** An empty libSQL database. */
export interface RawLibsql extends RawDatabase {
  readonly kind: "libsql";
  readonly flavour: Exclude<Flavour, "postgres">;
  readonly url: string;
  readonly client: Client;
  /** The test server, for the flavour `http`. */
  readonly server: LibsqlServer | undefined;
  /** Makes a further client, closed when the test ends. In memory, that has a database of its own. */
  connect(options?: Partial<Config>): Client;
}

const DROP_SCHEMAS = `
  do $$ declare name text; begin
    for name in select nspname from pg_namespace where nspname !~ '^pg_' and nspname <> 'information_schema' loop
      execute format('drop schema %I cascade', name);
    end loop;
    create schema public;
  end $$`;

let scratch: Promise<{ name: string; owner: postgres.Sql }> | undefined;

/** Makes this test file's database, which tests/run.ts drops. Emptying it is far quicker than making another. */
async function createScratch(): Promise<{ name: string; owner: postgres.Sql }> {
  const { serverUrl, scratchPrefix } = matrix;
  if (!serverUrl) throw new Error("Cannot test on PostgreSQL: no server was started; run deno task test");
  const name = `${scratchPrefix}${crypto.randomUUID().slice(0, 8)}`;
  const server = postgres(serverUrl, { max: 1 });
  await server.unsafe(`create database ${name} template template0 encoding 'UTF8'`).finally(() => server.end());
  return { name, owner: postgres(withDatabase(serverUrl, name), { max: 1, idle_timeout: 1, onnotice() {} }) };
}

function withDatabase(url: string, name: string): string {
  return Object.assign(new URL(url), { pathname: `/${name}` }).href;
}

/** Empties this test file's PostgreSQL database and connects to it. */
export async function openPostgres(cleanup: AsyncDisposableStack): Promise<RawPostgres> {
  const { name, owner } = await (scratch ??= createScratch());
  // The timeout turns a transaction that an earlier test left open into a failure instead of a hang.
  await owner.unsafe(`set local lock_timeout = '10s'; ${DROP_SCHEMAS}`);

  // In the URL, the setting also reaches the programs that a test starts.
  const url = matrix.poolerUrl
    ? `${withDatabase(matrix.poolerUrl, name)}?prepare=false`
    : withDatabase(matrix.serverUrl!, name);
  const open = matrix.client === 3 ? postgres3 as unknown as typeof postgres : postgres;
  const connect: RawPostgres["connect"] = (options, target = url) => {
    const client = open(target, { onnotice() {}, ...options, ...(matrix.poolerUrl ? { prepare: false } : {}) });
    return cleanup.adopt(client, () => client.end({ timeout: 0 }));
  };
  const client = connect();
  const directUrl = withDatabase(matrix.serverUrl!, name);
  return { ...rawPostgres(client), flavour: "postgres", url, directUrl, client, connect };
}

/** Plain SQL through a postgres.js client. */
export function rawPostgres(client: postgres.Sql): RawDatabase & { kind: "postgres" } {
  return {
    kind: "postgres",
    exec: async (script) => void await client.unsafe(script).simple(),
    rows: async (text) => Array.from(await client.unsafe(text).values(), (row) => [...row]),
  };
}

/** Makes a libSQL database and connects to it. */
export async function openLibsql(flavour: RawLibsql["flavour"], cleanup: AsyncDisposableStack): Promise<RawLibsql> {
  const server = flavour === "http" ? cleanup.use(await startLibsqlServer()) : undefined;
  const url = server?.url ?? (flavour === "file" ? await temporaryFileUrl(cleanup) : ":memory:");
  const connect: RawLibsql["connect"] = (options) =>
    cleanup.adopt(createClient({ url, ...options }), (client) => client.close());
  const client = connect();
  return { ...rawLibsql(client), flavour, url, client, server, connect };
}

/** Plain SQL through a libSQL client. */
export function rawLibsql(client: Client): RawDatabase & { kind: "libsql" } {
  return {
    kind: "libsql",
    exec: (script) => client.executeMultiple(script),
    rows: async (text) => (await client.execute(text)).rows.map((row) => Array.from(row)),
  };
}

async function temporaryFileUrl(cleanup: AsyncDisposableStack): Promise<string> {
  const folder = await Deno.makeTempDir({ prefix: "rootball-libsql-" });
  cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  return `file:${folder}/test.db`;
}
