// Tables that were not made by createSchema.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ConstraintError, RootballError } from "@rootball/core";
import { verifySchema } from "@rootball/core/schema";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { assertHolds, assertKeeps, linesOf } from "../support/round_trip.ts";
import { assertExact, definitionOf, type Kinds, tablesWith } from "../support/values.ts";

type Existing = [type: string, z.ZodType, values: unknown[], options?: object];

async function assertWorks(db: TestDatabase, columns: Existing[], unmapped = ""): Promise<Kinds> {
  const kinds = Object.fromEntries(
    columns.map(([, schema, values, options = {}], i) => [`c${i}`, { schema, values, options }]),
  );
  await db.exec(tablesWith(columns.map(([type], i) => `c${i} ${type} not null`).join(", ") + unmapped));
  await assertExact(db.store, kinds);
  return kinds;
}

const decimal = { type: "decimal" };
const DATES = [new Date("2021-03-28T01:30:00.123Z"), new Date("1969-07-20T20:17:00Z")];
const MIDNIGHTS = [new Date("2021-03-28"), new Date("1969-07-20")];
const UUIDS = ["0190a2b4-1e10-7abc-8def-0123456789ab", "0190a2b4-1e10-7abc-8def-0123456789ac"];
const Mood = z.enum(["sad", "so so"]);

testPostgres("PostgreSQL's other column types hold values exactly", async (db) => {
  await db.exec(
    `create type mood as enum ('sad', 'so so'); create domain code as varchar(5) not null check (value <> '');
    create domain amount as numeric(12, 2) check (value >= 0); create domain words as text[];
    create domain stamp as timestamp not null default '2000-01-01'; create domain inner_code as code`,
  );
  const kinds = await assertWorks(db, [
    ["smallint", z.int(), [-32768, 32767]],
    ["smallint", z.boolean(), [true, false]],
    ["integer", z.bigint(), [1n, -2n]],
    ["integer", z.number(), [1, -2]],
    ["numeric(20)", z.bigint(), [2n ** 63n - 1n, 0n]],
    ["numeric(10, 2)", z.int(), [1, -200]],
    ["numeric(10, 2)", z.number(), [0.99, -12.5, 3]],
    ["numeric", z.number(), [0.1 + 0.2, 1e21, 1e-7]],
    ["numeric(30, 2)", z.string(), ["123456789012345678901234.50", "0.00"], decimal],
    ["real", z.number(), [0.1, 16777216, 3.4e38]],
    ["varchar(5)", z.string(), ["abcde", "", "a "]],
    ["char(5)", z.string(), ["abcde", "", " a"]],
    ["char(36)", z.uuid(), UUIDS],
    ["uuid", z.string(), UUIDS],
    ["time", z.iso.time(), ["10:00:00", "23:59:59.999999"]],
    ["inet", z.ipv4(), ["192.0.2.1", "198.51.100.2"]],
    ["inet", z.ipv6(), ["2001:db8::1", "2001:db8::2"]],
    ["inet", z.cidrv4(), ["192.0.2.0/24", "198.51.100.0/25"]],
    ["mood", Mood, ["sad", "so so"]],
    ["code", z.string(), ["a", "bcdef"]],
    ["inner_code", z.string(), ["a", "bcdef"]],
    ["amount", z.string(), ["0.10", "5.00"], decimal],
    ["timestamp", z.date(), DATES],
    ["timestamp(3)", z.date(), DATES],
    ["stamp", z.date(), DATES],
    ["date", z.date(), MIDNIGHTS],
    ["text", z.date(), DATES],
    ["timestamp", z.iso.datetime(), ["2021-03-28T01:30:00.123456Z", "2021-01-01T00:00:00Z"]],
    ["timestamp", z.iso.date(), ["2021-03-28", "1969-12-31"]],
    ["json", z.json(), [{ b: 1, a: ["x"] }, "10.5", null]],
    ["text", z.json(), [{ b: 1, a: ["x"] }, "10.5", null]],
    ["json", z.array(z.string()), [["a", "[0]"], []]],
    ["jsonb", z.array(z.number()), [[0.1 + 0.2, 1e21], []]],
    ["jsonb", z.array(z.date()), [DATES, []]],
    ["text", z.array(z.string()), [["a", '"'], []]],
    ["varchar(5)[]", z.array(z.string()), [["NULL", '{",\\', ""], []]],
    ["smallint[]", z.set(z.int()), [new Set([2, 1]), new Set()]],
    ["real[]", z.array(z.number()), [[0.1], []]],
    ["numeric(5, 2)[]", z.array(z.string()), [["1.50"], []], decimal],
    ["mood[]", z.array(Mood), [["so so", "sad"], []]],
    ["words", z.array(z.string()), [["a"], []]],
    ["timestamp[]", z.array(z.date()), [DATES, []]],
  ], ", unmapped stamp, unmapped_too integer not null default 5");
  assert.deepEqual(await verifySchema(db.store, [definitionOf(kinds)]), []);
});

