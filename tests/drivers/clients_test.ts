// What the drivers rely on in their clients, and the clients' settings that must make no difference.
import assert from "node:assert/strict";
import { createStore, QueryError, sql, type Store } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import postgres from "postgres";
import { z } from "zod";
import { claimOf, contents, errorOf, range, unversioned, versioned, wholeOf } from "../support/carts.ts";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { matrix } from "../support/matrix.ts";

Deno.test("a driver refuses what is not its client", () => {
  const client = postgres();
  for (const wrong of [undefined, null, {}, "postgres://", { batch() {} }]) {
    assert.throws(() => postgresDriver(wrong as never), QueryError);
    assert.throws(() => libsqlDriver(wrong as never), QueryError);
  }
  assert.throws(() => libsqlDriver(client as never), QueryError);
  assert.throws(() => postgresDriver(client, { replica: "postgres://" as never }), QueryError);
});

testPostgres("a reserved connection is refused, since it may or may not be in a transaction", async (db) => {
  await db.rows("select 1");
  const reserved = await db.client.reserve();
  assert.throws(() => postgresDriver(reserved), QueryError);
  reserved.release();
});

testEach("each kind of broken constraint is told apart, with the client's error as its cause", async (db) => {
  await db.exec(`create table parents (id int primary key); insert into parents values (1);
    create table rules (id int primary key, parent int not null references parents on delete restrict, n int check (n > 0));
    insert into rules values (1, 1, 1)`);
  const cases = [
    ["unique", sql`insert into rules values (1, 1, 1)`],
    ["foreignKey", sql`insert into rules values (2, 9, 1)`],
    ["foreignKey", sql`delete from parents`],
    ["notNull", sql`insert into rules values (2, null, 1)`],
    ["check", sql`insert into rules values (2, 1, 0)`],
  ] as const;
  for (const [kind, command] of cases) {
    for (const call of [() => db.store.execute(command), () => db.store.transaction((tx) => tx.execute(command))]) {
      const error = Object(await errorOf(call()));
      assert.deepEqual([error.name, error.code, error.kind], ["ConstraintError", "CONSTRAINT", kind]);
      assert.match(error.cause.code, /^(23|SQLITE_CONSTRAINT)/);
      if (db.kind === "postgres" && kind === "unique") assert.equal(error.cause.constraint_name, "rules_pkey");
    }
  }
});

testEach("execute counts the rows that it wrote, with and without RETURNING", async (db) => {
  await db.exec("create table numbers (n int)");
  assert.equal(await db.store.execute(sql`insert into numbers values (1), (2), (3)`), 3);
  assert.equal(await db.store.execute(sql`delete from numbers where n < 3 returning n`), 2);
  assert.equal(await db.store.execute(sql`delete from numbers where n < 3`), 0);
});

async function roundTrip(store: Store): Promise<void> {
  const carts = store.repository(versioned), Row = z.object({ ownerName: z.string(), json: z.string() });
  const saved = await carts.save({ ...await carts.insert({ id: 1, ...contents(1) }), ...contents(2) });
  assert.deepEqual([saved, await carts.getById(1)], Array(2).fill({ id: 1, version: 2, ...contents(2) }));
  const rows = await store.select(Row, sql`select owner as owner_name, '{"a_b": 1}' as json from carts`);
  assert.deepEqual(rows, [{ ownerName: "owner 2", json: '{"a_b": 1}' }]);
  await carts.delete(saved);
}

testPostgres("the client's transforms, parsers and serializers are bypassed", async (db) => {
  await db.repository(versioned);
  const spoil = () => "spoilt", oids = [16, 20, 23, 25, 114, 1016, 3802];
  const settings = [
    { transform: postgres.camel },
    { transform: postgres.pascal },
    { transform: postgres.kebab },
    { transform: { value: { from: spoil, to: spoil } }, fetch_types: false },
    { types: { all: { to: 25, from: oids, parse: spoil, serialize: spoil } }, fetch_types: false },
    { prepare: false, max: 1 },
  ];
  for (const options of settings) {
    const store = createStore(postgresDriver(db.connect(options as never)));
    await roundTrip(store);
    await store.transaction(roundTrip);
  }
});

