// A filter sees what a load sees. existing_property_test.ts tries the column types and spellings at random.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, QueryError, type Sql, sql, type Statement } from "@rootball/core";
import { ids } from "../support/catalog.ts";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";

async function planOf(db: TestDatabase, { sql, params }: Statement): Promise<string> {
  const prefix = db.pick({ postgres: "explain (analyze, costs off, timing off)", libsql: "explain query plan" });
  const { rows } = await db.driver.query({ sql: `${prefix} ${sql}`, params }, false);
  return rows.map((row) => Array.from(row).at(-1)).join("\n");
}

const NUMBERS = "with recursive n(i) as (select 1 union all select i + 1 from n where i < 5000)";
const Ticket = z.object({ id: z.int(), status: z.string().default("open") });

testEach("a delete spares the row whose NULL loads as the default", async (db) => {
  await db.exec(`create table tickets (id integer primary key, status text);
    insert into tickets values (1, null), (2, 'open'), (3, 'done')`);
  const tickets = db.store.repository(aggregate("tickets", Ticket));
  assert.equal(await tickets.deleteWhere({ where: { status: { not: "open" } } }), 1);
  assert.deepEqual(ids(await tickets.find({ where: { status: "open" } })), [1, 2]);
});

testEach("a plain index serves filters and sorts on a field with a default", async (db) => {
  await db.exec(
    `create table tickets (id integer primary key, status text); create index by_status on tickets (status, id);
    ${NUMBERS} insert into tickets select i, case when i > 3 then 's' || i end from n`,
  );
  if (db.kind === "postgres") await db.exec("analyze tickets");
  const tickets = db.store.repository(aggregate("tickets", Ticket));
  const { next } = await tickets.scroll({ orderBy: { status: "asc" }, size: 2 });
  await tickets.scroll({ orderBy: { status: "asc" }, size: 2, after: next });
  await tickets.find({ orderBy: { status: "desc" }, limit: 2 });
  for (const status of ["open", "s7", { in: ["open", "s7"] }]) await tickets.count({ where: { status } });
  for (const statement of db.queries) {
    const plan = await planOf(db, statement);
    assert.match(plan, /by_status/);
    assert.doesNotMatch(plan, /Seq Scan|Removed by Filter: \d{3}/);
  }
});

testEach("the children of an embedded value's default are filtered as they load", async (db) => {
  const Plan = z.object({ name: z.string(), seats: z.array(z.object({ role: z.string() })) });
  const Team = z.object({ id: z.int(), plan: Plan.default({ name: "free", seats: [{ role: "owner" }] }) });
  await db.exec(
    `create table teams (id integer primary key, plan_name text); insert into teams values (1, null), (2, 'paid');
    create table seats (teams_id integer, seats_index integer, role text)`,
  );
  const seats = { table: "seats", indexColumn: "seats_index" };
  const teams = db.store.repository(aggregate("teams", Team, { fields: { plan: { fields: { seats } } } }));
  assert.deepEqual(ids(await teams.find({ where: { plan: { seats: { some: { role: "owner" } } } } })), [1]);
  assert.deepEqual(ids(await teams.find({ where: { plan: { seats: { none: {} } } } })), [2]);
});

testEach("a default that differs from call to call is current in a filter, and lets a stream end", async (db) => {
  await db.exec(
    "create table t (id integer primary key, n integer); insert into t values (1, null), (2, null), (3, null)",
  );
  let calls = 0;
  const rows = db.store.repository(aggregate("t", z.object({ id: z.int(), n: z.int().default(() => ++calls) })));
  assert.deepEqual(ids(await Array.fromAsync(rows.stream({ orderBy: { n: "asc" }, chunkSize: 1, limit: 9 }))), [
    1,
    2,
    3,
  ]);
  calls = 100;
  assert.equal(await rows.count({ where: { n: { gt: 100 } } }), 3);
});

testEach("a filter that the database cannot evaluate is refused", async (db) => {
  const Row = z.object({
    id: z.int(),
    email: z.email().catch("none@example.com"),
    sizes: z.array(z.int().catch(0)),
    pair: z.tuple([z.int(), z.string()]),
    lines: z.array(z.union([z.object({ sku: z.string(), n: z.int() }), z.string()])),
    name: z.string(),
  });
  const rows = await db.repository(aggregate("t", Row));
  const filters = [
    { email: "a@example.com" },
    { sizes: { some: 0 } },
    { pair: { some: 1 } },
    { lines: { none: { sku: "a" } } },
    { name: { equals: sql`'a'`, ignoreCase: true } },
    { name: { not: { in: sql`'a'` }, ignoreCase: true } },
    { NOT: { OR: [] } },
    { NOT: [{ AND: { OR: [] } }] },
  ];
  for (const where of filters) await assert.rejects(rows.deleteWhere({ where: where as never }), QueryError);
  assert.deepEqual(db.queries, []);
});

