// A root whose id is stored in another spelling than a save would give it.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, NotFoundError, OptimisticLockError } from "@rootball/core";
import { type TestDatabase, testEach, testLibsql } from "../support/databases.ts";

const FIELDS = { n: z.int(), gone: z.boolean(), parts: z.array(z.object({ name: z.string() })) };
const parts = { table: "parts", parentColumn: "root", indexColumn: "at" } as const;

async function create(db: TestDatabase, type: string, ids: readonly string[]): Promise<void> {
  const column = db.pick({ postgres: type, libsql: "text" });
  await db.exec(`create table t (id ${column} primary key, n integer, gone boolean, version integer);
    create table parts (root ${column} references t (id), at integer, name text);
    insert into t values ${ids.map((id) => `('${id}', 0, false, 1)`)};
    insert into parts select id, 0, 'a' from t`);
}

const SPELLINGS = [
  { type: "timestamp", id: z.date(), stored: ["2024-01-02 03:04:05.006007", "2024-01-03 00:00:00.000001"] },
  { type: "text", id: z.date(), stored: ["2024-01-02", "2024-01-03T02:00:00+02:00"] },
  { type: "text", id: z.string(), options: { type: "decimal" }, stored: ["01.50", "+2"] },
] as const;

for (const spelling of SPELLINGS) {
  for (const isVersioned of [false, true]) {
    const name = `${isVersioned ? "a versioned" : "an unversioned"} root with the id ${spelling.stored[0]}`;
    testEach(`${name} is saved, deleted and restored`, async (db) => {
      await create(db, spelling.type, spelling.stored);
      const schema = z.object({ id: spelling.id, version: z.int(), ...FIELDS });
      const options = {
        fields: { id: "options" in spelling ? spelling.options : {}, parts },
        softDelete: { field: "gone" },
        ...isVersioned ? { version: "version" } as const : {},
      } as const;
      const roots = db.store.repository(aggregate("t", schema, options));
      const [first] = await roots.find();
      assert(first);

      const saved = await roots.save({ ...first, n: 1, parts: [{ name: "a" }, { name: "b" }] });
      assert.deepEqual(await roots.getById(first.id), saved);
      assert.equal(saved.parts.length, 2);
      await roots.modify(first.id, (root) => ({ ...root, n: root.n + 1 }));
      const all = await roots.saveAll((await roots.find()).map((root) => ({ ...root, n: root.n + 1 })));
      assert.deepEqual(all.map(({ n }) => n).sort(), [1, 3]);

      if (isVersioned) await assert.rejects(roots.delete(first), OptimisticLockError);
      if (isVersioned) await assert.rejects(roots.deleteAll(all.map((root) => ({ ...root, version: 1 }))));
      await roots.delete(await roots.getById(first.id));
      assert.equal(await roots.count(), 1);
      await roots.restore(first.id);
      await roots.deleteAll(await roots.find());
      assert.equal(await roots.count(), 0);
      for (const root of await roots.find({ withDeleted: true })) await roots.purge(await roots.restore(root));
      assert.deepEqual(await roots.find({ withDeleted: true }), []);
    });
  }
}

testEach("many roots with such ids are saved and deleted at once", async (db) => {
  const stored = Array.from({ length: 250 }, (_, i) => `2024-01-02 03:04:05.${100 + i}00${i % 2}`);
  await create(db, "timestamp", stored);
  const schema = z.object({ id: z.date(), version: z.int(), ...FIELDS });
  const roots = db.store.repository(aggregate("t", schema, { version: "version", fields: { parts } }));
  const saved = await roots.saveAll((await roots.find()).map((root) => ({ ...root, n: root.id.getMilliseconds() })));
  assert(saved.every(({ id, n }) => n === id.getMilliseconds()));
  assert.deepEqual(await roots.findAllById(saved.map(({ id }) => id)), saved);
  await roots.deleteAll(saved.slice(1));
  assert.equal(await roots.count(), 1);
});

testEach("a write reaches neither of two roots whose ids load alike", async (db) => {
  await create(db, "timestamp", ["2024-01-02 03:04:05.006007", "2024-01-02 03:04:05.006008"]);
  const roots = db.store.repository(aggregate("t", z.object({ id: z.date(), ...FIELDS }), { fields: { parts } }));
  const before = await roots.find();
  assert(before[0]);
  await assert.rejects(roots.update({ ...before[0], n: 1 }), NotFoundError);
  await roots.delete(before[0]);
  assert.deepEqual(await roots.find(), before);
});

testLibsql("of equal decimal ids, a write reaches the one that is spelt as its own", async (db) => {
  await create(db, "text", ["1.5", "1.50", "1.500"]);
  const fields = { id: { type: "decimal" }, parts } as const;
  const roots = db.store.repository(aggregate("t", z.object({ id: z.string(), ...FIELDS }), { fields }));
  await roots.saveAll((await roots.find()).map((root) => ({ ...root, n: root.id.length })));
  await roots.delete({ id: "1.50", n: 4, gone: false, parts: [] });
  assert.deepEqual((await roots.find()).map(({ id, n }) => [id, n]).sort(), [["1.5", 3], ["1.500", 5]]);
});

testEach("a delete spares a root whose id loads like the deleted one's", async (db) => {
  await create(db, "timestamp", ["2024-01-02T03:04:05.006Z", "2024-01-02 03:04:05.006007"]);
  await db.exec("update t set n = 1 where id = '2024-01-02 03:04:05.006007'");
  const schema = z.object({ id: z.date(), version: z.int(), ...FIELDS });
  const definition = aggregate("t", schema, { version: "version", fields: { parts } });
  const roots = db.store.repository(definition);
  const [usual, twin] = await roots.find({ orderBy: { n: "asc" } });
  assert(usual);
  await db.store.transaction((tx) => tx.repository(definition).delete(usual));
  assert.deepEqual(await roots.find(), [twin]);
});
