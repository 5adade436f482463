import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, sql, ValidationError } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { assertHolds, assertKeeps, layoutOf, linesOf } from "../support/round_trip.ts";

const Text = z.object({ text: z.string() });

testEach("a readOnly field is loaded but never written", async (db) => {
  await db.exec(`
    create table orders (id integer primary key, net integer not null, made_by text not null default 'db',
      gross integer generated always as (net * 2) stored);
    create table orders_lines (orders_id integer, lines_index integer, net integer not null,
      gross integer generated always as (net * 3) stored)`);
  const Line = z.object({ net: z.int(), gross: z.int(), ordersId: z.int() });
  const Order = z.object({ id: z.int(), net: z.int(), gross: z.int(), made: z.object({ by: z.string() }) });
  const readOnly = { readOnly: true } as const;
  const orders = db.store.repository(aggregate("orders", Order.extend({ lines: z.array(Line) }), {
    fields: { gross: readOnly, made: readOnly, lines: { fields: { gross: readOnly, ordersId: readOnly } } },
  }));
  const saved = await orders.insert({ id: 1, net: 5, made: { by: "me" }, lines: [{ net: 7 }] });
  assert.deepEqual(saved, {
    id: 1,
    net: 5,
    gross: 10,
    made: { by: "db" },
    lines: [{ net: 7, gross: 21, ordersId: 1 }],
  });
  const next = await orders.save({ ...saved, net: 6, gross: 0, lines: [{ net: 8, gross: 0, ordersId: 9 }] });
  assert.deepEqual(next, { id: 1, net: 6, gross: 12, made: { by: "db" }, lines: [{ net: 8, gross: 24, ordersId: 1 }] });
  await assertHolds(db, orders, next);
});

testEach("a readOnly child is loaded, and no save or delete writes to its table", async (db) => {
  await db.exec(`create table posts (id integer primary key, text text not null);
    create table views (posts_id integer, text text not null); insert into views values (1, 'seen')`);
  const posts = db.store.repository(aggregate("posts", Text.extend({ id: z.int(), views: z.array(Text) }), {
    fields: { views: { table: "views", as: "set", readOnly: true } },
  }));
  const writes = await db.writes(["views"], async () => {
    assert.deepEqual((await posts.insert({ id: 1, text: "a" })).views, [{ text: "seen" }]);
    assert.deepEqual((await posts.save({ id: 1, text: "b", views: [{ text: "mine" }] })).views, [{ text: "seen" }]);
    await posts.deleteById(1);
  });
  assert.deepEqual(writes, []);
});

testEach("insertOnly fields and children are written by the insert alone", async (db) => {
  const Line = Text.extend({ id: z.int(), origin: z.string() });
  const Order = z.object({ id: z.int(), source: z.string(), first: Text, quoted: z.array(Text), lines: z.array(Line) });
  const insertOnly = { insertOnly: true } as const;
  const orders = await db.repository(aggregate("orders", Order, {
    fields: { source: insertOnly, first: insertOnly, quoted: insertOnly, lines: { fields: { origin: insertOnly } } },
  }));
  const order = (text: string) => ({ id: 1, source: text, first: { text }, quoted: [{ text }] });
  await orders.insert({ ...order("a"), lines: [{ id: 2, text: "b", origin: "c" }] });
  const added = { id: 3, text: "f", origin: "g" };
  await orders.save({ ...order("z"), lines: [{ id: 2, text: "d", origin: "e" }, added] });
  await assertHolds(db, orders, { ...order("a"), lines: [{ id: 2, text: "d", origin: "c" }, added] });
  await orders.deleteById(1);
  assert.deepEqual(await db.rows("select * from orders_quoted"), []);
});

testEach("a transient field has no column, and is filled by its default or a hook", async (db) => {
  const Cart = z.object({
    id: z.int(),
    seen: z.int().default(0),
    label: z.string(),
    length: z.string().transform((text) => text.length).optional(),
    lines: z.array(Text.extend({ url: z.instanceof(URL).optional() })),
  });
  const transient = { transient: true } as const;
  const carts = await db.repository(aggregate("carts", Cart, {
    fields: { seen: transient, label: transient, length: transient, lines: { fields: { url: transient } } },
    hooks: { afterLoad: (cart) => ({ ...cart, label: `cart ${cart.id}` }) },
  }));
  assert.deepEqual(await layoutOf(db), { carts: "id", carts_lines: "carts_id lines_index text" });
  const url = new URL("file:///a");
  const saved = await carts.save({ seen: 4, length: 3, lines: [{ text: "a", url }] });
  assert.deepEqual([saved.seen, saved.lines], [4, [{ text: "a", url }]]);
  const loaded = await carts.getById(1);
  assert.deepEqual(loaded, { id: 1, seen: 0, label: "cart 1", lines: [{ text: "a" }] });
  assert.deepEqual((await carts.plan({ ...loaded, seen: 9 })).statements, []);
});

