import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ConstraintError, MappingError, OptimisticLockError, QueryError } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { invoice, refuses, TABLES, texts, versioned } from "../support/invoices.ts";

const reinsert = { strategy: "reinsert" } as const;
const Cart = z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) });

testEach("reinsert writes every child again, with its id, and checks the version", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice());
  assert.deepEqual(await db.writes(TABLES, () => invoices.save(loaded, reinsert)), []);
  loaded.lines[0]!.quantity = 9;
  const children = ["addresses", "lines", "lines", "lines", "taxes", "taxes", "taxes"];
  assert.deepEqual(await db.writes(TABLES, () => invoices.save(loaded, reinsert)), [
    ...children.map((table) => `delete ${table}`),
    ...children.map((table) => `insert ${table}`),
    "update invoices",
  ]);
  assert.deepEqual(await invoices.getById(1), { ...loaded, version: 2 });
  await refuses(db, () => invoices.save(loaded, reinsert), OptimisticLockError);
});

testEach("reinsert loses unmapped columns and fires cascades, where a diff does neither", async (db) => {
  const invoices = await db.repository(versioned);
  let saved = await invoices.save(invoice());
  await db.exec(`
    alter table lines add column shelf text; update lines set shelf = 'top';
    create table picks (line bigint references lines on delete cascade); insert into picks values (21)`);
  for (const [strategy, expected] of [["diff", "3 1"], ["reinsert", "0 0"]] as const) {
    saved.lines[0]!.quantity++;
    saved = await invoices.save(saved, { strategy });
    assert.deepEqual(await texts(db, "select count(shelf), (select count(*) from picks) from lines"), [expected]);
  }
  await db.exec("create table claims (line bigint references lines); insert into claims values (22)");
  await refuses(db, () => invoices.save({ ...saved, note: "new" }, reinsert), ConstraintError, { kind: "foreignKey" });
});

testEach("the aggregate's strategy is the default, and one save overrides it", async (db) => {
  const carts = await db.repository(aggregate("carts", Cart, reinsert)),
    { id } = await carts.save({ items: [{ sku: "a" }] });
  const cart = (skus: string) => ({ id, items: [...skus].map((sku) => ({ sku })) });
  assert.equal((await db.writes(["carts_items"], () => carts.saveAll([cart("ab")]))).length, 3);
  assert.equal((await db.writes(["carts_items"], () => carts.save(cart("abc"), { strategy: "diff" }))).length, 1);
});

testEach("reinsert is refused where a child has a read-only, insert-only or readSql field", async (db) => {
  for (const sku of [{ readOnly: true }, { insertOnly: true }, { readSql: "upper(sku)" }]) {
    const fields = { items: { fields: { sku } } };
    assert.throws(() => aggregate("carts", Cart, { ...reinsert, fields }), MappingError);
    const carts = db.store.repository(aggregate("carts", Cart, { fields }));
    await assert.rejects(carts.save({ id: 1, items: [] }, reinsert), QueryError);
  }
  assert.deepEqual(db.queries, []);
});
