import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ValidationError } from "@rootball/core";
import { createSchema, verifySchema } from "@rootball/core/schema";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { assertHolds, assertKeeps, linesOf } from "../support/round_trip.ts";
import { assertExact, definitionOf, EVERY_KIND } from "../support/values.ts";

/** A repository of one field, in the table `roots`. */
function holding<S extends z.ZodType>(db: TestDatabase, value: S, options: object = {}) {
  return db.repository(
    aggregate("roots", z.object({ id: z.int(), value: value as z.ZodType }), { fields: { value: options } }),
  );
}

testEach("every value is exact at every depth, through single and batched writes", async (db) => {
  await createSchema(db.store, [definitionOf(EVERY_KIND)]);
  assert.deepEqual(await verifySchema(db.store, [definitionOf(EVERY_KIND)]), []);
  await assertExact(db.store, EVERY_KIND);
});

testEach("random doubles come back bit for bit", async (db) => {
  let state = 0x9e3779b97f4a7c15n;
  const bits = new DataView(new ArrayBuffer(8));
  function random(): number {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    bits.setBigUint64(0, state);
    // One in three is of an everyday size, and one in sixteen is subnormal.
    if (state % 3n === 0n) return Number(state >> 11n) / 10 ** Number((state >> 20n) % 20n);
    if ((state >> 30n) % 16n === 0n) bits.setUint16(0, bits.getUint16(0) & 0x800f);
    return Number.isFinite(bits.getFloat64(0)) ? bits.getFloat64(0) : random();
  }
  const Point = z.object({ id: z.int(), x: z.number() });
  const Series = Point.extend({ list: z.array(z.number()), json: z.json(), points: z.array(Point) });
  const series = (length: number) => ({
    id: 1,
    x: random(),
    list: Array.from({ length }, random),
    json: Array.from({ length }, random),
    points: Array.from({ length }, (_, i) => ({ id: i + 2, x: random() })),
  });
  const repository = await db.repository(aggregate("series", Series));
  await assertKeeps(db, repository, series(5000), series(5000));
  await repository.insert(series(1));
  for (let i = 0; i < 50; i++) {
    const next = series(1);
    assert.deepEqual(await repository.update(next), next);
  }
});

testEach("child ids past 2^53 that differ by one stay apart", async (db) => {
  const Kid = z.object({ id: z.bigint(), toys: z.array(z.object({ name: z.string() })) });
  const roots = await db.repository(aggregate("roots", z.object({ id: z.bigint(), kids: z.array(Kid) })));
  const root = (a: string, b: string) => ({
    id: 1000000000000000001n,
    kids: [{ id: 1000000000000000002n, toys: [{ name: a }] }, { id: 1000000000000000003n, toys: [{ name: b }] }],
  });
  await assertKeeps(db, roots, root("a", "b"), root("a", "c"));
});

testEach("the stored encodings are plain ones", async (db) => {
  const Root = z.object({
    id: z.int(),
    flag: z.boolean(),
    price: z.string(),
    at: z.date(),
    iso: z.iso.datetime(),
    bytes: z.instanceof(Uint8Array),
    tags: z.array(z.string()),
    bigs: z.set(z.bigint()),
    json: z.tuple([z.date(), z.bigint(), z.instanceof(Uint8Array), z.set(z.int()), z.map(z.int(), z.string())]),
    sorted: z.record(z.string(), z.string()),
  });
  const roots = await db.repository(aggregate("roots", Root, { fields: { price: { type: "decimal" } } }));
  const at = new Date("2021-01-02T03:04:05.006Z"), bytes = Uint8Array.of(0, 255);
  await roots.insert({
    id: 1,
    flag: true,
    price: "1.50",
    at,
    iso: "2021-01-02T03:04:05Z",
    bytes,
    tags: ["a", "b"],
    bigs: new Set([7n]),
    json: [at, 8n, bytes, new Set([1]), new Map([[2, "c"]])],
    sorted: { b: "[1]", a: "" },
  });
  const json = '["2021-01-02T03:04:05.006Z","8","00ff",[1],[[2,"c"]]]', sorted = '{"a":"","b":"[1]"}';
  const query = db.pick({
    postgres: `select count(*)::int from roots where flag and price::text = '1.50' and at = '2021-01-02 03:04:05.006Z'
      and iso = '2021-01-02 03:04:05Z' and bytes = '\\x00ff' and tags = array['a', 'b'] and bigs = array[7::bigint]`,
    libsql: `select count(*) from roots where flag = 1 and price = '1.50' and at = '2021-01-02T03:04:05.006Z'
      and iso = '2021-01-02T03:04:05.000Z' and bytes = x'00ff' and tags = '["a","b"]' and bigs = '["7"]'`,
  });
  assert.deepEqual(await db.rows(`${query} and json = '${json}' and sorted = '${sorted}'`), [[1]]);
});

