/**
 * Has a release write the fixtures of its stored format: `deno task fixtures <version> <checkout of the release>`.
 *
 * It reads the samples in `format_<version>/mod.ts`, and writes the tables and cursors of both databases beside them.
 *
 * @module
 */

import { fileURLToPath, pathToFileURL } from "node:url";
import { createClient } from "@libsql/client";
import type { Dialect, Driver } from "@rootball/core";
import { libsqlDialect, libsqlDriver } from "@rootball/core/libsql";
import { postgresDialect, postgresDriver } from "@rootball/core/postgres";
import { schemaSql } from "@rootball/core/schema";
import postgres from "postgres";
import { type RawDatabase, rawLibsql, rawPostgres } from "../support/clients.ts";
import { startPostgres } from "../support/postgres_server.ts";
import { insertsOf, sequencesOf } from "./dump.ts";
import { definitionsOf, fill, trailsOf } from "./fill.ts";
import { filesOf, importFormat } from "./format.ts";

const HEADER = "-- Written by a release, through tests/released/generate.ts. Do not edit.\n";

async function writeFixtures(version: number, db: RawDatabase, driver: Driver, dialect: Dialect): Promise<void> {
  const format = await importFormat(version);
  const files = filesOf(version, db.kind);
  await fill(driver, format);

  const ddl = schemaSql(dialect, definitionsOf(format));
  const script = [HEADER, ddl, ...await insertsOf(db), ...await sequencesOf(db)];
  await Deno.writeTextFile(files.tables, `${script.join("\n")}\n`);
  await Deno.writeTextFile(files.cursors, JSON.stringify(await trailsOf(driver, format)));
  await runDeno("fmt", "--quiet", fileURLToPath(files.cursors));
}

async function generate(version: number): Promise<void> {
  await using cleanup = new AsyncDisposableStack();
  const memory = cleanup.adopt(createClient({ url: ":memory:" }), (client) => client.close());
  await writeFixtures(version, rawLibsql(memory), libsqlDriver(memory), libsqlDialect);

  const server = cleanup.use(await startPostgres());
  const pool = cleanup.adopt(postgres(server.url, { onnotice() {} }), (client) => client.end());
  await writeFixtures(version, rawPostgres(pool), postgresDriver(pool), postgresDialect);
}

async function runDeno(...args: string[]): Promise<void> {
  const { success } = await new Deno.Command(Deno.execPath(), { args }).spawn().status;
  if (!success) throw new Error(`Cannot write the fixtures: deno ${args[0]} failed; see its error above`);
}

const [version, checkout, stage] = Deno.args;
if (!version || !checkout) throw new Error("Usage: deno task fixtures <format version> <checkout of its release>");
const release = await Deno.realPath(checkout);

if (import.meta.resolve("@rootball/core") === pathToFileURL(`${release}/mod.ts`).href) {
  await generate(Number(version));
} else if (stage === undefined) {
  // Under the release's configuration, "@rootball/core" names the release's code.
  await runDeno(
    "run",
    "-A",
    "--frozen",
    `--config=${release}/deno.json`,
    import.meta.filename!,
    version,
    release,
    "again",
  );
} else {
  throw new Error(`Cannot write the fixtures: ${release} is not the package @rootball/core; pass a checkout of it`);
}