testLibsql("SQLite's other declared types hold values exactly", async (db) => {
  const kinds = await assertWorks(db, [
    ["smallint", z.int(), [-32768, 32767]],
    ["boolean", z.boolean(), [true, false]],
    ["unsigned big int", z.bigint(), [2n ** 63n - 1n, 0n]],
    ["numeric(10, 2)", z.number(), [0.99, -12.5, 3, 0.1 + 0.2, 2 ** 62]],
    ["double", z.number(), [0.1 + 0.2, 3]],
    ["nvarchar(5)", z.string(), ["007", "1.0"]],
    ["text collate nocase", z.string(), ["a", "A"]],
    ["", z.string(), ["007", "[0]"]],
    ["", z.int(), [7, 8]],
    ["", z.number(), [0.1 + 0.2, 8]],
    ["", z.instanceof(Uint8Array), [Uint8Array.of(), Uint8Array.of(0)]],
    ["uuid", z.uuid(), UUIDS],
    ["datetime", z.date(), DATES],
    ["timestamp", z.date(), DATES, { storedAs: "sql" }],
    ["integer", z.date(), DATES, { storedAs: "millis" }],
    ["datetime", z.date(), MIDNIGHTS, { storedAs: "seconds" }],
    ["datetime", z.iso.datetime(), ["2021-03-28T01:30:00.123456Z", "2021-01-01T00:00:00Z"], { storedAs: "sql" }],
    ["integer", z.iso.datetime(), ["2021-03-28T01:30:00.123Z", "1960-01-01T00:00:00Z"], { storedAs: "millis" }],
    ["date", z.iso.date(), ["2021-03-28", "1969-12-31"]],
    ["integer", z.iso.date(), ["2021-03-28", "1969-12-31"], { storedAs: "seconds" }],
    ["json", z.record(z.string(), z.int()), [{ a: 1 }, {}]],
    ["json", z.array(z.int()), [[1], []]],
  ], ", unmapped integer not null default 5");
  assert.deepEqual(await verifySchema(db.store, [definitionOf(kinds)]), []);
});

testLibsql("storedAs decides how a date is written", async (db) => {
  const at = z.date();
  const roots = await db.repository(aggregate("roots", z.object({ id: z.int(), a: at, b: at, c: at, d: at }), {
    fields: { a: { storedAs: "iso" }, b: { storedAs: "sql" }, c: { storedAs: "seconds" }, d: { storedAs: "millis" } },
  }));
  const all = (id: number, at: Date) => ({ id, a: at, b: at, c: at, d: at });
  const [, saved] = await roots.insertAll([all(1, new Date(60_000)), all(2, new Date(60_999))]);
  assert.deepEqual(await db.rows("select a, b, c, d from roots"), [
    ["1970-01-01T00:01:00.000Z", "1970-01-01 00:01:00", 60, 60_000],
    ["1970-01-01T00:01:00.999Z", "1970-01-01 00:01:00.999", 60, 60_999],
  ]);
  assert.deepEqual(saved!.c, new Date(60_000));
});

testLibsql("every text spelling of a date is read, and stays until the date changes", async (db) => {
  await db.exec("create table roots (id integer primary key, at datetime, n integer)");
  const roots = db.store.repository(aggregate("roots", z.object({ id: z.int(), at: z.date(), n: z.int() })));
  const ends = [
    "",
    " 00:00",
    " 00:00:00",
    "T00:00:00",
    " 00:00:00.000400",
    "T00:00:00Z",
    " 05:30:00+05:30",
    " 01:00:00 +0100",
  ];
  for (const end of ends) {
    await db.exec(`replace into roots values (1, '2021-01-01${end}', 0)`);
    const root = { id: 1, at: new Date("2021-01-01T00:00:00Z"), n: 0 };
    await assertHolds(db, roots, root);
    await roots.save({ ...root, n: 1 });
    assert.deepEqual(await db.rows("select at, n from roots"), [[`2021-01-01${end}`, 1]]);
  }
});

