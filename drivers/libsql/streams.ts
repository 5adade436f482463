// Keeps a client's streams open between calls, so that a write finds one that is ready.
//
// A stream is a connection on the server. Each answer on it has a baton, which the next request must bring, and which
// is good only once. So the server refuses the second copy of any request but a stream's first.
import type { Client, Transaction } from "./client.ts";

/** The client gives a stream only as a transaction. Once that is committed by plain SQL, the stream stays open. */
export type Stream = Transaction;

/** An open stream that is outside any transaction, and when the server last answered on it. */
interface Spare {
  readonly stream: Stream;
  readonly since: number;
}

export interface Streams {
  readonly client: Client;
  /** The newest is last. */
  spares: Spare[];
  /** How many calls have a turn. */
  busy: number;
  /** The calls that wait for a turn, each as the function that lets it start. */
  readonly waiting: (() => void)[];
}

/** The server ends an idle stream after 10 seconds. A write must not meet that, so this leaves it time to arrive. */
const SPARE_LIFE = 4000;

/** The server has room for few connections, and all its clients share them. */
const MAX_SPARES = 8;

/** The client's own limit on requests at a time does not cover its streams, so its default is applied here. */
const MAX_BUSY = 20;

/** They belong to the client, so that drivers which are made for each request share them. */
const streamsByClient = new WeakMap<Client, Streams>();

export function streamsOf(client: Client): Streams {
  const streams = streamsByClient.get(client) ?? { client, spares: [], busy: 0, waiting: [] };
  streamsByClient.set(client, streams);
  return streams;
}

export async function inTurn<T>(streams: Streams, call: () => Promise<T>): Promise<T> {
  if (streams.busy < MAX_BUSY) streams.busy++;
  else await new Promise<void>((start) => streams.waiting.push(start));
  try {
    return await call();
  } finally {
    const startNext = streams.waiting.shift();
    if (startNext) startNext();
    else streams.busy--;
  }
}

/** Whether a stream that is opened now could be kept. */
export function hasRoom({ busy }: Streams): boolean {
  return busy < MAX_SPARES;
}

function isUsable({ stream, since }: Spare): boolean {
  return !stream.closed && Math.abs(Date.now() - since) < SPARE_LIFE;
}

/** No timer closes the old ones, since it would keep the process alive. The server ends them by itself. */
export function takeSpare(streams: Streams): Stream | undefined {
  const spare = streams.spares.pop();
  if (!spare || isUsable(spare)) return spare?.stream;
  spare.stream.close();
  closeSpares(streams);
  return undefined;
}

export function closeSpares(streams: Streams): void {
  for (const { stream } of streams.spares) stream.close();
  streams.spares = [];
}

export function keep({ spares }: Streams, stream: Stream): void {
  if (stream.closed) return;
  spares.push({ stream, since: Date.now() });
  if (spares.length > MAX_SPARES) spares.shift()?.stream.close();
}
