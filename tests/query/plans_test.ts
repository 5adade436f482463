// What queries cost, by their plans and by the rows that they read.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, DatabaseError, type OrderBy, sql, type Statement } from "@rootball/core";
import { ids } from "../support/catalog.ts";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";

const Event = z.object({
  id: z.int(),
  rank: z.int().nullable(),
  placedAt: z.date(),
  total: z.string(),
  items: z.array(z.object({ n: z.int() })),
});
const events = aggregate("orders", Event, { fields: { total: { type: "decimal" } } });
const [COUNT, SIZE] = [6000, 10];

/** Stores rows whose sort values tie in long runs, where a keyset written with OR would reread the run. */
async function fill(db: TestDatabase) {
  const repository = await db.repository(events);
  await repository.insertAll(Array.from({ length: COUNT }, (_, i) => ({
    id: i + 1,
    rank: i % 3 || null,
    placedAt: new Date(i % 4 * 1000),
    total: `${i % 5 - 2}.5`,
    items: [{ n: i }],
  })));
  await db.exec("create index by_rank on orders (rank, id)");
  /** The statements of the first page, of one in the middle and of one near the end. */
  return async (orderBy: OrderBy<typeof events>) => {
    const statements: Statement[] = [];
    for (const size of [0, COUNT / 2 + 300, COUNT - 50]) {
      const after = size ? (await repository.scroll({ orderBy, size, select: ["id"] })).next : undefined;
      assert.equal((await repository.scroll({ orderBy, size: SIZE, after })).items.length, SIZE);
      statements.push(db.queries.at(-1)!);
    }
    return statements;
  };
}

async function explain(db: TestDatabase, prefix: string, { sql, params }: Statement): Promise<ArrayLike<unknown>[]> {
  return [...(await db.driver.query({ sql: `${prefix} ${sql}`, params }, false)).rows];
}

testPostgres("a late page of a scroll reads a few rows, as the first does", async (db) => {
  const pages = await fill(db);
  await db.exec("create index on orders (placed_at desc, id); create index on orders (total, id); analyze");
  for (const orderBy of [{}, { rank: "asc" }, { placedAt: "desc" }, { total: "asc" }] as const) {
    for (const statement of await pages(orderBy)) {
      const plan = (await explain(db, "explain (analyze, costs off, timing off)", statement)).map((row) => row[0]).join(
        "\n",
      );
      const sum = (pattern: RegExp) =>
        [...plan.matchAll(pattern)].reduce((sum, [, rows, loops = 1]) => sum + +rows! * +loops, 0);
      const roots = sum(/(?<!Subquery) Scan.* on orders\b.*rows=([\d.]+) loops=(\d+)/g) + sum(/Removed by .*: (\d+)/g);
      // Each range of the keyset reads a page. Within a long tie the planner may walk the primary key for it instead.
      assert.ok(roots > SIZE && roots < 10 * SIZE, plan);
      assert.equal(sum(/ on orders_items\b.*rows=([\d.]+) loops=(\d+)/g), SIZE + 1, plan);
    }
  }
});

testLibsql("a late page of a scroll seeks in an index, as the manual gives it for dates and decimals", async (db) => {
  const pages = await fill(db), manual = await Deno.readTextFile(new URL("../../docs/queries.md", import.meta.url));
  for (const [index] of manual.matchAll(/^create index \w+_sqlite[^;]+/gm)) await db.exec(index);
  await db.exec(
    manual.match(/^create index orders_total_sqlite[^;]+/m)![0].replace("_sqlite", "_descending")
      .replace("-1, 1),", "-1, 1) desc,").replace("'0')),", "'0')) desc,").replace("'') desc,", "''),"),
  );
  for (const orderBy of [{}, { rank: "asc" }, { placedAt: "desc" }, { total: "asc" }, { total: "desc" }] as const) {
    for (const [late, statement] of (await pages(orderBy)).entries()) {
      const steps = (await explain(db, "explain query plan", statement)).map((row) => Array.from(row).map(String));
      const plan = steps.map((step) => step.join(" ")).join("\n");
      // Only the innermost subqueries read the table. The others go by its name, and have a few pages at most.
      const isSplit = plan.includes("CO-ROUTINE _b");
      const inner = steps.filter(([, , , text]) => text === `CO-ROUTINE ${isSplit ? "_b" : "orders"}`).map(([id]) =>
        id
      );
      const reads = steps.filter(([, parent]) => inner.includes(parent)).map(([, , , text]) => text!);
      assert.ok(reads.length, plan);
      // A last range may seek the rows of unusual spellings, and sort those.
      if (reads.at(-1) === "USE TEMP B-TREE FOR ORDER BY" && reads.length > 2) {
        assert.match(reads.splice(-2)[0]!, /^SEARCH orders USING/, plan);
      }
      for (const text of reads) assert.match(text, late ? /^SEARCH orders USING/ : /^SCAN orders/, plan);
      if (late) assert.ok(reads.some((text) => text.endsWith("id>?)")), plan);
    }
  }
});

testLibsql("a plain index narrows a filter on a text date", async (db) => {
  const repository = await db.repository(events);
  await db.exec("create index by_time on orders (placed_at)");
  await repository.count({ where: { placedAt: { between: [new Date(0), new Date(1)] } } });
  const steps = await explain(db, "explain query plan", db.queries[0]!);
  assert.match(String(steps[0]![3]), /^SEARCH orders USING .*by_time \(placed_at>\? AND placed_at<\?\)/);
});

testEach("the limit applies before any child is read", async (db) => {
  const Box = z.object({ id: z.int(), size: z.int(), items: z.array(z.object({ n: z.bigint() })) });
  const plain = await db.repository(aggregate("boxes", Box));
  await plain.insertAll(
    [1, 2, 3, 4, 5].map((id) => ({ id, size: -id, items: [{ n: id % 4 === 1 ? -(2n ** 63n) : 1n }] })),
  );
  // abs() overflows, and so fails the statement, if it meets a child of the first or the last box.
  const boxes = db.store.repository(
    aggregate("boxes", Box, { fields: { items: { fields: { n: { readSql: (column) => sql`abs(${column})` } } } } }),
  );
  const orderBy = { size: "asc" } as const, { next } = await plain.scroll({ orderBy, size: 1 });
  await assert.rejects(boxes.find({ orderBy, limit: 1 }), DatabaseError);
  assert.deepEqual(ids(await boxes.find({ orderBy, offset: 1, limit: 3 })), [4, 3, 2]);
  assert.deepEqual(ids(await boxes.find({ from: sql`select id from boxes order by size`, offset: 1, limit: 2 })), [
    4,
    3,
  ]);
  assert.deepEqual(ids((await boxes.page({ orderBy, page: 1, size: 2 })).items), [3, 2]);
  assert.deepEqual(ids((await boxes.slice({ orderBy, page: 1, size: 1 })).items), [4]);
  assert.deepEqual(ids((await boxes.scroll({ orderBy, after: next, size: 2 })).items), [4, 3]);
});
