/**
 * Runs `deno test` with the databases that the tests need: `deno task test [switches] [deno test arguments]`.
 *
 * - `--databases=postgres,memory,file,http` chooses the databases; the default leaves out `file`.
 * - `--postgres=14` or `--postgres=18` downloads and starts that server, whatever DATABASE_URL says.
 * - `--postgres3` uses postgres.js 3.4.
 * - `--pgbouncer` connects through PgBouncer in transaction mode.
 *
 * With DATABASE_URL set, the tests run on that server, in scratch databases that are dropped afterwards.
 *
 * @module
 */

import postgres from "postgres";
import { exists, signal } from "./support/daemon.ts";
import { type Flavour, FLAVOURS, type Matrix, matrix, MATRIX_VARIABLE } from "./support/matrix.ts";
import { startPgBouncer } from "./support/pgbouncer.ts";
import { startPostgres } from "./support/postgres_server.ts";

interface Run {
  cell: Matrix;
  pooled: boolean;
  testArgs: string[];
}

function parseArgs(args: string[]): Run {
  const run: Run = { cell: { flavours: matrix.flavours, client: 4 }, pooled: false, testArgs: [] };
  for (const arg of args) {
    const [name, value = ""] = arg.split("=");
    if (name === "--databases") run.cell.flavours = value.split(",").map(parseFlavour);
    else if (name === "--postgres") run.cell.major = Number(value);
    else if (name === "--postgres3") run.cell.client = 3;
    else if (name === "--pgbouncer") run.pooled = true;
    else run.testArgs.push(arg);
  }
  const namesFiles = run.testArgs.some((arg, index) =>
    !arg.startsWith("-") && run.testArgs[index - 1] !== "--filter" && (exists(arg) || /[/*]|\.ts$/.test(arg))
  );
  if (!namesFiles) run.testArgs.unshift(import.meta.dirname!);
  return run;
}

function parseFlavour(name: string): Flavour {
  const flavour = FLAVOURS.find((known) => known === name);
  if (!flavour) throw new Error(`Cannot test on "${name}": --databases takes ${FLAVOURS.join(", ")}`);
  return flavour;
}

async function providePostgres({ cell, pooled }: Run, cleanup: AsyncDisposableStack): Promise<void> {
  const given = cell.major === undefined ? Deno.env.get("DATABASE_URL") : undefined;
  cell.serverUrl = given || cleanup.use(await startPostgres({ major: cell.major })).url;
  const prefix = cell.scratchPrefix = `rootball_test_${crypto.randomUUID().slice(0, 8)}_`;

  const sql = postgres(cell.serverUrl, { max: 1, onnotice() {} });
  cleanup.defer(() => sql.end({ timeout: 1 }));
  const [server] = await sql`show server_version`;
  console.log(`PostgreSQL ${server!.server_version}, postgres.js ${cell.client}${pooled ? ", through PgBouncer" : ""}`);
  if (given) {
    cleanup.defer(async () => {
      for (const { datname } of await sql`select datname from pg_database where starts_with(datname, ${prefix})`) {
        await sql`drop database ${sql(datname)} with (force)`;
      }
    });
  }
  if (pooled) cell.poolerUrl = cleanup.use(await startPgBouncer(cell.serverUrl)).url;
}

/** Sums up a JUnit report, in which each step counts as a test. */
function summarise(report: string): { passed: number; failed: number; skipped: number } {
  const cases = report.split("<testcase ").slice(1);
  const failed = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
  const skipped = cases.filter((text) => /<skipped\b/.test(text)).length;
  return { passed: cases.length - failed - skipped, failed, skipped };
}

async function runTests(run: Run, interrupt: AbortSignal): Promise<{ code: number; report: string }> {
  await using cleanup = new AsyncDisposableStack();
  if (run.cell.flavours.includes("postgres")) await providePostgres(run, cleanup);
  const reportPath = cleanup.adopt(await Deno.makeTempFile({ prefix: "rootball-report-" }), Deno.remove);
  interrupt.throwIfAborted();

  const child = new Deno.Command(Deno.execPath(), {
    args: ["test", "-A", `--junit-path=${reportPath}`, ...run.testArgs],
    // DATABASE_URL is emptied so that nothing under test, such as an example, can write to that database itself.
    env: { [MATRIX_VARIABLE]: JSON.stringify(run.cell), DATABASE_URL: "" },
  }).spawn();
  interrupt.addEventListener("abort", () => signal(child, "SIGINT"));
  return { code: (await child.status).code, report: await Deno.readTextFile(reportPath) };
}

const interrupt = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) Deno.addSignalListener(name, () => interrupt.abort());

const { code, report } = await runTests(parseArgs(Deno.args), interrupt.signal).catch((error) => {
  if (!interrupt.signal.aborted) console.error(error);
  return { code: 1, report: "" };
});
if (interrupt.signal.aborted) Deno.exit(130);

const { passed, failed, skipped } = summarise(report);
if (code !== 0 && failed === 0) console.error("The run failed outside any test: see the error above");
console.log(`${passed} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ""}`);
Deno.exit(code);