testLibsql("a decimal in a numeric column loads without an exponent", async (db) => {
  await db.exec("create table roots (id integer primary key, price numeric)");
  const roots = db.store.repository(
    aggregate("roots", z.object({ id: z.int(), price: z.string() }), { fields: { price: { type: "decimal" } } }),
  );
  const prices = ["0.99", "12", "0.0000001", "-0.000012345", "150000000000000000000"];
  await assertKeeps(db, roots, ...prices.map((price) => ({ id: 1, price })));
});

testEach("microseconds that a Date cannot hold survive a save of the row", async (db) => {
  await db.exec(`create table roots (id integer primary key, at timestamp, n integer);
    create table roots_kids (roots_id integer, kids_index integer, at timestamp, n integer);
    insert into roots values (1, '2021-01-01 00:00:00.123456', 0);
    insert into roots_kids values (1, 0, '2021-01-02 00:00:00.654321', 0)`);
  const Timed = z.object({ at: z.date(), n: z.int() });
  const roots = db.store.repository(aggregate("roots", Timed.extend({ id: z.int(), kids: z.array(Timed) })));
  await roots.modify(1, (root) => void (root.n = root.kids[0]!.n = 1));
  assert.deepEqual(
    await linesOf(db, "select cast(at as text), n from roots union all select cast(at as text), n from roots_kids"),
    ["2021-01-01 00:00:00.123456 1", "2021-01-02 00:00:00.654321 1"],
  );
});

testPostgres("a save returns what the columns rounded to", async (db) => {
  await db.exec(
    `create table roots (id integer primary key, price numeric(6, 2), ratio real, at timestamp(0), code char(3))`,
  );
  const Root = z.object({ id: z.int(), price: z.string(), ratio: z.number(), at: z.date(), code: z.string() });
  const roots = db.store.repository(aggregate("roots", Root, { fields: { price: { type: "decimal" } } }));
  const draft = { id: 1, price: "1.005", ratio: 0.1 + 0.2, at: new Date(1600), code: "a " };
  const rounded = { id: 1, price: "1.01", ratio: 0.3, at: new Date(2000), code: "a" };
  assert.deepEqual(await roots.insert(draft), rounded);
  assert.deepEqual(await roots.update(draft), rounded);
  await assertHolds(db, roots, rounded);
});

testPostgres("a value that does not fit its column fails the write, alone or in a batch", async (db) => {
  await db.exec(`create type mood as enum ('sad'); create domain code as varchar(3) check (value <> '')`);
  const misfits: [type: string, z.ZodType, fits: unknown, misfit: unknown][] = [
    ["varchar(3)", z.string(), "a", "abcd"],
    ["char(3)", z.string(), "a", "abcd"],
    ["varchar(3)[]", z.array(z.string()), ["a"], ["abcd"]],
    ["code", z.string(), "a", "abcd"],
    ["code", z.string(), "a", ""],
    ["mood", z.string(), "sad", "glad"],
    ["smallint", z.int(), 1, 32768],
    ["integer", z.number(), 1, 1.5],
    ["numeric(3, 1)", z.number(), 1, 100],
    ["real", z.number(), 1, 1e39],
  ];
  for (const [i, [type, value, fits, misfit]] of misfits.entries()) {
    await db.exec(`create table t${i} (id integer primary key, value ${type})`);
    const roots = db.store.repository(aggregate(`t${i}`, z.object({ id: z.int(), value })));
    const stored = await roots.insertAll([{ id: 1, value: fits }, { id: 2, value: fits }]);
    const drafts = (...ids: number[]) => ids.map((id) => ({ id, value: misfit }));
    for (const ids of [[3], [3, 4]]) await assert.rejects(roots.insertAll(drafts(...ids)), RootballError, type);
    for (const ids of [[1], [1, 2]]) await assert.rejects(roots.updateAll(drafts(...ids)), RootballError, type);
    assert.deepEqual(await roots.find(), stored);
  }
});

testPostgres("a NOT NULL domain allows a batch in which only some rows change it", async (db) => {
  await db.exec(`create domain code as text not null; create domain codes as text[] not null;
    create table roots (id integer primary key, a code, b codes, n integer)`);
  const Root = z.object({ id: z.int(), a: z.string().nullable(), b: z.array(z.string()), n: z.int() });
  const roots = db.store.repository(aggregate("roots", Root));
  const [one, two] = await roots.insertAll([1, 2].map((id) => ({ id, a: `a${id}`, b: [`b${id}`], n: 0 })));
  const next = [{ ...one!, a: "c", b: ["d"] }, { ...two!, n: 1 }];
  assert.deepEqual(await roots.saveAll(next), next);
  await assert.rejects(roots.save({ ...one!, a: null }), ConstraintError);
});

