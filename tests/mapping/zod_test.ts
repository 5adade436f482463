import assert from "node:assert/strict";
import { z } from "zod";
import * as mini from "zod/mini";
import { aggregate, createStore, ValidationError } from "@rootball/core";
import { postgresDialect } from "@rootball/core/postgres";
import { schemaSql } from "@rootball/core/schema";
import { testEach } from "../support/databases.ts";
import { assertHolds, assertKeeps, assertKeepsCompiled } from "../support/round_trip.ts";

const Text = z.object({ text: z.string() });
const Seconds = z.codec(z.int(), z.date(), { decode: (n) => new Date(n * 1000), encode: (date) => +date / 1000 });

Deno.test("every spelling of a format gives the same column type", () => {
  const bytes = z.instanceof(Uint8Array);
  const spellings: Record<string, z.core.$ZodType[]> = {
    "bigint": [
      z.int(),
      z.number().int(),
      z.int32(),
      z.uint32(),
      z.int().min(0).brand("N"),
      z.int64(),
      z.literal([1, 2]),
    ],
    "double precision": [z.number(), z.float32(), z.float64(), z.coerce.number(), z.literal(0.5)],
    "uuid": [z.uuid(), z.string().uuid(), z.uuidv7(), z.uuid().describe("id"), mini.uuid()],
    "timestamptz": [z.date(), z.coerce.date(), z.instanceof(Date), z.iso.datetime(), z.string().datetime()],
    "date": [z.iso.date(), z.string().date()],
    "text": [z.email(), z.guid(), z.iso.time(), z.enum(["a"]), z.union([z.literal("a"), z.literal("b")])],
    "bytea": [bytes, bytes.refine((all) => all.length < 9), bytes.describe("a").meta({ title: "b" })],
    "jsonb": [z.unknown(), z.literal(["a", 1]), z.union([z.string(), z.int()]), z.array(z.array(z.int()))],
  };
  for (const [type, schemas] of Object.entries(spellings)) {
    for (const [i, value] of schemas.entries()) {
      const ddl = schemaSql(postgresDialect, [aggregate("roots", z.object({ id: z.int(), value }))]);
      assert.ok(ddl.includes(`"value" ${type} not null`), `${type} ${i}: ${ddl}`);
    }
  }
});

for (const validateOnLoad of [true, false]) {
  testEach(`wrappers do not change how a field is stored, with validateOnLoad ${validateOnLoad}`, async (db) => {
    const Line = z.strictObject({ id: z.int().brand("LineId"), at: Seconds.readonly() }).refine(() => true).readonly();
    const Root = z.object({
      id: z.int().brand("RootId"),
      lines: z.array(Line).max(5).readonly(),
      later: z.lazy(() => z.array(z.lazy(() => Text))),
      embedded: z.lazy(() => Text).brand("Text").readonly(),
      required: z.string().optional().nonoptional(),
      exact: z.string().exactOptional(),
      piped: z.string().pipe(z.email()),
      caught: z.int().catch(-1),
      state: z.literal(["a", "b", null]),
      byName: z.map(z.string(), Text).readonly(),
      mini: mini.nullable(mini.object({ n: mini.int() })),
      event: z.discriminatedUnion("type", [
        z.object({ type: z.literal("made") }),
        z.object({ type: z.literal("sent"), tries: z.int().default(1), at: z.date() }),
      ]),
      both: z.intersection(Text, z.object({ at: Seconds })),
    }).brand("Root").readonly();
    const root = (n: number) =>
      Root.parse({
        id: 1,
        lines: [{ id: 2, at: n }, { id: n + 10, at: 0 }],
        later: [{ text: `a${n}` }],
        embedded: { text: `b${n}` },
        required: `c${n}`,
        ...n % 2 ? { exact: "d" } : {},
        piped: `e${n}@example.com`,
        caught: n,
        state: n % 2 ? "a" : null,
        byName: new Map([["f", { text: `g${n}` }]]),
        mini: n % 2 ? { n } : null,
        event: n % 2 ? { type: "made" } : { type: "sent", at: new Date(n) },
        both: { text: "h", at: n },
      });
    await assertKeepsCompiled(db, await db.repository(aggregate("roots", Root, { validateOnLoad })), root(1), root(2));
  });
}

testEach("readonly() freezes what is loaded, and never the draft", async (db) => {
  const Root = z.object({ id: z.int(), at: z.date().readonly(), lines: z.array(Text.readonly()).readonly() })
    .readonly();
  const roots = await db.repository(aggregate("roots", Root));
  const draft = { at: new Date(0), lines: [{ text: "a" }] }, saved = await roots.save(draft);
  assert.deepEqual([draft, draft.at, draft.lines, draft.lines[0]].filter(Object.isFrozen), []);
  assert.ok([saved, saved.lines, saved.lines[0]].every(Object.isFrozen));
});

