/** Runs server programs that refuse to run as root, each in a temporary folder and on a free loopback port. */

/** A running server. */
export interface Daemon {
  readonly port: number;
  stop(): Promise<void>;
}

/** How to start a server and how to tell that it is up. */
export interface DaemonOptions {
  args(port: number): string[];
  /** Matches the server's standard error once it accepts connections. */
  ready: RegExp;
  stopSignal: Deno.Signal;
}

const START_TIMEOUT = 60_000;
const owner = Deno.uid() === 0 ? { uid: idOfNobody("-u"), gid: idOfNobody("-g") } : undefined;

function idOfNobody(flag: string): number {
  const { success, stdout } = new Deno.Command("id", { args: [flag, "nobody"] }).outputSync();
  if (!success) throw new Error('Cannot start a server as root: there is no user "nobody"; run as another user');
  return Number(new TextDecoder().decode(stdout));
}

/** Hands a file or folder to the user that servers run as. */
export async function giveToDaemon(path: string): Promise<void> {
  if (owner) await Deno.chown(path, owner.uid, owner.gid);
}

/** Makes a temporary folder that a server can write to. */
export async function makeDaemonFolder(name: string): Promise<string> {
  const folder = await Deno.makeTempDir({ prefix: `rootball-${name}-` });
  await giveToDaemon(folder);
  return folder;
}

/** Finds the first of `folders`, then of PATH, that holds all the programs. */
export function findPrograms(programs: string[], folders: string[]): string | undefined {
  return [...folders, ...(Deno.env.get("PATH") ?? "").split(":")]
    .find((folder) => programs.every((program) => exists(`${folder}/${program}`)));
}

/** Whether a path exists and can be reached. */
export function exists(path: string): boolean {
  try {
    Deno.statSync(path);
    return true;
  } catch {
    return false;
  }
}

function command(program: string, args: string[]): Deno.Command {
  // The environment is cleared so that the caller's PG* variables and language cannot steer the server.
  const env = { PATH: "/usr/bin:/bin", LC_ALL: "C" };
  const streams = { stdin: "null", stdout: "null", stderr: "piped" } as const;
  return new Deno.Command(program, { args, cwd: "/", clearEnv: true, env, ...streams, ...owner });
}

/** Runs a set-up program as the user that servers run as. */
export async function runAsDaemon(program: string, args: string[]): Promise<void> {
  const output = await command(program, args).output();
  if (!output.success) throw new Error(`Cannot run ${program}:\n${new TextDecoder().decode(output.stderr)}`);
}

/** Starts a server and waits until it is up. */
export async function startDaemon(program: string, options: DaemonOptions): Promise<Daemon> {
  for (let attempt = 1;; attempt++) {
    const port = freePort();
    const child = command(program, options.args(port)).spawn();
    const stop = async () => {
      signal(child, options.stopSignal);
      await child.status;
    };
    const timer = setTimeout(stop, START_TIMEOUT);
    const failure = await watchStart(child.stderr, options.ready);
    clearTimeout(timer);
    if (failure === undefined) return { port, stop };
    await stop();
    // Another process can take the port between freePort() and the server's own bind.
    if (attempt === 5 || !/already in use/i.test(failure)) throw new Error(`Cannot start ${program}:\n${failure}`);
  }
}

/** Signals a child process unless it has ended. */
export function signal(child: Deno.ChildProcess, name: Deno.Signal): void {
  try {
    child.kill(name);
  } catch {
    // Ctrl-C reaches the whole process group, so the child can be gone already.
  }
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** Gives `undefined` once the log matches, or the log if it ends first. Reads on, as a full pipe blocks a server. */
function watchStart(stderr: ReadableStream<Uint8Array>, ready: RegExp): Promise<string | undefined> {
  const { promise, resolve } = Promise.withResolvers<string | undefined>();
  const decoder = new TextDecoder();
  let log = "";
  const write = (chunk: Uint8Array) => {
    if (!ready.test(log)) log += decoder.decode(chunk);
    if (ready.test(log)) resolve(undefined);
  };
  stderr.pipeTo(new WritableStream({ write })).finally(() => resolve(log));
  return promise;
}

/** Copies a folder for a server's use, leaving out the named entries and any that vanish meanwhile. */
export async function copyForDaemon(from: string, to: string, skip: (path: string) => boolean = () => false) {
  await Deno.mkdir(to, { mode: 0o700 });
  await giveToDaemon(to);
  for await (const entry of Deno.readDir(from)) {
    const [source, target] = [`${from}/${entry.name}`, `${to}/${entry.name}`];
    if (skip(source)) continue;
    try {
      if (entry.isDirectory) await copyForDaemon(source, target, skip);
      else await Deno.copyFile(source, target).then(() => giveToDaemon(target));
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }
}
