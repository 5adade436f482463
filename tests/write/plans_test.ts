// Statistics that tell of one child to a parent tempt the planner to go through all the siblings for each row.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { type PostgresDatabase, testPostgres } from "../support/databases.ts";

const SIZE = 400;
const Item = z.object({ n: z.int(), note: z.string() }), Identified = Item.extend({ id: z.int() });
const item = (n: number) => ({ n, note: "old" });

interface Node {
  "Rows Removed by Filter"?: number;
  "Rows Removed by Join Filter"?: number;
  "Actual Loops": number;
  Plans?: Node[];
}

/** The most rows that one step of a plan looked at in vain. Whole scans are linear, and do not count. */
function wasted(node: Node): number {
  const loops = node["Actual Loops"], filtered = loops > 1 ? node["Rows Removed by Filter"] ?? 0 : 0;
  return Math.max((filtered + (node["Rows Removed by Join Filter"] ?? 0)) * loops, ...(node.Plans ?? []).map(wasted));
}

/** Runs statements in a transaction that it rolls back, and asserts that none does quadratic work. */
async function assertLinear(db: PostgresDatabase, statements: readonly { sql: string; params: readonly unknown[] }[]) {
  assert.ok(statements.length);
  const undo = new Error("undo");
  await assert.rejects(
    db.client.begin(async (tx) => {
      // As if the tables were large.
      await tx`set local enable_seqscan = off`;
      for (const { sql, params } of statements) {
        const values = params.map((param) => db.client.typed(param, 705));
        const [row] = await tx.unsafe(`explain (analyze, format json) ${sql}`, values as never).values();
        assert.ok(wasted(row![0][0].Plan) <= SIZE * 2, sql);
      }
      throw undo;
    }),
    undo,
  );
}

const kinds = {
  "a list with ids": [Identified, {}],
  "a set with ids": [Identified, { as: "set" }],
  "a list with local ids": [Item, { localId: "n" }],
  "an id-less list": [Item, {}],
  "an id-less set": [Item, { as: "set" }],
} as const;

for (const [kind, [element, items]] of Object.entries(kinds)) {
  testPostgres(`editing much of ${kind} takes linear work`, async (db) => {
    const schema = z.object({ id: z.int(), items: z.array(element as typeof Item) });
    const carts = await db.repository(aggregate("carts", schema, { fields: { items } } as Record<never, never>));
    const list = !("as" in items);
    await db.exec(`insert into carts select from generate_series(1, 2000);
      insert into carts_items (carts_id, n, note ${list ? ", items_index" : ""})
      select id, 0, '' ${list ? ", 0" : ""} from carts; analyze`);
    const cart = await carts.save({ items: Array.from({ length: SIZE }, (_, i) => item(i)) });
    const edited = cart.items.filter((_, i) => i % 4).map((each, i) => i % 3 ? each : { ...each, note: "new" });
    await assertLinear(db, (await carts.plan({ ...cart, items: edited })).statements);
  });
}

testPostgres("removing some of many equal elements takes linear work", async (db) => {
  const schema = z.object({ id: z.int(), items: z.array(Item) });
  const carts = await db.repository(aggregate("carts", schema, { fields: { items: { as: "set" } } }));
  await carts.saveAll(Array.from({ length: 2000 }, (_, i) => ({ items: [item(i)] })));
  await db.exec("analyze");
  const cart = await carts.save({ items: Array.from({ length: SIZE }, (_, i) => item(i >> 1)) });
  await assertLinear(db, (await carts.plan({ ...cart, items: cart.items.filter((_, i) => i % 2) })).statements);
});

testPostgres("loading and deleting the children of an id-less list takes linear work", async (db) => {
  const schema = z.object({ id: z.int(), items: z.array(Item.extend({ parts: z.array(Item) })) });
  const carts = await db.repository(aggregate("carts", schema));
  const owner = (n: number) => ({ ...item(n), parts: [item(n), item(-n), item(0)] });
  await carts.saveAll(Array.from({ length: 2000 }, (_, i) => ({ items: [owner(i)] })));
  await db.exec("analyze");
  const cart = await carts.save({ items: Array.from({ length: SIZE }, (_, i) => owner(i)) });
  db.queries.length = 0;
  await carts.delete(await carts.getById(cart.id));
  const statements = [...db.queries];
  await carts.insert(cart);
  await assertLinear(db, statements);
});
