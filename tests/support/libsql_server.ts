/** A loopback stand-in for a libSQL server: its HTTP protocol and its parser, over a real SQLite file. */

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import Database from "libsql";
import { serverParser } from "./libsql_parser.ts";
import { type Conditions, Stream, type StreamHost, type StreamRequest } from "./libsql_stream.ts";

/** A running server. `stop` also removes its database. */
export interface LibsqlServer extends AsyncDisposable {
  readonly url: string;
  /** The HTTP requests since the last `reset`. */
  readonly requests: number;
  /** Closes the connection in place of answering a request, before or after executing it. */
  drop(when: "before" | "after", options?: DropOptions): { readonly happened: boolean };
  /** Ends each idle stream now, as its timeout would. */
  expire(): void;
  /** Its limits and its state. It starts with no limits: assign {@link REAL_LIMITS}, or smaller ones. */
  readonly conditions: Conditions;
  /** How many streams are waiting for a lock. */
  readonly waiters: number;
  /** Takes the lock from each open transaction, as the server does when a writer has waited for 5 seconds. */
  stealLocks(): void;
  /** From now on it is a replica that has stopped at the present state, in front of a primary that goes on. */
  lagBehind(): void;
  /** Zeroes the count and forgets a drop that has not happened. */
  reset(): void;
  stop(): Promise<void>;
}

/** The limits of the real server. */
export const REAL_LIMITS = { maxString: 5_000_000, maxResponse: 10_000_000 };

/** Which request to drop, and how. */
export interface DropOptions {
  /** Counts from the call to `drop`; the default, 1, is the next request. */
  nth?: number;
  /**
   * Closes without sending a byte, instead of after the headers. On a reused connection, Deno's `fetch` then sends the
   * request again, so that a write dropped `"after"` runs twice.
   */
  silent?: boolean;
}

interface Pipeline {
  baton?: string | null;
  requests: StreamRequest[];
}

/** How much longer than an idle stream lives a writer waits for its lock. A busy machine fires timers late. */
const LOCK_GRACE = 10_000;

/** Starts a server on an empty database. A stream idle for `idleTimeout` ms ends, and its transaction rolls back. */
export async function startLibsqlServer({ idleTimeout = 5000 } = {}): Promise<LibsqlServer> {
  const parser = await serverParser();
  const folder = await Deno.makeTempDir({ prefix: "rootball-libsql-" });
  const pool = connectionPool(`${folder}/test.db`);
  const conditions: Conditions = { maxString: Infinity, maxResponse: Infinity, blocked: false };
  const host: StreamHost = { ...pool, parser, conditions, lockTimeout: idleTimeout + LOCK_GRACE };
  const streams = new Set<Stream>();
  const batons = new Map<string, { stream: Stream; timer: ReturnType<typeof setTimeout> }>();
  let pending: { when: "before" | "after"; request: number; silent: boolean; happened: boolean } | undefined;

  function take(baton: string): Stream | undefined {
    const waiting = batons.get(baton);
    batons.delete(baton);
    clearTimeout(waiting?.timer);
    return waiting?.stream;
  }

  function end(stream: Stream | undefined): void {
    stream?.close();
    if (stream) streams.delete(stream);
  }

  async function answer(pipeline: Pipeline): Promise<[status: number, body: unknown]> {
    const stream = pipeline.baton ? take(pipeline.baton) : new Stream(host);
    if (!stream) return [400, { code: "STREAM_EXPIRED", message: "The stream has expired due to inactivity" }];
    streams.add(stream);
    const results = [];
    for (const request of pipeline.requests) results.push(await stream.handle(request));
    const baton = stream.open ? crypto.randomUUID() : null;
    if (baton) batons.set(baton, { stream, timer: setTimeout(() => end(take(baton)), idleTimeout) });
    else end(stream);
    return [200, { baton, base_url: null, results }];
  }

  const listener = createServer(async (request, response) => {
    if (request.method !== "POST" || request.url !== "/v2/pipeline") return void response.writeHead(404).end();
    const drop = ++server.requests === pending?.request ? pending : undefined;
    const reply = (status: number, body: unknown) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    try {
      const pipeline = await json(request) as Pipeline;
      if (!drop) return void reply(...await answer(pipeline));
      if (drop.when === "after") await answer(pipeline);
      drop.happened = true;
      if (drop.silent) request.socket.destroy();
      else response.writeHead(200, { "content-length": 2 }).write("{", () => request.socket.destroy());
    } catch (error) {
      reply(400, { message: String(error) });
    }
  }).listen(0, "127.0.0.1");
  // An idle connection that the server closed could fail a client's next request.
  listener.keepAliveTimeout = 0;
  await once(listener, "listening");

  async function shutDown(): Promise<void> {
    const closed = new Promise((resolve) => listener.close(resolve));
    listener.closeAllConnections();
    for (const baton of batons.keys()) take(baton);
    streams.forEach(end);
    await closed;
    conditions.replica?.close();
    pool.close();
    await Deno.remove(folder, { recursive: true });
  }

  let stopped: Promise<void> | undefined;
  const stop = () => stopped ??= shutDown();
  const server: LibsqlServer & { requests: number } = {
    url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}`,
    requests: 0,
    drop(when, { nth = 1, silent = false } = {}) {
      pending = { when, request: server.requests + nth, silent, happened: false };
      return pending;
    },
    expire: () => [...batons.keys()].forEach((baton) => end(take(baton))),
    conditions,
    get waiters() {
      return [...streams].filter(({ waiting }) => waiting).length;
    },
    stealLocks: () => streams.forEach((stream) => stream.loseLock()),
    lagBehind() {
      const copy = `${folder}/${crypto.randomUUID()}.db`, connection = pool.acquire();
      connection.exec(`vacuum into '${copy}'`);
      pool.release(connection, true);
      conditions.replica?.close();
      conditions.replica = new Database(copy);
    },
    reset() {
      server.requests = 0;
      pending = undefined;
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
  return server;
}

/** Connections are reused, since a closed one keeps its files open until its statements are garbage collected. */
function connectionPool(path: string): Pick<StreamHost, "acquire" | "release"> & { close(): void } {
  const idle = [new Database(path)];
  idle[0]!.exec("pragma synchronous = off; pragma journal_mode = wal");
  return {
    acquire() {
      const connection = idle.pop() ?? new Database(path);
      connection.exec("pragma synchronous = off; pragma foreign_keys = on");
      return connection;
    },
    release: (connection, reusable) => reusable ? idle.push(connection) : connection.close(),
    close: () => idle.splice(0).forEach((connection) => connection.close()),
  };
}
