// verifySchema on tables that Rootball did not make.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, type Definition } from "@rootball/core";
import { verifySchema } from "@rootball/core/schema";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";

async function problemsOf(db: TestDatabase, definition: Definition): Promise<string[]> {
  const problems = await verifySchema(db.store, [definition]);
  return problems.map(({ kind, column }) => `${kind} ${column}`);
}

/** The aggregate `items`, with an id and the one field `value`. */
function itemsOf(value: z.ZodType, options: object = {}): Definition {
  return aggregate("items", z.object({ id: z.int(), value }), { fields: { value: options } });
}

async function createItems(db: TestDatabase, columns: string): Promise<void> {
  await db.exec(`drop table if exists items; create table items (id integer primary key, ${columns})`);
}

/** Two values of each type, as PostgreSQL spells them. */
const TEXTS = {
  ltree: ["a.b", "a.c"],
  hstore: ['"a"=>"1"', '"b"=>"2"'],
  int4range: ["[1,3)", "empty"],
  daterange: ["[2024-01-01,2024-02-01)", "empty"],
  int8multirange: ["{[1,3)}", "{}"],
  point: ["(1,2)", "(3,4.5)"],
  circle: ["<(1,2),3>", "<(0,0),1>"],
  tsquery: ["'a' & 'b'", "'c'"],
  jsonpath: ['$."a"', "$"],
  pg_lsn: ["16/B374D848", "0/0"],
  pair: ["(1,a)", "(2,b)"],
  integer_range: ["[1,2)", "empty"],
} as const;

testPostgres("a string suits any type that no other kind of field is for", async (db) => {
  await db.exec(`create extension ltree; create extension hstore;
    create type pair as (n int, s text); create type integer_range as range (subtype = int)`);
  for (const [type, [first, second]] of Object.entries(TEXTS)) {
    await db.exec(`create table of_${type} (id integer primary key, value ${type} not null)`);
    const definition = aggregate(`of_${type}`, z.object({ id: z.int(), value: z.string() }));
    assert.deepEqual(await problemsOf(db, definition), [], type);
    const items = db.store.repository(definition);
    await items.save({ ...await items.insert({ id: 1, value: first }), value: second });
    assert.deepEqual(await items.find(), [{ id: 1, value: second }]);
  }
  await createItems(db, "value ltree[] not null");
  assert.deepEqual(await problemsOf(db, itemsOf(z.array(z.string()))), []);
});

testPostgres("a type that is for another kind of field is reported, however its name starts", async (db) => {
  const mismatches: [z.ZodType, string[]][] = [
    [z.string(), ["integer", "real", "boolean", "timestamptz", "date", "bytea", "jsonb", "text[]", "point[]"]],
    [z.array(z.string()), ["integer[]", "point"]],
    [z.date(), ["daterange"]],
    [z.unknown(), ["jsonpath"]],
  ];
  for (const [schema, types] of mismatches) {
    for (const type of types) {
      await createItems(db, `value ${type}`);
      assert.deepEqual(await problemsOf(db, itemsOf(schema.nullable())), ["type value"], type);
    }
  }
});

testLibsql("a decimal suits a numeric column whose declared digits a double holds", async (db) => {
  const definition = itemsOf(z.string(), { type: "decimal" });
  for (const type of ["decimal(4,2)", "NUMERIC (15, 2)", "decimal(9)"]) {
    await createItems(db, `value ${type} not null`);
    assert.deepEqual(await problemsOf(db, definition), [], type);
  }
  for (const type of ["decimal(16,2)", "decimal", "real"]) {
    await createItems(db, `value ${type} not null`);
    assert.deepEqual(await problemsOf(db, definition), ["type value"], type);
  }
  await createItems(db, "value decimal(15,10) not null");
  const values = ["0.0000000001", "99999.9999999999", "-12.5", "3"];
  const saved = await db.store.repository(definition).insertAll(values.map((value) => ({ value })));
  assert.deepEqual(saved, values.map((value, i) => ({ id: i + 1, value })));
  assert.deepEqual(await problemsOf(db, itemsOf(z.string())), ["type value"]);
});

testPostgres("a NOT NULL column is no problem if a trigger fills it before an insert", async (db) => {
  await createItems(
    db,
    `value text not null, words tsvector not null, "Slug Name" text not null,
    other text not null, late text not null`,
  );
  await db.exec(`
    create function fill() returns trigger language plpgsql as
      $$ begin NEW."Slug Name" := 'a'; new.value := coalesce(new.value, 'b'); return new; end $$;
    create function too_late() returns trigger language plpgsql as $$ begin new.late := 'a'; return new; end $$;
    create trigger a before insert on items for each row execute function fill();
    create trigger b before insert or update on items for each row
      execute function tsvector_update_trigger('words', 'pg_catalog.english', 'value');
    create trigger c before update on items for each row execute function too_late();
    create trigger d after insert on items for each row execute function too_late()`);
  assert.deepEqual(await problemsOf(db, itemsOf(z.string().nullable())), ["nullability other", "nullability late"]);
});