testEach("defaults and prefaults fill inserted rows, and an update may not omit them", async (db) => {
  let calls = 0;
  const Defaults = z.object({
    state: z.string().default("new"),
    call: z.int().default(() => ++calls),
    name: z.string().trim().prefault(" anon "),
    at: Seconds.default(new Date(1000)),
    since: Seconds.prefault(2),
    size: z.object({ width: z.int().default(3) }).prefault({}),
    tags: z.array(z.string()).default(["a"]),
    notes: z.array(Text).default([{ text: "b" }]),
  });
  const roots = await db.repository(aggregate("roots", Defaults.extend({ id: z.int(), kids: z.array(Defaults) })));
  const filled = { state: "new", name: "anon", at: new Date(1000), since: new Date(2000), size: { width: 3 } };
  const expected = (call: number) => ({ ...filled, call, tags: ["a"], notes: [{ text: "b" }] });
  for (let id = 1; id <= 24; id++) {
    const saved = await roots.save({ kids: [{}] });
    assert.deepEqual(saved, { id, ...expected(saved.call), kids: [expected(saved.call + 1)] });
    assert.equal(calls, saved.call + 1);
  }
  const stored = await roots.getById(1);
  for (const field of Object.keys(Defaults.shape)) {
    await assert.rejects(
      roots.save({ ...stored, [field]: undefined }),
      new RegExp(`ValidationError.*${field}: only a new`),
    );
  }
});

testEach("refinements at every level check drafts and loads", async (db) => {
  const Range = z.object({ low: z.int(), high: z.int() }).refine(({ low, high }) => low <= high, "backwards");
  const Root = z.object({ id: z.int(), own: Range, ranges: z.array(Range).min(1) })
    .refine(({ ranges }) => ranges.length < 3, "too many");
  const roots = await db.repository(aggregate("roots", Root)), good = { low: 1, high: 2 }, bad = { low: 2, high: 1 };
  // The later rounds meet compiled parsers.
  for (let round = 0; round < 7; round++) {
    await assert.rejects(roots.save({ own: bad, ranges: [good] }), /own: backwards/);
    await assert.rejects(roots.save({ own: good, ranges: [good, bad] }), /ranges\.1: backwards/);
    await assert.rejects(roots.save({ own: good, ranges: [] }), /ranges: Too small/);
    await assert.rejects(roots.save({ own: good, ranges: [good, good, good] }), /too many/);
  }
  await roots.insert({ id: 4, own: good, ranges: [good] });
  await db.exec("update roots_ranges set low = 9");
  for (let i = 0; i < 22; i++) await assert.rejects(roots.getById(4), /Cannot load roots 4: ranges\.0: backwards/);
});

testEach("validateOnLoad: false skips checks on loads, but not codecs, defaults or checks on saves", async (db) => {
  await db.exec(`create table roots (id integer primary key, email text, at integer, state text);
    insert into roots values (1, 'nobody', 5, null)`);
  const Root = z.object({ id: z.int(), email: z.email(), at: Seconds, state: z.string().default("new") });
  const expected = { id: 1, email: "nobody", at: new Date(5000), state: "new" };
  await assert.rejects(db.store.repository(aggregate("roots", Root)).getById(1), ValidationError);
  for (
    const roots of [
      db.store.repository(aggregate("roots", Root, { validateOnLoad: false })),
      createStore(db.driver, { validateOnLoad: false }).repository(aggregate("roots", Root)),
    ]
  ) {
    assert.deepEqual(await roots.getById(1), expected);
    await assert.rejects(roots.save(expected), ValidationError);
  }
});

testEach("a value that a check rewrites is stored rewritten, and is not written back by a load", async (db) => {
  const roots = await db.repository(
    aggregate("roots", z.object({ id: z.int(), code: z.string().trim().toLowerCase() })),
  );
  await roots.insert({ id: 1, code: " AB " });
  assert.deepEqual(await db.rows("select code from roots"), [["ab"]]);
  await db.exec("update roots set code = ' CD '");
  await assertHolds(db, roots, { id: 1, code: "cd" });
});

testEach("a recursive schema can be stored as JSON", async (db) => {
  const Task = z.object({
    due: z.date(),
    spent: Seconds.optional(),
    get tasks() {
      return z.array(Task);
    },
  });
  const plans = await db.repository(
    aggregate("plans", z.object({ id: z.int(), task: Task }), {
      fields: { task: { fields: { tasks: { as: "json" } } } },
    }),
  );
  const task = (n: number): z.infer<typeof Task> => ({
    due: new Date(n),
    spent: new Date(n * 1000),
    tasks: n ? [task(n - 1)] : [],
  });
  await assertKeepsCompiled(db, plans, { id: 1, task: task(3) }, { id: 1, task: task(1) });
});

testEach("fields may have the names of Object's own properties", async (db) => {
  const Odd = z.object({ constructor: z.string(), toString: z.int(), valueOf: Text, length: z.int() });
  const roots = await db.repository(aggregate("roots", z.object({ id: z.int(), odd: z.array(Odd) })));
  await assertKeeps(db, roots, { id: 1, odd: [{ constructor: "a", toString: 2, valueOf: { text: "b" }, length: 3 }] });
});
