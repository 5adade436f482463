// Roles that may read only some columns, or not all of the catalog.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore, DatabaseError, sql, type Store } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { verifySchema } from "@rootball/core/schema";
import { ids } from "../support/catalog.ts";
import { type PostgresDatabase, testEach, testPostgres } from "../support/databases.ts";

const User = z.object({ id: z.int(), version: z.int(), name: z.string(), tags: z.array(z.object({ n: z.int() })) });
const TABLES = `
  create table users (id bigint primary key, version bigint, name text, secret bigint);
  create table users_tags (users_id bigint references users, tags_index bigint, n bigint, secret bigint);
  insert into users values (1, 1, 'c', 20), (2, 1, 'b', 30), (3, 1, 'a', 10);
  insert into users_tags values (1, 0, 7, 0)`;
const MAPPED_COLUMNS = [
  "select (id, version, name), update (version, name) on users",
  "select (users_id, tags_index, n), update (n) on users_tags",
];

/** Runs `work` on a store whose role has just the `grants`. A role belongs to the server, so it is dropped again. */
async function asRole(db: PostgresDatabase, grants: string[], work: (store: Store) => Promise<void>): Promise<void> {
  const role = `role_${crypto.randomUUID().slice(0, 8)}`;
  const granting = ["usage on schema public", ...grants].map((grant) => `grant ${grant} to ${role}`);
  await db.exec(`create role ${role}; ${granting.join(";")}`);
  const client = db.connect({ connection: { role } }, db.directUrl);
  try {
    await work(createStore(postgresDriver(client), { onQuery: (event) => void db.queries.push(event) }));
  } finally {
    await client.end();
    await db.exec(`drop owned by ${role}; drop role ${role}`);
  }
}

const MAPPINGS = {
  "plain fields": {},
  "a readSql": { fields: { name: { readSql: "lower(name)" } } },
  "a child's readSql": { fields: { tags: { fields: { n: { readSql: "n * users.version" } } } } },
};

for (const [mapping, options] of Object.entries(MAPPINGS)) {
  testPostgres(`a role that is granted only the mapped columns can use every read, with ${mapping}`, async (db) => {
    await db.exec(TABLES);
    await asRole(db, MAPPED_COLUMNS, async (store) => {
      const definition = aggregate("users", User, options as Record<never, never>);
      const users = store.repository(definition);
      for (const orderBy of [{ name: "asc" } as const, sql`name`]) {
        assert.deepEqual(ids(await users.find({ orderBy })), [3, 2, 1]);
        assert.deepEqual(ids(await users.find({ orderBy, limit: 2, offset: 1 })), [2, 1]);
        assert.deepEqual(ids((await users.page({ orderBy, page: 1, size: 2 })).items), [1]);
        assert.equal((await users.page({ orderBy, page: 5, size: 2 })).total, 3);
        assert.deepEqual(ids((await users.slice({ orderBy, page: 0, size: 2 })).items), [3, 2]);
        const locked = await store.transaction((tx) =>
          tx.repository(definition).find({ orderBy, limit: 2, lock: "update" })
        );
        assert.deepEqual(ids(locked), [3, 2]);
      }
      assert.deepEqual(ids(await users.find({ from: sql`select id from users order by name`, limit: 2 })), [3, 2]);
      assert.deepEqual(ids(await Array.fromAsync(users.stream({ orderBy: { name: "asc" }, chunkSize: 1 }))), [3, 2, 1]);
      assert.deepEqual((await users.findAllById([1, 2])).map(({ tags }) => tags), [[{ n: 7 }], []]);
      await assert.rejects(users.find({ orderBy: sql`secret`, limit: 1 }), DatabaseError);
    });
  });
}

testEach("hand-written SQL may name columns that are not mapped, in every form of load", async (db) => {
  await db.exec(TABLES);
  const plain = db.store.repository(aggregate("users", User));
  assert.deepEqual(ids(await plain.find({ orderBy: sql`secret`, limit: 2 })), [3, 1]);
  assert.deepEqual(ids((await plain.page({ where: sql`secret > 10`, page: 1, size: 1 })).items), [2]);

  const computed = db.store.repository(aggregate("users", User.extend({ rank: z.int() }), {
    fields: { rank: { readOnly: true, readSql: "secret / 10" } },
  }));
  const streamed = await Array.fromAsync(computed.stream({ orderBy: { rank: "desc" }, chunkSize: 1 }));
  assert.deepEqual(streamed.map(({ id, rank }) => [id, rank]), [[2, 3], [1, 2], [3, 1]]);

  const select = () => sql`select users_id, tags_index, n * 0 + users.secret as n from users_tags`;
  for (const tags of [{ fields: { n: { readSql: "n * 0 + users.secret" } } }, { statements: { select } }]) {
    const users = db.store.repository(aggregate("users", User, { fields: { tags } }));
    assert.deepEqual((await users.page({ page: 0, size: 1 })).items[0]?.tags, [{ n: 20 }]);
  }
});

testPostgres("a role that may not read pg_trigger saves in one batch, and gets what is stored", async (db) => {
  await db.exec(`${TABLES}; revoke select on pg_trigger from public`);
  await asRole(db, MAPPED_COLUMNS, async (store) => {
    const users = store.repository(aggregate("users", User, { version: "version" }));
    const saved = await users.save({ ...await users.getById(1), name: "d" });
    await db.exec(`
      create function count_up() returns trigger language plpgsql as
        'begin update users_tags set n = n + 1; return null; end';
      create trigger count_up after update on users for each row execute function count_up()`);
    assert.deepEqual(await users.save({ ...saved, name: "e" }), { id: 1, version: 3, name: "e", tags: [{ n: 8 }] });
  }).finally(() => db.exec("grant select on pg_trigger to public"));
});

testPostgres("a role that may read neither triggers nor functions can verify a schema", async (db) => {
  await db.exec(`create table notes (id bigint primary key, slug text not null);
    create function fill() returns trigger language plpgsql as $$ begin new.slug := 'a'; return new; end $$;
    create trigger fill before insert on notes for each row execute function fill();
    revoke select on pg_trigger, pg_proc from public`);
  await asRole(db, [], async (store) => {
    assert.deepEqual(await verifySchema(store, [aggregate("notes", z.object({ id: z.int() }))]), []);
  }).finally(() => db.exec("grant select on pg_trigger, pg_proc to public"));
});
