// What the libSQL server does and a local database does not, replayed by the stand-in.
import assert from "node:assert/strict";
import { aggregate, createStore, sql } from "@rootball/core";
import { fetchOnce, libsqlDriver } from "@rootball/core/libsql";
import { z } from "zod";
import { contents, errorOf, range, versioned, wholeOf } from "../support/carts.ts";
import { type LibsqlDatabase, testLibsql } from "../support/databases.ts";

/** Registers a test for both ways of sending: on streams that are kept open, and in requests that stand alone. */
function testServer(name: string, body: (db: LibsqlDatabase, keepsStreams: boolean) => Promise<void>): void {
  testLibsql(name, (db) => body(db, true), ["http"]);
  testLibsql(`${name}, with fetchOnce`, (db) => {
    const store = createStore(libsqlDriver(db.connect({ fetch: fetchOnce }), { fetchSendsOnce: true }));
    const repository: typeof db.repository = async (definition) => {
      await db.repository(definition);
      return store.repository(definition);
    };
    return body({ ...db, store, repository }, false);
  }, ["http"]);
}

const REFUSED = { code: "DATABASE", retryable: false };
const TOO_LARGE = { ...REFUSED, message: /too large for the database.*fewer/ };

testServer("a string or an answer that is too large is refused once, with a remedy", async (db) => {
  const carts = await db.repository(versioned);
  await carts.insert({ id: 1, ...contents(1), owner: "x".repeat(2000) });
  for (const limit of ["maxString", "maxResponse"] as const) {
    db.server!.conditions[limit] = 1000;
    db.server!.reset();
    await assert.rejects(carts.modify(1, () => {}), TOO_LARGE);
    assert.equal(db.server!.requests, 1);
    await assert.rejects(carts.getById(1), TOO_LARGE);
    await assert.rejects(db.store.transaction((tx) => tx.repository(versioned).getById(1)), TOO_LARGE);
    db.server!.conditions[limit] = Infinity;
  }
  db.server!.conditions.maxString = 1000;
  await assert.rejects(carts.insert({ id: 2, ...contents(2), owner: "x".repeat(2000) }), TOO_LARGE);
});

testServer(
  "a write whose answer is too large is refused only if it is known to be undone",
  async (db, keepsStreams) => {
    const carts = await db.repository(versioned);
    const insert = (id: number) => carts.insert({ id, ...contents(id), owner: "x".repeat(2000) });
    const unknown = { code: "COMMIT_UNKNOWN", message: TOO_LARGE.message };
    db.server!.conditions.maxResponse = 1000;
    await assert.rejects(insert(1), keepsStreams ? TOO_LARGE : unknown);
    assert.equal(await carts.count(), 0);
    db.server!.lagBehind();
    await assert.rejects(insert(2), unknown);
    assert.equal(await db.store.transaction((tx) => tx.repository(versioned).count()), 1);
  },
);

testServer("a blocked database refuses each call, and none is retried or in doubt", async (db) => {
  const carts = await db.repository(versioned), blocked = { ...REFUSED, message: /blocked/ };
  db.server!.conditions.blocked = true;
  await assert.rejects(carts.find(), blocked);
  await assert.rejects(carts.modify(1, () => {}), blocked);
  await assert.rejects(carts.insert({ id: 1, ...contents(1) }), blocked);
  await assert.rejects(db.store.transaction((tx) => tx.repository(versioned).find()), blocked);
});

testServer("behind a replica, plain reads may lag, but saves and modify read from the primary", async (db) => {
  const carts = await db.repository(versioned);
  db.server!.lagBehind();
  await carts.insert({ id: 1, ...contents(1) });
  assert.equal(await carts.count(), 0);
  db.server!.reset();
  const cart = await carts.modify(1, (cart) => Object.assign(cart, contents(2)), { retries: 0 });
  assert.equal(wholeOf(await carts.save({ ...cart, ...contents(3) })), 3);
  assert.equal(db.server!.requests, 4);
  await assert.rejects(carts.save(Object.assign(cart, contents(4))), { code: "OPTIMISTIC_LOCK", message: /version 3/ });
});

testServer("behind a replica, errors mean what they do on the primary", async (db) => {
  const carts = await db.repository(versioned), check = { name: "ConstraintError", kind: "check" };
  await db.exec(`create trigger picky before insert on carts when new.id = 13
    begin select raise(abort, 'that''s unlucky'); end`);
  db.server!.lagBehind();
  await assert.rejects(carts.insert({ id: 13, ...contents(1) }), check);
  await assert.rejects(
    db.store.transaction((tx) => tx.repository(versioned).insert({ id: 13, ...contents(1) })),
    check,
  );
  await assert.rejects(db.store.execute(sql`delete from nowhere`), REFUSED);
  for (const readsAgain of [true, false]) {
    const late = db.store.transaction(async (tx) => {
      await tx.repository(versioned).insert({ id: 1, ...contents(1) });
      db.server!.stealLocks();
      if (readsAgain) await tx.repository(versioned).count();
    });
    await assert.rejects(late, { code: "DATABASE", retryable: true });
  }
});

for (const told of ["a read of the store", "a read of the user's", "the save"]) {
  testLibsql(`once the user's transaction has lost its lock, and ${told} is told, no save is stored`, async (db) => {
    const carts = await db.repository(versioned), own = await db.client.transaction("write");
    const inside = createStore(libsqlDriver(own)).repository(versioned);
    await inside.insert({ id: 1, ...contents(1) });
    db.server!.stealLocks();
    if (told === "a read of the store") await assert.rejects(inside.count(), { retryable: true });
    if (told === "a read of the user's") await errorOf(own.execute("select 1"));
    await assert.rejects(inside.insert({ id: 2, ...contents(2) }), { code: "DATABASE" });
    await assert.rejects(own.commit());
    assert.equal(await carts.count(), 0);
  }, ["http"]);
}

testServer("a statement with under 5,000 characters but more bytes is sent", async (db) => {
  const names = range(75).map((i) => `количество_на_складе_${i}`);
  const fields = Object.fromEntries(names.map((name) => [name, z.int()]));
  const stock = await db.repository(aggregate("stock", z.object({ ...fields, id: z.int() })));
  const draft = (id: number) => ({ ...Object.fromEntries(names.map((name) => [name, 1])), id });
  assert.deepEqual(await stock.insert(draft(1)), draft(1));
  const long = "я".repeat(3000), query = sql`select 1 as ${sql.identifier(long)}`;
  assert.equal(await db.store.transaction((tx) => tx.value(z.int(), query)), 1);
});

testLibsql("an embedded replica that loses its primary tells whether the write may be stored", async (db) => {
  await db.repository(versioned);
  const lost = new Error(`WriteDelegation(Status { code: Unavailable, message: "transport error" })`);
  const transaction = db.client.transaction.bind(db.client);
  for (const [failing, expected] of [["begin", { retryable: true }], ["commit", { code: "COMMIT_UNKNOWN" }]] as const) {
    db.client.transaction = async (mode?: "write" | "read" | "deferred") => {
      const tx = await transaction(mode), run = tx.executeMultiple.bind(tx);
      const fails = (text: string) => text.includes("begin") === (failing === "begin");
      tx.executeMultiple = (text) => run(text).then(() => fails(text) ? Promise.reject(lost) : undefined);
      return tx;
    };
    await assert.rejects(db.store.repository(versioned).insert({ id: 1, ...contents(1) }), expected);
  }
}, ["memory"]);
