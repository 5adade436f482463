/** A loopback TCP proxy that counts round trips, adds latency and cuts connections. */

import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** A request flows from the client to the server, a response back. */
export type Direction = "request" | "response";

/**
 * Where to cut, counting in one direction from the call to `cut`. A turn is all that one side sends before the other
 * speaks; the first is 1. `"before"` withholds that turn and `"after"` delivers its first chunk, which is all of a
 * short one. `bytes` delivers exactly that many.
 */
export type CutPoint =
  | { direction: Direction; turn: number; when: "before" | "after" }
  | { direction: Direction; bytes: number };

/** A running proxy. Its counts cover all connections since the last `reset`, handshakes included. */
export interface TcpProxy extends AsyncDisposable {
  /** The target's URL by way of the proxy. */
  readonly url: string;
  readonly port: number;
  /**
   * The clients' turns. A server that starts to answer a long pipeline while it is still being sent splits the turn in
   * two; a few milliseconds of latency prevent that.
   */
  readonly roundTrips: number;
  readonly bytes: Readonly<Record<Direction, number>>;
  /** Milliseconds added to each round trip. */
  latency: number;
  /** Closes the connection that reaches the point, once. Later connections work. */
  cut(point: CutPoint): { readonly happened: boolean };
  /** Breaks every connection now with a TCP reset, which a client sees as an error rather than an end. */
  abort(): void;
  /** Zeroes the counts and forgets a cut that has not happened. */
  reset(): void;
  /** Resolves once the server has closed its side of each connection that was cut, and so has read all it got. */
  drained(): Promise<unknown>;
  stop(): Promise<void>;
}

interface PendingCut {
  point: CutPoint;
  turns: number;
  bytes: number;
  happened: boolean;
}

/** Starts a proxy to the host and port of `url`. */
export async function startProxy(url: string, options: { latency?: number } = {}): Promise<TcpProxy> {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  const cutOff: Promise<unknown>[] = [];
  let pending: PendingCut | undefined;

  function link(client: Socket): void {
    const port = Number(target.port || (target.protocol === "http:" ? 80 : 5432));
    const server = connect({ host: target.hostname, port, allowHalfOpen: true });
    const toServer = delayLine(() => proxy.latency);
    const toClient = delayLine(() => 0);
    let speaking: Direction | undefined;
    let closing = false;

    // Ending, unlike destroying, lets each side read what was already forwarded.
    const close = () => {
      closing = true;
      toServer(() => server.end());
      toClient(() => client.end());
    };
    const forward = (direction: Direction, chunk: Uint8Array) => {
      if (closing) return;
      const startsTurn = speaking !== direction;
      speaking = direction;
      if (startsTurn && direction === "request") proxy.roundTrips++;
      const cutAt = pending?.point.direction === direction ? advance(pending, startsTurn, chunk.length) : undefined;
      const part = chunk.subarray(0, cutAt);
      proxy.bytes[direction] += part.length;
      if (direction === "request") toServer(() => server.write(part));
      else toClient(() => client.write(part));
      if (cutAt === undefined) return;
      pending = undefined;
      cutOff.push(new Promise((resolve) => server.once("close", resolve)));
      close();
    };

    for (const [socket, direction] of [[client, "request"], [server, "response"]] as const) {
      sockets.add(socket.setNoDelay(true));
      socket.on("data", (chunk: Uint8Array) => forward(direction, chunk));
      socket.on("end", close).on("error", close).on("close", () => sockets.delete(socket));
    }
  }

  const listener = createServer({ allowHalfOpen: true }, link).listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  const proxied = new URL(url);
  proxied.host = `127.0.0.1:${port}`;

  const stop = () =>
    new Promise<void>((resolve) => {
      listener.close(() => resolve());
      for (const socket of sockets) socket.destroy();
    });
  const proxy = {
    url: proxied.href,
    port,
    roundTrips: 0,
    bytes: { request: 0, response: 0 },
    latency: options.latency ?? 0,
    cut: (point: CutPoint) => pending = { point, turns: 0, bytes: 0, happened: false },
    abort: () => sockets.forEach((socket) => socket.connecting || socket.destroyed || socket.resetAndDestroy()),
    reset() {
      proxy.roundTrips = 0;
      proxy.bytes = { request: 0, response: 0 };
      pending = undefined;
    },
    drained: () => Promise.all(cutOff.splice(0)),
    stop,
    [Symbol.asyncDispose]: stop,
  };
  return proxy;
}

/** Counts a chunk towards a cut. Gives how much of the chunk to deliver if the cut falls in it. */
function advance(cut: PendingCut, startsTurn: boolean, length: number): number | undefined {
  const { point, bytes: earlier } = cut;
  cut.bytes += length;
  if (startsTurn) cut.turns++;
  cut.happened = "bytes" in point ? cut.bytes >= point.bytes : cut.turns >= point.turn;
  if (!cut.happened) return undefined;
  if ("bytes" in point) return point.bytes - earlier;
  return point.when === "before" ? 0 : length;
}

/** Runs actions in order, each delayed from its own arrival, so that the chunks of one turn share one delay. */
function delayLine(delay: () => number): (action: () => void) => void {
  let last = Promise.resolve();
  return (action) => {
    const due = delay() > 0 ? new Promise((resolve) => setTimeout(resolve, delay())) : undefined;
    last = last.then(() => due).then(action);
  };
}