testPostgres("a row transform is bypassed, or refused where postgres.js 3 cannot bypass it", async (db) => {
  await db.repository(versioned);
  const client = db.connect({ transform: { row: { from: () => "spoilt" } } });
  if (matrix.client === 3) assert.throws(() => postgresDriver(client), QueryError);
  else await roundTrip(createStore(postgresDriver(client)));
});

testPostgres("a result of many network packets arrives intact", async (db) => {
  const carts = await db.repository(versioned);
  const all = await carts.insertAll(range(20).map((id) => ({ id, owner: `\uFEFF${id} é🌱`.repeat(5000), lines: [] })));
  assert.deepEqual(await carts.find(), all);
});

testPostgres("prepared statements go on working after columns are added and dropped", async (db) => {
  await db.repository(versioned);
  const store = createStore(postgresDriver(db.connect({ max: 1 })));
  for (const change of ["add column extra int", "drop column extra", "add column more text not null default ''"]) {
    await roundTrip(store);
    for (const table of ["carts", "carts_lines", "carts_lines_notes"]) await db.exec(`alter table ${table} ${change}`);
  }
  await roundTrip(store);
});

testPostgres("a prepared statement that is out of date is retryable in a transaction", async (db) => {
  await db.exec("create table things (id int); insert into things values (1)");
  const store = createStore(postgresDriver(db.connect({ max: 1 })));
  const read = (on: Store) => on.select(z.object({ id: z.int() }), sql`select * from things where id = ${1}`);
  await read(store);
  await db.exec("alter table things add column a int");
  assert.deepEqual(await read(store), [{ id: 1 }]);
  await db.exec("alter table things add column b int");
  assert.deepEqual(await store.transaction((tx) => tx.transaction(read), { retries: 1 }), [{ id: 1 }]);
});

testPostgres("modify goes on working after the server has forgotten its prepared statements", async (db) => {
  for (const definition of [versioned as unknown as typeof unversioned, unversioned]) {
    await (await db.repository(definition)).insert({ id: 1, ...contents(0) });
    const client = db.connect({ max: 1 }), carts = createStore(postgresDriver(client)).repository(definition);
    for (const n of [1, 2]) {
      assert.equal(wholeOf(await carts.modify(1, (cart) => Object.assign(cart, contents(wholeOf(cart) + 1)))), n);
      await client.unsafe("deallocate all");
    }
  }
});

testPostgres(
  "a statement keeps its parameters' types after ALTER COLUMN TYPE, until there is a new client",
  async (db) => {
    await db.exec("create table prices (n real); insert into prices values (0)");
    const [old, fresh] = range(2).map(() => createStore(postgresDriver(db.connect({ max: 1 }))));
    const write = async (
      store: Store,
    ) => (await store.execute(sql`update prices set n = ${0.1}`), db.rows("table prices"));
    await write(old!);
    await db.exec("alter table prices alter n type double precision");
    assert.deepEqual(await write(old!), [[matrix.poolerUrl ? 0.1 : Math.fround(0.1)]]);
    assert.deepEqual(await write(fresh!), [[0.1]]);
  },
);

testPostgres("a lock timeout is retryable, and a statement timeout is not", async (db) => {
  await (await db.repository(versioned)).insert({ id: 1, ...contents(0) });
  const lock = (tx: Store) => tx.repository(versioned).getById(1, { lock: "update" });
  const waiting = (setting: string) =>
    db.store.transaction(async (
      tx,
    ) => (await tx.value(z.string(), sql`select set_config(${setting}, '50', true)`), lock(tx)));
  await db.store.transaction(async (tx) => {
    await lock(tx);
    assert.equal(await claimOf(waiting("lock_timeout")), "unwritten");
    await assert.rejects(waiting("statement_timeout"), { code: "DATABASE", retryable: false });
  });
});

