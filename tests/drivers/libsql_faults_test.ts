import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import type { Config } from "@libsql/client";
import { createStore, type Store } from "@rootball/core";
import { fetchOnce, libsqlDriver } from "@rootball/core/libsql";
import { createSchema } from "@rootball/core/schema";
import { claimOf, contents, errorOf, KINDS, range, versioned, wholeOf } from "../support/carts.ts";
import { type LibsqlDatabase, testLibsql } from "../support/databases.ts";
import { type LibsqlServer, startLibsqlServer } from "../support/libsql_server.ts";

const storeOn = (db: LibsqlDatabase, options?: Partial<Config>) =>
  createStore(libsqlDriver(db.connect(options), { fetchSendsOnce: options?.fetch === fetchOnce }));
const set = (store: Store, id: number, n: number) =>
  store.repository(versioned).modify(id, (cart) => Object.assign(cart, contents(n)), { retries: 0 });

/** Drops each request of `write(n)` in turn, before and after it runs. `stored` tells the `n` that the database holds. */
async function dropEverywhere(
  server: LibsqlServer,
  silent: boolean,
  write: (n: number) => Promise<unknown>,
  stored: () => Promise<number>,
): Promise<string[]> {
  const claims = new Set<string>();
  let n = 0;
  await write(++n);
  server.reset();
  await write(++n);
  for (const nth of range(server.requests).map((i) => i + 1)) {
    for (const when of ["before", "after"] as const) {
      const drop = server.drop(when, { nth, silent }), claim = await claimOf(write(++n)), found = await stored();
      const allowed = { written: [n], unwritten: [n - 1], unknown: [n - 1, n] }[claim];
      assert.ok(drop.happened && allowed.includes(found), `${claim}, but ${found} after ${n}; request ${nth}, ${when}`);
      claims.add(`${claim} ${found === n ? "new" : "old"}`);
      await write(++n);
    }
  }
  return [...claims].sort();
}

const DROPS = [
  ["in its answer", false, {}],
  ["silently, with the streaming fetch", true, { fetch: fetchOnce }],
] as const;

for (const [how, silent, options] of DROPS) {
  for (const [kind, definition] of KINDS) {
    testLibsql(`a save ${kind} that is dropped ${how} is whole or absent, and says which`, async (db) => {
      const carts = (await db.repository(definition), storeOn(db, options).repository(definition));
      let cart = await carts.insert({ id: 1, ...contents(0) });
      const claims = await dropEverywhere(
        db.server!,
        silent,
        async (n) => (db.server!.expire(), cart = await carts.save({ ...cart, ...contents(n) })),
        async () => wholeOf(cart = await carts.getById(1)),
      );
      // The request that closes an expired stream can be dropped without harm.
      assert.deepEqual(claims.filter((claim) => claim !== "written new"), [
        "unknown new",
        "unknown old",
        "unwritten old",
      ]);
    }, ["http"]);
  }
}

for (const [how, silent, options] of [...DROPS, ["silently, and sent again by Deno", true, {}] as const]) {
  testLibsql(`a transaction that is dropped ${how} is whole or absent, even if it catches errors`, async (db) => {
    // A request that is sent again waits for the stream that its first copy opened.
    await using server = await startLibsqlServer({ idleTimeout: 1000 });
    const store = storeOn(db, { ...options, url: server.url }), carts = store.repository(versioned);
    await createSchema(store, [versioned]);
    await carts.insertAll([1, 2].map((id) => ({ id, ...contents(0) })));
    const claims = await dropEverywhere(server, silent, (n) =>
      store.transaction(async (tx) => {
        await errorOf(set(tx, 1, n));
        await errorOf(tx.transaction((inner) => set(inner, 2, n)));
      }), async () => {
      server.expire();
      const [a, b] = (await carts.find()).map(wholeOf);
      assert.equal(a, b);
      return a!;
    });
    assert.ok(claims.includes("unknown new") && claims.includes("unwritten old"), String(claims));
  }, ["http"]);
}

testLibsql("a transaction that outlives its stream writes nothing, and is retried", async (db) => {
  const carts = await db.repository(versioned);
  let runs = 0;
  await db.store.transaction(async (tx) => {
    await tx.repository(versioned).insert({ id: ++runs, ...contents(runs) });
    if (runs === 1) db.server!.expire();
    await tx.repository(versioned).insert({ id: 10 + runs, ...contents(10 + runs) });
  }, { retries: 1 });
  assert.deepEqual((await carts.find()).map(wholeOf), [2, 12]);
}, ["http"]);

testLibsql("a refused connection is COMMIT_UNKNOWN only for a request that carries a write", async (db) => {
  const carts = await db.repository(versioned);
  await db.server!.stop();
  assert.equal(await claimOf(carts.insert({ id: 1, ...contents(1) })), "unknown");
  assert.equal(await claimOf(carts.insert({ id: 1, ...contents(1) })), "unwritten");
  assert.equal(await claimOf(carts.find()), "unwritten");
}, ["http"]);

