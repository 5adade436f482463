import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ConstraintError, ValidationError } from "@rootball/core";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { frozen, invoice, refuses, TABLES, texts, unversioned, versioned } from "../support/invoices.ts";

const Item = z.object({ sku: z.string(), quantity: z.int() });
const item = (sku: string) => ({ sku, quantity: sku.charCodeAt(0) });
const cartOf = <T extends z.ZodType>(items: T) => z.object({ id: z.int(), items });
const anonymous = aggregate("carts", cartOf(z.array(Item)));
const CART = ["carts", "carts_items"];

const lists = {
  "with ids": aggregate("carts", cartOf(z.array(Item.extend({ id: z.int() })))),
  "with local ids": aggregate("carts", cartOf(z.array(Item)), { fields: { items: { localId: "sku" } } }),
  "without ids": anonymous,
} as Record<string, unknown> as Record<string, typeof anonymous>;

for (const [kind, definition] of Object.entries(lists)) {
  testEach(`a list ${kind} is reordered under unique indexes, and its rows keep their other columns`, async (db) => {
    const carts = await db.repository(definition);
    await db.exec(`
      create unique index by_place on carts_items (carts_id, items_index);
      create unique index by_sku on carts_items (carts_id, sku);
      alter table carts_items add column unmapped text`);
    let cart = await carts.save({ items: [..."abcd"].map(item) });
    for (const order of ["bacd", "dcab", "edcab", "dcab", "cabd", "bdxyc", "yb"]) {
      await db.exec("update carts_items set unmapped = sku");
      const old = new Map(cart.items.map((each) => [each.sku, each]));
      cart = await carts.save({ ...cart, items: [...order].map((sku) => old.get(sku) ?? item(sku)) });
      assert.deepEqual(
        await texts(db, "select items_index, sku, unmapped from carts_items order by 1"),
        [...order].map((sku, i) => `${i} ${sku} ${old.has(sku) ? sku : null}`),
      );
      assert.equal(cart.items.map(({ sku }) => sku).join(""), order);
    }
  });
}

testEach("id-less elements that are both edited and moved save under a unique index", async (db) => {
  const carts = await db.repository(anonymous), { id } = await carts.save({ items: [..."abc"].map(item) });
  await db.exec("create unique index by_sku on carts_items (carts_id, sku)");
  for (const [n, order] of ["cab", "ab", "xab"].entries()) {
    const items = [...order].map((sku, i) => ({ sku, quantity: n * 10 + i }));
    assert.deepEqual(await carts.save({ id, items }), { id, items });
  }
});

testEach("an id-less list that owns sets is reordered with them", async (db) => {
  const schema = cartOf(z.array(Item.extend({ tags: z.set(z.object({ name: z.string() })) })));
  const carts = await db.repository(aggregate("carts", schema));
  await db.exec("create unique index by_sku on carts_items (carts_id, sku)");
  const items = [..."abc"].map((sku) => ({ ...item(sku), tags: new Set([{ name: `${sku}1` }, { name: `${sku}2` }]) }));
  const { id } = await carts.save({ items });
  for (const next of [items.toReversed(), items.slice(1), items]) {
    assert.deepEqual(await carts.save({ id, items: next }), { id, items: next });
  }
});

testEach("rows with ids below an id-less list are never deleted when their element moves", async (db) => {
  const carts = await db.repository(
    aggregate("carts", cartOf(z.array(Item.extend({ parts: z.array(Item.extend({ id: z.int() })) })))),
  );
  const cart = await carts.save({
    items: [..."abc"].map((sku) => ({ ...item(sku), parts: [item(sku.toUpperCase())] })),
  });
  await db.exec(
    "create table uses (part bigint references carts_items_parts on delete cascade); insert into uses values (2), (3)",
  );
  cart.items.shift();
  assert.deepEqual(await carts.save(cart), cart);
  assert.deepEqual(await texts(db, "select * from uses order by 1"), ["2", "3"]);
  await db.exec("create unique index by_sku on carts_items (carts_id, sku)");
  const shorter = { ...cart, items: cart.items.slice(1) };
  assert.deepEqual(await carts.save(shorter), shorter);
  assert.deepEqual(await texts(db, "select * from uses"), ["3"]);
});

