import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { testEach, testLibsql } from "../support/databases.ts";

const Cart = z.object({
  id: z.int(),
  version: z.int(),
  pick: z.int().nullable(),
  items: z.array(z.object({ id: z.int() })),
  notes: z.array(z.object({ item: z.int() })),
});
const definition = aggregate("carts", Cart, { version: "version" });
const cart = { id: 1, pick: 7, items: [{ id: 7 }, { id: 8 }], notes: [{ item: 7 }] };
const tables = (pick = "", item = "") => `
  create table carts (id bigint primary key, version bigint);
  create table carts_items (id bigint primary key, carts_id bigint references carts, items_index bigint);
  create table carts_notes (carts_id bigint references carts, notes_index bigint, item bigint ${item});
  alter table carts add column pick bigint ${pick}`;
const ACTIONS = {
  "sets a reference to null": tables("references carts_items on delete set null"),
  "cascades to a sibling table": tables("", "references carts_items on delete cascade"),
};

for (const [action, schema] of Object.entries(ACTIONS)) {
  testEach(`a save returns what is stored after a foreign key ${action}`, async (db) => {
    await db.exec(schema);
    const carts = db.store.repository(definition);
    const first = await carts.save({ ...await carts.insert({ ...cart, pick: null }), pick: 7 });
    assert.deepEqual(await carts.save({ ...first, items: [{ id: 8 }] }), await carts.getById(1));
  });
}

testEach("deleteWhere removes a root whose filtered column a foreign key clears", async (db) => {
  await db.exec(ACTIONS["sets a reference to null"]);
  const carts = db.store.repository(definition);
  await carts.save({ ...await carts.insert({ ...cart, pick: null }), pick: 7 });
  assert.equal(await carts.deleteWhere({ where: { pick: 7 } }), 1);
  assert.deepEqual(await carts.find(), []);
});

testLibsql("deleteWhere removes a root whose filtered column a trigger keeps up", async (db) => {
  const carts = await db.repository(definition);
  await db.exec(`create trigger tally after delete on carts_items begin
    update carts set pick = pick - 1 where id = old.carts_id; end`);
  await carts.insert(cart);
  assert.equal(await carts.deleteWhere({ where: { pick: 7 } }), 1);
  assert.deepEqual(await carts.find(), []);
});

testEach("deleteWhere removes a root whose filtered field is read from its children", async (db) => {
  const carts = await db.repository(aggregate("carts", Cart, {
    fields: { pick: { readSql: "select count(*) from carts_items i where i.carts_id = carts.id" } },
  }));
  await carts.insert({ ...cart, version: 1 });
  assert.equal(await carts.deleteWhere({ where: { pick: 2 } }), 1);
  assert.deepEqual(await carts.find(), []);
});
