// Default names are a stored format, so they are spelt out here.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { createSchema, verifySchema } from "@rootball/core/schema";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { assertHolds, assertKeeps, layoutOf, linesOf } from "../support/round_trip.ts";

const Text = z.object({ text: z.string() });
const texts = (...values: string[]) => values.map((text) => ({ text }));

testEach("each shape of field has its default table and columns", async (db) => {
  const Order = z.object({
    id: z.int(),
    shipTo: z.object({ city: z.string(), geoPoint: z.object({ lat: z.number() }), doorCodes: z.array(Text) }),
    orderLines: z.array(z.object({ id: z.int(), sku: z.string(), giftNotes: z.array(Text) })),
    labels: z.set(Text),
    byName: z.record(z.string(), Text),
    byYear: z.map(z.int(), Text),
    tags: z.array(z.string()),
    flags: z.set(z.int()),
    totals: z.record(z.string(), z.number()),
    payment: z.union([Text, z.int()]),
    size: z.tuple([z.int(), z.string()]),
    extra: z.json(),
  });
  const orders = await db.repository(aggregate("orders", Order));
  assert.deepEqual(await layoutOf(db), {
    orders: "id ship_to_city ship_to_geo_point_lat tags flags totals payment size extra",
    orders_ship_to_door_codes: "orders_id door_codes_index text",
    orders_order_lines: "orders_id order_lines_index id sku",
    orders_order_lines_gift_notes: "orders_order_lines_id gift_notes_index text",
    orders_labels: "orders_id text",
    orders_by_name: "orders_id by_name_key text",
    orders_by_year: "orders_id by_year_key text",
  });
  await assertKeeps(db, orders, {
    id: 1,
    shipTo: { city: "Oslo", geoPoint: { lat: 59.9 }, doorCodes: texts("b", "a") },
    orderLines: [{ id: 3, sku: "fern", giftNotes: texts("c") }, { id: 2, sku: "moss", giftNotes: texts("e", "d") }],
    labels: new Set(texts("f", "g")),
    byName: { x: { text: "h" }, "": { text: "i" } },
    byYear: new Map([[-5, { text: "j" }], [2020, { text: "k" }]]),
    tags: ["m", "l"],
    flags: new Set([2, 1]),
    totals: { net: 1.5 },
    payment: 4,
    size: [1, "m"],
    extra: { a: [null, true] },
  }, {
    id: 1,
    shipTo: { city: "Bergen", geoPoint: { lat: 60.4 }, doorCodes: [] },
    orderLines: [{ id: 2, sku: "moss", giftNotes: texts("d") }, { id: 4, sku: "ivy", giftNotes: [] }],
    labels: new Set(texts("g", "n")),
    byName: { x: { text: "o" }, constructor: { text: "p" } },
    byYear: new Map(),
    tags: [],
    flags: new Set<number>(),
    totals: {},
    payment: { text: "card" },
    size: [2, ""],
    extra: null,
  });
});

testEach("default names split words at capitals and keep digits with the word before", async (db) => {
  const text = z.string();
  await db.repository(aggregate(
    "Names",
    z.object({
      id: text,
      userID: text,
      HTMLBody: text,
      line2Text: text,
      a_b: text,
      größeInMm: text,
      x1: z.array(Text),
    }),
  ));
  assert.deepEqual(await layoutOf(db), {
    Names: "id user_id html_body line2_text a_b größe_in_mm",
    Names_x1: "Names_id x1_index text",
  });
});

