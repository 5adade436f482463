// postgres.js 4 keeps 1,000 prepared statements for each connection.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { testPostgres } from "../support/databases.ts";

testPostgres("a save works after a refused batch has pushed its statements out of the client's cache", async (db) => {
  const Order = z.object({ id: z.int(), lines: z.array(z.object({ sku: z.string() })) });
  const order = (id: number) => ({ id, lines: [{ sku: "fern" }] });
  const orders = await db.repository(aggregate("orders", Order));
  const others = [];
  for (let n = 0; n < 40; n++) {
    others.push(await db.repository(aggregate(`other${n}`, Order)));
    await db.exec(`insert into other${n} values (1)`);
  }
  await orders.insert(order(1));
  for (let n = 0; n < 950; n++) await db.client.unsafe(`select ${n}, $1::int`, [1], { prepare: true });
  for (const other of others) await assert.rejects(other.insert(order(1)));
  assert.deepEqual(await orders.insert(order(2)), order(2));
});
