// The types of the values in hand-written SQL on PostgreSQL.
import assert from "node:assert/strict";
import { z } from "zod";
import { createStore, type Sql, sql } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { testPostgres } from "../support/databases.ts";

const DATE = new Date("2024-01-02T03:04:05Z");
const UUID = "0190a2b4-1e10-7abc-8def-0123456789ab";

testPostgres("values keep their types where nothing around them has one", async (db) => {
  const truths: Sql[] = [
    sql`greatest(${10}, ${9}) = 10`,
    sql`least(${sql.join([10, 9.5, 11n])}) = 9.5`,
    sql`${10} > ${9}`,
    sql`${10} between ${9} and ${11}`,
    sql`${10} + ${9} = 19`,
    sql`${10} in ${[9, 10.0]}`,
    sql`coalesce(${null}, ${10}) > 9`,
    sql`case when true then ${10} else ${9} end > 9`,
    sql`(select max(n) from (values (${10}), (${9})) t(n)) = 10`,
    sql`(select max(n) from (select ${10} as n union select ${9}) t) = 10`,
    sql`(select max(n) from unnest(${[10, 9]}) n) = 10`,
    sql`(select count(*) from unnest(${["a", "b"]})) = 2`,
    sql`greatest(${[10]}, ${[9]}) = array[10]`,
    sql`(array[${10}, ${9}])[1] > 9`,
    sql`${DATE} - interval '1 day' < ${DATE}`,
    sql`extract(year from ${DATE}) = 2024`,
    sql`pg_typeof(greatest(${DATE}, ${DATE})) = 'timestamptz'::regtype`,
    sql`coalesce(${true}, ${false})`,
    sql`jsonb_build_array(${1}, ${true}, ${"a"}, ${{ b: 2 }}) = '[1, true, "a", {"b": 2}]'`,
    sql`concat(${"a"}, '%') = 'a%' and ${"a"} is not null`,
    sql`'greatest($1, $2)' = 'greatest(' || '$1, $2)' and ${1} < ${2} -- greatest($1)`,
  ];
  for (const [i, truth] of truths.entries()) {
    assert.equal(await db.store.value(z.boolean(), sql`select ${truth}`), true, `${i}: ${db.queries.at(-1)?.sql}`);
  }
});

testPostgres("values still take the type of the column that they meet", async (db) => {
  await db.exec(
    "create table t (id uuid, code text, flag boolean, at timestamp, n smallint)",
  );
  const store = createStore(postgresDriver(db.connect({ connection: { TimeZone: "Asia/Kolkata" } })));
  const row = sql.join([UUID, 10, 1, DATE, "7"]);
  await store.execute(sql`insert into t values (${row}), (${row})`);
  await store.execute(sql`insert into t select ${row} union all select * from t where false`);
  await store.execute(sql`update t set at = v.at::timestamp from (values (${DATE}), (${DATE})) v(at)`);
  const filters = [
    sql`id = ${UUID} and code = ${10} and flag = ${1} and at = ${DATE}`,
    sql`code in (${10}, ${9}) and code in ${[10, 9]} and code between ${1} and ${2}`,
    sql`coalesce(code, ${1}) = ${10} and greatest(code, ${9}) = ${9}`,
    sql`${10} = code and ${1} || ${0} = code and code = (select ${10})`,
    sql`n + ${1} = ${8} and left(code, ${1}) = ${1} and case when flag then code else ${1} end = ${10}`,
    sql`code = greatest(${10}, ${1}) and least(${10}, ${11}) = t.code and code = any(array[${10}, ${1}])`,
    sql`code = case when flag then ${10} else ${1} end and code in (coalesce(${null}, ${10}), 'x')`,
    sql`n = greatest(${7}, ${-10}) and n < greatest(${10}, ${9}) and n + greatest(${10}, ${9}) = 17`,
    sql`code like coalesce(${10}, ${1}) and length(nullif(${10}, ${1})) = 2 and code like ${10} is not null`,
    sql`coalesce(code, greatest(${1}, ${2})) = '10' and code = (select max(${10}))`,
    sql`code in (select x from (values (${10}), (${2})) v(x))`,
    sql`exists (with w as (select ${10} as x) select 1 from w where x = code)`,
    sql`concat_ws(${0}, n, n) = '707' and array_length(array[n], ${"1"}) = 1`,
    sql`'{"a": 1, "b": 2}'::jsonb - ${"a"} - ${"b"} = '{}'`,
  ];
  for (const where of filters) {
    assert.equal(await store.value(z.int(), sql`select count(*) from t where ${where}`), 3);
  }
});

testPostgres("a date or an object that is chosen for a text column keeps its spelling", async (db) => {
  await db.exec("create table t (at text, extra text); insert into t values (null, null)");
  await db.store.execute(sql`update t set at = coalesce(${DATE}, ${null}), extra = coalesce(${{ a: 1 }}, ${null})`);
  assert.equal(await db.store.value(z.string(), sql`select at || extra from t`), `${DATE.toISOString()}{"a":1}`);
});
