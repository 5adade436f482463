// Random shapes, values and edits, checked against a model in memory.
// ROOTBALL_EDITS sets how many edits to make at least on each database, and ROOTBALL_SEED chooses other ones.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { createStore } from "@rootball/core";
import { createSchema } from "@rootball/core/schema";
import { Editor, EDITS, identified, idOf, isPositional, normal, type Value, walk } from "./model/edits.ts";
import { definitionOf, shapes, tablesOf } from "./model/shapes.ts";
import { type Loose, Tables } from "./model/tables.ts";
import { type TestDatabase, testEach } from "../support/databases.ts";

const WANTED = Number(Deno.env.get("ROOTBALL_EDITS") ?? 1000), SEED = Number(Deno.env.get("ROOTBALL_SEED") ?? 1);

const seed = fc.noShrink(fc.noBias(fc.nat()));
const scenarios = fc.record({
  shape: shapes,
  seed,
  /** With triggers a save reads the aggregate back, and without them it relies on RETURNING. */
  triggers: fc.boolean(),
  /** The strategy that is given the drafts. The other is given the results, in tables of its own. */
  strategy: fc.constantFrom("diff", "diff", "diff", "reinsert"),
  steps: fc.array(
    fc.record({
      way: fc.constantFrom("save", "saveAll", "copy", "baseline", "upsert", "modify", "start over"),
      edits: fc.array(fc.record({ edit: fc.constantFrom(...EDITS), seed }), { maxLength: 10, size: "max" }),
    }),
    { maxLength: 40, size: "max" },
  ),
});

type Scenario = typeof scenarios extends fc.Arbitrary<infer T> ? T : never;
type Way = Scenario["steps"][number]["way"];

async function saveBy(way: Way, repository: Loose, drafts: Value[], ids: unknown[], options: object): Promise<Value[]> {
  if (way === "saveAll" || way === "start over") return await repository.saveAll(drafts, options);
  const saved: Value[] = [];
  for (const [i, draft] of drafts.entries()) {
    if (way === "modify") saved.push(await repository.modify(ids[i], () => draft));
    else if (way === "upsert") saved.push(await repository.upsert(draft, options));
    else if (way === "baseline") saved.push(await repository.update({ ...draft }, { ...options, baseline: draft }));
    else saved.push(await repository.save(way === "copy" ? structuredClone(draft) : draft, options));
  }
  return saved;
}