testEach("quantifiers are evaluated on a JSON array of unions", async (db) => {
  const Line = z.union([z.object({ fee: z.int(), note: z.string() }), z.object({ fee: z.int() }), z.string()]);
  const orders = await db.repository(aggregate("orders", z.object({ id: z.int(), lines: z.array(Line) })));
  await orders.insertAll([{ id: 1, lines: [{ fee: 1 }, "a"] }, { id: 2, lines: [{ fee: 1, note: "" }] }]);
  assert.equal(await orders.deleteWhere({ where: { NOT: { lines: { some: { fee: 1 } } } } }), 1);
  assert.deepEqual(ids(await orders.find({ where: { lines: { some: "a" } } })), [1]);
});

testEach("a fractional bound on an integer lets just the right integers pass", async (db) => {
  const rows = await db.repository(aggregate("t", z.object({ id: z.int() })));
  await rows.insertAll([-2, -1, 1, 2].map((id) => ({ id })));
  const passing = async (id: object) => ids(await rows.find({ where: { id } }));
  for (const [bound, above, below] of [[1.5, [2], [-2, -1, 1]], [-1.5, [-1, 1, 2], [-2]]] as const) {
    assert.deepEqual([await passing({ gte: bound }), await passing({ gt: bound })], [above, above]);
    assert.deepEqual([await passing({ lte: bound }), await passing({ lt: bound })], [below, below]);
  }
});

testEach("a hand-written operand is compared with what the field loads as", async (db) => {
  await db.exec(
    `create table t (id integer primary key, at timestamp, price ${db.pick({ postgres: "numeric", libsql: "text" })},
    done smallint, ratio real);
    insert into t values (1, '2024-01-02 03:04:05.123456', '1.50', -1, 0.1), (2, '2024-01-03', '2', 0, 2)`,
  );
  const Row = z.object({ id: z.int(), at: z.date(), price: z.string(), done: z.boolean(), ratio: z.number() });
  const rows = db.store.repository(aggregate("t", Row, { fields: { price: { type: "decimal" } } }));
  const { at } = await rows.getById(1);
  const filters = [
    { at: sql`${at}` },
    { at: { lte: sql`${at}` } },
    { at: { in: sql`${at}, '2020-01-01'` } },
    { at: { in: sql`select min(at) from t` } },
    { price: { in: sql`select '1.5'` } },
    { done: sql`1` },
    { done: { in: sql`select 1` } },
    { ratio: sql`0.1` },
    { ratio: { in: sql`select 0.1` } },
  ];
  for (const where of filters) assert.deepEqual(ids(await rows.find({ where })), [1], Deno.inspect(where));
});

testEach("an id is looked up by what it loads as", async (db) => {
  await db.exec(
    `create table t (id timestamp primary key); create table t_kids (t_id timestamp, kids_index integer, n integer);
    insert into t values ('2024-01-02 03:04:05.123456'), ('2024-01-03');
    insert into t_kids values ('2024-01-02 03:04:05.123456', 0, 1)`,
  );
  const rows = db.store.repository(aggregate("t", z.object({ id: z.date(), kids: z.array(z.object({ n: z.int() })) })));
  const [first, second] = await rows.find();
  assert.deepEqual(await rows.findById(first!.id), first);
  const absent = Array.from({ length: 300 }, (_, i) => new Date(i));
  assert.deepEqual(await rows.findAllById([second!.id, first!.id]), [second, first]);
  assert.deepEqual(await rows.findAllById([second!.id, ...absent, first!.id]), [second, first]);
  assert.equal(await rows.deleteById(first!.id), true);
  assert.deepEqual(await db.rows("select n from t_kids"), []);

  const prices = await db.repository(
    aggregate("p", z.object({ id: z.string() }), { fields: { id: { type: "decimal" } } }),
  );
  await prices.insert({ id: "1.50" });
  assert.deepEqual(await prices.findById("1.5"), { id: "1.50" });
});

