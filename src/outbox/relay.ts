// Delivery: claim events, hand them over with no transaction open, and record what happened along with the next claim.
import type { Store } from "../api/store.ts";
import { checkCount, checkKeys } from "../checks.ts";
import { groupBy } from "../collections.ts";
import { messageOf, QueryError } from "../errors.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { reportError } from "../store/context.ts";
import { momentOf } from "../store/lifecycle.ts";
import { backOff, isTransient } from "../transactions/retry.ts";
import { acknowledge, claim, entriesOf, postpone, release } from "./statements.ts";
import { type Box, boxOf, type Entry, type Message, messageFrom } from "./table.ts";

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

/** What a drain did. */
export interface Drained {
  /** How many events the handler took. */
  delivered: number;
  /** How many deliveries failed. */
  failed: number;
}

const KEYS = ["signal", "batchSize", "concurrency", "lease", "maxAttempts", "backOff"] as const;
const RETRIES = 8;
/** For how many milliseconds claims resume from the last one, and so are spared the blocked events before it. */
const RESUME = 1000;
const LAST_DATE = Date.UTC(9999, 0);

function settingsOf(store: Store, handler: Handler, options: Partial<DrainOptions>) {
  const box = boxOf(store), { signal, backOff = (n: number) => Math.min(1000 * 2 ** (n - 1), 3_600_000) } = options;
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
    lease: checkCount(options.lease ?? 60_000, "lease", 1),
    maxAttempts: checkCount(options.maxAttempts ?? 10, "maxAttempts", 1),
  };
}
type Settings = ReturnType<typeof settingsOf>;

const nowOf = ({ context }: Box) => momentOf(context).now;
const later = (date: Date, ms: number) => new Date(Math.min(+date + ms, LAST_DATE));

/** A record that is given up costs a repeat of every event in it, so a busy database gets a few more chances. */
async function send({ context }: Box, statements: readonly Statement[]): Promise<Result[]> {
  for (let attempt = 0;; attempt++) {
    try {
      return await context.scope.write(statements);
    } catch (error) {
      if (attempt >= RETRIES || !isTransient(error)) throw error;
    }
    await backOff(attempt);
  }
}

/** The entry after one more failure. */
function failure({ box, backOff, maxAttempts }: Settings, entry: Entry, cause: unknown): Entry {
  const attempts = entry.attempts + 1, now = nowOf(box);
  const error = messageOf(cause).slice(0, 2000).toWellFormed().replaceAll("\0", "");
  if (attempts >= maxAttempts) return { ...entry, attempts, error, dueAt: null, failedAt: now };
  const wait = backOff(attempts);
  if (!(wait >= 0)) throw new QueryError(`Cannot wait ${wait} ms; return a number of at least 0 from "backOff"`);
  return { ...entry, attempts, error, dueAt: later(now, wait) };
}

/** Hands over the events of one claim, and gives the statements that record it. */
async function deliver(settings: Settings, entries: Entry[], claimedAt: Date, totals: Drained): Promise<Statement[]> {
  const { box, handler, signal, lease, maxAttempts } = settings, handled: number[] = [], failed: Entry[] = [];
  const lines = groupBy(entries, (entry) => `${entry.aggregateTable}\0${entry.aggregateId}`).values();
  const unstarted = new Set(entries.map(({ id }) => id));
  // Past half of the lease, the rest is claimed afresh. The first event always goes, so that each claim gets somewhere.
  const mayStart = () =>
    !signal?.aborted && (unstarted.size === entries.length || +nowOf(box) - +claimedAt < lease / 2);

  async function deliverLine(line: readonly Entry[]): Promise<void> {
    for (const entry of line) {
      if (!mayStart()) return;
      unstarted.delete(entry.id);
      // Only leases that ran out can take it past the limit.
      if (entry.attempts > maxAttempts) return void failed.push({ ...entry, dueAt: null, failedAt: nowOf(box) });
      try {
        await handler(messageFrom(entry, JSON.parse(entry.payload)));
        handled.push(entry.id);
      } catch (error) {
        reportError(box.context.options, error);
        return void failed.push(failure(settings, entry, error));
      }
    }
  }

  const workers = Array.from({ length: Math.min(settings.concurrency, entries.length) }, async () => {
    for (const line of lines) await deliverLine(line);
  });
  await Promise.allSettled(workers);
  await Promise.all(workers);
  totals.delivered += handled.length;
  totals.failed += failed.length;
  return [
    ...handled.length ? [acknowledge(box, handled)] : [],
    ...failed.map((entry) => postpone(box, entry)),
    ...unstarted.size ? [release(box, entries[0]!.lease!, [...unstarted])] : [],
  ];
}

async function drainWith(settings: Settings): Promise<Drained> {
  const { box, signal, lease, batchSize } = settings, totals = { delivered: 0, failed: 0 };
  let record: Statement[] = [], from = 0, resumesUntil = 0;
  while (!signal?.aborted) {
    const now = nowOf(box), resumes = +now < resumesUntil;
    const next = claim(box, crypto.randomUUID(), now, later(now, lease), batchSize, resumes ? from : 0);
    const entries = entriesOf(box, (await send(box, [...record, next])).at(-1)!);
    if (!entries.length) return totals;
    if (!resumes) resumesUntil = +nowOf(box) + RESUME;
    from = entries[0]!.id;
    record = await deliver(settings, entries, now, totals);
  }
  if (record.length) await send(box, record);
  return totals;
}

/**
 * Delivers events until none is due, which suits a scheduled function. A handler's error goes to the store's
 * `onError`, and only an error of the database rejects.
 */
export async function drain(store: Store, handler: Handler, options?: DrainOptions): Promise<Drained> {
  return await drainWith(settingsOf(store, handler, checkKeys(options, KEYS, "drain()")));
}

function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, signal?.aborted ? 0 : Math.min(ms, 2 ** 30));
    signal?.addEventListener("abort", wake);
    function wake(): void {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    }
  });
}

/** Drains again and again, and resolves once `signal` has aborted. Errors go to the store's `onError`. */
export async function relay(store: Store, handler: Handler, options?: RelayOptions): Promise<void> {
  const given = checkKeys(options, [...KEYS, "interval"], "relay()"), settings = settingsOf(store, handler, given);
  const interval = checkCount(given.interval ?? 1000, "interval", 0);
  while (!settings.signal?.aborted) {
    await drainWith(settings).catch((error) => reportError(settings.box.context.options, error));
    await sleep(interval, settings.signal);
  }
}
