// The times of a relay, which all come from the store's clock.
import { momentOf } from "../store/context.ts";
import type { Box } from "./table.ts";

/** A relay's hold on some events, during which other relays leave them alone. */
export interface Lease {
  /** Stored with each event, so that a relay can tell whether another has taken it over. */
  readonly token: string;
  readonly start: Date;
  readonly end: Date;
}

/** Later years have five digits, and their ISO text would no longer sort by time. */
const LAST_TIME = Date.UTC(9999, 0);

export function nowOf({ context }: Box): Date {
  return momentOf(context).now;
}

export function later(date: Date, milliseconds: number): Date {
  return new Date(Math.min(date.getTime() + milliseconds, LAST_TIME));
}

export function newLease(box: Box, milliseconds: number): Lease {
  const start = nowOf(box);
  return { token: crypto.randomUUID(), start, end: later(start, milliseconds) };
}