testPostgres("noon is not the id of a day", async (db) => {
  await db.exec(`create table t (id date primary key); create table t_kids (t_id date, kids_index integer, n integer);
    insert into t values ('2024-01-02'); insert into t_kids values ('2024-01-02', 0, 1)`);
  const rows = db.store.repository(aggregate("t", z.object({ id: z.date(), kids: z.array(z.object({ n: z.int() })) })));
  const noons = [new Date("2024-01-02T12:00Z"), new Date("2024-01-03T12:00Z")];
  assert.deepEqual(await rows.findAllById(noons), []);
  assert.equal(await rows.deleteById(noons[0]!), false);
  assert.deepEqual(await rows.find(), [{ id: new Date("2024-01-02"), kids: [{ n: 1 }] }]);
});

testLibsql("a root is hidden by any spelling of its soft-delete flag", async (db) => {
  await db.exec(
    "create table t (id integer primary key, gone boolean); insert into t values (1, 't'), (2, -1), (3, 'f')",
  );
  const rows = db.store.repository(
    aggregate("t", z.object({ id: z.int(), gone: z.boolean() }), { softDelete: { field: "gone" } }),
  );
  assert.deepEqual(ids(await rows.find()), [3]);
});

testPostgres("the index of each type of column serves its filters", async (db) => {
  await db.exec(`create table t (id integer primary key, n integer, ratio real, at timestamp, day timestamp, ms bigint);
    ${NUMBERS} insert into t select i, i, i, date '2000-01-01' + i, date '2000-01-01' + i, i from n;
    create index on t (n); create index on t (ratio); create index on t (at); create index on t (day);
    create index on t (ms); analyze`);
  const Row = z.object({
    id: z.int(),
    n: z.number(),
    ratio: z.number(),
    at: z.date(),
    day: z.iso.date(),
    ms: z.date(),
  });
  const rows = db.store.repository(aggregate("t", Row, { fields: { ms: { storedAs: "millis" } } }));
  const [one, other] = await rows.findAllById([5, 4000]);
  db.queries.length = 0;
  for (const name of ["n", "ratio", "at", "day", "ms"] as const) {
    assert.equal(await rows.count({ where: { [name]: one![name] } }), 1);
    assert.equal(await rows.count({ where: { [name]: { lte: one![name] } } }), 5);
    if (name !== "ratio") assert.equal(await rows.count({ where: { [name]: { in: [one![name], other![name]] } } }), 2);
  }
  assert.equal(await rows.count({ where: { at: { gte: sql`now() + interval '100 years'` } } }), 0);
  for (const statement of db.queries) assert.doesNotMatch(await planOf(db, statement), /Seq Scan/);
});

testPostgres("a long list is hashed, under a negation and when case is ignored", async (db) => {
  const rows = await db.repository(aggregate("t", z.object({ id: z.int(), n: z.int(), name: z.string() })));
  await rows.insertAll(["Äb7", "ıi", "x"].map((name, n) => ({ name, n })));
  const numbers = Array.from({ length: 30_000 }, (_, i) => i + 1);
  const names = numbers.map((n) => `äB${n}`);
  for (const where of [{ n: { notIn: numbers } }, { name: { notIn: names } }]) {
    await rows.count({ where });
    const { sql, params } = db.queries.at(-1)!;
    const littleMemory = { sql: "set local work_mem = '64kB'", params: [] };
    const explained = [littleMemory, { sql: `explain ${sql}`, params }];
    const [, plan] = await db.driver.transaction((session) => session.run(explained), {});
    assert.match(plan!.rows.map((row) => row[0]).join(), /hashed SubPlan/);
  }
  const found = await rows.find({ where: { name: { in: [...names.slice(0, 60), "ıI", "II"], ignoreCase: true } } });
  assert.deepEqual(found.map(({ name }) => name), ["Äb7", "ıi"]);
  await rows.count({ where: { name: { in: names.slice(0, 60), ignoreCase: true } } });
  assert.doesNotMatch(db.queries.at(-1)!.sql, /~/);
});

testLibsql("a plain index serves both ends of a range of counted dates", async (db) => {
  await db.exec("create table t (id integer primary key, at integer); create index by_time on t (at)");
  const Row = z.object({ id: z.int(), at: z.date() });
  const rows = db.store.repository(aggregate("t", Row, { fields: { at: { storedAs: "millis" } } }));
  await rows.count({ where: { at: new Date(1) } });
  await rows.find({ where: { at: { between: [new Date(1), new Date(2)] } } });
  for (const statement of db.queries) assert.match(await planOf(db, statement), /by_time \(at>\? AND at<\?\)/);
});

