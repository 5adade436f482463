import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, type Store } from "@rootball/core";
import { type PostgresDatabase, testPostgres } from "../support/databases.ts";

const Cart = z.object({ id: z.int(), version: z.int(), items: z.array(z.object({ sku: z.string() })) });
const definition = aggregate("carts", Cart, { version: "version" });
const where = { items: { none: {} } };

/** Runs `work` while a rival that has put an item in cart 1 is about to commit. Cart 2 stays empty. */
async function whileFilling<T>(db: PostgresDatabase, work: (store: Store) => Promise<T>): Promise<T> {
  const [cart] = await (await db.repository(definition)).insertAll([{ id: 1, items: [] }, { id: 2, items: [] }]);
  const watcher = db.connect({}, db.directUrl);
  const waits = () =>
    watcher`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
  const { outcome } = await db.store.transaction(async (tx) => {
    await tx.repository(definition).save({ ...cart!, items: [{ sku: "fern" }] });
    const outcome = work(db.store);
    while (!(await waits()).length) await new Promise((resolve) => setTimeout(resolve, 5));
    return { outcome };
  });
  return await outcome;
}

testPostgres("deleteWhere spares an aggregate whose children stopped matching while it waited", async (db) => {
  assert.equal(await whileFilling(db, (store) => store.repository(definition).deleteWhere({ where })), 1);
  assert.deepEqual(await db.store.repository(definition).find(), [{ id: 1, version: 2, items: [{ sku: "fern" }] }]);
});

testPostgres("a locking read leaves out an aggregate whose children stopped matching while it waited", async (db) => {
  const found = await whileFilling(
    db,
    (store) => store.transaction((tx) => tx.repository(definition).find({ where, lock: "update" })),
  );
  assert.deepEqual(found.map(({ id }) => id), [2]);
});
