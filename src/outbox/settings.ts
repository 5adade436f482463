// The options of a delivery, and their defaults.
import type { Store } from "../api/store.ts";
import { checkCount } from "../checks.ts";
import { QueryError } from "../errors.ts";
import { type Box, boxOf, type Message } from "./table.ts";

/** Delivers one event. If it returns or resolves the event is done, and if it throws the event is tried again. */
export type Handler = (message: Message) => unknown;

/** How events are delivered. Times are in milliseconds, on the store's clock. */
export interface DrainOptions {
  /** Stops the delivery, once the running handlers have ended and been recorded. */
  readonly signal?: AbortSignal | undefined;
  /** The most events that one round trip claims. Default: 100. */
  readonly batchSize?: number | undefined;
  /** How many aggregates' events are handled at once. Default: 1. */
  readonly concurrency?: number | undefined;
  /** How long other relays leave claimed events alone. A handler can count on half of it. Default: 60,000. */
  readonly lease?: number | undefined;
  /** After how many failures an event is set aside. Default: 10. */
  readonly maxAttempts?: number | undefined;
  /** How long to wait after an event's nth failure. Default: a second, doubled each time, up to an hour. */
  readonly backOff?: ((attempts: number) => number) | undefined;
}

/** How a relay runs. */
export interface RelayOptions extends DrainOptions {
  /** How many milliseconds to wait when nothing is due. Default: 1,000. */
  readonly interval?: number | undefined;
}

export const DRAIN_KEYS = ["signal", "batchSize", "concurrency", "lease", "maxAttempts", "backOff"] as const;
export const RELAY_KEYS = [...DRAIN_KEYS, "interval"] as const;

/** All that a delivery goes by, checked and with its defaults. */
export interface Settings {
  readonly box: Box;
  readonly handler: Handler;
  readonly signal: AbortSignal | undefined;
  readonly batchSize: number;
  readonly concurrency: number;
  readonly lease: number;
  readonly maxAttempts: number;
  readonly backOff: (attempts: number) => number;
}

const SECOND = 1000;
const HOUR = 3600 * SECOND;

function defaultBackOff(attempts: number): number {
  return Math.min(SECOND * 2 ** (attempts - 1), HOUR);
}

export function settingsOf(store: Store, handler: Handler, options: DrainOptions): Settings {
  const box = boxOf(store);
  const { signal, backOff = defaultBackOff } = options;
  if (box.context.scope.fate) {
    throw new QueryError("Cannot deliver events inside a transaction; pass a store on the client itself");
  }
  if (typeof handler !== "function" || typeof backOff !== "function") {
    throw new QueryError(`Cannot deliver events: the handler or "backOff" is not a function; pass one`);
  }
  return {
    box,
    handler,
    signal,
    backOff,
    batchSize: checkCount(options.batchSize ?? 100, "batchSize", 1),
    concurrency: checkCount(options.concurrency ?? 1, "concurrency", 1),
    lease: checkCount(options.lease ?? 60 * SECOND, "lease", 1),
    maxAttempts: checkCount(options.maxAttempts ?? 10, "maxAttempts", 1),
  };
}

export function intervalOf({ interval }: RelayOptions): number {
  return checkCount(interval ?? SECOND, "interval", 0);
}
