/**
 * Runs the tests with the databases that they need: `deno task test [switches] [paths] [flags of deno test]`.
 *
 * - `--databases=postgres,memory,file,http` chooses the databases; the default leaves out `file`.
 * - `--postgres=14` or `--postgres=18` downloads and starts that server, whatever DATABASE_URL says.
 * - `--postgres3` uses postgres.js 3.4.
 * - `--pgbouncer` connects through PgBouncer in transaction mode.
 * - `--database-tests-only` leaves out what the switches above cannot affect: the type check, and each test whose name
 *   does not end in its database, as in `[postgres]`.
 *
 * Several files run at a time, or as many as DENO_JOBS says. Each has a process of its own, since under
 * `deno test --parallel` a test that changes the time zone would change it for all.
 *
 * With DATABASE_URL set, the tests run on that server, in scratch databases that are dropped afterwards.
 *
 * @module
 */

import postgres from "postgres";
import { type Matrix, MATRIX_VARIABLE } from "./support/matrix.ts";
import { startPgBouncer } from "./support/pgbouncer.ts";
import { startPostgres } from "./support/postgres_server.ts";
import { testFiles } from "./support/runner/files.ts";
import { checkTypes, type JobContext, type Outcome, runFile, type Tally } from "./support/runner/jobs.ts";
import { isFiltered, parseOptions, type RunOptions } from "./support/runner/options.ts";

type Job = () => Promise<Outcome>;

/** More files at a time could use up the 100 connections that a PostgreSQL server allows by default. */
const MOST_JOBS = 4;

/** These processes end too soon for V8's last tier of optimisation to earn back what it costs. */
const V8_FLAGS = "--no-opt";

/** Gives the cell with the addresses of its PostgreSQL server, which this starts unless one is given. */
async function withPostgres({ cell, pooled }: RunOptions, cleanup: AsyncDisposableStack): Promise<Matrix> {
  const given = cell.major === undefined ? Deno.env.get("DATABASE_URL") : undefined;
  const serverUrl = given || cleanup.use(await startPostgres({ major: cell.major })).url;
  const scratchPrefix = `rootball_test_${crypto.randomUUID().slice(0, 8)}_`;

  const sql = postgres(serverUrl, { max: 1, onnotice() {} });
  cleanup.defer(() => sql.end({ timeout: 1 }));
  const [server] = await sql`show server_version`;
  console.log(`PostgreSQL ${server!.server_version}, postgres.js ${cell.client}${pooled ? ", through PgBouncer" : ""}`);
  if (given) {
    cleanup.defer(async () => {
      const made = await sql`select datname from pg_database where starts_with(datname, ${scratchPrefix})`;
      for (const { datname } of made) await sql`drop database ${sql(datname)} with (force)`;
    });
  }
  if (!pooled) return { ...cell, serverUrl, scratchPrefix };
  const pooler = cleanup.use(await startPgBouncer(serverUrl));
  return { ...cell, serverUrl, scratchPrefix, poolerUrl: pooler.url };
}

function jobsAtATime(): number {
  const asked = Number(Deno.env.get("DENO_JOBS"));
  // One more than there are cores, because tests also wait: for locks, back-offs and servers that start.
  return asked >= 1 ? asked : Math.min(navigator.hardwareConcurrency + 1, MOST_JOBS);
}

/** Starts the jobs in order, `width` at a time, until `stops`. Prints each that passes as it ends, and failures last. */
async function runJobs(jobs: Job[], width: number, stops: (outcomes: Outcome[]) => boolean): Promise<Outcome[]> {
  const waiting = jobs.values();
  const outcomes: Outcome[] = [];
  async function work(): Promise<void> {
    for (const job of waiting) {
      if (stops(outcomes)) return;
      const outcome = await job();
      outcomes.push(outcome);
      if (outcome.passed && !outcome.failed) print(outcome);
    }
  }
  await Promise.all(Array.from({ length: width }, work));
  outcomes.filter(({ failed }) => failed).forEach(print);
  return outcomes;
}

function print({ output }: Outcome): void {
  if (output) console.log(output.trimEnd());
}

async function runTests(options: RunOptions, interrupt: AbortSignal): Promise<Tally> {
  const files = testFiles(options.paths);
  await using cleanup = new AsyncDisposableStack();
  const cell = options.cell.flavours.includes("postgres") ? await withPostgres(options, cleanup) : options.cell;
  const env = {
    [MATRIX_VARIABLE]: JSON.stringify(cell),
    // It is emptied so that nothing under test, such as an example, can write to that database itself.
    DATABASE_URL: "",
    DENO_V8_FLAGS: Deno.env.get("DENO_V8_FLAGS") ?? V8_FLAGS,
  };
  const context: JobContext = { env, live: files.length === 1, interrupt };

  const jobs = files.map((file): Job => () => runFile(file, options.flags, context));
  if (options.typeCheck) jobs.unshift(() => checkTypes(files, context));
  const failsFast = options.flags.includes("--fail-fast");
  const stops = (outcomes: Outcome[]) => interrupt.aborted || failsFast && outcomes.some(({ failed }) => failed);
  const outcomes = await runJobs(jobs, context.live ? 1 : jobsAtATime(), stops);

  const sum = (count: keyof Tally) => outcomes.reduce((total, outcome) => total + outcome[count], 0);
  // Deno reports the tests that a filter leaves out as skipped too.
  return { passed: sum("passed"), failed: sum("failed"), skipped: isFiltered(options) ? 0 : sum("skipped") };
}

async function main(interrupt: AbortSignal): Promise<Tally> {
  try {
    return await runTests(parseOptions(Deno.args), interrupt);
  } catch (error) {
    if (!interrupt.aborted) console.error(error);
    return { passed: 0, failed: 1, skipped: 0 };
  }
}

const interrupt = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) Deno.addSignalListener(name, () => interrupt.abort());

const { passed, failed, skipped } = await main(interrupt.signal);
if (interrupt.signal.aborted) Deno.exit(130);
console.log(`${passed} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ""}`);
Deno.exit(failed ? 1 : 0);
