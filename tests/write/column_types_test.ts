// Writes to existing columns whose types have unusual arrays, equality or precision.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";

async function listsOf<V extends z.ZodType>(db: TestDatabase, type: string, v: V) {
  await db.exec(`create table t (id integer primary key, version integer);
    create table items (root integer, at integer, v ${type})`);
  const schema = z.object({ id: z.int(), version: z.int(), items: z.array(z.object({ v })) });
  const items = { table: "items", parentColumn: "root", indexColumn: "at" } as const;
  return db.store.repository(aggregate("t", schema, { version: "version", fields: { items } }));
}

const SAMPLES: Readonly<Record<string, (n: number) => string | null>> = {
  "box": (n) => `(${n},1.5),(0,-1)`,
  "box null": () => null,
  "point": (n) => `(${n},1)`,
  "polygon": (n) => `((0,0),(${n},1),(1,0))`,
  "xml": (n) => `<a n="${n}"/>`,
  "tsvector": (n) => `'a':${n} 'b'`,
  "json": (n) => n % 2 ? `{"a":  ${n}}` : "{}",
  "jsonb": () => "{}",
  "integer[]": (n) => `{${n},1}`,
  "text[]": (n) => `{"a b",${n}}`,
  "text": (n) => `${n},1,0,0`,
};

for (const [type, sample] of Object.entries(SAMPLES)) {
  testPostgres(`several rows with a string in a column of ${type} are written at once`, async (db) => {
    const lists = await listsOf(db, type, z.string().nullable());
    const itemsOf = (...numbers: number[]) => numbers.map((n) => ({ v: sample(n) }));
    let list = await lists.insert({ id: 1, version: 1, items: itemsOf(1, 2, 3, 4) });
    assert.deepEqual(list.items, itemsOf(1, 2, 3, 4));
    for (const items of [itemsOf(5, 6, 3, 4), itemsOf(5), []]) {
      list = await lists.save({ ...list, items }, { baseline: list });
      assert.deepEqual((await lists.getById(1)).items, items);
    }
  });
}

/** Changes and removes rows that nobody else has changed, one at a time and several at once. */
async function assertNoRetry(db: TestDatabase, type: string, v: z.ZodNumber | z.ZodInt, stored: string): Promise<void> {
  const lists = await listsOf(db, type, v);
  const rows = [0, 1, 2, 3, 4, 5].map((at) => `(1, ${at}, ${stored})`);
  await db.exec(`insert into t values (1, 1); insert into items values ${rows}`);
  for (const [length, changed] of [[5, 0], [3, 0], [3, 1], [3, 3]] as const) {
    const list = await lists.getById(1);
    list.items = list.items.slice(0, length).map((item, i) => i < changed ? { v: i } : item);
    db.queries.length = 0;
    await lists.save(list);
    assert.equal(db.queries.filter(({ sql }) => /(delete from|update) "items"/.test(sql)).length, 1);
  }
}

for (const stored of ["123456789", "1234567890123456"]) {
  testEach(`${stored} in a real column passes as unchanged, as an integer`, (db) => {
    return assertNoRetry(db, "real", z.int(), stored);
  });
  testEach(`${stored} in a real column passes as unchanged, as a number`, (db) => {
    return assertNoRetry(db, "real", z.number(), stored);
  });
}

for (const type of ["integer", "numeric", "real", ""]) {
  testLibsql(`an integer past 2^53 in a column of "${type}" passes as unchanged`, (db) => {
    return assertNoRetry(db, type, z.number(), "9007199254740993");
  });
}
