// Which `fetch` may send a request twice, and one that does not.

/**
 * A `fetch` for `createClient` that never sends a request twice, since a body that is streamed cannot be sent again.
 * With it, pass `fetchSendsOnce: true` to {@linkcode libsqlDriver}.
 */
export function fetchOnce(request: Request): Promise<Response> {
  const init = { body: request.body?.pipeThrough(new TransformStream()) ?? null, duplex: "half" };
  return fetch(request, init);
}

/** How the runtimes name themselves whose own `fetch` never sends a POST twice. */
const SENDING_ONCE = ["Node.js", "Cloudflare-Workers"];

/**
 * Deno sends a request again when a reused connection closes before the answer, although the server may have carried
 * it out. A runtime that is not known is taken to do the same. Node 20 has no `navigator`.
 */
export function runtimeSendsOnce(): boolean {
  const { navigator }: { navigator?: { userAgent?: string } } = Object(globalThis);
  if (!navigator) return !("Deno" in globalThis) && Object(globalThis).process?.release?.name === "node";
  return SENDING_ONCE.some((name) => navigator.userAgent?.startsWith(name));
}