async function run(
  db: TestDatabase,
  scenario: Scenario,
  tally: Record<"edits" | "saves" | "shapes", number>,
): Promise<void> {
  const { shape, shape: { root }, strategy, triggers } = scenario, layout = tablesOf(root);
  const store = createStore(db.driver), editor = new Editor();
  // A prepared statement keeps the types of its parameters, so no two shapes share a table's name.
  const stem = `s${tally.shapes++}`, definitions = ["a", "b"].map((side) => definitionOf(shape, stem + side));
  const [leader, follower] = definitions.map((each) => store.repository(each)) as unknown as [Loose, Loose];
  await createSchema(store, definitions);
  await using tables = new Tables(db, layout, stem);
  await tables.prepare(triggers ? strategy === "diff" ? "a" : "b" : undefined);
  const same = (value: Value) => normal(root.fields, value);
  let rows = await tables.read();

  /** Checks a save of `drafts`, which turn the models `before` into the models that it gives. */
  async function check(
    before: Value[],
    drafts: Value[],
    save: () => Promise<Value[]>,
    crosses = false,
  ): Promise<Value[]> {
    const models = structuredClone(drafts), saved = await save();
    tally.saves++;
    assert.deepEqual(drafts.map(same), models.map(same), "the arguments are unchanged");
    models.forEach((model, i) => {
      const stored = identified(root, saved[i]!), old = before[i];
      for (const [name, entity] of identified(root, model)) entity.id ??= stored.get(name)?.id;
      if (!shape.versioned) return;
      model.version = old ? old.version as number + +(JSON.stringify(same(old)) !== JSON.stringify(same(model))) : 1;
    });
    assert.deepEqual(saved.map(same), models.map(same));
    const reloaded = await leader.findAllById(models.map((model) => idOf(root, model)));
    assert.deepEqual(reloaded, saved);

    const results = models.map((model, i) => ({ ...model, version: before[i]?.version }));
    const other = { strategy: strategy === "diff" ? "reinsert" : "diff" };
    assert.deepEqual(await (before.length ? follower.updateAll(results, other) : follower.insertAll(results)), saved);

    const previous = rows, counts = new Map([["root", models.length]]);
    rows = await tables.read();
    for (const model of models) {
      walk(root.fields, model, ({ name }, _, items) => counts.set(name, (counts.get(name) ?? 0) + items.length));
    }
    for (const { name, above } of layout) {
      const now = rows(`a_${name}`);
      assert.equal(now.length, counts.get(name) ?? 0, `${name} has a row for each element, and no orphan`);
      assert.deepEqual(rows(`b_${name}`), now, `both strategies leave the same rows in ${name}`);
      // An element moves with all that is below it, even to where an element with the same columns was.
      const movers = [
        ...above,
        ...layout.filter((table) => table.above.some((parent) => parent.name === name)).flatMap(({ above }) => above),
      ];
      if (crosses || movers.some((table) => isPositional(table.field) && rows(`old_${table.name}`).length)) continue;
      const times = (of: string[], row: string) => of.filter((each) => each === row).length;
      for (const row of rows(`old_${name}`).filter((row) => now.includes(row))) {
        const surplus = times(previous(`a_${name}`), row) - times(now, row);
        assert.ok(times(rows(`old_${name}`), row) <= surplus, `${name} ${row} was written, but is unchanged`);
      }
    }
    current = editor.below(2) ? saved : reloaded;
    return models;
  }

  async function insert(): Promise<Value[]> {
    const drafts = Array.from({ length: 1 + editor.below(3) }, () => editor.entity(root, "root"));
    return await check([], drafts, () => leader.insertAll(drafts));
  }

  editor.seed(scenario.seed);
  let current: Value[] = [], models = await insert();
  for (const { way, edits } of scenario.steps) {
    // A child can go to another aggregate of the batch, unless a further edit makes both claim its id.
    const crosses = way === "saveAll" && edits[0]?.edit === "move";
    for (const { edit, seed } of crosses ? edits.slice(0, 1) : edits) {
      editor.seed(seed);
      if (editor.apply(edit, root, current, crosses)) tally.edits++;
    }
    const drafts = current, ids = drafts.map((draft) => idOf(root, draft));
    const chosen = way === "modify" && strategy === "reinsert" ? "save" : way;
    models = await check(models, drafts, () => saveBy(chosen, leader, drafts, ids, { strategy }), crosses);
    if (way !== "start over" || editor.below(2)) continue;
    await leader.deleteAll(current);
    assert.equal(await follower.deleteAllById(ids), ids.length);
    await tables.read();
    rows = await tables.read();
    assert.deepEqual(layout.flatMap(({ name }) => [...rows(`a_${name}`), ...rows(`b_${name}`)]), []);
    models = await insert();
  }
}

testEach("random edits of random aggregates are stored exactly, by either strategy", async (db) => {
  const tally = { edits: 0, saves: 0, shapes: 0 };
  for (let round = 0; tally.edits < WANTED; round++) {
    const property = fc.asyncProperty(fc.noBias(scenarios), (scenario) => run(db, scenario, tally));
    const endOnFailure = !Deno.env.has("ROOTBALL_SHRINK");
    await fc.assert(property, { seed: SEED * 100_000 + round, numRuns: 5, endOnFailure });
  }
  console.log(`${tally.edits} edits in ${tally.saves} checked saves of ${tally.shapes} shapes`);
});