const RESPELT: [name: string, z.ZodType, options: object, [given: unknown, loaded: unknown][]][] = [
  ["a decimal", z.string(), { type: "decimal" }, [["+01.50", "1.50"], [".5", "0.5"], ["-0.0", "0.0"], ["3.", "3"]]],
  ["zero", z.number(), {}, [[-0, 0]]],
  ["a datetime", z.iso.datetime({ offset: true }), {}, [
    ["2021-01-01T05:30:00+05:30", "2021-01-01T00:00:00Z"],
    ["2021-01-01T00:00:00.1Z", "2021-01-01T00:00:00.100Z"],
    ["2021-01-01T00:00:00.000Z", "2021-01-01T00:00:00Z"],
    ["2021-01-01T00:00:00.123400000Z", "2021-01-01T00:00:00.123400Z"],
  ]],
  ["a local datetime", z.iso.datetime({ local: true }), {}, [["2021-01-01T10:00", "2021-01-01T10:00:00"]]],
];
for (const [name, schema, options, pairs] of RESPELT) {
  testEach(`${name} loads in one spelling, and another spelling of it is no change`, async (db) => {
    const roots = await holding(db, schema, options);
    for (const [given, loaded] of pairs) {
      await roots.insert({ id: 1, value: given });
      await assertHolds(db, roots, { id: 1, value: loaded });
      assert.deepEqual((await roots.plan({ id: 1, value: given })).statements, []);
      await roots.clear();
    }
  });
}

testEach("a datetime keeps the precision of its schema", async (db) => {
  const iso = (precision: number) => z.iso.datetime({ precision });
  const Root = z.object({ id: z.int(), a: iso(-1), b: iso(0), c: iso(3), d: iso(6), e: iso(9) });
  const at = "2021-01-01T10:00";
  await assertKeeps(db, await db.repository(aggregate("roots", Root)), {
    id: 1,
    a: `${at}Z`,
    b: `${at}:00Z`,
    c: `${at}:00.000Z`,
    d: `${at}:00.100000Z`,
    e: `${at}:00.123456000Z`,
  });
});

const REFUSED: [name: string, z.ZodType, options: object, value: unknown, RegExp][] = [
  ["a lone surrogate", z.string(), {}, "a\ud800", /lone surrogate/],
  ["a lone surrogate in an array", z.array(z.string()), {}, ["\udc00"], /lone surrogate/],
  ["a lone surrogate in a JSON key", z.json(), {}, { "\ud800": 1 }, /lone surrogate/],
  ["an integer past 64 bits", z.bigint(), {}, 2n ** 63n, /does not fit in 64 bits/],
  ["a decimal with an exponent", z.string(), { type: "decimal" }, "1e5", /is not a decimal/],
  ["an empty decimal", z.string(), { type: "decimal" }, "", /is not a decimal/],
  ["nanoseconds", z.iso.datetime(), {}, "2021-01-01T00:00:00.000000001Z", /to the microsecond/],
  ["a datetime past the year 9999 in UTC", z.iso.datetime({ offset: true }), {}, "9999-12-31T23:00:00-05:00", /9999/],
  ["undefined in an array", z.array(z.int().optional()), {}, [undefined], /cannot hold undefined/],
  ["NaN in JSON", z.unknown(), {}, [NaN], /JSON cannot hold NaN/],
  ["an instance in JSON", z.unknown(), {}, new URL("file:///"), /JSON cannot hold/],
  ["an undeclared date in JSON", z.unknown(), {}, { at: new Date(0) }, /as another type/],
  ["a date that a union would load as text", z.union([z.string(), z.date()]), {}, new Date(0), /as another type/],
];
for (const [name, schema, options, value, message] of REFUSED) {
  testEach(`${name} is refused, not altered`, async (db) => {
    const roots = await holding(db, schema, options);
    await assert.rejects(roots.save({ value }), { name: "ValidationError", message });
    assert.equal(await roots.count(), 0);
  });
}

const WITH_NUL = {
  text: { schema: z.string(), values: ["a\0b", "\0"] },
  list: { schema: z.array(z.string()), values: [["a\0b"], ["\0"]] },
  json: { schema: z.json(), values: [{ "\0": "a" }, "\\\0"] },
};

testPostgres("PostgreSQL refuses NUL", async (db) => {
  for (const [name, { schema, values }] of Object.entries(WITH_NUL)) {
    const roots = await db.repository(aggregate(name, z.object({ id: z.int(), value: schema as z.ZodType })));
    for (const value of values) await assert.rejects(roots.save({ value }), /ValidationError.*value: .*NUL/);
  }
});

