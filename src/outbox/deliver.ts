// Hands the events of one claim to the handler, and notes what became of each.
import { groupBy } from "../collections.ts";
import { messageOf, QueryError } from "../errors.ts";
import { reportError } from "../store/context.ts";
import { later, type Lease, nowOf } from "./lease.ts";
import type { Settings } from "./settings.ts";
import { type Entry, messageFrom } from "./table.ts";

/** The events that one round trip has leased, oldest first. */
export interface Claim {
  readonly lease: Lease;
  readonly entries: readonly Entry[];
}

/** What has become of the events of a claim. */
export interface Delivery {
  readonly claim: Claim;
  /** The ids of those that the handler took. */
  readonly handled: number[];
  /** Those that failed, as they are to be stored. */
  readonly failed: Entry[];
  /** The ids of those that the handler has not been given. */
  readonly unstarted: Set<number>;
}

const LONGEST_ERROR = 2000;

/** Text that any database stores. The cut may split a surrogate pair, and PostgreSQL refuses a NUL. */
function storableMessage(error: unknown): string {
  return messageOf(error).slice(0, LONGEST_ERROR).toWellFormed().replaceAll("\0", "");
}

function setAside(entry: Entry, now: Date): Entry {
  return { ...entry, dueAt: null, failedAt: now };
}

/** The entry after one more failure: due again after its back-off, or set aside. */
function afterFailure({ box, backOff, maxAttempts }: Settings, entry: Entry, cause: unknown): Entry {
  const now = nowOf(box);
  const counted = { ...entry, attempts: entry.attempts + 1, error: storableMessage(cause) };
  if (counted.attempts >= maxAttempts) return setAside(counted, now);
  const wait = backOff(counted.attempts);
  if (wait >= 0) return { ...counted, dueAt: later(now, wait) };
  throw new QueryError(`Cannot wait ${wait} ms; return a number of at least 0 from "backOff"`);
}

/**
 * Past half of the lease no event is started, so that each handler has the other half; the rest is claimed afresh.
 * The first event always goes, so that a claim gets somewhere however short its lease is.
 */
function mayStart({ box, signal, lease }: Settings, { claim, unstarted }: Delivery): boolean {
  if (signal?.aborted) return false;
  if (unstarted.size === claim.entries.length) return true;
  const elapsed = nowOf(box).getTime() - claim.lease.start.getTime();
  return elapsed < lease / 2;
}

/** Delivers one aggregate's events in order. It stops at one that fails, since the later ones must wait for that. */
async function deliverInOrder(settings: Settings, delivery: Delivery, entries: readonly Entry[]): Promise<void> {
  const { box, handler, maxAttempts } = settings;
  for (const entry of entries) {
    if (!mayStart(settings, delivery)) return;
    delivery.unstarted.delete(entry.id);
    // A claim counts each lease that ran out as an attempt, but sets nothing aside. So an event that kills every relay
    // gets past the limit, and is stopped here, before it reaches the handler again.
    if (entry.attempts > maxAttempts) {
      delivery.failed.push(setAside(entry, nowOf(box)));
      return;
    }
    try {
      await handler(messageFrom(entry, JSON.parse(entry.payload)));
      delivery.handled.push(entry.id);
    } catch (error) {
      reportError(box.context.options, error);
      delivery.failed.push(afterFailure(settings, entry, error));
      return;
    }
  }
}

function aggregateKey({ aggregateTable, aggregateId }: Entry): string {
  return `${aggregateTable}\0${aggregateId}`;
}

/** Delivers a claim, with up to `concurrency` aggregates at a time. */
export async function deliver(settings: Settings, claim: Claim): Promise<Delivery> {
  const { entries } = claim;
  const delivery: Delivery = { claim, handled: [], failed: [], unstarted: new Set(entries.map(({ id }) => id)) };
  // The workers share this one iterator, so each aggregate goes to whichever is free first.
  const aggregates = groupBy(entries, aggregateKey).values();
  async function work(): Promise<void> {
    for (const ofAggregate of aggregates) await deliverInOrder(settings, delivery, ofAggregate);
  }
  const workers = Array.from({ length: Math.min(settings.concurrency, entries.length) }, work);
  // A worker throws if the user's clock or back-off does. That is passed on only once no handler is running.
  await Promise.allSettled(workers);
  await Promise.all(workers);
  return delivery;
}
