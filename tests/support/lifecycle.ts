/** What the tests of hooks, events and the outbox share. */

import { aggregate, createStore, type Definition, type StoreOptions } from "@rootball/core";
import { type Message, outbox } from "@rootball/core/outbox";
import { createSchema } from "@rootball/core/schema";
import { z } from "zod";
import type { TestDatabase } from "./databases.ts";

/** An aggregate that keeps its events in a transient list. */
export const Account = z.object({
  id: z.int(),
  version: z.int(),
  name: z.string(),
  entries: z.array(z.object({ id: z.int(), amount: z.int() })).default([]),
  events: z.array(z.unknown()).default([]),
});

/** The `events` option for such a list. */
export const listed = {
  pull: (root: { events: unknown[] }) => root.events,
  clear: (root: { events: unknown[] }) => void (root.events = []),
};

const fields = { events: { transient: true } } as const;

/** Accounts with a version. */
export const accounts = aggregate("accounts", Account, { version: "version", fields, events: listed });

/** Accounts without one, so that one object can be saved twice. */
export const tabs = aggregate("tabs", Account.omit({ version: true }), { fields, events: listed });

/** A clock that moves only when told to. */
export function manualClock(): { (): Date; advance(ms: number): void } {
  let now = Date.UTC(2030, 0, 2, 3, 4, 5);
  return Object.assign(() => new Date(now), { advance: (ms: number) => void (now += ms) });
}

/** Creates the tables, and gives a store with an outbox, a manual clock, and lists of its events and errors. */
export async function withOutbox(db: TestDatabase, definitions: Definition[] = [accounts], options?: StoreOptions) {
  const box = outbox(), clock = manualClock(), errors: unknown[] = [], heard: unknown[] = [];
  const store = createStore(db.driver, { outbox: box, clock, onError: (error) => errors.push(error), ...options });
  await createSchema(store, [...definitions, box.definition]);
  store.subscribe((event) => heard.push(event));
  const stored = async () =>
    (await db.rows("select payload from outbox order by id")).map(([payload]) => JSON.parse(payload as string));
  return { store, box, clock, errors, heard, stored };
}

/** A handler that keeps what it is given, and then throws for the events that `fails` picks. */
export function recorder(fails: (event: unknown) => boolean = () => false) {
  const messages: Message[] = [], events: unknown[] = [];
  function handler(message: Message): void {
    messages.push(message);
    events.push(message.event);
    if (fails(message.event)) throw new Error(`refused ${message.event}`);
  }
  return { handler, messages, events };
}