testPostgres("every way out of a transaction gives its connection back", async (db) => {
  await db.repository(versioned);
  const store = createStore(postgresDriver(db.connect({ max: 1 })));
  const endings = [
    (tx: Store) => tx.repository(versioned).count(),
    (tx: Store) => tx.repository(versioned).count().then(() => Promise.reject(new Error("undo"))),
    (tx: Store) => tx.value(z.int(), sql`select 1 / 0`),
    (tx: Store) => errorOf(tx.execute(sql`not sql`)),
  ];
  const pid = () => store.value(z.int(), sql`select pg_backend_pid()`), before = await pid();
  await Promise.all(endings.map((work) => errorOf(store.transaction<unknown>(work))));
  await roundTrip(store);
  if (!matrix.poolerUrl) assert.equal(await pid(), before);
});

testLibsql("integers past 2^53 are read exactly under every intMode, in a transaction too", async (db) => {
  const big = 2n ** 62n + 1n, Row = z.object({ big: z.bigint(), small: z.int() });
  const read = (store: Store) => store.select(Row, sql`select ${big} as big, 7 as small -- a comment`);
  for (const intMode of ["number", "bigint", "string"] as const) {
    const store = createStore(libsqlDriver(db.connect({ intMode })));
    const begun = async (
      tx: Store,
    ) => [await tx.value(z.int(), sql`select 1`), await read(tx), await tx.transaction(read)];
    assert.deepEqual(await read(store), [{ big, small: 7 }]);
    assert.deepEqual(await store.transaction(begun), [1, [{ big, small: 7 }], [{ big, small: 7 }]]);
    // A remote client closes a transaction whose first answer it cannot decode.
    if (db.server && intMode === "number") {
      await assert.rejects(store.transaction(read), { name: "QueryError", message: /intMode/ });
    } else assert.deepEqual(await store.transaction(read), [{ big, small: 7 }]);
  }
});

testLibsql("a value that the client refuses to send is not taken for a lost connection", async (db) => {
  await db.exec("create table numbers (n)");
  for (const n of [2n ** 64n, Infinity]) {
    const { code, retryable } = Object(await errorOf(db.store.execute(sql`insert into numbers values (${n})`)));
    assert.ok(/^(DATABASE|QUERY)$/.test(code) && !retryable);
  }
});

testLibsql("after SQLITE_BUSY the client cannot commit until reconnect()", async (db) => {
  await db.exec("pragma journal_mode = wal; create table numbers (n)");
  const other = db.connect(), holder = await other.transaction("write");
  await assert.rejects(db.client.execute("insert into numbers values (1)"), { code: "SQLITE_BUSY" });
  holder.close();
  await assert.rejects(db.client.batch(["insert into numbers values (2)"], "write"), /statements in progress/);
  await db.client.reconnect();
  await db.client.batch(["insert into numbers values (3)"], "write");
  assert.deepEqual((await other.execute("select n from numbers")).rows.map(({ n }) => n), [3]);
}, ["file"]);

testLibsql("no failure costs a local client its connection's settings, or a database in memory", async (db) => {
  const carts = await db.repository(versioned);
  await db.exec("pragma cache_size = 77");
  await carts.insert({ id: 1, ...contents(1) });
  await assert.rejects(carts.insert({ id: 1, ...contents(2) }));
  await assert.rejects(db.store.value(z.int(), sql`select n from nowhere`));
  await assert.rejects(db.store.transaction((tx) => tx.execute(sql`not sql`)));
  if (db.flavour === "file") {
    const holder = await db.connect().transaction("write");
    assert.equal(await claimOf(carts.deleteById(1)), "unwritten");
    holder.close();
  }
  assert.deepEqual([(await carts.find()).map(wholeOf), await db.rows("pragma cache_size")], [[1], [[77]]]);
}, ["memory", "file"]);