testEach("quantifiers are evaluated on an array that is stored as JSON", async (db) => {
  const Row = z.object({ id: z.int(), lines: z.array(z.object({ sku: z.string() })), words: z.array(z.string()) });
  const rows = await db.repository(aggregate("t", Row, { fields: { lines: { as: "json" }, words: { as: "json" } } }));
  await rows.insertAll([{ id: 1, lines: [{ sku: "a" }], words: ["fern"] }, { id: 2, lines: [], words: [] }]);
  assert.deepEqual(ids(await rows.find({ where: { lines: { some: { sku: "a" } } } })), [1]);
  assert.deepEqual(ids(await rows.find({ where: { words: { none: { startsWith: "f" } } } })), [2]);
});

testLibsql("a default keeps the fraction that its column of seconds would drop", async (db) => {
  await db.exec("create table t (id integer primary key, at integer); insert into t values (1, null), (2, 1)");
  const Row = z.object({ id: z.int(), at: z.date().default(new Date(1500)) });
  const rows = db.store.repository(aggregate("t", Row, { fields: { at: { storedAs: "seconds" } } }));
  assert.deepEqual(ids(await rows.find({ where: { at: new Date(1500) } })), [1]);
  assert.deepEqual(ids(await rows.find({ orderBy: { at: "asc" } })), [2, 1]);
});

testEach("a filter on a caught UUID is refused, since its column may hold any text", async (db) => {
  const owner = crypto.randomUUID();
  const things = await db.repository(aggregate("things", z.object({ id: z.int(), owner: z.uuid().catch(owner) })));
  await assert.rejects(things.deleteWhere({ where: { owner: { not: owner } } }), { code: "QUERY" });
});

const SECONDS = { storedAs: "seconds" } as const;
const AS_DOUBLE = { readSql: (column: Sql) => sql`${column}::float8` };
const MINUTES = [new Date(0), new Date(60_000), new Date(600_000)];

/** Columns that `createSchema` would not make, with rising values as they are stored and as they load. */
const ODD_COLUMNS = [
  { type: "varchar(9)", v: z.number(), stored: ["0.10", "2", "10"], loaded: [0.1, 2, 10] },
  { type: "text", v: z.number(), stored: ["1", "2.0", "3e2"], loaded: [1, 2, 300] },
  { type: "text", v: z.number(), options: AS_DOUBLE, stored: ["0.5", "2.5", "100000"], loaded: [0.5, 2.5, 100_000] },
  { type: "bit", v: z.boolean(), stored: ["0", "1"], loaded: [false, true] },
  { type: "flag", v: z.boolean(), stored: ["0", "1"], loaded: [false, true] },
  { type: "jsonb", v: z.boolean(), stored: ["false", "true"], loaded: [false, true] },
  { type: "text", v: z.date(), options: SECONDS, stored: ["0", "60", "600"], loaded: MINUTES },
  { type: "numeric(12)", v: z.date(), options: SECONDS, stored: ["0", "60", "600"], loaded: MINUTES },
  { type: "timestamp(0)", v: z.date(), options: SECONDS, stored: MINUTES.map((at) => at.toJSON()), loaded: MINUTES },
];

for (const { type, v, options = {}, stored, loaded } of ODD_COLUMNS) {
  testPostgres(`a ${v.type} stored as ${stored[1]} in a column of ${type} is filtered and sorted`, async (db) => {
    await db.exec(`create type flag as enum ('0', '1'); create table t (id integer primary key, v ${type});
      insert into t values ${stored.map((text, id) => `(${id}, '${text}')`)}`);
    const rows = db.store.repository(aggregate("t", z.object({ id: z.int(), v }), { fields: { v: options } }));
    const found = async (v: unknown) => ids(await rows.find({ where: { v } as never, orderBy: { id: "asc" } }));
    const all = stored.map((_, id) => id);
    for (const [id, value] of loaded.entries()) assert.deepEqual(await found(value), [id]);
    assert.deepEqual(await found({ in: loaded }), all);
    assert.deepEqual(await found({ notIn: loaded.slice(1) }), [0]);
    assert.deepEqual(await found({ gte: loaded[1] }), all.slice(1));
    assert.deepEqual(await found({ lt: loaded[1] }), [0]);
    // Without a cast, digits are sorted as text.
    if (v.type === "number" && options !== AS_DOUBLE) return;
    assert.deepEqual(ids(await Array.fromAsync(rows.stream({ orderBy: { v: "asc" }, chunkSize: 1, limit: 9 }))), all);
  });
}
