import assert from "node:assert/strict";
import { aggregate, ConstraintError, OptimisticLockError, sql, ValidationError, type Where } from "@rootball/core";
import { z } from "zod";
import { type TestDatabase, testEach, testPostgres } from "../support/databases.ts";

const Shelf = z.object({
  id: z.int(),
  version: z.int(),
  name: z.string(),
  label: z.object({ text: z.string() }).nullable(),
  codes: z.array(z.string()),
  boxes: z.array(z.object({ size: z.int(), items: z.record(z.string(), z.object({ weight: z.int() })) })),
});
const options = {
  version: "version",
  fields: { label: { table: "labels" }, codes: { table: "codes", column: "code" } },
} as const;
const shelves = aggregate("shelves", Shelf, options);
const DRAFTS = [
  { name: "a", label: { text: "red" }, codes: ["x"], boxes: [{ size: 1, items: { nail: { weight: 5 } } }] },
  {
    name: "b",
    label: null,
    codes: ["x", "y"],
    boxes: [{ size: 2, items: {} }, { size: 3, items: { saw: { weight: 9 } } }],
  },
  { name: "c", label: { text: "blue" }, codes: [], boxes: [] },
];

async function rowCount(db: TestDatabase): Promise<number> {
  const tables = ["shelves", "labels", "codes", "shelves_boxes", "shelves_boxes_items"];
  return Number(await db.rows(`select ${tables.map((table) => `(select count(*) from ${table})`).join(" + ")}`));
}

const FILTERS: [Where<typeof shelves>, string][] = [
  [{ boxes: { some: { size: 2 } } }, "b"],
  [{ boxes: { some: { items: { some: { weight: { gt: 6 } } } } } }, "b"],
  [{ boxes: { every: { size: { lt: 3 } } } }, "ac"],
  [{ boxes: { none: { size: 1 } } }, "bc"],
  [{ label: { text: "red" } }, "a"],
  [{ label: null }, "b"],
  [{ codes: { some: "y" } }, "b"],
  [{ NOT: { label: { text: "red" } } }, "bc"],
  [{ OR: [{ name: "c" }, { boxes: { some: { items: { some: { weight: 5 } } } } }] }, "ac"],
  [sql`id in (select shelves_id from shelves_boxes_items)`, "ab"],
  [{ boxes: { some: { size: 99 } } }, ""],
];

for (const [name, hooks] of [["", {}], [", with a hook", { afterDelete() {} }]] as const) {
  testEach(`a filter on children deletes whole aggregates and no others${name}`, async (db) => {
    const repository = await db.repository(aggregate("shelves", Shelf, { ...options, hooks }));
    for (const [where, names] of FILTERS) {
      const saved = await repository.saveAll(DRAFTS as never[]);
      assert.equal(await repository.deleteWhere({ where: where as never }), names.length);
      assert.deepEqual(await repository.find(), saved.filter(({ name }) => !names.includes(name)));
      assert.equal(await repository.clear(), 3 - names.length);
      assert.equal(await rowCount(db), 0);
    }
  });
}

testEach("a delete checks every version, and needs nothing else of the aggregate", async (db) => {
  const repository = await db.repository(shelves), [a, b, c] = await repository.saveAll(DRAFTS as never[]);
  await repository.save({ ...b!, codes: [] });
  const before = await rowCount(db);
  await assert.rejects(
    repository.deleteAll([a!, b!]),
    (error) => error instanceof OptimisticLockError && /shelves 2/.test(error.message),
  );
  await assert.rejects(repository.delete({ id: a!.id } as never), ValidationError);
  await repository.deleteAll([]);
  assert.equal(await rowCount(db), before);
  await repository.deleteAll([{ id: a!.id, version: 1 } as never, c!, { ...c! }]);
  await assert.rejects(repository.delete(c!), OptimisticLockError);
  assert.deepEqual((await repository.find()).map(({ name }) => name), ["b"]);
});

testEach("a delete that a foreign key refuses keeps the children too", async (db) => {
  const repository = await db.repository(shelves), saved = await repository.saveAll(DRAFTS as never[]);
  await db.exec("create table refs (shelf bigint references shelves (id)); insert into refs values (2)");
  await assert.rejects(repository.deleteWhere({ where: { codes: { some: "x" } } }), ConstraintError);
  await db.store.transaction((tx) => assert.rejects(tx.repository(shelves).clear(), ConstraintError));
  assert.deepEqual(await repository.find(), saved);
});

testPostgres("of several deletes of one aggregate, one finds it and runs the hooks", async (db) => {
  let runs = 0;
  const repository = await db.repository(
    aggregate("shelves", Shelf, { ...options, hooks: { beforeDelete: () => runs++ } }),
  );
  const { id } = await repository.save(DRAFTS[0] as never);
  const found = await Promise.all(Array.from({ length: 5 }, () => repository.deleteById(id)));
  assert.deepEqual([found.filter(Boolean).length, runs, await rowCount(db)], [1, 1, 0]);
});