testEach("explicit names are used exactly", async (db) => {
  const Order = z.object({
    id: z.int(),
    billTo: z.object({ city: z.string(), zip: z.string() }),
    audit: Text,
    invoice: Text.nullable(),
    lines: z.array(Text),
    notes: z.record(z.string(), Text),
    document: z.object({ lines: z.array(Text) }),
    history: z.array(Text),
    index: z.map(z.string(), Text),
  });
  const orders = await db.repository(aggregate("order", Order, {
    fields: {
      id: { column: "Order No" },
      billTo: { prefix: "b_", fields: { zip: { column: "ZIP" } } },
      audit: { prefix: "" },
      invoice: { table: "Invoice", parentColumn: 'for "order"' },
      lines: { table: "line", parentColumn: "from", indexColumn: "index", fields: { text: { column: "it's" } } },
      notes: { table: "select", keyColumn: "a.b\\c $1 ?" },
      document: { as: "json", column: "doc" },
      history: { as: "json" },
      index: { as: "json" },
    },
  }));
  assert.deepEqual(await layoutOf(db), {
    order: "Order No b_city ZIP text doc history index",
    Invoice: 'for "order" text',
    line: "from index it's",
    select: "order_id a.b\\c $1 ? text",
  });
  const order = (n: string) => ({
    id: 1,
    billTo: { city: `a${n}`, zip: `b${n}` },
    audit: { text: `c${n}` },
    invoice: { text: `d${n}` },
    lines: texts(`e${n}`, `f${n}`),
    notes: { x: { text: `g${n}` }, y: { text: `h${n}` } },
    document: { lines: texts(`i${n}`) },
    history: texts(`j${n}`),
    index: new Map([["k", { text: n }]]),
  });
  await assertKeeps(db, orders, order("1"), order("2"), { ...order("3"), invoice: null });
});

testEach("naming rewrites each default name, prefix included, and no explicit one", async (db) => {
  const Order = z.object({
    orderId: z.int(),
    shipTo: z.object({ zipCode: z.string(), city: z.string() }),
    billTo: z.object({ zipCode: z.string() }),
    payTo: z.object({ zipCode: z.string() }),
    orderLines: z.array(z.object({ unitPrice: z.int(), byKind: z.record(z.string(), Text) })),
    tagNames: z.array(z.string()),
  });
  const orders = await db.repository(aggregate("sales_order", Order, {
    id: "orderId",
    naming: (name) => name.replace(/(?:^|_)(.)/g, (_, first) => first.toUpperCase()),
    fields: {
      shipTo: { fields: { city: { column: "the_city" } } },
      billTo: { prefix: "Billing" },
      payTo: { prefix: "pay_" },
      tagNames: { table: "order_tag" },
    },
  }));
  assert.deepEqual(await layoutOf(db), {
    sales_order: "OrderId ShipToZipCode the_city BillingZipCode PayZipCode",
    SalesOrderOrderLines: "SalesOrderId OrderLinesIndex UnitPrice",
    SalesOrderOrderLinesByKind: "SalesOrderId OrderLinesIndex ByKindKey Text",
    order_tag: "SalesOrderId TagNamesIndex TagNames",
  });
  await assertKeeps(db, orders, {
    orderId: 1,
    shipTo: { zipCode: "a", city: "b" },
    billTo: { zipCode: "c" },
    payTo: { zipCode: "d" },
    orderLines: [{ unitPrice: 2, byKind: { e: { text: "f" } } }],
    tagNames: ["h", "g"],
  });
});

testEach("a table of scalars holds one row a value", async (db) => {
  const Post = z.object({
    id: z.int(),
    steps: z.array(z.string().nullable()),
    authors: z.array(z.int().brand("AuthorId")),
    days: z.set(z.iso.date()),
    prices: z.record(z.string(), z.string()),
    votes: z.map(z.bigint(), z.boolean()),
    grid: z.array(z.array(z.int())),
  });
  const posts = await db.repository(aggregate("posts", Post, {
    fields: {
      steps: { table: "steps" },
      authors: { table: "authors", column: "author_id", as: "set" },
      days: { table: "days", column: "day" },
      prices: { table: "prices", column: "price", keyColumn: "currency", type: "decimal" },
      votes: { table: "votes" },
      grid: { table: "grid" },
    },
  }));
  assert.deepEqual(await layoutOf(db), {
    posts: "id",
    steps: "posts_id steps_index steps",
    authors: "posts_id author_id",
    days: "posts_id day",
    prices: "posts_id currency price",
    votes: "posts_id votes_key votes",
    grid: "posts_id grid_index grid",
  });
  await assertKeeps(
    db,
    posts,
    Post.parse({
      id: 1,
      steps: ["b", null, "a", "b"],
      authors: [2, 10, 10],
      days: new Set(["2020-02-29", "1999-12-31"]),
      prices: { EUR: "1.50", NOK: "17.00" },
      votes: new Map([[2n ** 63n - 1n, true], [2n ** 63n - 2n, false]]),
      grid: [[1, 2], []],
    }),
    Post.parse({
      id: 1,
      steps: [null, "c"],
      authors: [3, 10],
      days: new Set(["2020-02-29"]),
      prices: { EUR: "1.5" },
      votes: new Map([[2n ** 63n - 2n, true]]),
      grid: [[], [3]],
    }),
  );
});