for (
  const [kind, parts] of Object.entries({
    nothing: z.array(z.string()),
    "rows with ids": z.array(z.object({ id: z.int() })),
  })
) {
  testEach(`an insert-only value stays with its id-less element, which owns ${kind}`, async (db) => {
    const schema = cartOf(z.array(Item.extend({ price: z.int(), parts: parts as z.ZodType<unknown[]> })));
    const carts = await db.repository(
      aggregate("carts", schema, { fields: { items: { fields: { price: { insertOnly: true } } } } }),
    );
    const priced = (sku: string) => ({ ...item(sku), price: sku.charCodeAt(0) * 100, parts: [] });
    const { id } = await carts.save({ items: [..."abc"].map(priced) });
    const edited = [{ ...priced("b"), quantity: 1 }, priced("c")];
    for (const items of [edited, [priced("x"), ...edited], [priced("y"), priced("x"), edited[0]!]]) {
      assert.deepEqual(await carts.save({ id, items }), { id, items });
    }
    const saved = await carts.modify(id, ({ items: [first] }) => void Object.assign(first!, { quantity: 5, price: 1 }));
    assert.deepEqual(saved.items[0], { ...priced("y"), quantity: 5 });
  });
}

testEach("a list stored from 1, or with gaps, is not renumbered", async (db) => {
  const carts = await db.repository(anonymous), { id } = await carts.save({ items: [..."ab"].map(item) });
  await db.exec("update carts_items set items_index = items_index * 10 + 5");
  const writes = await db.writes(CART, () => carts.save({ id, items: [..."abc"].map(item) }));
  assert.deepEqual(writes, ["insert carts_items"]);
  assert.deepEqual(await texts(db, "select items_index from carts_items order by sku"), ["5", "15", "16"]);
});

testEach("id-less rows that share an index are told apart by their values, or else can be reinserted", async (db) => {
  await db.exec(`
    create table carts (id bigint primary key); insert into carts values (1);
    create table carts_items (carts_id bigint, items_index bigint, sku text, quantity bigint);
    insert into carts_items values (1, null, 'a', 1), (1, null, 'b', 2)`);
  const carts = db.store.repository(anonymous), cart = await carts.getById(1);
  assert.deepEqual(await db.writes(CART, () => carts.save(cart)), []);
  cart.items[0]!.quantity += 10;
  assert.deepEqual(await db.writes(CART, () => carts.save(cart)), ["update carts_items"]);
  assert.deepEqual(await texts(db, "select sku, quantity from carts_items order by 1"), ["a 11", "b 2"]);
  cart.items[0]!.quantity += 10;
  cart.items[1]!.quantity += 10;
  await refuses(db, () => carts.save(cart), ValidationError, { message: /same carts_id, items_index/ }, CART);
  assert.deepEqual(await carts.save(cart, { strategy: "reinsert" }), cart);
});

testEach("a child is replaced by another with the same unique value", async (db) => {
  const invoices = await db.repository(versioned), saved = await invoices.save(invoice());
  await db.exec("create unique index by_sku on lines (sku)");
  saved.lines[0] = { id: 29, sku: "fern", quantity: 9, taxes: [] };
  assert.deepEqual((await invoices.save(saved)).lines, saved.lines);
});

testEach("two children with ids swap a unique value", async (db) => {
  const invoices = await db.repository(versioned), saved = await invoices.save(invoice());
  await db.exec("create unique index by_sku on lines (sku)");
  [saved.lines[0]!.sku, saved.lines[1]!.sku] = ["moss", "fern"];
  assert.deepEqual((await invoices.save(saved)).lines, saved.lines);
});

testEach("a parent is replaced under a unique index while a row below it survives", async (db) => {
  const invoices = await db.repository(versioned), saved = await invoices.save(invoice());
  await db.exec("create unique index by_sku on lines (sku)");
  saved.lines[0]!.id = 29;
  assert.deepEqual((await invoices.save(saved)).lines, saved.lines);
});

testEach("a root may refer to its own child whether or not the foreign key is deferred", async (db) => {
  const schema = cartOf(z.array(Item.extend({ id: z.int() }))).extend({
    first: z.int().nullable(),
    best: z.int().nullable(),
  });
  const carts = await db.repository(aggregate("carts", schema));
  await db.exec(`
    alter table carts drop column first; alter table carts add column first bigint references carts_items;
    alter table carts drop column best;
    alter table carts add column best bigint references carts_items deferrable initially deferred`);
  const cart = { id: 1, items: [{ ...item("a"), id: 5 }], first: null, best: 5 };
  assert.deepEqual(await carts.insert(cart), cart);
  const other = { id: 2, items: [{ ...item("b"), id: 6 }], first: 6, best: 6 };
  assert.deepEqual(await carts.insert(other), other);
});

testPostgres("two children swap a unique value when the constraint is deferred", async (db) => {
  const invoices = await db.repository(versioned), saved = await invoices.save(invoice());
  await db.exec("alter table lines add unique (sku) deferrable initially deferred");
  [saved.lines[0]!.sku, saved.lines[1]!.sku] = ["moss", "fern"];
  assert.deepEqual((await invoices.save(saved)).lines, saved.lines);
});

