/** Throwaway PostgreSQL servers on loopback. */

import postgres from "postgres";
import { copyForDaemon, giveToDaemon, makeDaemonFolder, runAsDaemon, startDaemon } from "./daemon.ts";
import { postgresBinaries } from "./postgres_binaries.ts";

/** Server settings by name, as in postgresql.conf. */
export type PostgresSettings = Record<string, string | number>;

/** A running server. `stop` also removes its files. */
export interface PostgresServer extends AsyncDisposable {
  /** Reaches the database `postgres` as a superuser. */
  readonly url: string;
  readonly port: number;
  readonly major: number;
  readonly binaries: string;
  readonly dataFolder: string;
  readonly settings: PostgresSettings;
  stop(): Promise<void>;
}

const DEFAULT_SETTINGS: PostgresSettings = {
  listen_addresses: "127.0.0.1",
  unix_socket_directories: "",
  max_connections: 300,
  fsync: "off",
  timezone: "UTC",
  // Leaves out the errors that tests provoke.
  log_min_messages: "log",
  // Keeps the log that a new standby has yet to fetch.
  wal_keep_size: "256MB",
};

/** Starts an empty server: the installed one where there is one, unless `major` asks for 14 or 18. */
export function startPostgres(
  options: { major?: number | undefined; settings?: PostgresSettings } = {},
): Promise<PostgresServer> {
  return start({ ...DEFAULT_SETTINGS, ...options.settings }, async (dataFolder, scratch) => {
    const binaries = await postgresBinaries(options.major, scratch);
    // Under the plain C locale, lower() and ilike would fold ASCII only, unlike on a typical server.
    const locale = Deno.build.os === "darwin" ? "en_US.UTF-8" : "C.UTF-8";
    const flags = ["--username=postgres", "--auth=trust", "--encoding=UTF8", `--locale=${locale}`, "--no-sync"];
    await runAsDaemon(`${binaries}/initdb`, [...flags, "--lc-messages=C", dataFolder]);
    return binaries;
  });
}

/** Starts a streaming standby, which `select pg_wal_replay_pause()` holds back. Stop it before its primary. */
export function startStandby(primary: PostgresServer): Promise<PostgresServer> {
  return start({ ...primary.settings, primary_conninfo: primary.url }, async (dataFolder) => {
    const files = { backup_label: await copyRunning(primary, dataFolder), "standby.signal": "" };
    for (const [name, text] of Object.entries(files)) {
      await Deno.writeTextFile(`${dataFolder}/${name}`, text);
      await giveToDaemon(`${dataFolder}/${name}`);
    }
    return primary.binaries;
  });
}

/** Takes a base backup and gives its label. The embedded binaries have no pg_basebackup. */
async function copyRunning(primary: PostgresServer, to: string): Promise<string> {
  const [begin, end] = primary.major < 15
    ? ["pg_start_backup('standby', true, false)", "pg_stop_backup(false, false)"]
    : ["pg_backup_start('standby', true)", "pg_backup_stop(false)"];
  const sql = postgres(primary.url, { max: 1, onnotice() {} });
  try {
    await sql.unsafe(`select ${begin}`);
    await copyForDaemon(primary.dataFolder, to, (path) => /\/(postmaster\.\w+|pg_wal\/[0-9A-F]{24})$/.test(path));
    const [backup] = await sql.unsafe(`select labelfile from ${end}`);
    return backup!.labelfile;
  } finally {
    await sql.end();
  }
}

/** Runs a server on the data folder that `fill` makes; `fill` gives the folder of the programs. */
async function start(
  settings: PostgresSettings,
  fill: (dataFolder: string, scratch: string) => Promise<string>,
): Promise<PostgresServer> {
  const scratch = await makeDaemonFolder("postgres");
  const remove = () => Deno.remove(scratch, { recursive: true });
  try {
    const dataFolder = `${scratch}/data`;
    const binaries = await fill(dataFolder, scratch);
    const major = Number(await Deno.readTextFile(`${dataFolder}/PG_VERSION`));
    const flags = Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
    const daemon = await startDaemon(`${binaries}/postgres`, {
      args: (port) => ["-D", dataFolder, "-p", String(port), ...flags],
      ready: /ready to accept/,
      stopSignal: "SIGQUIT",
    });
    let stopped: Promise<void> | undefined;
    const stop = () => stopped ??= daemon.stop().then(remove);
    const url = `postgres://postgres@127.0.0.1:${daemon.port}/postgres`;
    return { url, port: daemon.port, major, binaries, dataFolder, settings, stop, [Symbol.asyncDispose]: stop };
  } catch (error) {
    await remove();
    throw error;
  }
}