testEach("a set loads in id order, or without ids in value order", async (db) => {
  const Bag = z.object({ id: z.int(), items: z.array(z.object({ id: z.bigint() })), words: z.array(Text) });
  const bags = await db.repository(aggregate("bags", Bag, { fields: { items: { as: "set" }, words: { as: "set" } } }));
  const items = (...ids: bigint[]) => ids.map((id) => ({ id }));
  await bags.insert({ id: 1, items: items(10n, -3n, 9n), words: texts("b", "a", "B", "a") });
  await assertHolds(db, bags, { id: 1, items: items(-3n, 9n, 10n), words: texts("B", "a", "a", "b") });
});

testEach("a list, a set and a map side by side neither multiply nor lose rows", async (db) => {
  const Box = z.object({ id: z.int(), list: z.array(Text), set: z.set(Text), map: z.record(z.string(), Text) });
  const full = { id: 1, list: texts("a", "b", "c"), set: new Set(texts("d", "e")), map: { f: { text: "g" } } };
  const boxes = await db.repository(aggregate("boxes", Box));
  await assertKeeps(db, boxes, { ...full, list: [] }, { ...full, set: new Set(texts()) }, { ...full, map: {} }, full);
});

testEach("grandchildren are found by the child's id, not the root's", async (db) => {
  const Root = z.object({ id: z.int(), kids: z.array(z.object({ id: z.int(), toys: z.array(Text) })) });
  const roots = await db.repository(aggregate("roots", Root));
  const both = [{ id: 1, kids: [{ id: 2, toys: texts("a", "b") }] }, { id: 2, kids: [{ id: 1, toys: texts("c") }] }];
  await roots.insertAll(both);
  assert.deepEqual(await linesOf(db, "select roots_kids_id, text from roots_kids_toys"), ["1 c", "2 a", "2 b"]);
  assert.deepEqual(await roots.find(), both);
});

testEach("below parents without ids, a child carries the whole key", async (db) => {
  const Leg = z.object({ legs: z.array(z.object({ marks: z.set(Text) })) });
  const Trip = z.object({ id: z.int(), legs: z.array(z.object({ byDay: z.record(z.string(), Leg) })) });
  const trips = await db.repository(aggregate("trips", Trip));
  assert.deepEqual(await layoutOf(db), {
    trips: "id",
    trips_legs: "trips_id legs_index",
    trips_legs_by_day: "trips_id legs_index by_day_key",
    trips_legs_by_day_legs: "trips_id legs_index by_day_key trips_legs_by_day_legs_index",
    trips_legs_by_day_legs_marks: "trips_id legs_index by_day_key trips_legs_by_day_legs_index text",
  });
  const leg = (...marks: string[]) => ({ legs: marks.map((mark) => ({ marks: new Set(texts(mark)) })) });
  const first = { byDay: { mon: leg("a", "b"), tue: leg() } }, second = { byDay: { mon: leg("c") } };
  await trips.insert({ id: 7, legs: [first, second] });
  assert.deepEqual(await linesOf(db, "select * from trips_legs_by_day_legs_marks"), [
    "7 0 mon 0 a",
    "7 0 mon 1 b",
    "7 1 mon 0 c",
  ]);
  await trips.clear();
  await assertKeeps(db, trips, { id: 7, legs: [first, second] }, { id: 7, legs: [second, { byDay: {} }, first] }, {
    id: 7,
    legs: [{ byDay: { tue: leg("b", "a") } }],
  });
});