testEach("a one-to-one child that is replaced by one without an id gets a new id", async (db) => {
  const invoices = await db.repository(versioned), saved = await invoices.save(invoice());
  const { address } = await invoices.save({ ...saved, address: { city: "Oslo" } });
  assert.notEqual(address!.id, 11);
  assert.deepEqual(await texts(db, "select id, city from addresses"), [`${address!.id} Oslo`]);
});

testEach("a new child that already has an id is inserted with it", async (db) => {
  const invoices = await db.repository(versioned), saved = await invoices.save(invoice());
  saved.lines.push({ id: 77, sku: "oak", quantity: 7, taxes: [{ id: 88, name: "wood" }] });
  assert.deepEqual(await db.writes(TABLES, () => invoices.save(saved)), [
    "insert lines",
    "insert taxes",
    "update invoices",
  ]);
  assert.deepEqual((await invoices.getById(1)).lines, saved.lines);
});

testEach("two children with one id are refused with the path, even under different parents", async (db) => {
  const invoices = await db.repository(versioned), siblings = invoice(), cousins = invoice();
  siblings.lines[2]!.id = 21;
  cousins.lines[1]!.taxes[0]!.id = 32;
  await refuses(db, () => invoices.save(siblings), ValidationError, {
    message: /lines\.2\.id: 21 is also that of lines\.0/,
  });
  await invoices.save(invoice());
  await refuses(db, () => invoices.save({ ...cousins, version: 1 }), ValidationError, {
    message: /lines\.1\.taxes\.0\.id/,
  });
});

testEach("a local id matches a child, must be unique in its parent, and finds an omitted id", async (db) => {
  const schema = cartOf(z.array(Item.extend({ id: z.int() })));
  const carts = await db.repository(aggregate("carts", schema, { fields: { items: { localId: "sku" } } }));
  const { id } = await carts.save({ items: [..."ab"].map(item) });
  const saved = await carts.save({ id, items: [..."cb"].map(item) });
  assert.deepEqual(saved.items.map(({ id }) => id), [3, 2]);
  await refuses(
    db,
    () => carts.save({ id, items: [..."bb"].map(item) }),
    ValidationError,
    { message: /items\.1\.sku/ },
    CART,
  );
});

testEach("a child id from another aggregate cannot touch that aggregate's row", async (db) => {
  const invoices = await db.repository(unversioned),
    [mine, theirs] = await invoices.insertAll([invoice(), invoice(100)]);
  const stolen = { ...theirs!.lines[2]!, quantity: 99 };
  for (const strategy of ["diff", "reinsert"] as const) {
    const draft = frozen({ ...mine!, lines: [...mine!.lines, stolen] });
    await refuses(db, () => invoices.save(draft, { strategy }), ConstraintError, { kind: "unique" });
  }
});

testEach("a grandchild that moves keeps its row, also when its old parent goes and its new one is new", async (db) => {
  const invoices = await db.repository(versioned);
  let saved = await invoices.save(invoice(100));
  await db.exec("create table claims (tax bigint references taxes on delete cascade); insert into claims values (131)");
  const [tax] = saved.lines[0]!.taxes.splice(0, 1);
  saved.lines[1]!.taxes.unshift(tax!);
  saved = await invoices.save(saved);
  assert.deepEqual(saved.lines.map(({ taxes }) => taxes.map(({ id }) => id)), [[132], [131, 133], []]);
  saved = await invoices.save({ ...saved, lines: [saved.lines[0]!, { sku: "oak", quantity: 4, taxes: [tax!] }] });
  assert.deepEqual(await texts(db, "select tax, lines_id from claims join taxes on id = tax"), [
    `131 ${saved.lines[1]!.id}`,
  ]);
  assert.deepEqual(await invoices.getById(101), saved);
});

testEach("of equal elements in an id-less set, exactly those removed are deleted", async (db) => {
  const schema = cartOf(z.array(z.object({ sku: z.string().nullable() })));
  const carts = await db.repository(aggregate("carts", schema, { fields: { items: { as: "set" } } }));
  const of = (...skus: (string | null)[]) => skus.map((sku) => ({ sku }));
  const all = of("A", "a", "a", "b", "b", null, null, null),
    [cart, other] = await carts.saveAll([{ items: all }, { items: all }]);
  const steps: [typeof all, number][] = [[of("A", "a", "b", "b", null, null, null), 1], [of("a", null), 5], [
    of("a"),
    1,
  ]];
  for (const [items, count] of steps) {
    assert.deepEqual(
      await db.writes(CART, () => carts.save({ ...cart!, items })),
      Array(count).fill("delete carts_items"),
    );
    assert.deepEqual(await carts.find(), [{ ...cart, items }, other]);
  }
});

