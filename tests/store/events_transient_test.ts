import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { testEach } from "../support/databases.ts";

testEach("the events are traced through the draft once, not once for each child's transient field", async (db) => {
  const Cart = z.object({
    id: z.int(),
    events: z.array(z.unknown()).default([]),
    items: z.array(z.object({ n: z.int(), label: z.string().optional() })),
  });
  const carts = await db.repository(aggregate("carts", Cart, {
    fields: { events: { transient: true }, items: { fields: { label: { transient: true } } } },
    events: { pull: ({ events }) => events },
  }));
  let reads = 0;
  const event = {
    get name() {
      return reads++, "filled";
    },
  };
  const items = Array.from({ length: 200 }, (_, n) => ({ n, label: `item ${n}` }));
  const saved = await carts.save({ events: [event], items });
  assert.deepEqual([saved.events, saved.items], [[], items]);
  assert.ok(reads < 10, `the event was read ${reads} times`);
});
