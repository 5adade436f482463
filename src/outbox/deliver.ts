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
  /** What the user's clock or back-off threw. It ends the drain, once all of the above is recorded. */
  readonly thrown: unknown[];
}

const LONGEST_ERROR = 2000;

/** Text that any database stores. The cut may split a surrogate pair, and PostgreSQL refuses a NUL. */
function storableMessage(error: unknown): string {
  return messageOf(error).slice(0, LONGEST_ERROR).toWellFormed().replaceAll("\0", "");
}

function setAside(entry: Entry, now: Date): Entry {
  return { ...entry, dueAt: null, failedAt: now };
}

/** The entry, whose failure has been counted, as due again after its back-off or as set aside. */
function afterFailure({ box, backOff, maxAttempts }: Settings, counted: Entry): Entry {
  const now = nowOf(box);
  if (counted.attempts >= maxAttempts) return setAside(counted, now);
  const wait = backOff(counted.attempts);
  if (wait >= 0) return { ...counted, dueAt: later(now, wait) };
  throw new QueryError(`Cannot wait ${wait} ms; return a number of at least 0 from "backOff"`);
}

/** If its next time cannot be worked out, the event stays due at the end of its lease. */
function noteFailure(settings: Settings, delivery: Delivery, entry: Entry, cause: unknown): void {
  const counted = { ...entry, attempts: entry.attempts + 1, error: storableMessage(cause) };
  try {
    delivery.failed.push(afterFailure(settings, counted));
  } catch (error) {
    delivery.failed.push(counted);
    throw error;
  }
}

/**
 * Past half of the lease no event is started, so that each handler has the other half; the rest is claimed afresh.
 * The first event always goes, so that a claim gets somewhere however short its lease is.
 */
function mayStart({ box, signal, lease }: Settings, { claim, unstarted, thrown }: Delivery): boolean {
  if (signal?.aborted || thrown.length) return false;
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
      noteFailure(settings, delivery, entry, error);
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
  const unstarted = new Set(entries.map(({ id }) => id));
  const delivery: Delivery = { claim, handled: [], failed: [], unstarted, thrown: [] };
  // The workers share this one iterator, so each aggregate goes to whichever is free first.
  const aggregates = groupBy(entries, aggregateKey).values();
  async function work(): Promise<void> {
    for (const ofAggregate of aggregates) await deliverInOrder(settings, delivery, ofAggregate);
  }
  const workers = Array.from({ length: Math.min(settings.concurrency, entries.length) }, work);
  await Promise.all(workers.map((worker) => worker.catch((error) => delivery.thrown.push(error))));
  return delivery;
}
