import assert from "node:assert/strict";
import { ConstraintError, createStore, DatabaseError, type Driver, type Store } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { contents, errorOf, KINDS, range, versioned, wholeOf } from "../support/carts.ts";
import { type TestDatabase, testEach, testPostgres } from "../support/databases.ts";

type Work = (driver: () => Driver, exec: (sql: string) => Promise<unknown>) => Promise<unknown>;

/** Runs `work` in a transaction that the client itself has opened. */
async function inOwnTransaction(db: TestDatabase, work: Work): Promise<void> {
  if (db.kind === "postgres") {
    return void await db.client.begin((tx) => work(() => postgresDriver(tx), (sql) => tx.unsafe(sql)));
  }
  const tx = await db.client.transaction("write");
  try {
    await work(() => libsqlDriver(tx), (sql) => tx.execute(sql));
    await tx.commit();
  } finally {
    await tx.rollback();
  }
}

const add = (store: Store, id: number) => store.repository(versioned).insert({ id, ...contents(id) });
const undo = new Error("undo");

for (const [kind, definition] of KINDS) {
  testEach(`writes ${kind} commit and roll back with the client's own transaction`, async (db) => {
    const carts = await db.repository(definition);
    await db.exec("create table log (entry text)");
    const work: Work = async (driver, exec) => {
      const inside = createStore(driver()).repository(definition);
      await exec("insert into log values ('before')");
      await inside.insertAll([{ id: 1, ...contents(1) }, { id: 2, ...contents(2) }]);
      await inside.modify(1, (cart) => Object.assign(cart, contents(3)));
      await inside.delete(await inside.getById(2, { lock: "update" }));
      await exec("insert into log values ('after')");
    };
    const state = async () => [(await carts.find()).map(wholeOf), (await db.rows("select * from log")).flat()];
    assert.equal(
      await errorOf(inOwnTransaction(db, (...args) => work(...args).then(() => Promise.reject(undo)))),
      undo,
    );
    assert.deepEqual(await state(), [[], []]);
    await inOwnTransaction(db, work);
    assert.deepEqual(await state(), [[3], ["before", "after"]]);
  });
}

testEach("a failed save or savepoint leaves nothing, and the client's own transaction goes on", async (db) => {
  const carts = await db.repository(versioned);
  await db.exec("create unique index one_text on carts_lines_notes (text)");
  await inOwnTransaction(db, async (driver) => {
    const store = createStore(driver());
    await add(store, 1);
    await assert.rejects(store.repository(versioned).insert({ id: 2, ...contents(1) }), ConstraintError);
    assert.equal(await errorOf(store.transaction((tx) => add(tx, 3).then(() => Promise.reject(undo)))), undo);
    await store.transaction((tx) => add(tx, 4));
  });
  assert.deepEqual((await carts.find()).map(({ id }) => id), [1, 4]);
});

testEach("concurrent stores on the client's own transaction do not undo each other", async (db) => {
  const carts = await db.repository(versioned);
  await inOwnTransaction(
    db,
    (driver) =>
      Promise.all(
        range(12).map((id) =>
          errorOf(
            createStore(driver()).transaction(async (tx) => {
              await add(tx, id);
              if (id % 2) throw undo;
            }),
          )
        ),
      ),
  );
  assert.deepEqual((await carts.find()).map(wholeOf), [0, 2, 4, 6, 8, 10]);
});

testEach("no baseline is kept in the client's own transaction, which may undo a save unseen", async (db) => {
  const carts = await db.repository(versioned), first = await add(db.store, 1);
  await inOwnTransaction(db, async (driver, exec) => {
    const inside = createStore(driver()).repository(versioned);
    await exec("savepoint mine");
    const ghost = await inside.save({ ...first, ...contents(2) });
    await exec("rollback to mine");
    await inside.save({ ...first, ...contents(3) });
    await inside.save(ghost);
  });
  assert.equal(wholeOf(await carts.getById(1)), 2);
});

testEach("a write after the end of the client's own transaction fails", async (db) => {
  const carts = await db.repository(versioned);
  let store!: Store;
  await inOwnTransaction(db, (driver) => add(store = createStore(driver()), 1));
  await assert.rejects(add(store, 2), DatabaseError);
  assert.deepEqual((await carts.find()).map(wholeOf), [1]);
});

testPostgres("saves release their savepoints, each of which would hold a lock", async (db) => {
  await db.repository(versioned);
  await inOwnTransaction(db, async (driver, exec) => {
    const store = createStore(driver());
    for (const id of range(20)) await errorOf(add(store, id % 15));
    const locks = await exec("select from pg_locks where pid = pg_backend_pid() and locktype = 'transactionid'");
    assert.equal((locks as unknown[]).length, 1);
  });
});
