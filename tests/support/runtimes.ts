/** Serves the HTTP example on a loopback port, with `deno serve` or on workerd. */

import { fileURLToPath } from "node:url";
import { signal } from "./daemon.ts";

/** A running server. */
export interface Served extends AsyncDisposable {
  readonly url: string;
}

const cwd = fileURLToPath(new URL("../../", import.meta.url));

// It runs without the project's configuration, or everyone who runs the demo would download workerd.
const MINIFLARE = `
  import { Miniflare } from "npm:miniflare@4.20260730.0";
  const miniflare = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents: await new Response(Deno.stdin.readable).text() }],
    bindings: { DATABASE_URL: Deno.env.get("DATABASE_URL") },
    compatibilityDate: "2026-07-01",
    compatibilityFlags: ["nodejs_compat"],
    host: "127.0.0.1",
    cf: false,
  });
  console.error("Listening on", (await miniflare.ready).href);`;

/** Runs Deno until it is disposed of, and waits until it tells where it listens. */
async function start(args: string[], databaseUrl: string, input?: Uint8Array): Promise<Served> {
  const env = { DATABASE_URL: databaseUrl, NO_COLOR: "1" };
  const child = new Deno.Command(Deno.execPath(), { args, cwd, env, stdin: "piped", stderr: "piped" }).spawn();
  const { promise, resolve, reject } = Promise.withResolvers<string>();
  const timer = setTimeout(() => signal(child, "SIGTERM"), 300_000);
  let log = "";
  const write = (text: string) => {
    const url = /Listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(log += text)?.[1];
    if (url) resolve(url);
  };
  const ended = child.stderr.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write }))
    .then(() => reject(new Error(`Cannot start deno ${args[0]}:\n${log}`)));
  // A child that dies before it has read its input is reported with its log.
  new Blob(input ? [input as BlobPart] : []).stream().pipeTo(child.stdin).catch(() => {});
  return {
    url: await promise.finally(() => clearTimeout(timer)),
    async [Symbol.asyncDispose]() {
      // miniflare must get the chance to end workerd; `deno serve` would wait for its idle connections.
      signal(child, args[0] === "serve" ? "SIGKILL" : "SIGTERM");
      await Promise.all([child.status, ended]);
    },
  };
}

/** Starts `deno serve` with only the given permission flags. */
export function serveOnDeno(databaseUrl: string, permissions: string[]): Promise<Served> {
  const flags = ["--no-prompt", ...permissions, "--host=127.0.0.1", "--port=0"];
  return start(["serve", ...flags, "examples/http/deno.ts"], databaseUrl);
}

async function bundleWorker(): Promise<Uint8Array> {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--external", "node:*", "cloudflare:*", "--platform=browser", "examples/http/worker.ts"],
    cwd,
    env: { DENO_CONDITIONS: "workerd" },
  }).output();
  if (!success) throw new Error(`Cannot bundle the worker:\n${new TextDecoder().decode(stderr)}`);
  return stdout;
}

let bundle: Promise<Uint8Array> | undefined;

/** Bundles the worker and starts workerd. */
export async function serveOnWorkerd(databaseUrl: string): Promise<Served> {
  const flags = ["--quiet", "--no-config", "--no-lock", "--node-modules-dir=none"];
  return await start(["eval", ...flags, MINIFLARE], databaseUrl, await (bundle ??= bundleWorker()));
}
