import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ValidationError } from "@rootball/core";
import { testEach } from "../support/databases.ts";

const Payment = z.object({ reference: z.string(), cents: z.int() });
const Order = z.object({
  id: z.int(),
  version: z.int(),
  payment: Payment.nullable(),
});
const definition = aggregate("orders", Order, {
  version: "version",
  fields: { payment: { fields: { reference: { insertOnly: true } } } },
});
const payment = { reference: "r1", cents: 5 };

for (const [verb, before, after] of [["cleared", payment, null], ["set", null, payment]] as const) {
  testEach(`an embedded value is not half ${verb} around its insertOnly field`, async (db) => {
    const orders = await db.repository(definition), order = await orders.save({ payment: before });
    const error = await orders.save({ ...order, payment: after }).catch((error) => error);
    assert.deepEqual(await orders.getById(order.id), order);
    assert.ok(error instanceof ValidationError);
  });
}

testEach("an embedded value is edited around its insertOnly field", async (db) => {
  const orders = await db.repository(definition), order = await orders.save({ payment });
  const saved = await orders.save({ ...order, payment: { reference: "r2", cents: 6 } });
  assert.deepEqual(saved.payment, { reference: "r1", cents: 6 });
});

testEach("an embedded value is not cleared around its insertOnly children", async (db) => {
  const Quote = z.object({ id: z.int(), terms: z.object({ days: z.int(), steps: z.array(Payment) }).nullable() });
  const quotes = await db.repository(
    aggregate("quotes", Quote, { fields: { terms: { fields: { steps: { insertOnly: true } } } } }),
  );
  const quote = await quotes.save({ terms: { days: 3, steps: [payment] } });
  await assert.rejects(quotes.save({ ...quote, terms: null }), /terms\.steps: it is insertOnly/);
  assert.deepEqual(await quotes.getById(quote.id), quote);
});