testLibsql("SQLite keeps NUL", async (db) => {
  await createSchema(db.store, [definitionOf(WITH_NUL)]);
  await assertExact(db.store, WITH_NUL);
});

testEach("dates outside the years 0 to 9999 need storedAs on SQLite", async (db) => {
  const values = [new Date("+020000-01-01T00:00:00.001Z"), new Date("-000100-03-01T00:00:00Z"), new Date(8.64e15)];
  const kinds = { at: { schema: z.date(), options: { storedAs: "millis" }, values } };
  await createSchema(db.store, [definitionOf(kinds)]);
  await assertExact(db.store, kinds);
  if (db.kind === "postgres") return;
  const plain = await db.repository(aggregate("plain", z.object({ id: z.int(), at: z.date() })));
  await assert.rejects(plain.save({ at: values[0]! }), /ValidationError.*storedAs/);
});

testEach("megabytes of text, bytes and array elements are kept", async (db) => {
  const Root = z.object({ id: z.int(), text: z.string(), list: z.array(z.string()), bytes: z.instanceof(Uint8Array) });
  const roots = await db.repository(aggregate("roots", Root)), text = 'abcdefghi"'.repeat(150_000);
  const root = { id: 1, text, list: [text], bytes: new TextEncoder().encode(text) };
  assert.deepEqual(await roots.insert(root), root);
});

testEach("a union picks the branch that the value was saved under", async (db) => {
  const Value = z.union([z.int(), z.date(), z.bigint(), z.object({ at: z.date() }), z.set(z.bigint()), z.null()]);
  const values = [1, new Date(2), 3n, { at: new Date(4) }, new Set([5n]), null];
  await assertKeeps(db, await holding(db, Value), ...values.map((value) => ({ id: 1, value })));
});

testEach("null among literals of several types is JSON's null", async (db) => {
  const roots = await holding(db, z.literal(["1", 1, null]));
  await assertKeeps(db, roots, { id: 1, value: null }, { id: 1, value: "1" }, { id: 1, value: 1 });
});

testEach('type: "bytes" speaks for a custom schema', async (db) => {
  const roots = await holding(db, z.custom<Uint8Array>((value) => value instanceof Uint8Array), { type: "bytes" });
  await assertKeeps(db, roots, { id: 1, value: Uint8Array.of(0, 1) }, { id: 1, value: Uint8Array.of() });
});

testEach("a UUID in capitals is lowered by PostgreSQL and kept by SQLite", async (db) => {
  const roots = await holding(db, z.uuid()), value = "0190A2B4-1E10-7ABC-8DEF-0123456789AB";
  await roots.insert({ id: 1, value });
  await assertHolds(db, roots, { id: 1, value: db.pick({ postgres: value.toLowerCase(), libsql: value }) });
});

testEach("JSON null differs from an absent value", async (db) => {
  const roots = await holding(db, z.json().optional());
  await roots.insertAll([{ id: 1, value: null }, { id: 2, value: undefined }]);
  assert.deepEqual(await roots.find(), [{ id: 1, value: null }, { id: 2 }]);
  assert.deepEqual(await linesOf(db, "select id from roots where value is null"), ["2"]);
});

const UNREADABLE: [z.ZodType, type: string, stored: string][] = [
  [z.int(), "bigint", "9007199254740993"],
  [z.int(), "numeric", "1.5"],
  [z.array(z.int()), "text", "'[9007199254740993]'"],
  [z.bigint(), "text", "'0x10'"],
  [z.tuple([z.bigint()]), "text", "'[9007199254740993]'"],
  [z.number(), "text", "'abc'"],
  [z.boolean(), "integer", "2"],
  [z.date(), "text", "'2021-02-30'"],
  [z.date(), "integer", "1600000000"],
  [z.json(), "text", "'{oops'"],
  [z.array(z.string()), "text", `'[{"a": 1}]'`],
  [z.array(z.string()), "text", `'{"a": "b"}'`],
  [z.array(z.string()), "text", `'{{a,b},{c,d}}'`],
];
testEach("a stored value that the field cannot hold is an error that names the row, not a guess", async (db) => {
  for (const [i, [value, type, stored]] of UNREADABLE.entries()) {
    await db.exec(
      `create table t${i} (id integer primary key, value ${type}); insert into t${i} values (7, ${stored})`,
    );
    const roots = db.store.repository(aggregate(`t${i}`, z.object({ id: z.int(), value })));
    await assert.rejects(roots.getById(7), (error: Error) => {
      assert.ok(error instanceof ValidationError);
      assert.match(error.message, new RegExp(`^Cannot load t${i} 7: value`));
      return true;
    }, `${stored} in ${type}`);
  }
});
