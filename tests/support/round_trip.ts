/** Checks that an aggregate comes back as it was saved. */

import assert from "node:assert/strict";
import type { Aggregate, Definition, Draft, Repository } from "@rootball/core";
import type { TestDatabase } from "./databases.ts";

/** Asserts that the repository holds just `expected`, and that saving what it loads writes nothing. */
export async function assertHolds<D extends Definition>(
  db: TestDatabase,
  repository: Repository<D>,
  expected: NoInfer<Aggregate<D>>,
): Promise<void> {
  const found = await repository.find() as Aggregate<D>[];
  assert.deepEqual(found, [expected]);
  // The first has a baseline if there is a version; the second never has.
  for (const unchanged of [found[0], expected] as Draft<D>[]) {
    const { changes } = await repository.plan(unchanged);
    assert.deepEqual(changes, { deletes: [], updates: [], inserts: [] });
    db.queries.length = 0;
    assert.deepEqual(await repository.update(unchanged), expected);
    assert.deepEqual(db.queries.filter(({ sql }) => /\b(insert into|update "|delete from)/.test(sql)), []);
  }
}

/** Takes one aggregate through the states, from its insert to its delete, and asserts each. */
export async function assertKeeps<D extends Definition>(
  db: TestDatabase,
  repository: Repository<D>,
  ...states: NoInfer<Aggregate<D>>[]
): Promise<void> {
  for (const [i, state] of states.entries()) {
    assert.deepEqual(await repository[i ? "update" : "insert"](state as Draft<D>), state);
    await assertHolds(db, repository, state);
  }
  await repository.delete(states.at(-1)!);
  assert.equal(await repository.count(), 0);
}

/** {@link assertKeeps}, before and after the definition has been used often enough for its parsers to be compiled. */
export async function assertKeepsCompiled<D extends Definition>(
  db: TestDatabase,
  repository: Repository<D>,
  ...states: NoInfer<Aggregate<D>>[]
): Promise<void> {
  await assertKeeps(db, repository, ...states);
  await repository.insert(states[0] as Draft<D>);
  for (let i = 0; i < 20; i++) await repository.plan((await repository.find())[0] as Draft<D>);
  await repository.clear();
  await assertKeeps(db, repository, ...states);
}

/** Each table of the database with its columns, in their order. */
export async function layoutOf(db: TestDatabase): Promise<Record<string, string>> {
  const rows = await db.rows(db.pick({
    postgres: `select table_name::text, column_name::text from information_schema.columns
      where table_schema = 'public' order by ordinal_position`,
    libsql: `select t.name, c.name from sqlite_master t, pragma_table_info(t.name) c
      where t.type = 'table' and t.name not like 'sqlite%' order by c.cid`,
  })) as [string, string][];
  const layout: Record<string, string> = {};
  for (const [table, column] of rows) layout[table] = table in layout ? `${layout[table]} ${column}` : column;
  return layout;
}

/** The rows of a query in a fixed order, each as its values joined by spaces. */
export async function linesOf(db: TestDatabase, query: string): Promise<string[]> {
  return (await db.rows(query)).map((row) => row.map(String).join(" ")).sort();
}