testEach("parentColumn names each part of a parent's key, in order", async (db) => {
  const Order = z.object({ id: z.int(), lines: z.array(z.object({ sku: z.string(), notes: z.array(Text) })) });
  const orders = await db.repository(aggregate("orders", Order, {
    fields: { lines: { fields: { notes: { table: "notes", parentColumn: ["order_no", "line_no"] } } } },
  }));
  await orders.insert({ id: 5, lines: [{ sku: "a", notes: [] }, { sku: "b", notes: texts("c") }] });
  assert.deepEqual(await linesOf(db, "select order_no, line_no, text from notes"), ["5 1 c"]);
});

testEach("a one-to-one child whose fields are all null is present", async (db) => {
  const Profile = z.object({ bio: z.string().nullable(), links: z.array(Text) });
  const User = z.object({ id: z.int(), profile: Profile.nullable(), mark: z.object({}).optional() });
  const users = await db.repository(
    aggregate("users", User, { fields: { profile: { table: "profiles" }, mark: { table: "marks" } } }),
  );
  await assertKeeps(db, users, { id: 1, profile: { bio: null, links: [] }, mark: {} }, { id: 1, profile: null }, {
    id: 1,
    profile: { bio: "a", links: texts("b") },
    mark: {},
  });
});

for (const Address of [Text, Text.extend({ id: z.int() })]) {
  testEach(`two one-to-one fields of ${Object.keys(Address.shape)} stay apart in one table`, async (db) => {
    const Order = z.object({ id: z.int(), billTo: Address.nullable(), shipTo: Address.nullable() });
    const orders = await db.repository(aggregate("orders", Order, {
      fields: {
        billTo: { table: "addresses", parentColumn: "billed" },
        shipTo: { table: "addresses", parentColumn: "shipped" },
      },
    }));
    const [a, b, c] = ["a", "b", "c"].map((text, i) => Address.parse({ id: i + 2, text }));
    await assertKeeps(db, orders, { id: 1, billTo: a!, shipTo: b! }, { id: 1, billTo: null, shipTo: b! }, {
      id: 1,
      billTo: c!,
      shipTo: null,
    });
    assert.deepEqual(await db.rows("select * from addresses"), []);
  });
}

testEach("a list in an embedded value hangs off the enclosing entity", async (db) => {
  const Terms = z.object({ days: z.int().nullable(), clauses: z.array(Text) }).nullable();
  const Order = z.object({ id: z.int(), lines: z.array(z.object({ id: z.int(), terms: Terms })) });
  const orders = await db.repository(aggregate("orders", Order));
  const order = (terms: z.infer<typeof Terms>) => ({ id: 1, lines: [{ id: 2, terms }] });
  await orders.insert(order({ days: null, clauses: texts("a") }));
  assert.deepEqual(await linesOf(db, "select orders_lines_id, text from orders_lines_terms_clauses"), ["2 a"]);
  await orders.clear();
  await assertKeeps(
    db,
    orders,
    order({ days: null, clauses: texts("a") }),
    order(null),
    order({ days: 3, clauses: [] }),
  );
});

testEach("records keep numeric, enum and partial keys", async (db) => {
  const Size = z.enum(["s", "m"]);
  const Shop = z.object({
    id: z.int(),
    byYear: z.record(z.int(), Text),
    bySize: z.record(Size, Text),
    someSizes: z.partialRecord(Size, Text),
    byTime: z.map(z.date(), Text),
  });
  const shops = await db.repository(aggregate("shops", Shop));
  const shop = (text: string) => ({
    id: 1,
    byYear: { 9: { text }, 10: { text: "b" } },
    bySize: { s: { text: "c" }, m: { text } },
    someSizes: { m: { text } },
    byTime: new Map([[new Date(1), { text }], [new Date(2), { text: "d" }]]),
  });
  await assertKeeps(db, shops, shop("x"), shop("y"));
});

