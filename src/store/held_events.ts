// The events that an aggregate holds: which of them a write has taken, and how to clear those and no others.
//
// The user's `clear` empties everything, and by the time of a commit the aggregate may have gained more events.
import type { Events } from "../api/lifecycle.ts";

/** What `pull` gave at one moment. */
export interface Held {
  readonly list: unknown;
  readonly events: readonly unknown[];
  /**
   * What a second `pull` showed the list to be:
   *
   * - `own`: the aggregate's own.
   * - `copied`: a new list of the same events.
   * - `remade`: a new list of new objects, so that an event can be known again only by its position.
   * - `drained`: taken out of the aggregate. That breaks the contract of `pull`, but must lose nothing.
   */
  readonly kind: "own" | "copied" | "remade" | "drained";
}

export function heldBy(options: Events | undefined, aggregate: unknown): Held {
  const list = options?.pull(aggregate);
  const events = [...list ?? []];
  if (!events.length) return { list, events, kind: "copied" };
  const secondList = options?.pull(aggregate);
  const second = [...secondList ?? []];
  if (!second.length) return { list, events, kind: "drained" };
  if (secondList === list) return { list, events, kind: "own" };
  return { list, events, kind: sharedStart(events, second) === events.length ? "copied" : "remade" };
}

/** How many events two lists have in common, from their start. */
export function sharedStart(a: readonly unknown[], b: readonly unknown[]): number {
  const firstOther = a.findIndex((event, i) => i >= b.length || event !== b[i]);
  return firstOther < 0 ? a.length : firstOther;
}

/**
 * Whether what is held now is all new, even if it is the very same constant. After `order.events = [PAID]` it is, but
 * not after `order.events = [...order.events, PAID]`, which always gives a longer list.
 */
function startsAfresh(earlier: Held, now: Held): boolean {
  if (now.kind === "drained") return true;
  return now.kind === "own" && now.list !== earlier.list && now.events.length <= earlier.events.length;
}

/** How many of the events that are held now, from the first on, are the very ones that were held earlier. */
export function countRepeated(earlier: Held | undefined, now: Held): number {
  return !earlier || startsAfresh(earlier, now) ? 0 : sharedStart(earlier.events, now.events);
}

/** The same, after a commit. A write that ran beside this one may have cleared the first few already. */
function countRemaining(published: Held, now: Held): number {
  const { events } = published;
  if (startsAfresh(published, now)) return 0;
  if (now.kind === "remade") return Math.min(events.length, now.events.length);
  const firstLeft = events.indexOf(now.events[0]);
  return firstLeft < 0 ? 0 : sharedStart(events.slice(firstLeft), now.events);
}

/** The events that were published but are still held, because newer ones are in a list that cannot be reached. */
const uncleared = new WeakMap<object, Held>();

/** How many of the events that an aggregate holds, from the first on, were published by an earlier commit. */
export function countUncleared(aggregate: unknown, now: Held): number {
  const published = uncleared.get(Object(aggregate));
  if (!published) return 0;
  if (now.kind !== "remade") return countRepeated(published, now);
  return now.events.length < published.events.length ? 0 : published.events.length;
}

/** Takes events off the start of an aggregate's own list, and tells whether it could. */
function removeFirst({ kind, list, events }: Held, count: number): boolean {
  if (kind !== "own") return false;
  if (Array.isArray(list) && !Object.isFrozen(list)) list.splice(0, count);
  else if (list instanceof Set) events.slice(0, count).forEach((event) => list.delete(event));
  else return false;
  return true;
}

/**
 * Clears the events that were `published`, and keeps any that have arrived since. `done` has the aggregates and the
 * lists that this commit has dealt with, in which all that is left is new. It gives what `clear` does, which may
 * be a promise.
 */
export function clearPublished(options: Events, aggregate: unknown, published: Held, done: Set<unknown>): unknown {
  // What a draining `pull` has left is all new, and to pull again would lose it.
  if (!options.clear || published.kind === "drained" || done.has(aggregate)) return;
  done.add(aggregate);
  const now = heldBy(options, aggregate);
  if (done.has(now.list) && now.list !== aggregate) return;
  const count = countRemaining(published, now);
  uncleared.delete(Object(aggregate));
  if (count === now.events.length) return options.clear(aggregate);
  if (removeFirst(now, count)) done.add(now.list);
  else uncleared.set(Object(aggregate), { ...now, events: now.events.slice(0, count) });
}
