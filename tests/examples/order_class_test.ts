import assert from "node:assert/strict";
import { createStore } from "@rootball/core";
import { box, run } from "../../examples/order_class.ts";
import { testEach } from "../support/databases.ts";

testEach("the order class of the example keeps its invariants and publishes its events", async (db) => {
  const lines: string[] = [];
  await run(createStore(db.driver, { outbox: box }), (line) => lines.push(line));
  assert.deepEqual(lines, [
    "Subscriber: placed for 2900 cents",
    "Refused: the order is placed, not open",
    "Refused: a placed order must be cancelled first",
    "Stored: cancelled by ida, at version 2",
    "Outbox: OrderPlaced",
    "Outbox: OrderCancelled",
  ]);
});