testPostgres("identity and serial columns make ids, and take given ones", async (db) => {
  await db.exec(`create table roots (id smallint generated always as identity (start 10) primary key);
    create table roots_kids (id serial primary key, roots_id smallint references roots, kids_index integer);
    create table roots_kids_toys (id bigint generated always as identity (start 30 increment 5) primary key,
      roots_kids_id integer references roots_kids, toys_index integer)`);
  const Toy = z.object({ id: z.int() });
  const roots = db.store.repository(
    aggregate("roots", Toy.extend({ kids: z.array(Toy.extend({ toys: z.array(Toy) })) })),
  );
  assert.deepEqual(await roots.insertAll([{ kids: [{ toys: [{}, { id: 7 }, {}] }] }, { id: 5, kids: [] }]), [
    { id: 10, kids: [{ id: 1, toys: [{ id: 30 }, { id: 7 }, { id: 35 }] }] },
    { id: 5, kids: [] },
  ]);
  assert.equal(await roots.findById(2 ** 40), undefined);
});

testEach("tables may have the names of built-in types and catalog entries", async (db) => {
  const Root = z.object({
    id: z.uuid(),
    tags: z.array(z.string()),
    kids: z.array(z.object({ tags: z.array(z.int()) })),
  });
  const names = "line point date money name text int4 float8 jsonb varchar bytea lseg daterange timestamptz _text user";
  for (const name of names.split(" ")) {
    const roots = await db.repository(aggregate(name, Root));
    const drafts = UUIDS.map((id) => ({ id, tags: [id], kids: [{ tags: [1] }] }));
    assert.deepEqual(await roots.insertAll(drafts), drafts, name);
    assert.deepEqual((await roots.modify(UUIDS[0]!, (root) => void root.tags.pop())).tags, [], name);
    assert.equal(await roots.deleteWhere({ where: { kids: { some: {} } } }), 2, name);
  }
});

testEach("columns may have the names of their table and of the aliases in generated SQL", async (db) => {
  const names = [
    "roots",
    "kids",
    "key",
    "value",
    "_n",
    "_v",
    "_c0",
    "_c1",
    "_id",
    "_row",
    "_k0",
    "_total",
    "rowid",
    "oid",
  ];
  const shape = Object.fromEntries(names.map((name) => [name, z.string()]));
  const Kid = z.object({ ...shape, id: z.int() });
  const roots = await db.repository(
    aggregate("roots", Kid.extend({ children: z.array(Kid) }), { fields: { children: { table: "kids" } } }),
  );
  const row = (text: string) => Object.fromEntries(names.map((name) => [name, name + text]));
  const root = (text: string) => ({ ...row(text), children: [row(`${text}a`), row(`${text}b`)] });
  const saved = await roots.saveAll([root("c"), root("d")] as never);
  assert.deepEqual(saved[1], { ...row("d"), id: 2, children: [{ ...row("da"), id: 3 }, { ...row("db"), id: 4 }] });
  const next = saved.map((each) => ({ ...each, ...row(`e${each.id}`) }));
  assert.deepEqual(await roots.saveAll(next), next);
  assert.deepEqual((await roots.page({ size: 5 })).items, next);
  assert.deepEqual(await roots.find({ limit: 5 }), next);
});

testEach("columns that the schema does not mention keep their values", async (db) => {
  await db.exec(`create table roots (id integer primary key, n integer, secret text default 'new');
    create table roots_kids (id integer primary key, roots_id integer, kids_index integer, n integer, secret text);
    insert into roots values (1, 0, 'a'); insert into roots_kids values (2, 1, 0, 0, 'b'), (3, 1, 1, 0, 'c')`);
  const Kid = z.object({ id: z.int(), n: z.int() });
  const roots = db.store.repository(aggregate("roots", Kid.extend({ kids: z.array(Kid) })));
  await roots.save({ id: 1, n: 1, kids: [{ id: 3, n: 1 }, { id: 2, n: 1 }] });
  await roots.insert({ id: 4, n: 0, kids: [] });
  assert.deepEqual(await linesOf(db, "select id, secret from roots union all select id, secret from roots_kids"), [
    "1 a",
    "2 b",
    "3 c",
    "4 new",
  ]);
});
