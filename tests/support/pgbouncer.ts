/** A throwaway PgBouncer in transaction mode. Its clients need `prepare: false`. */

import { findPrograms, makeDaemonFolder, startDaemon } from "./daemon.ts";

/** A running pooler. */
export interface PgBouncer extends AsyncDisposable {
  /** The server's URL by way of the pooler. Any other database name works in it too. */
  readonly url: string;
  stop(): Promise<void>;
}

/** Starts the installed PgBouncer in front of the server at `url`. */
export async function startPgBouncer(url: string): Promise<PgBouncer> {
  const binaries = findPrograms(["pgbouncer"], ["/usr/sbin"]);
  if (!binaries) throw new Error("Cannot start PgBouncer: it is not installed; run apt-get install pgbouncer");
  const server = new URL(url);
  const scratch = await makeDaemonFolder("pgbouncer");
  const remove = () => Deno.remove(scratch, { recursive: true });
  try {
    const daemon = await startDaemon(`${binaries}/pgbouncer`, {
      args(port) {
        Deno.writeTextFileSync(`${scratch}/pgbouncer.ini`, configuration(server, port), { mode: 0o644 });
        return [`${scratch}/pgbouncer.ini`];
      },
      ready: /process up/,
      stopSignal: "SIGKILL",
    });
    let stopped: Promise<void> | undefined;
    const stop = () => stopped ??= daemon.stop().then(remove);
    const pooled = `postgres://${server.username || "postgres"}@127.0.0.1:${daemon.port}${server.pathname}`;
    return { url: pooled, stop, [Symbol.asyncDispose]: stop };
  } catch (error) {
    await remove();
    throw error;
  }
}

function configuration(server: URL, port: number): string {
  const quote = (part: string) => `'${decodeURIComponent(part).replaceAll("'", "''")}'`;
  const login = `user=${quote(server.username || "postgres")}` +
    (server.password && ` password=${quote(server.password)}`);
  return `[databases]
* = host=${server.hostname} port=${server.port || 5432} ${login}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
max_client_conn = 500
default_pool_size = 40
server_idle_timeout = 5
log_connections = 0
log_disconnections = 0
`;
}