testEach("a child of 150 columns loads in one statement", async (db) => {
  const kinds = [z.int(), z.string(), z.number(), z.boolean(), z.bigint()];
  const wide = <T>(value: (i: number) => T) =>
    Object.fromEntries(Array.from({ length: 150 }, (_, i) => [`c${i}`, value(i)]));
  const Wide = z.object(wide((i) => kinds[i % 5]!));
  const row = (n: number) =>
    wide((i) => [i + n, `[${i + n}]`, (i + n) / 7, n % 2 === 0, 2n ** 62n + BigInt(i + n)][i % 5]!);
  const roots = await db.repository(aggregate("roots", z.object({ id: z.int(), own: Wide, rows: z.array(Wide) })));
  await roots.insert({ id: 1, own: row(0), rows: [row(1), row(2)] });
  db.queries.length = 0;
  assert.deepEqual(await roots.getById(1), { id: 1, own: row(0), rows: [row(1), row(2)] });
  assert.equal(db.queries.length, 1);
  await roots.update({ id: 1, own: row(3), rows: [row(4), row(5)] });
  await assertHolds(db, roots, { id: 1, own: row(3), rows: [row(4), row(5)] });
});

for (const [depth, length] of [[5, 40], [10, 1], [16, 1]] as const) {
  for (const ids of [true, false]) {
    testEach(`${depth} levels of ${length}-letter names, ids ${ids}, load in one statement`, async (db) => {
      const name = (level: number) => String.fromCharCode(97 + level).repeat(length);
      let next = 0;
      const schema = (level: number): z.ZodObject =>
        z.object({
          ...ids || !level ? { id: z.int() } : {},
          n: z.int(),
          ...level < depth ? { [name(level)]: z.array(schema(level + 1)) } : {},
        });
      const value = (level: number): Record<string, unknown> => ({
        ...ids || !level ? { id: ++next } : {},
        n: ++next,
        ...level < depth ? { [name(level)]: Array.from({ length: level % 4 ? 1 : 2 }, () => value(level + 1)) } : {},
      });
      const roots = await db.repository(aggregate("roots", schema(0))), root = value(0);
      await roots.insert(root as never);
      db.queries.length = 0;
      assert.deepEqual(await roots.getById(1 as never), root);
      assert.equal(db.queries.length, 1);
      assert.equal(await roots.deleteById(1 as never), true);
    });
  }
}

testEach("default names past 63 bytes end in a hash and stay apart", async (db) => {
  const long = "é".repeat(40);
  await db.repository(aggregate("roots", z.object({ id: z.int(), [`${long}a`]: z.int(), [`${long}b`]: z.int() })));
  assert.deepEqual(await layoutOf(db), { roots: `id ${"é".repeat(27)}_01284154 ${"é".repeat(27)}_0428460d` });
});

testLibsql("SQLite ignores schema", async (db) => {
  const Item = z.object({ id: z.int(), notes: z.array(Text) });
  const items = await db.repository(aggregate("items", Item, { schema: "sales" }));
  assert.deepEqual(await layoutOf(db), { items: "id", items_notes: "items_id notes_index text" });
  await assertKeeps(db, items, { id: 1, notes: texts("a") });
});

testPostgres("children inherit the root's PostgreSQL schema unless they name one", async (db) => {
  const Part = z.object({ id: z.int(), tags: z.array(z.string()), notes: z.array(Text) });
  const definition = aggregate("items", z.object({ id: z.int(), own: z.array(Part), other: z.array(Part) }), {
    schema: "Sales",
    fields: { own: { table: "parts" }, other: { schema: "archive", table: "parts" } },
  });
  await createSchema(db.store, [definition]);
  assert.deepEqual(await verifySchema(db.store, [definition]), []);
  assert.deepEqual(
    await linesOf(db, "select schemaname, tablename from pg_tables where tablename ~ '^(items|parts)'"),
    [
      "Sales items",
      "Sales parts",
      "Sales parts_notes",
      "archive parts",
      "archive parts_notes",
    ],
  );
  const items = db.store.repository(definition);
  const saved = await items.save({
    own: [{ tags: ["a"], notes: texts("b") }, { tags: [], notes: texts("c") }],
    other: [{ tags: ["d"], notes: texts("e", "f") }],
  });
  assert.deepEqual(saved.other, [{ id: 1, tags: ["d"], notes: texts("e", "f") }]);
  await assertHolds(db, items, saved);
});