testLibsql("a set of scalars is edited in a table without a rowid", async (db) => {
  await db.exec(`
    create table carts (id integer primary key);
    create table links (carts_id integer, sku text, primary key (carts_id, sku)) without rowid`);
  const carts = db.store.repository(
    aggregate("carts", cartOf(z.set(z.string())), { fields: { items: { table: "links", column: "sku" } } }),
  );
  const { id } = await carts.save({ items: new Set("abc") });
  assert.deepEqual((await carts.save({ id, items: new Set("cd") })).items, new Set("cd"));
});

testEach("a map's entries match by key", async (db) => {
  const carts = await db.repository(aggregate("carts", cartOf(z.record(z.string(), Item))));
  const { id } = await carts.save({ items: { kept: item("a"), edited: item("b"), dropped: item("c") } });
  const items = { added: item("c"), edited: item("d"), kept: item("a") };
  assert.deepEqual(await db.writes(CART, () => carts.save({ id, items })), [
    "delete carts_items",
    "insert carts_items",
    "update carts_items",
  ]);
  assert.deepEqual(await carts.getById(id), { id, items });
});

testEach("a read-only child's table is never written", async (db) => {
  await db.exec(`
    create table carts (id bigint primary key);
    create table carts_items (carts_id bigint, items_index bigint, sku text, quantity bigint);
    insert into carts_items values (1, 0, 'a', 97)`);
  const carts = db.store.repository(
    aggregate("carts", cartOf(z.array(Item)), { fields: { items: { readOnly: true } } }),
  );
  const writes = await db.writes(["carts_items"], async () => {
    assert.deepEqual((await carts.insert({ id: 1, items: [item("b")] })).items, [item("a")]);
    assert.deepEqual((await carts.save({ id: 1, items: [] })).items, [item("a")]);
    await carts.delete(await carts.save({ id: 1 }));
  });
  assert.deepEqual(writes, []);
});

testEach("an insert-only child is written with its parent, and then kept", async (db) => {
  const carts = await db.repository(
    aggregate("carts", cartOf(z.array(Item)), { fields: { items: { insertOnly: true } } }),
  );
  const cart = await carts.save({ items: [item("a")] });
  assert.deepEqual(
    await db.writes(CART, async () => assert.deepEqual(await carts.save({ ...cart, items: [item("b")] }), cart)),
    [],
  );
  await carts.delete(cart);
  assert.deepEqual(await texts(db, "select * from carts_items"), []);
});

testEach("two id-less lists whose children share a table leave each other's rows alone", async (db) => {
  const list = z.array(z.object({ sku: z.string(), notes: z.array(z.object({ id: z.int(), text: z.string() })) }));
  const options = { fields: { notes: { table: "notes" } } };
  const carts = await db.repository(
    aggregate("carts", z.object({ id: z.int(), items: list, gifts: list }), {
      fields: { items: options, gifts: options },
    }),
  );
  const noted = (sku: string) => [{ sku, notes: [{ text: `about ${sku}` }] }];
  const cart = await carts.save({ items: noted("a"), gifts: noted("b") });
  assert.deepEqual([cart.items[0]!.notes, cart.gifts[0]!.notes], [[{ id: 1, text: "about a" }], [{
    id: 2,
    text: "about b",
  }]]);
  assert.deepEqual(await carts.save({ ...cart, items: [] }), { ...cart, items: [] });
  await carts.deleteById(cart.id);
  assert.deepEqual(await texts(db, "select * from notes"), []);
});

testEach("removing children spares those of other aggregates that have the same ids", async (db) => {
  await db.exec(`
    create table bills (id int primary key);
    create table bills_lines (bills_id int, id int, primary key (bills_id, id));
  `);
  const Bill = z.object({ id: z.int(), lines: z.array(z.object({ id: z.int() })) });
  const bills = db.store.repository(aggregate("bills", Bill, { fields: { lines: { as: "set" } } }));
  const bill = (id: number, ...lines: number[]) => ({ id, lines: lines.map((id) => ({ id })) });
  await bills.insertAll([bill(10, 1, 2, 3), bill(20, 1, 2, 3), bill(30, 1, 2, 3)]);
  await bills.saveAll([bill(10, 3), bill(20, 1)]);
  assert.deepEqual(await bills.find(), [bill(10, 3), bill(20, 1), bill(30, 1, 2, 3)]);
});