testEach("readSql wraps the column on reads, and an unchanged save leaves the column alone", async (db) => {
  await db.exec(`create table notes (id integer primary key, a text, b text, c integer);
    create table notes_lines (notes_id integer, lines_index integer, text text);
    insert into notes values (1, null, null, null); insert into notes_lines values (1, 0, null), (1, 1, 'x')`);
  const Note = z.object({ id: z.int(), a: z.string(), b: z.string(), c: z.int(), lines: z.array(Text) });
  const notes = db.store.repository(aggregate("notes", Note, {
    fields: {
      a: { readSql: (column) => `coalesce(${column}, 'none')` },
      b: { readSql: (column) => sql`coalesce(${column}, ${"it's"})` },
      c: { readSql: "coalesce(c, -1)" },
      lines: { fields: { text: { readSql: (column) => sql`coalesce(${column}, ${"blank"})` } } },
    },
  }));
  const note = { id: 1, a: "none", b: "it's", c: -1, lines: [{ text: "blank" }, { text: "x" }] };
  await assertHolds(db, notes, note);
  await notes.save({ ...note, c: 2 });
  assert.deepEqual(await linesOf(db, "select * from notes"), ["1 null null 2"]);
});

testEach("all-null embedded columns load as null, as absent or as empty", async (db) => {
  const Part = z.object({ a: z.string().nullable(), b: z.int().optional() });
  const Root = z.object({ id: z.int(), nullable: Part.nullable(), optional: Part.optional(), required: Part });
  const roots = await db.repository(
    aggregate("roots", Root.extend({ kept: Part.nullable() }), { fields: { kept: { onEmpty: "empty" } } }),
  );
  const empty = { a: null };
  await roots.insert({ id: 1, nullable: empty, optional: empty, required: empty, kept: null });
  await assertHolds(db, roots, { id: 1, nullable: null, required: empty, kept: empty });
});

testEach("a nullable embedded value with required fields may be null", async (db) => {
  const Address = z.object({ city: z.string(), geo: z.object({ lat: z.number() }).optional() });
  const users = await db.repository(aggregate("users", z.object({ id: z.int(), home: Address.nullable() })));
  await assertKeeps(db, users, { id: 1, home: null }, { id: 1, home: { city: "", geo: { lat: 0 } } }, {
    id: 1,
    home: { city: "Oslo" },
  }, { id: 1, home: null });
});

testEach("an embedded value's default does not replace an empty value that was saved", async (db) => {
  const Root = z.object({
    id: z.int(),
    limits: z.object({ most: z.int().nullable() }).default({ most: 10 }),
    filter: z.object({ words: z.array(Text) }).default({ words: [{ text: "spam" }] }),
  });
  const roots = await db.repository(aggregate("roots", Root));
  await assertKeeps(db, roots, { id: 1, limits: { most: null }, filter: { words: [] } });
});

testEach("NULL loads as null, as absent or as the default", async (db) => {
  await db.exec(`create table roots (id integer primary key, a text, b text, c text, d text, e_text text);
    insert into roots (id) values (1)`);
  const text = z.string();
  const Root = z.object({
    id: z.int(),
    a: text.nullable(),
    b: text.optional(),
    c: text.nullish(),
    d: text.default("x"),
  });
  const roots = db.store.repository(aggregate("roots", Root.extend({ e: Text.default({ text: "y" }) })));
  await assertHolds(db, roots, { id: 1, a: null, c: null, d: "x", e: { text: "y" } });
  const strict = db.store.repository(aggregate("roots", z.object({ id: z.int(), a: text })));
  await assert.rejects(strict.getById(1), ValidationError);
});

testEach("an optional field that an insert leaves out gets the column's default", async (db) => {
  await db.exec(`create table roots (id integer primary key, state text default 'new')`);
  const roots = db.store.repository(aggregate("roots", z.object({ id: z.int(), state: z.string().optional() })));
  assert.deepEqual(await roots.insertAll([{ id: 1 }, { id: 2, state: "old" }]), [
    { id: 1, state: "new" },
    { id: 2, state: "old" },
  ]);
  assert.deepEqual(await roots.save({ id: 1 }), { id: 1 });
});

testEach("a null collection of children loads as an empty one", async (db) => {
  const roots = await db.repository(aggregate("roots", z.object({ id: z.int(), lines: z.array(Text).nullable() })));
  await roots.insert({ id: 1, lines: null });
  await assertHolds(db, roots, { id: 1, lines: [] });
});

testEach("a collection that may not be empty loads as null when it has no rows", async (db) => {
  const some = z.array(Text).min(1), all = z.record(z.enum(["a"]), Text);
  const Root = z.object({ id: z.int(), list: some.nullable(), map: all.nullable() });
  const roots = await db.repository(aggregate("roots", Root)), none = { id: 1, list: null, map: null };
  await assertKeeps(db, roots, none, { id: 1, list: [{ text: "b" }], map: { a: { text: "c" } } });
  await roots.insert({ ...none, list: [{ text: "b" }] });
  assert.deepEqual(await roots.save(none), none);
});
