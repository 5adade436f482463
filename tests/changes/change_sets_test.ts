import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, diff, OptimisticLockError, ValidationError } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { dump, frozen, invoice, sent, unversioned, versioned } from "../support/invoices.ts";

const NOTHING = { deletes: [], updates: [], inserts: [] };

Deno.test("diff gives plain rows, and of an updated one only the changed columns", () => {
  const before = frozen({ ...invoice(), version: 4 }), [fern, moss] = before.lines;
  const after = frozen({
    ...before,
    lines: [{ ...fern!, quantity: 8, taxes: fern!.taxes.slice(1) }, moss!, { sku: "oak", quantity: 4, taxes: [] }],
  });
  assert.deepEqual(diff(versioned, before, after), {
    deletes: [
      { table: "taxes", key: { lines_id: 21, id: 31 }, values: {} },
      { table: "lines", key: { invoices_id: 1, id: 23 }, values: {} },
    ],
    updates: [
      { table: "invoices", key: { id: 1 }, values: { version: 5 } },
      { table: "lines", key: { invoices_id: 1, id: 21 }, values: { quantity: 8 } },
      { table: "taxes", key: { lines_id: 21, id: 32 }, values: { taxes_index: 0 } },
    ],
    inserts: [{ table: "lines", key: {}, values: { invoices_id: 1, lines_index: 2, sku: "oak", quantity: 4 } }],
  });
  assert.deepEqual(diff(versioned, before, structuredClone(before)), NOTHING);
});

Deno.test("diff inserts a new aggregate parents first, and deletes one children first", () => {
  const order = ["invoices", "addresses", "lines", "taxes", "taxes", "lines", "taxes", "lines"];
  assert.deepEqual(diff(unversioned, undefined, invoice()).inserts.map(({ table }) => table), order);
  assert.deepEqual(diff(unversioned, invoice(), undefined).deletes.map(({ table }) => table), order.toReversed());
  assert.deepEqual(diff(unversioned, undefined, undefined), NOTHING);
});

Deno.test("diff refuses an invalid aggregate, and two with different ids", () => {
  assert.throws(() => diff(unversioned, invoice(), { ...invoice(), customer: "" }), ValidationError);
  assert.throws(() => diff(unversioned, invoice(), invoice(100)), /different ids/);
});

Deno.test("diff compares encoded values, and makes no ids", () => {
  const flag = z.codec(z.enum(["T", "F"]), z.boolean(), {
    decode: (text) => text === "T",
    encode: (on) => on ? "T" : "F",
  });
  const schema = z.object({
    id: z.uuid(),
    on: flag,
    at: z.date(),
    extra: z.json(),
    tags: z.set(z.object({ name: z.string() })),
  });
  const things = aggregate("things", schema), id = crypto.randomUUID(), tags = [{ name: "a" }, { name: "b" }];
  const before = { id, on: true, at: new Date(5), extra: { a: 1, b: 2 }, tags: new Set(tags) };
  const same = { ...before, at: new Date(5), extra: { b: 2, a: 1 }, tags: new Set(tags.toReversed()) };
  assert.deepEqual(diff(things, before, same), NOTHING);
  assert.deepEqual(diff(things, before, { ...same, on: false }).updates[0]!.values, { on: "F" });
  assert.equal("id" in diff(things, undefined, { ...before, id: undefined }).inserts[0]!.values, false);
});

Deno.test("id-less elements match by value, and then by position", () => {
  const carts = aggregate("carts", z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) }));
  const cart = (skus: string) => ({ id: 1, items: [...skus].map((sku) => ({ sku })) });
  const { deletes, updates, inserts } = diff(carts, cart("abc"), cart("cxa"));
  assert.deepEqual([deletes, inserts], [[], []]);
  assert.deepEqual(updates.map(({ key, values }) => [key.items_index, values]), [
    [2, { items_index: 0 }],
    [1, { sku: "x" }],
    [0, { items_index: 2 }],
  ]);
});

testEach("plan gives the change set and the SQL of a save, and writes nothing", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice()), rows = await dump(db);
  assert.deepEqual(await invoices.plan(loaded), { changes: NOTHING, statements: [] });
  const draft = frozen({ ...loaded, lines: loaded.lines.slice(1) }), plan = await invoices.plan(draft);
  assert.deepEqual(plan.changes, diff(versioned, loaded, draft));
  assert.equal((await invoices.plan(invoice(100))).changes.inserts.length, 8);
  assert.deepEqual(await dump(db), rows);
  await sent(db, () => invoices.save(draft, { baseline: loaded }));
  const pair = ({ sql, params }: typeof plan.statements[number]) => [sql, params];
  assert.deepEqual(db.queries.map(pair), plan.statements.map(pair));
  await assert.rejects(invoices.plan(draft), OptimisticLockError);
});

testEach("a save writes the root, deletes, parks, updates, inserts, and last deletes a vacated parent", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice()), [fern, moss] = loaded.lines;
  const lines = [moss!, { id: 29, sku: "oak", quantity: 4, taxes: [fern!.taxes[0]!] }];
  const statements = await sent(db, () => invoices.save({ ...loaded, lines }));
  assert.deepEqual(
    statements.flatMap((sql) => /(update|insert|delete)(?: from| into)? "(\w+)"/.exec(sql)?.slice(1).join(" ") ?? []),
    [
      "update invoices",
      "delete taxes",
      "delete lines",
      "update lines",
      "update lines",
      "insert lines",
      "update taxes",
      "delete lines",
    ],
  );
});
