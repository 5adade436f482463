// What PostgreSQL makes of loads while it has no statistics, by their plans.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, type Definition, type Repository, sql } from "@rootball/core";
import { type PostgresDatabase, testPostgres } from "../support/databases.ts";

interface PlanNode {
  "Relation Name"?: string;
  "Total Cost": number;
  "Actual Rows": number;
  "Actual Loops": number;
  "Rows Removed by Filter"?: number;
  "Rows Removed by Join Filter"?: number;
  Plans?: PlanNode[];
}

/** The default of `jit_above_cost`. A statement that looks costlier is compiled first, which can take seconds. */
const COMPILED_ABOVE = 100_000;

/** The plan of the last load that was sent. */
async function lastPlan(db: PostgresDatabase, options = ""): Promise<PlanNode> {
  const load = db.queries.findLast(({ sql }) => sql.includes(" as _s0"));
  assert.ok(load);
  const explain = { sql: `explain (${options} format json) ${load.sql}`, params: load.params };
  const { rows } = await db.driver.query(explain, false);
  return JSON.parse(String(rows[0]?.[0]))[0].Plan;
}

/** How many rows a plan has read from tables, or paired in vain. */
function rowsHandled(node: PlanNode): number {
  const read = node["Relation Name"] ? node["Actual Rows"] : 0;
  const removed = (node["Rows Removed by Filter"] ?? 0) + (node["Rows Removed by Join Filter"] ?? 0);
  const below = (node.Plans ?? []).reduce((sum, child) => sum + rowsHandled(child), 0);
  return (read + removed) * node["Actual Loops"] + below;
}

/** An aggregate with one child at each level, each with an id, and a draft of it. */
function nested(levels: number): { definition: Definition; draft: object } {
  let schema: z.ZodObject = z.object({ id: z.int() });
  let draft = {};
  for (let level = 1; level < levels; level++) {
    schema = z.object({ id: z.int(), c: z.array(schema) });
    draft = { c: [draft] };
  }
  return { definition: aggregate("t", schema), draft };
}

function idsUpTo(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i + 1);
}

const Root = z.object({ id: z.int() });
const roots = aggregate("t", Root);

/** Every form of load, for up to 500 roots. */
function loadsOf(repository: Repository<typeof roots>): (() => Promise<unknown>)[] {
  return [
    () => repository.find(),
    () => repository.find({ limit: 500 }),
    () => repository.find({ orderBy: sql`-id`, limit: 500 }),
    () => repository.findAllById(idsUpTo(500)),
    () => repository.page({ page: 0, size: 500 }),
    () => repository.scroll({ size: 500 }),
  ];
}

testPostgres("no form of load of a deep aggregate looks costly enough to be compiled", async (db) => {
  const { definition, draft } = nested(16);
  const repository = await db.repository(definition as typeof roots);
  await repository.insertAll(idsUpTo(50).map(() => structuredClone(draft)));
  assert.ok((await lastPlan(db))["Total Cost"] < COMPILED_ABOVE, "the read-back");
  for (const load of loadsOf(repository)) {
    await load();
    assert.ok((await lastPlan(db))["Total Cost"] < COMPILED_ABOVE, String(load));
  }
});

for (const [levels, count] of [[3, 500], [5, 300], [12, 100]] as const) {
  testPostgres(`a load of ${levels} levels reads no table once for each root, even before analyze`, async (db) => {
    const { definition, draft } = nested(levels);
    const repository = await db.repository(definition as typeof roots);
    await repository.insertAll(idsUpTo(count).map((id) => ({ ...structuredClone(draft), id })));
    // Each table is joined to all those above it.
    const most = count * levels * levels;
    assert.ok(rowsHandled(await lastPlan(db, "analyze,")) < most, "the read-back");
    for (const load of loadsOf(repository)) {
      await load();
      assert.ok(rowsHandled(await lastPlan(db, "analyze,")) < most, String(load));
    }
  });
}

testPostgres("grandchildren without an index are read once for a root, not once for each child", async (db) => {
  const repository = await db.repository(nested(3).definition as typeof roots);
  await db.exec("drop index t_c_c_t_c_id_c_index_idx");
  const draft = { id: 1, c: idsUpTo(300).map(() => ({ c: [{}] })) };
  await repository.insert(draft);
  for (const statistics of ["select", "analyze"]) {
    await db.exec(statistics);
    await repository.getById(1);
    assert.ok(rowsHandled(await lastPlan(db, "analyze,")) < 2000, statistics);
  }
});