testPostgres("a trigger may fill an id, sit on a partition, or replace the whole row", async (db) => {
  await db.exec(`
    create table items (id integer not null, value text not null, other text not null) partition by list (value);
    create table rest partition of items default;
    create function fill() returns trigger language plpgsql as
      $$ begin new := jsonb_populate_record(new, '{"id": 1, "other": "a"}'); return new; end $$;
    create trigger fill before insert on rest for each row execute function fill()`);
  const definition = aggregate("items", z.object({ id: z.int(), value: z.string() }), { generate: "database" });
  assert.deepEqual(await problemsOf(db, definition), []);
});

testEach("a view, which can declare neither NOT NULL nor a made id, is not asked to", async (db) => {
  await db.exec("create table base (id integer primary key, value text not null)");
  const definition = aggregate("items", z.object({ id: z.int(), value: z.string() }), { generate: "database" });
  for (const view of db.pick({ postgres: ["view", "materialized view"], libsql: ["view"] })) {
    await db.exec(`create ${view} items as select * from base`);
    assert.deepEqual(await problemsOf(db, definition), [], view);
    await db.exec(`drop ${view} items`);
  }
});

testEach("a generated column is reported unless its field is readOnly", async (db) => {
  const generated = db.pick({
    postgres: ["generated always as (id * 2) stored", "generated always as identity"],
    libsql: ["generated always as (id * 2) stored", "as (id * 2) virtual"],
  });
  for (const clause of generated) {
    await createItems(db, `value integer ${clause}`);
    assert.deepEqual(await problemsOf(db, itemsOf(z.int(), { readOnly: true })), []);
    assert.deepEqual(await problemsOf(db, itemsOf(z.int(), { insertOnly: true })), ["column value"]);
    const [problem, ...others] = await verifySchema(db.store, [itemsOf(z.int())]);
    assert.ok(problem && !others.length);
    assert.match(problem.message, /"items"."value" is generated.*"readOnly"/);
    assert.match(problem.sql, /^-- .*$/);
  }
});

testPostgres("an id may be generated always", async (db) => {
  await db.exec("create table items (id integer generated always as identity primary key, value text not null)");
  assert.deepEqual(await problemsOf(db, itemsOf(z.string())), []);
});

const Pair = z.object({ n: z.int(), s: z.string() });
const Grid = z.array(z.array(z.string()));

testPostgres("arrays, composite types and counts of time are accepted where a value comes back whole", async (db) => {
  await db.exec("create type pair as (n int, s text)");
  const pair = { n: 1, s: "a" };
  const working: [type: string, schema: z.ZodType, value: unknown, options?: object][] = [
    ["varchar[][]", Grid, [["a", "b"], ["c", "d"]]],
    ["integer[][][]", z.array(z.array(z.array(z.int()))), [[[1]]]],
    ["jsonb[]", z.array(Pair), [pair], { as: "json" }],
    ["jsonb[]", z.array(z.record(z.string(), z.int())), [{ a: 1 }]],
    ["pair", Pair, pair, { as: "json" }],
    ["pair[]", z.array(Pair), [pair], { as: "json" }],
    ["bigint", z.date(), new Date(1_700_000_000_123), { storedAs: "millis" }],
    ["integer", z.date(), new Date(1_700_000_000_000), { storedAs: "seconds" }],
  ];
  for (const [i, [type, schema, value, options]] of working.entries()) {
    await db.exec(`create table items_${i} (id integer primary key, value ${type} not null)`);
    const Item = z.object({ id: z.int(), value: schema });
    const definition: Definition = aggregate(`items_${i}`, Item, { fields: { value: options ?? {} } });
    assert.deepEqual(await problemsOf(db, definition), [], type);
    assert.deepEqual(await db.store.repository(definition).insert({ id: 1, value }), { id: 1, value });
  }
  const wrong: [type: string, schema: z.ZodType, options?: object][] = [
    ["integer[][]", Grid],
    ["pair", Grid],
    ["text[]", z.array(Pair), { as: "json" }],
    ["point", Pair, { as: "json" }],
    ["pair[]", Pair, { as: "json" }],
    ["integer", z.date(), { storedAs: "millis" }],
    ["bigint", z.date()],
  ];
  for (const [type, schema, options] of wrong) {
    await createItems(db, `value ${type} not null`);
    assert.deepEqual(await problemsOf(db, itemsOf(schema, options)), ["type value"], type);
  }
});

testLibsql("a document suits a column that is declared for jsonb() blobs", async (db) => {
  for (const type of ["blob", "jsonb"]) {
    await createItems(db, `value ${type} not null`);
    await db.exec(`insert into items values (1, jsonb('[["a"]]'))`);
    assert.deepEqual(await problemsOf(db, itemsOf(Grid)), [], type);
    assert.deepEqual(await db.store.repository(itemsOf(Grid)).find(), [{ id: 1, value: [["a"]] }]);
  }
});
