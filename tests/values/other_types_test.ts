// Column types and spellings that Rootball never makes, but loads, saves and filters.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, RootballError } from "@rootball/core";
import { verifySchema } from "@rootball/core/schema";
import { type TestDatabase, testLibsql, testPostgres } from "../support/databases.ts";
import { assertKeeps } from "../support/round_trip.ts";

const Address = z.object({ city: z.string(), zip: z.int().nullable() });
const asJson = { as: "json" };
const DATES = [new Date("2024-01-02T03:04:05Z"), new Date("1969-07-20T20:17:00Z")];

/** In the root, and in children that have no id and so are found by their values. */
function rootsOf(db: TestDatabase, table: string, value: z.ZodType, options: object) {
  const Root = z.object({ id: z.int(), value, kids: z.array(z.object({ value })) });
  const fields = { value: options, kids: { as: "set", parentColumn: "root", fields: { value: options } } };
  return db.store.repository(aggregate(table, Root, { fields } as object));
}

function tablesOf(table: string, type: string): string {
  return `create table ${table} (id integer primary key, value ${type}); create table ${table}_kids (root integer, value ${type})`;
}

testPostgres("arrays of arrays and of JSON, composite types and counted dates load, save and filter", async (db) => {
  await db.exec("create type address as (city text, zip integer)");
  const addresses = [{ city: 'a "b", (c)', zip: 1 }, { city: "", zip: null }];
  const columns: [string, z.ZodType, unknown[], object?][] = [
    ["varchar[][]", z.array(z.array(z.string())), [[["a", "NULL"], ['"', "{"]], []]],
    ["jsonb[]", z.array(z.json()), [[{ a: [1] }, "b", 2], [{}]]],
    ["jsonb[]", z.array(Address), [addresses, []], asJson],
    ["address", Address, addresses, asJson],
    ["address[]", z.array(Address), [addresses, []], asJson],
    ["bigint", z.date(), DATES, { storedAs: "millis" }],
    ["integer", z.date(), DATES, { storedAs: "seconds" }],
    ["timestamptz", z.date(), DATES, { storedAs: "millis" }],
  ];
  for (const [i, [type, schema, [one, other], options = {}]] of columns.entries()) {
    await db.exec(tablesOf(`t${i}`, type));
    const roots = rootsOf(db, `t${i}`, schema, options);
    const root = (id: number, value: unknown) => ({ id, value, kids: [{ value }] });
    await assertKeeps(db, roots, root(1, one), root(1, other));
    await roots.insertAll([root(1, one), root(2, other)]);
    assert.deepEqual(await roots.find({ where: { value: { equals: one } } as never }), [root(1, one)], type);
    const definition = aggregate(
      `t${i}`,
      z.object({ id: z.int(), value: schema }),
      { fields: { value: options } } as never,
    );
    const problems = await verifySchema(db.store, [definition]);
    assert.deepEqual(problems.filter(({ message }) => /type/.test(message)), [], type);
  }
});

testPostgres("a value of which an array or a composite type would lose a part is refused", async (db) => {
  await db.exec(`create type place as (city text); ${tablesOf("a", "place")}; ${tablesOf("b", "text[][]")}`);
  const cases = [["a", Address, { city: "Oslo", zip: 1 }], ["b", z.array(z.array(z.string())), [[], []]]] as const;
  for (const [table, schema, value] of cases) {
    const roots = rootsOf(db, table, schema, asJson);
    const isRefusal = (error: unknown) => error instanceof RootballError && /would lose a part/.test(error.message);
    await assert.rejects(roots.insert({ id: 1, value, kids: [] }), isRefusal);
    assert.equal(await roots.count(), 0);
  }
});

testLibsql("Go's times, -1 for true and jsonb() blobs load, save and filter", async (db) => {
  const columns: [string, z.ZodType, unknown, unknown][] = [
    ["'2024-01-02 03:04:05 +0000 UTC'", z.date(), DATES[0], DATES[1]],
    ["'2024-01-02 06:04:05.000000001 +0300 +03 m=+0.01'", z.date(), DATES[0], DATES[1]],
    ["-1", z.boolean(), true, false],
    [`jsonb('{"a":[1]}')`, z.json(), { a: [1] }, "b"],
    ["jsonb('[1]')", z.array(z.int()), [1], [2]],
    ["9007199254740993", z.number(), 2 ** 53, 0.5],
  ];
  for (const [i, [stored, schema, value, other]] of columns.entries()) {
    await db.exec(
      `${tablesOf(`t${i}`, "")}; insert into t${i} values (1, ${stored}); insert into t${i}_kids values (1, ${stored})`,
    );
    const roots = rootsOf(db, `t${i}`, schema, {});
    assert.deepEqual(await roots.find({ where: { value: { equals: value } } as never }), [{
      id: 1,
      value,
      kids: [{ value }],
    }]);
    const next = { id: 1, value: other, kids: [{ value: other }] };
    assert.deepEqual(await roots.save(next), next);
    assert.deepEqual(await roots.find(), [next]);
  }
});
