import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema, verifySchema } from "@rootball/core/schema";
import { testPostgres } from "../support/databases.ts";

const Order = z.object({ id: z.int(), lines: z.array(z.object({ id: z.uuid() })) });

testPostgres("several clients can create the same schemas, sequences and tables at once", async (db) => {
  const stores = [1, 2, 3, 4].map(() => createStore(postgresDriver(db.connect({ max: 1 }))));
  for (const schema of ["a", "b", "c"]) {
    const orders = aggregate("orders", Order, { schema, generate: { sequence: `${schema}.ids` } });
    const carts = aggregate(`carts_${schema}`, Order);
    // Each connection is then open, and has cached that the schema is missing.
    await Promise.all(stores.map((store) => verifySchema(store, [orders, carts])));
    await Promise.all(stores.map((store, i) => createSchema(store, i % 2 ? [carts, orders] : [orders, carts])));
    assert.deepEqual(await verifySchema(db.store, [orders, carts]), []);
  }
  const held = "select 1 from pg_locks join pg_database d on d.oid = database where datname = current_database()";
  assert.deepEqual(await db.rows(`${held} and locktype = 'advisory'`), []);
});

testPostgres("a createSchema that has waited for another sees all that the other made", async (db) => {
  const orders = aggregate("orders", Order, { schema: "shop" });
  const late = createStore(postgresDriver(db.connect({ max: 1 })));
  // This fills the connection's caches, so that nothing else makes it look at the catalog again.
  await createSchema(late, [aggregate("orders", Order, { schema: "other" })]);
  await verifySchema(late, [orders]);
  const waiting = "select 1 from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  const { second } = await db.store.transaction(async (tx) => {
    await createSchema(tx, [orders]);
    const second = createSchema(late, [orders]);
    while (!(await db.rows(waiting)).length);
    return { second };
  });
  await second;
});