testLibsql("a gateway's status tells whether a write may have happened", async (db) => {
  const outcomes = await Promise.all([401, 429, 502, 504].map(async (status) => {
    const client = db.connect({ fetch: () => Promise.resolve(new Response(null, { status })) });
    const store = createStore(libsqlDriver(client, { fetchSendsOnce: true }));
    const { code, retryable } = Object(await errorOf(store.repository(versioned).insert({ id: 1, ...contents(1) })));
    return [code, retryable];
  }));
  assert.deepEqual(outcomes, [["DATABASE", false], ["DATABASE", true], ["COMMIT_UNKNOWN", false], [
    "COMMIT_UNKNOWN",
    false,
  ]]);
}, ["http"]);

testLibsql("a closed client gives an error that is not retryable", async (db) => {
  const carts = await db.repository(versioned), refused = { name: "DatabaseError", code: "DATABASE", retryable: false };
  db.client.close();
  await assert.rejects(carts.find(), refused);
  await assert.rejects(carts.insert({ id: 1, ...contents(1) }), refused);
  await assert.rejects(db.store.transaction((tx) => tx.repository(versioned).find()), refused);
});

const LOCKS = [
  ["wal", "the write lock", "commit; begin immediate"],
  ["delete", "the write lock", "commit; begin immediate"],
  ["delete", "an exclusive lock", "commit; begin exclusive"],
  ["delete", "a read lock", "select count(*) from carts"],
] as const;

for (const [journal, lock, take] of LOCKS) {
  testLibsql(`while a second client holds ${lock} in ${journal} mode writes fail whole, and then work`, async (db) => {
    await db.rows(`pragma journal_mode = ${journal}`);
    const carts = await db.repository(versioned), other = storeOn(db);
    const cart = await carts.insert({ id: 1, ...contents(0) }), holder = await db.connect().transaction("deferred");
    await holder.executeMultiple(take);
    for (const _ of range(3)) {
      assert.equal(await claimOf(carts.save(Object.assign(cart, contents(1)))), "unwritten");
      assert.equal(await claimOf(db.store.transaction((tx) => set(tx, 1, 1))), "unwritten");
      const reads = [carts.find(), db.store.transaction((tx) => tx.repository(versioned).find(), { readOnly: true })];
      const claims = await Promise.all(reads.map(claimOf));
      assert.deepEqual(claims, Array(2).fill(lock === "an exclusive lock" ? "unwritten" : "written"));
    }
    const patient = carts.modify(1, (cart) => Object.assign(cart, contents(wholeOf(cart) + 2)));
    setTimeout(() => holder.close(), 20);
    await patient;
    assert.equal(wholeOf(await other.repository(versioned).getById(1)), 2);
    await set(other, 1, 3);
    assert.equal(wholeOf(await carts.getById(1)), 3);
  }, ["file"]);
}

testLibsql("a write that meets the client's other transaction leaves that one alone", async (db) => {
  const carts = await db.repository(versioned), own = await db.client.transaction("write");
  await createStore(libsqlDriver(own)).repository(versioned).insert({ id: 1, ...contents(1) });
  await assert.rejects(carts.insert({ id: 2, ...contents(2) }), { name: "DatabaseError", code: "DATABASE" });
  await own.commit();
  await carts.insert({ id: 3, ...contents(3) });
  assert.deepEqual((await carts.find()).map(wholeOf), [1, 3]);
}, ["memory", "file"]);

testLibsql("a connection that other code has poisoned with SQLITE_BUSY is replaced", async (db) => {
  const carts = await db.repository(versioned), holder = await db.connect().transaction("write");
  await assert.rejects(db.client.execute("delete from carts"), { code: "SQLITE_BUSY" });
  holder.close();
  await db.store.transaction((tx) => tx.repository(versioned).insert({ id: 1, ...contents(1) }), { retries: 1 });
  assert.deepEqual(await storeOn(db).repository(versioned).find(), await carts.find());
  assert.equal(await carts.count(), 1);
}, ["file"]);

for (const journal of ["delete", "wal"]) {
  testLibsql(`a process killed while it writes in ${journal} mode loses no commit and leaves no half`, async (db) => {
    await db.rows(`pragma journal_mode = ${journal}`);
    const carts = await db.repository(versioned), path = (name: string) => fileURLToPath(import.meta.resolve(name));
    await carts.insertAll([1, 2].map((id) => ({ id, ...contents(0) })));
    // It kills itself after that statement, or, for 0, is killed wherever it happens to be.
    for (const statement of [45, 60, 0, 0]) {
      const args = [
        "run",
        "-A",
        "--config",
        path("../../deno.json"),
        path("../support/killed_writer.ts"),
        db.url,
        `${statement}`,
      ];
      const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped" }).spawn();
      let printed = "", killed = statement > 0;
      for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
        printed += text;
        if (!killed && printed.split("\n").length > 10) killed = (child.kill("SIGKILL"), true);
      }
      assert.equal((await child.status).signal, "SIGKILL");
      const last = Number(printed.trim().split("\n").at(-1)), [a, b] = (await carts.find()).map(wholeOf);
      assert.ok(a === b && (a === last || !statement && a === last + 1), `${a} and ${b} after ${last}`);
    }
    assert.deepEqual(await db.rows("pragma integrity_check"), [["ok"]]);
    assert.equal(wholeOf(await set(db.store, 1, 0)), 0);
  }, ["file"]);
}
