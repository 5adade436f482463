import assert from "node:assert/strict";
import { aggregate, createStore, sql } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { z } from "zod";
import { claimOf, contents, errorOf, versioned } from "../support/carts.ts";
import { testEach, testPostgres } from "../support/databases.ts";
import { startProxy } from "../support/proxy.ts";

const notes = aggregate("notes", z.object({ id: z.int(), version: z.int(), text: z.string() }), { version: "version" });

testEach("a value that reads like the mark of a stopped batch is refused as any other value is", async (db) => {
  await db.exec(db.pick({
    postgres:
      `create table notes (id bigint primary key, version bigint, text text check (text = '$' or text::int > 0))`,
    libsql: `create table notes (id integer primary key, version int, text text check (json_type('1', text) > ''))`,
  }));
  const repository = db.store.repository(notes), note = await repository.insert({ id: 1, text: "$" });
  await repository.save(
    Object.assign(await repository.getById(1), { text: db.pick({ postgres: "1", libsql: "$.a" }) }),
  );
  const conflict = Object(await errorOf(repository.save(Object.assign(note, { text: "rootball:id:0" }))));
  assert.equal(conflict.code, "OPTIMISTIC_LOCK");
  const copied = /rootball:[^"']*/.exec(conflict.cause.message)![0];
  for (const text of ["rootball:miss:1", "rootball:id:0", "a rootball:defaults:2 b", copied]) {
    const refused = { name: "DatabaseError", message: /refused a statement/ };
    await assert.rejects(repository.modify(1, (note) => ({ ...note, text }), { retries: 1 }), refused);
    await assert.rejects(db.store.transaction((tx) => tx.repository(notes).insert({ id: 2, text })), refused);
  }
});

testEach("a dialect whose stops have only the tag and the number still has its conflicts recognised", async (db) => {
  await db.repository(versioned);
  const { dialect } = db.driver, plain = (text: string) => text.replaceAll(" (stopped on purpose)", "");
  const older: typeof dialect = {
    ...dialect,
    fail: (tag, n) => plain(dialect.fail(tag, n)),
    write: (...args) => dialect.write(...args).map((each) => ({ ...each, sql: plain(each.sql) })),
  };
  const carts = createStore({ ...db.driver, dialect: older }).repository(versioned);
  const cart = await carts.insert({ id: 1, ...contents(1) });
  await carts.save(Object.assign(cart, contents(2)));
  await assert.rejects(carts.save(Object.assign(cart, contents(3))), { code: "OPTIMISTIC_LOCK" });
});

testPostgres("a Unix socket that is not there has been sent nothing", async (db) => {
  const folder = await Deno.makeTempDir();
  await using _ = { [Symbol.asyncDispose]: () => Deno.remove(folder) };
  const carts = createStore(postgresDriver(db.connect({ path: `${folder}/socket` }))).repository(versioned);
  assert.equal(await claimOf(carts.insert({ id: 1, ...contents(1) })), "unwritten");
});

testPostgres("SQL that writes through a reading method is in doubt when its answer is lost", async (db) => {
  await db.repository(notes);
  await using proxy = await startProxy(db.url);
  const store = createStore(postgresDriver(db.connect({ max: 1, fetch_types: false }, proxy.url)));
  const insert = sql`with made as (insert into notes values (1, 1, 'a') returning id) select id from made`;
  const read = sql`with one as (select 'insert into' as "set") select 1 from one`;
  for (const [query, claim] of [[insert, "unknown"], [read, "unwritten"]] as const) {
    await store.value(z.int(), sql`select 1`);
    proxy.cut({ direction: "response", turn: 1, when: "before" });
    assert.equal(await claimOf(store.value(z.int(), query)), claim);
  }
});

testPostgres("a value that is past PostgreSQL's limit on size is refused with a remedy", async (db) => {
  const query = sql`select repeat('ab', 1000000000)`;
  await assert.rejects(db.store.value(z.string(), query), { message: /too large for the database.*fewer/ });
});
