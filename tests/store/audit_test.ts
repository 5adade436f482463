import assert from "node:assert/strict";
import { aggregate, createStore, QueryError, ValidationError } from "@rootball/core";
import { z } from "zod";
import { type TestDatabase, testEach } from "../support/databases.ts";

const stamps = { createdAt: z.date(), updatedAt: z.date(), createdBy: z.string(), updatedBy: z.string() };
const audit = {
  createdAt: "createdAt",
  updatedAt: "updatedAt",
  createdBy: "createdBy",
  updatedBy: "updatedBy",
} as const;
type Stamps = z.infer<z.ZodObject<typeof stamps>>;

const Order = z.object({
  id: z.int(),
  version: z.int(),
  title: z.string(),
  ...stamps,
  address: z.object({ city: z.string(), ...stamps }).nullable(),
  lines: z.array(z.object({
    id: z.int(),
    sku: z.string(),
    ...stamps,
    notes: z.array(z.object({ text: z.string(), ...stamps })),
  })),
});
const options = {
  version: "version",
  audit,
  fields: { address: { audit }, lines: { audit, fields: { notes: { audit } } } },
} as const;
const orders = aggregate("orders", Order, options);
const draft = {
  title: "t",
  address: { city: "Oslo" },
  lines: [{ sku: "fern", notes: [{ text: "x" }, { text: "y" }] }, { sku: "moss", notes: [] }],
};

/** The store of writer `n`, whose clock says `n` seconds. */
const writer = (db: TestDatabase, n: number) => db.store.with({ actor: `user ${n}`, clock: () => new Date(n * 1000) });

/** Who made and who last changed something, as in `"1/2"`. It checks that the times agree. */
function history({ createdAt, updatedAt, createdBy, updatedBy }: Stamps): string {
  const [made, changed] = [+createdAt / 1000, +updatedAt / 1000];
  assert.deepEqual([createdBy, updatedBy], [`user ${made}`, `user ${changed}`]);
  return `${made}/${changed}`;
}

function summary(order: z.infer<typeof Order>): string {
  const lines = order.lines.map((line) => `${line.sku} ${history(line)} [${line.notes.map(history)}]`);
  return [history(order), order.address ? history(order.address) : "-", ...lines].join(", ");
}

for (const strategy of ["diff", "reinsert"] as const) {
  testEach(`only the root and what changed are stamped, under "${strategy}"`, async (db) => {
    const definition = aggregate("orders", Order, { ...options, strategy }),
      repository = await db.repository(definition);
    const { id } = await writer(db, 1).repository(definition).save(draft);
    const steps: [(order: z.infer<typeof Order>) => unknown, string][] = [
      [() => {}, "1/1, 1/1, fern 1/1 [1/1,1/1], moss 1/1 []"],
      [(order) => order.title = "u", "1/3, 1/1, fern 1/1 [1/1,1/1], moss 1/1 []"],
      [(order) => order.address!.city = "Bergen", "1/4, 1/4, fern 1/1 [1/1,1/1], moss 1/1 []"],
      [(order) => order.lines[1]!.sku = "reed", "1/5, 1/4, fern 1/1 [1/1,1/1], reed 1/5 []"],
      [(order) => order.lines[0]!.notes[1]!.text = "z", "1/6, 1/4, fern 1/1 [1/1,1/6], reed 1/5 []"],
      [(order) => order.lines.reverse()[1]!.notes.reverse(), "1/7, 1/4, reed 1/5 [], fern 1/1 [1/6,1/1]"],
      [
        (order) => order.lines.splice(0, 1, { sku: "ivy", notes: [] } as never),
        "1/8, 1/4, ivy 8/8 [], fern 1/1 [1/6,1/1]",
      ],
      [(order) => order.lines[1]!.notes.shift(), "1/9, 1/4, ivy 8/8 [], fern 1/1 [1/1]"],
      [(order) => order.address = null, "1/10, -, ivy 8/8 [], fern 1/1 [1/1]"],
      [(order) => order.address = { city: "Bodø" } as never, "1/11, 11/11, ivy 8/8 [], fern 1/1 [1/1]"],
    ];
    for (const [i, [change, expected]] of steps.entries()) {
      const saved = await writer(db, i + 2).repository(definition).modify(id, (order) => void change(order));
      assert.equal(summary(saved), expected);
      assert.deepEqual(await repository.getById(id), saved);
    }
  });
}

testEach("stamps that a draft leaves out or forges change nothing", async (db) => {
  await db.repository(orders);
  const forged = { createdAt: new Date(0), updatedAt: new Date(0), createdBy: "mallory", updatedBy: "mallory" };
  const saved = await writer(db, 1).repository(orders).save({ ...draft, ...forged });
  assert.equal(history(saved), "1/1");
  const second = writer(db, 2).repository(orders), { id, version } = saved;
  const lines = draft.lines.map((line, i) => ({ ...line, id: saved.lines[i]!.id }));
  assert.deepEqual(await second.save({ ...draft, id, version, lines }), saved);
  assert.deepEqual(await second.save({ ...saved, ...forged, address: { city: "Oslo", ...forged } }), saved);
  assert.equal(history(await second.save({ ...saved, ...forged, title: "u" })), "1/2");
});

testEach("a change to one child writes that child and the root only", async (db) => {
  await db.repository(orders);
  const { id } = await writer(db, 1).repository(orders).save(draft);
  const change = () => writer(db, 2).repository(orders).modify(id, (order) => order.lines[0]!.sku = "ivy");
  assert.deepEqual(await db.writes(["orders", "orders_lines", "orders_lines_notes"], change), [
    "update orders",
    "update orders_lines",
  ]);
});

