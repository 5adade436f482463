// Deno's fetch sends a request again when a reused connection closes before the answer. No write may then run twice.
import assert from "node:assert/strict";
import { createStore, sql, type Store } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { drain } from "@rootball/core/outbox";
import { z } from "zod";
import { claimOf, contents, range, versioned, wholeOf } from "../support/carts.ts";
import { type LibsqlDatabase, testLibsql } from "../support/databases.ts";
import { accounts, tabs, withOutbox } from "../support/lifecycle.ts";

const append = sql`update accounts set name = name || 'x' where id = 1`;

/** Each adds 1 to {@link TOTAL}. */
const WRITES: Record<string, (store: Store) => Promise<unknown>> = {
  "modify": (store) => store.repository(accounts).modify(1, (account) => void (account.name += "x")),
  "modify without a version": (store) => store.repository(tabs).modify(1, (tab) => void (tab.name += "x")),
  "an insert with a made id": (store) => store.repository(accounts).save({ name: "x" }),
  "execute": (store) => store.execute(append),
  "select": (store) => store.select(z.object({ id: z.int() }), sql`${append} returning id`),
  "value, with a common table": (store) =>
    store.value(z.int(), sql`/* select */ with one as (select 1) ${append} returning id`),
  "a transaction": (store) => store.transaction((tx) => tx.execute(append)),
};

const TOTAL = "select (select sum(length(name)) from accounts) + (select sum(length(name)) from tabs)";

/** Runs `work` with each of its requests dropped in turn, until there is none left to drop. */
async function dropInTurn(db: LibsqlDatabase, work: (drop: () => void) => Promise<void>): Promise<void> {
  for (let nth = 1, happened = true; happened; nth++) {
    let dropped = { happened: false };
    await work(() => dropped = db.server!.drop("after", { nth, silent: true }));
    happened = dropped.happened;
  }
}

for (const [name, write] of Object.entries(WRITES)) {
  testLibsql(`${name} applies once or says that it may have, whichever answer is lost`, async (db) => {
    const { store } = await withOutbox(db, [accounts, tabs]), claims = new Set<string>();
    await store.repository(accounts).insert({ id: 1, name: "" });
    await store.repository(tabs).insert({ id: 1, name: "" });
    const total = async () => Number((await db.rows(TOTAL))[0]);
    // The first copy of a transaction's first request holds the lock, until the second has waited long enough.
    const thief = setInterval(() => db.server!.waiters && db.server!.stealLocks(), 5);
    using _ = { [Symbol.dispose]: () => clearInterval(thief) };
    for (const isNew of [true, false]) {
      await dropInTurn(db, async (drop) => {
        const before = await total(), mine = createStore(libsqlDriver(db.connect()));
        if (!isNew) await mine.repository(accounts).count();
        drop();
        const claim = await claimOf(write(mine));
        db.server!.reset();
        db.server!.expire();
        claims.add(`${claim} ${await total() - before}`);
      });
    }
    claims.delete("unwritten 0");
    assert.deepEqual([...claims].sort(), ["unknown 1", "written 1"]);
  }, ["http"]);
}

testLibsql("a claim of the outbox whose answer is lost leases no second batch", async (db) => {
  const { store } = await withOutbox(db);
  await store.repository(accounts).saveAll(range(2).map((n) => ({ name: "a", events: [n] })));
  db.server!.drop("after", { silent: true });
  assert.equal(await claimOf(drain(store, () => {}, { batchSize: 1 })), "unknown");
  assert.deepEqual(await db.rows("select count(lease) from outbox"), [[1]]);
}, ["http"]);

testLibsql("a gateway that turns away the second copy of a commit does not make it retryable", async (db) => {
  await db.repository(versioned);
  const client = db.connect({
    async fetch(request: Request) {
      const commits = /begin immediate|"COMMIT"/.test(await request.clone().text());
      const response = await fetch(request);
      return commits ? (await response.text(), new Response(null, { status: 429 })) : response;
    },
  });
  const store = createStore(libsqlDriver(client)),
    insert = (store: Store, id: number) =>
      store.execute(sql`insert into carts (id, version, owner) values (${id}, 1, 'a')`);
  assert.equal(await claimOf(insert(store, 1)), "unknown");
  assert.equal(await claimOf(store.transaction((tx) => insert(tx, 2))), "unknown");
}, ["http"]);

/** The requests that `work` takes. */
async function requestsOf(db: LibsqlDatabase, work: () => Promise<unknown>): Promise<number> {
  db.server!.reset();
  await work();
  return db.server!.requests;
}

testLibsql("only a write that follows no other call of its client takes a second request", async (db) => {
  await db.repository(versioned);
  const [writer, reader] = [db.connect(), db.connect()];
  const carts = (client: typeof writer) => createStore(libsqlDriver(client)).repository(versioned);
  const insert = (client: typeof writer, id: number) => () => carts(client).insert({ id, ...contents(id) });
  assert.equal(await requestsOf(db, insert(writer, 1)), 2);
  assert.equal(await requestsOf(db, insert(writer, 2)), 1);
  assert.equal(await requestsOf(db, () => assert.rejects(insert(writer, 2), { kind: "unique" })), 1);
  assert.equal(await requestsOf(db, insert(writer, 3)), 1);
  assert.equal(await requestsOf(db, () => carts(reader).getById(1)), 1);
  assert.equal(await requestsOf(db, insert(reader, 4)), 1);
}, ["http"]);

testLibsql("on Node and workerd a new client's first write is one request", async (db) => {
  await db.repository(versioned);
  for (const [id, userAgent] of ["Node.js/22", "Cloudflare-Workers"].entries()) {
    Object.defineProperty(navigator, "userAgent", { value: userAgent, configurable: true });
    const carts = createStore(libsqlDriver(db.connect())).repository(versioned);
    Reflect.deleteProperty(navigator, "userAgent");
    assert.equal(await requestsOf(db, () => carts.insert({ id, ...contents(id) })), 1);
  }
}, ["http"]);

testLibsql("reads, versioned saves and later writes go on after the server has ended their stream", async (db) => {
  const carts = await db.repository(versioned), now = Date.now;
  await carts.insert({ id: 1, ...contents(1) });
  db.server!.expire();
  const cart = await carts.getById(1);
  db.server!.expire();
  assert.equal(wholeOf(await carts.save(Object.assign(cart, contents(2)))), 2);
  db.server!.expire();
  using _ = { [Symbol.dispose]: () => Date.now = now };
  Date.now = () => now() + 10_000;
  assert.equal(wholeOf(await carts.insert({ id: 3, ...contents(3) })), 3);
}, ["http"]);

testLibsql("many calls at once all get through, on a bounded number of streams", async (db) => {
  await db.repository(versioned);
  let running = 0, most = 0;
  const client = db.connect({
    async fetch(request: Request) {
      if ((await request.clone().text()).includes(`[{"type":"close"}]`)) return await fetch(request);
      most = Math.max(most, ++running);
      return await fetch(request).finally(() => running--);
    },
  });
  const carts = createStore(libsqlDriver(client)).repository(versioned);
  await Promise.all(range(30).map((id) => carts.insert({ id, ...contents(id) })));
  assert.equal(most, 20);
  assert.deepEqual((await Promise.all(range(30).map((id) => carts.getById(id)))).map(wholeOf), range(30));
}, ["http"]);
