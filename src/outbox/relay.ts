// Delivery: claim events, hand them over with no transaction open, and record what happened along with the next claim.
import type { Store } from "../api/store.ts";
import { checkKeys } from "../checks.ts";
import { isNonEmpty, itemAt } from "../collections.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { reportError } from "../store/context.ts";
import { backOff, isTransient, LONGEST_TIMER } from "../transactions/retry.ts";
import { claimDue } from "./claim.ts";
import { deliver, type Delivery } from "./deliver.ts";
import { type Lease, newLease, nowOf } from "./lease.ts";
import {
  DRAIN_KEYS,
  type DrainOptions,
  type Handler,
  intervalOf,
  RELAY_KEYS,
  type RelayOptions,
  type Settings,
  settingsOf,
} from "./settings.ts";
import { acknowledge, postpone, readEntries, release } from "./statements.ts";
import type { Box } from "./table.ts";

/** What a drain did. */
export interface Drained {
  /** How many events the handler took. */
  delivered: number;
  /** How many deliveries failed. */
  failed: number;
}

const RETRIES = 8;

/**
 * Where the next claim starts to look. A claim has to step over every event that waits behind a blocked one, and
 * would do so again for each batch. So claims resume at the first event of the one before. They do so only for a
 * while, since an older event may have become due.
 */
interface Bookmark {
  readonly id: number;
  /** The time, in milliseconds, from which claims start at the oldest event again. */
  readonly expires: number;
}

/** For how many milliseconds a bookmark holds. */
const BOOKMARK_LIFE = 1000;

/** A record that is given up costs a repeat of every event in it, so a busy database gets a few more chances. */
async function writeWithRetries({ context }: Box, statements: readonly Statement[]): Promise<Result[]> {
  for (let attempt = 0;; attempt++) {
    try {
      return await context.scope.write(statements);
    } catch (error) {
      if (attempt >= RETRIES || !isTransient(error)) throw error;
    }
    await backOff(attempt);
  }
}

/** The statements that store what became of a claim. */
function recordOf(box: Box, { claim, handled, failed, unstarted }: Delivery): Statement[] {
  const statements: Statement[] = [];
  if (handled.length) statements.push(acknowledge(box, handled));
  for (const entry of failed) statements.push(postpone(box, entry));
  if (unstarted.size) statements.push(release(box, claim.lease, [...unstarted]));
  return statements;
}

/** Ends a drain for an error of the user's clock or back-off. Without its record, all of a claim would be repeated. */
async function recordAndThrow(box: Box, record: readonly Statement[], error: unknown): Promise<never> {
  if (record.length) await writeWithRetries(box, record);
  throw error;
}

async function nextLease({ box, lease }: Settings, record: readonly Statement[]): Promise<Lease> {
  try {
    return newLease(box, lease);
  } catch (error) {
    return await recordAndThrow(box, record, error);
  }
}

async function drainWith(settings: Settings): Promise<Drained> {
  const { box, signal, batchSize } = settings;
  const totals: Drained = { delivered: 0, failed: 0 };
  let record: Statement[] = [];
  let bookmark: Bookmark = { id: 0, expires: 0 };
  while (!signal?.aborted) {
    const lease = await nextLease(settings, record);
    const resumes: boolean = lease.start.getTime() < bookmark.expires;
    const claim = claimDue(box, { lease, size: batchSize, fromId: resumes ? bookmark.id : 0 });
    const results = await writeWithRetries(box, [...record, claim]);
    const entries = readEntries(box, itemAt(results, -1));
    if (!isNonEmpty(entries)) return totals;
    bookmark = { id: entries[0].id, expires: resumes ? bookmark.expires : nowOf(box).getTime() + BOOKMARK_LIFE };

    const delivery = await deliver(settings, { lease, entries });
    totals.delivered += delivery.handled.length;
    totals.failed += delivery.failed.length;
    record = recordOf(box, delivery);
    if (delivery.thrown.length) await recordAndThrow(box, record, delivery.thrown[0]);
  }
  // The signal has stopped it, so there is no next claim for the last record to travel with.
  if (record.length) await writeWithRetries(box, record);
  return totals;
}

/**
 * Delivers events until none is due, which suits a scheduled function. A handler's error goes to the store's
 * `onError`, and only an error of the database, of `backOff` or of the clock rejects.
 */
export async function drain(store: Store, handler: Handler, options?: DrainOptions): Promise<Drained> {
  const given = checkKeys(options, DRAIN_KEYS, "drain()");
  return await drainWith(settingsOf(store, handler, given));
}

/** Waits for the time to pass or the signal to abort, and leaves neither a timer nor a listener behind. */
function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, signal?.aborted ? 0 : Math.min(milliseconds, LONGEST_TIMER));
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
  const given = checkKeys(options, RELAY_KEYS, "relay()");
  const settings = settingsOf(store, handler, given);
  const interval = intervalOf(given);
  while (!settings.signal?.aborted) {
    try {
      await drainWith(settings);
    } catch (error) {
      reportError(settings.box.context.options, error);
    }
    await sleep(interval, settings.signal);
  }
}
