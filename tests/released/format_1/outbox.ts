/** Outbox rows in each state: new, backing off, set aside, and waiting behind one that is set aside. */

import { aggregate, type Store } from "@rootball/core";
import { drain } from "@rootball/core/outbox";
import { z } from "zod";
import type { OutboxSample } from "../format.ts";

const Events = z.array(z.unknown()).default([]);
const options = {
  fields: { events: { transient: true } },
  events: { pull: ({ events }: { events: unknown[] }) => events },
} as const;
const accounts = aggregate("accounts", z.object({ id: z.int(), events: Events }), options);
const desks = aggregate("desks", z.object({ city: z.string(), number: z.int(), events: Events }), {
  ...options,
  id: ["city", "number"],
});

class Booked {
  constructor(readonly at: Date, readonly cents: bigint) {}
}

const createdAt = new Date("2030-01-02T03:04:05.006Z");

function refuse(): never {
  throw new Error("no such customer");
}

async function write(given: Store): Promise<void> {
  const store = given.with({ clock: () => createdAt });
  await store.repository(accounts).insert({ id: 1, events: [{ type: "Opened", by: "Åse" }] });
  await drain(store, refuse, { maxAttempts: 1 });
  await store.repository(accounts).update({ id: 1, events: [{ type: "Closed" }] });

  await store.repository(accounts).insert({ id: 2, events: ["plain text"] });
  await drain(store, refuse);

  await store.repository(desks).insert({ city: "oslo", number: 4, events: [new Booked(createdAt, 150n)] });
}

const ofAccount = { table: "accounts", aggregateId: "1", createdAt, attempts: 0 };
const opened = { ...ofAccount, id: 1, type: "Opened", event: { type: "Opened", by: "Åse" } };
const closed = { ...ofAccount, id: 2, type: "Closed", event: { type: "Closed" } };
const plain = { ...ofAccount, id: 3, aggregateId: "2", type: null, event: "plain text", attempts: 1 };
const booked = {
  id: 4,
  table: "desks",
  aggregateId: '["oslo","4"]',
  type: "Booked",
  event: { at: "2030-01-02T03:04:05.006Z", cents: "150" },
  createdAt,
  attempts: 0,
};

export const events: OutboxSample = {
  definitions: [accounts, desks],
  write,
  later: new Date("2030-01-03T00:00:00Z"),
  pending: [plain, booked],
  setAside: [{ ...opened, attempts: 1, error: "no such customer", failedAt: createdAt }],
  retried: [opened, closed],
};