testEach("a value that holds only stamps records any change to its entity, also with no version", async (db) => {
  const schema = z.object({ id: z.int(), meta: z.object(stamps), tags: z.array(z.object({ name: z.string() })) });
  const dotted = {
    createdAt: "meta.createdAt",
    updatedAt: "meta.updatedAt",
    createdBy: "meta.createdBy",
    updatedBy: "meta.updatedBy",
  } as const;
  const inside = aggregate("inside", schema, { fields: { meta: { audit } } });
  for (const definition of [inside, aggregate("dotted", schema, { audit: dotted }) as unknown as typeof inside]) {
    await db.repository(definition);
    const { id } = await writer(db, 1).repository(definition).save({ tags: [] });
    const save = (n: number) => writer(db, n).repository(definition).upsert({ id, tags: [{ name: "a" }] });
    assert.deepEqual([history((await save(2)).meta), history((await save(3)).meta)], ["1/2", "1/2"]);
  }
});

testEach("one-to-one children, map entries and set elements are stamped like any child", async (db) => {
  const Part = z.object({ name: z.string(), ...stamps });
  const definition = aggregate(
    "kits",
    z.object({ id: z.int(), one: Part, map: z.record(z.string(), Part), set: z.array(Part) }),
    { fields: { one: { table: "ones", audit }, map: { audit }, set: { as: "set", audit } } },
  );
  await db.repository(definition);
  const [a, b, c] = [{ name: "a" }, { name: "b" }, { name: "c" }];
  const { id } = await writer(db, 1).repository(definition).save({ one: a, map: { a, b }, set: [a, b] });
  const { one, map, set } = await writer(db, 2).repository(definition).save({
    id,
    one: c,
    map: { a, b: c },
    set: [a, c],
  });
  assert.deepEqual([one, map.a!, map.b!, ...set].map(history), ["1/2", "1/1", "1/2", "1/1", "2/2"]);
});

testEach("a time is stamped in the form of its field", async (db) => {
  const now = new Date("2031-04-05T06:07:08.009Z"), store = db.store.with({ clock: () => now });
  const seconds = z.codec(z.int(), z.date(), {
    decode: (n) => new Date(n * 1000),
    encode: (at) => Math.floor(+at / 1000),
  });
  const wrapped = z.codec(z.date(), z.object({ ms: z.int() }), {
    decode: (at) => ({ ms: +at }),
    encode: ({ ms }) => new Date(ms),
  });
  const cases: [z.ZodType, unknown][] = [
    [z.iso.datetime(), "2031-04-05T06:07:08.009Z"],
    [z.iso.datetime({ precision: 0 }), "2031-04-05T06:07:08Z"],
    [z.iso.date(), "2031-04-05"],
    [z.int(), +now],
    [z.bigint(), BigInt(+now)],
    [seconds, new Date(+now - 9)],
    [wrapped, { ms: +now }],
  ];
  for (const [i, [at, expected]] of cases.entries()) {
    const definition = aggregate(`times${i}`, z.object({ id: z.int(), at }), { audit: { createdAt: "at" } });
    await db.repository(definition);
    assert.deepEqual((await store.repository(definition).save({})).at, expected);
  }
});

testEach("the clock and the actor are asked once for a whole batch, and with() leaves its store alone", async (db) => {
  await db.repository(orders);
  let ticks = 0, asks = 0;
  const store = createStore(db.driver, { clock: () => new Date(++ticks * 1000), actor: () => `user ${++asks}` });
  const saved = await store.repository(orders).saveAll([draft, draft]);
  assert.deepEqual(saved.map(summary), saved.map(() => "1/1, 1/1, fern 1/1 [1/1,1/1], moss 1/1 []"));
  const other = await store.transaction((tx) => tx.with({ actor: "ida" }).repository(orders).save(draft));
  assert.deepEqual([other.createdBy, (await store.repository(orders).save(draft)).createdBy], ["ida", "user 2"]);
});

testEach("without an actor, a required field is refused and a nullable one does not keep the last name", async (db) => {
  const required = await db.repository(orders);
  await assert.rejects(required.save(draft), /no actor/);
  await assert.rejects(db.store.with({ actor: 7 }).repository(orders).save(draft), ValidationError);
  await assert.rejects(
    db.store.with({ actor: "a", clock: () => new Date(NaN) }).repository(orders).save(draft),
    QueryError,
  );
  assert.equal(await required.count(), 0);

  const schema = z.object({ id: z.int(), n: z.int(), by: z.string().nullable() });
  const definition = aggregate("loose", schema, { audit: { updatedBy: "by" } }),
    loose = await db.repository(definition);
  const saved = await writer(db, 1).repository(definition).save({ n: 1 });
  assert.deepEqual([saved.by, (await loose.save({ ...saved, n: 2 })).by], ["user 1", null]);
  assert.equal((await loose.save({ ...saved, n: 3, by: "named by the draft" })).by, "named by the draft");
});

testEach("an event, a soft delete and a restore stamp the root and nothing else", async (db) => {
  const definition = aggregate("orders", Order.extend({ gone: z.boolean().default(false), events: z.any() }), {
    ...options,
    fields: { ...options.fields, events: { transient: true } },
    events: { pull: ({ events }) => events },
    softDelete: { field: "gone" },
  });
  const repository = await db.repository(definition), by = (n: number) => writer(db, n).repository(definition);
  const saved = await by(1).save(draft), rest = "1/1, fern 1/1 [1/1,1/1], moss 1/1 []";
  assert.equal(summary(await by(2).save({ ...saved, events: ["seen"] })), `1/2, ${rest}`);
  await by(3).deleteById(saved.id);
  assert.equal(summary(await repository.getById(saved.id, { withDeleted: true })), `1/3, ${rest}`);
  assert.equal(summary(await by(4).restore(saved.id)), `1/4, ${rest}`);
});
