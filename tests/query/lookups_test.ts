// Lookups that must keep their index, or run on a column that `createSchema` would not make.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, sql } from "@rootball/core";
import { ids } from "../support/catalog.ts";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";

const NUMBERS = "with recursive n(i) as (select 1 union all select i + 1 from n where i < 3000)";

/** The plan of the last statement, on PostgreSQL. */
async function lastPlan(db: TestDatabase): Promise<string> {
  const { sql, params } = db.queries.at(-1)!;
  const { rows } = await db.driver.query({ sql: `explain (analyze, costs off, timing off) ${sql}`, params }, false);
  return rows.map((row) => row[0]).join("\n");
}

const IDS = [
  { name: "date", id: z.date(), options: {}, idOf: (i: number) => new Date(i * 1000) },
  { name: "decimal", id: z.string(), options: { type: "decimal" }, idOf: (i: number) => `0.${i}1` },
] as const;

for (const { name, id, options, idOf } of IDS) {
  const definition = aggregate("t", z.object({ id }), { fields: { id: options } });
  const all = Array.from({ length: 1000 }, (_, i) => idOf(i));

  testPostgres(`a ${name} id that is spelt as a save spells it is found without a search`, async (db) => {
    await db.exec("create table t (id text primary key)");
    const roots = db.store.repository(definition);
    await roots.insertAll(all.map((id) => ({ id })));
    await db.exec("analyze t");
    for (const count of [1, 3, 250]) {
      assert.deepEqual((await roots.findAllById(all.slice(0, count))).map(({ id }) => id), all.slice(0, count));
      assert.doesNotMatch(await lastPlan(db), /Removed by Filter: ([5-9]\d\d|\d{4})/);
    }
  });

  testLibsql(`a ${name} id that is spelt as a save spells it is found and deleted without a search`, async (db) => {
    await db.exec("create table t (id text primary key)");
    const roots = db.store.repository(definition);
    await roots.insertAll(all.map((id) => ({ id })));
    /** Runs the statements of the call again, with a trap on the last root. */
    async function assertNoSearch(call: () => Promise<unknown>): Promise<void> {
      const from = db.queries.length;
      await call();
      // A search parses each id that it passes. Parsing this one overflows, and so fails the statement.
      const trap = `iif("t"."id" = '${
        JSON.parse(JSON.stringify(idOf(999)))
      }', abs(-9223372036854775807 - 1 + 0 * "t"."id"), "t"."id")`;
      for (const { sql, params } of db.queries.slice(from).filter(({ sql }) => sql.startsWith("select"))) {
        await db.driver.query({ sql: sql.replace(/(?<=substr\(|ltrim\(iif\()"t"."id"/g, trap), params }, false);
      }
    }
    for (const count of [1, 20, 250]) await assertNoSearch(() => roots.findAllById(all.slice(0, count)));
    await roots.deleteAll(all.slice(0, 20).map((id) => ({ id })));
    assert.doesNotMatch(db.queries.findLast(({ sql }) => sql.includes("count"))!.sql, /substr|ltrim/);
    assert.equal(await roots.count(), 980);
  });
}

testEach("ids in the usual spelling, in another and of no root are looked up and deleted together", async (db) => {
  await db.exec(`create table t (id text primary key);
    insert into t values ('1970-01-01T00:00:01.000Z'), ('1970-01-01 00:00:02')`);
  const roots = db.store.repository(aggregate("t", z.object({ id: z.date() })));
  const stored = [{ id: new Date(2000) }, { id: new Date(1000) }];
  const wanted = (count: number) => Array.from({ length: count }, (_, i) => new Date((count - i) * 1000));
  for (const count of [3, 250]) assert.deepEqual(await roots.findAllById(wanted(count)), stored);
  await roots.deleteAllById(wanted(3));
  assert.equal(await roots.count(), 0);
});

testPostgres("an id that its column would round finds no root", async (db) => {
  await db.exec("create table t (id date primary key); insert into t values ('1970-01-01')");
  const roots = db.store.repository(aggregate("t", z.object({ id: z.date() })));
  assert.deepEqual(await roots.findAllById([new Date(5), new Date(0)]), [{ id: new Date(0) }]);
  await roots.deleteById(new Date(5));
  assert.equal(await roots.count(), 1);
});

const measures = aggregate("t", z.object({ id: z.int(), v: z.number() }));
const LONG = Array.from({ length: 1001 }, (_, i) => 40_000 + i / 2);

for (const type of ["text", "varchar(20)", "smallint", "integer", "bigint", "numeric", "real", "float8"]) {
  testPostgres(`any number can be looked for in a column of ${type}`, async (db) => {
    const large = type === "smallint" ? "1" : "40000";
    const huge = { smallint: "2", integer: "2", float8: "1e300" }[type] ?? "9000000000";
    await db.exec(`create table t (id integer primary key, v ${type});
      insert into t values (1, '7'), (2, '${large}'), (3, '${huge}')`);
    const rows = db.store.repository(measures);
    const found = async (v: unknown) => ids(await rows.find({ where: { v } as never, orderBy: { id: "asc" } }));
    const matching = type === "smallint" ? [] : [2];
    const others = [1, 2, 3].filter((id) => !matching.includes(id));
    for (const list of [[40_000], [40_000, 50_000], [40_000, 0.1], [40_000, 2 ** 40], [40_000, 1e299], LONG]) {
      assert.deepEqual(await found({ in: list }), matching);
      assert.deepEqual(await found({ notIn: list }), others);
    }
    assert.deepEqual(await found({ not: 40_000 }), others);
  });
}

for (const type of ["integer", "bigint", "numeric", "real", "float8"]) {
  testPostgres(`the index of a column of ${type} serves equality with a number`, async (db) => {
    await db.exec(`create table t (id integer primary key, v ${type}); create index on t (v);
      ${NUMBERS} insert into t select i, i * 1000 from n; analyze t`);
    const fractions = ["integer", "bigint"].includes(type) ? [] : [0.1, { in: [0.1, 0.2] }];
    const long = type === "real" ? [] : [{ in: LONG }];
    for (const v of [1000, 40_000, { in: [40_000, 41_000] }, ...fractions, ...long]) {
      await db.store.repository(measures).count({ where: { v } });
      assert.doesNotMatch(await lastPlan(db), /Seq Scan|Removed by Filter: \d{3}/);
    }
  });
}

testEach("a hand-written operand meets a counted date in a text column", async (db) => {
  await db.exec("create table t (id integer primary key, at text); insert into t values (1, '9'), (2, '1000000')");
  const Row = z.object({ id: z.int(), at: z.date() });
  const rows = db.store.repository(aggregate("t", Row, { fields: { at: { storedAs: "seconds" } } }));
  const found = async (at: unknown) => ids(await rows.find({ where: { at } as never, orderBy: { id: "asc" } }));
  assert.deepEqual(await found(sql`${1_000_000}`), [2]);
  assert.deepEqual(await found({ in: sql`9, 1000000` }), [1, 2]);
  assert.deepEqual(await found({ lt: sql`2000000` }), [1, 2]);
  assert.deepEqual(await found({ gt: sql`select at from t where id = 1` }), [2]);
});
