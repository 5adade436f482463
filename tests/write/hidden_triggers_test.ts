// A save's result is what is stored, wherever the trigger is that has changed it.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";

const Cart = z.object({ id: z.int(), version: z.int(), note: z.string(), items: z.array(z.object({ n: z.int() })) });
const definition = aggregate("carts", Cart, { version: "version" });

const COLUMNS = "(id bigint primary key, version bigint, note text)";
const ITEMS = "create table carts_items (carts_id bigint, items_index bigint, n bigint)";
const COUNT_UP = "update carts_items set n = n + 1";

/** Changes only the root of a stored cart, and gives the result. */
async function edit(db: TestDatabase, table = "carts") {
  await db.exec(`insert into ${table} values (1, 1, 'a'); insert into carts_items values (1, 0, 0)`);
  const carts = db.store.repository(definition);
  return await carts.save({ ...await carts.getById(1), note: "b" });
}

const COUNTED = { id: 1, version: 2, note: "b", items: [{ n: 1 }] };

/** In each, the row lives in the table `leaf`. */
const BENEATH = {
  "a partition": `create table carts ${COLUMNS} partition by range (id); create table leaf partition of carts default`,
  "a partition's partition": `create table carts ${COLUMNS} partition by range (id);
    create table middle partition of carts default partition by range (id);
    create table leaf partition of middle default`,
  "a table that inherits": `create table carts ${COLUMNS}; create table leaf () inherits (carts)`,
  "the table beneath a view": `create table leaf ${COLUMNS}; create view carts as select * from leaf`,
};

function triggerOn(table: string): string {
  return `create function count_up() returns trigger language plpgsql as 'begin ${COUNT_UP}; return null; end';
    create trigger count_up after update on ${table} for each row execute function count_up()`;
}

for (const [place, tables] of Object.entries(BENEATH)) {
  testPostgres(`a save returns what a trigger on ${place} did`, async (db) => {
    await db.exec(`${ITEMS}; ${tables}; ${triggerOn("leaf")}`);
    assert.deepEqual(await edit(db, "leaf"), COUNTED);
  });
}

testPostgres("a save to a partition returns what a trigger of the partitioned table did", async (db) => {
  await db.exec(`${ITEMS}; create table whole ${COLUMNS} partition by range (id);
    create table carts partition of whole default; ${triggerOn("whole")}`);
  assert.deepEqual(await edit(db), COUNTED);
});

testPostgres("a save returns what a rule did", async (db) => {
  await db.exec(`${ITEMS}; create table carts ${COLUMNS}; insert into carts values (1, 1, 'a');
    create rule note as on insert to carts_items do also update carts set note = 'filled'`);
  const carts = db.store.repository(definition);
  assert.equal((await carts.save({ ...await carts.getById(1), items: [{ n: 1 }] })).note, "filled");
});

testLibsql("a save returns what a temporary trigger did", async (db) => {
  await db.exec(`${ITEMS}; create table carts ${COLUMNS};
    create temp trigger count_up after update on carts begin ${COUNT_UP}; end`);
  assert.deepEqual(await edit(db), COUNTED);
}, ["memory"]);

testLibsql("a save returns what a trigger in an attached database did", async (db) => {
  await db.exec(`attach ':memory:' as other; ${ITEMS.replace("table ", "table other.")};
    create table other.carts ${COLUMNS}; create trigger other.count_up after update on carts begin ${COUNT_UP}; end`);
  assert.deepEqual(await edit(db), COUNTED);
}, ["memory"]);

testEach("keys, indexes, and the views and triggers of others do not make a small save load everything", async (db) => {
  await db.exec(`create table carts ${COLUMNS};
    create table carts_items (carts_id bigint references carts on delete cascade, items_index bigint, n bigint);
    create table others (cart bigint references carts on delete cascade);
    create view counted as select count(*) from carts; create index lowered on carts (lower(note))`);
  await db.exec(db.pick({
    postgres: triggerOn("others"),
    libsql: `create trigger count_up after update on others begin ${COUNT_UP}; end`,
  }));
  await edit(db);
  const readBack = db.queries.findLast(({ sql }) => sql.includes(" as _s0"));
  assert.ok(readBack);
  assert.equal((await db.driver.query({ sql: readBack.sql, params: readBack.params }, false)).rows.length, 0);
});
