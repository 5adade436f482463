import assert from "node:assert/strict";
import { aggregate, createStore, OptimisticLockError, type Store } from "@rootball/core";
import { fetchOnce, libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema } from "@rootball/core/schema";
import { z } from "zod";
import { contents, range, unversioned, versioned } from "../support/carts.ts";
import { testLibsql, testPostgres } from "../support/databases.ts";
import { matrix } from "../support/matrix.ts";
import { startProxy } from "../support/proxy.ts";

const Leaf = z.object({ id: z.int(), name: z.string() });
const Branch = z.object({ id: z.int(), name: z.string(), leaves: z.array(Leaf) });
const trees = aggregate("trees", z.object({ id: z.int(), name: z.string(), branches: z.array(Branch) }));
const tree = (name: string) => ({
  name,
  branches: range(3).map((b) => ({
    name: `${name}.${b}`,
    leaves: range(2).map((l) => ({ name: `${name}.${b}.${l}` })),
  })),
});

/** Runs each operation once, on ids from `base`, and checks its budget. */
async function holdBudgets(store: Store, count: () => number, base: number): Promise<void> {
  const carts = store.repository(versioned), baskets = store.repository(unversioned), forest = store.repository(trees);
  const found: Record<string, number> = {}, budgets: Record<string, number> = {};
  async function spend<T>(budget: number, name: string, work: () => Promise<T>): Promise<T> {
    const before = count(), value = await work();
    found[name] = count() - before;
    budgets[name] = budget;
    return value;
  }
  const ids = range(20).map((i) => base + 1 + i);

  const first = await spend(1, "insert", () => carts.insert({ id: base, ...contents(1) }));
  await spend(1, "insertAll", () => carts.insertAll(ids.map((id) => ({ id, ...contents(id) }))));
  const planted = await spend(1, "insert with made ids", () => forest.save(tree("oak")));
  const more = await spend(1, "saveAll with made ids", () => forest.saveAll([tree("elm"), tree("ash")]));
  assert.deepEqual(await forest.findAllById([planted, ...more].map(({ id }) => id)), [planted, ...more]);

  const loaded = await spend(1, "getById", () => carts.getById(base));
  const all = await spend(1, "findAllById", () => carts.findAllById(ids));
  await spend(1, "find", () => carts.find({ where: { lines: { some: { sku: "fern" } } } }));
  await spend(1, "page", () => carts.page({ page: 1, size: 5 }));
  const saved = await spend(1, "save", () => carts.save(Object.assign(loaded, contents(2))));
  await spend(1, "unchanged save", () => carts.save(saved));
  const next = await spend(1, "save of a copy", () => carts.save({ ...saved, ...contents(3) }, { baseline: saved }));
  const last = await spend(2, "save with a fresh read", () => carts.save({ ...next, ...contents(4) }));
  await spend(1, "reinsert", () => carts.save(Object.assign(last, contents(5)), { strategy: "reinsert" }));
  await spend(
    2,
    "stale save",
    () => assert.rejects(carts.save(Object.assign(first, contents(6))), OptimisticLockError),
  );
  const edited = await spend(1, "saveAll", () => carts.saveAll(all.map((each) => Object.assign(each, contents(7)))));
  await spend(2, "modify", () => carts.modify(base, (cart) => void cart.lines[0]!.quantity++));

  await spend(1, "unversioned insert", () => baskets.insert({ id: base, ...contents(1) }));
  await spend(3, "unversioned save", () => baskets.save({ id: base, ...contents(2) }));
  await spend(3, "unversioned upsert", () => baskets.upsert({ id: base + 1, ...contents(2) }));
  await spend(4, "unversioned modify", () => baskets.modify(base, (cart) => void cart.lines[0]!.quantity++));

  await spend(0, "empty transaction", () => store.transaction((tx) => tx.transaction(() => {})));
  await spend(3, "load and save in a transaction", () =>
    store.transaction(async (tx) => {
      const cart = await tx.repository(versioned).getById(base, { lock: "update" });
      await tx.transaction((inner) => inner.repository(versioned).save(Object.assign(cart, contents(8))));
    }));

  await spend(1, "delete", () => carts.delete(edited[0]!));
  await spend(1, "deleteAll", () => carts.deleteAll(edited.slice(1, 5)));
  await spend(1, "deleteById", () => baskets.deleteById(base));
  await spend(1, "deleteAllById", () => carts.deleteAllById(ids.slice(5, 10)));
  await spend(1, "deleteWhere", () => carts.deleteWhere({ where: { owner: "owner 7" } }));
  await spend(1, "clear", () => forest.clear());
  assert.equal(await carts.count({ where: { id: { gte: base } } }), 1);
  assert.deepEqual(found, budgets);
}

for (const prepare of matrix.client === 4 ? [true, false] : []) {
  testPostgres(
    `each operation holds its budget of round trips, cold and warm, with prepare: ${prepare}`,
    async (db) => {
      await createSchema(db.store, [versioned, unversioned, trees]);
      await using proxy = await startProxy(db.url, { latency: 10 });
      const client = db.connect({ prepare, max: 1, fetch_types: false }, proxy.url);
      await client`select 1`;
      for (const base of [100, 200]) {
        await holdBudgets(createStore(postgresDriver(client)), () => proxy.roundTrips, base);
      }
    },
  );
}

if (matrix.client === 4) {
  testPostgres("without fetch_types: false, a client's first statement with parameters takes one more", async (db) => {
    await db.repository(versioned);
    await using proxy = await startProxy(db.url, { latency: 10 });
    const client = db.connect({ max: 1 }, proxy.url), trips: number[] = [];
    await client`select 1`;
    for (const id of range(2)) {
      proxy.reset();
      await createStore(postgresDriver(client)).repository(versioned).findById(id);
      trips.push(proxy.roundTrips);
    }
    assert.deepEqual(trips, [2, 1]);
  });
}

for (const prepare of matrix.client === 3 ? [true, false] : []) {
  testPostgres(
    `on postgres.js 3 a load takes 1 round trip and a save at most 4, with prepare: ${prepare}`,
    async (db) => {
      await (await db.repository(versioned)).insert({ id: 1, ...contents(0) });
      await using proxy = await startProxy(db.url, { latency: 20 });
      const client = db.connect({ prepare, max: 1 }, proxy.url),
        carts = createStore(postgresDriver(client)).repository(versioned);
      await client`select 1`;
      for (const n of [1, 2]) {
        proxy.reset();
        const cart = await carts.getById(1);
        assert.equal(proxy.roundTrips, 1);
        await carts.save(Object.assign(cart, contents(n)));
        // BEGIN, the statements and COMMIT. Its socket holds back the end of a long pipeline until the start is acknowledged.
        assert.ok(proxy.roundTrips <= 1 + 4, String(proxy.roundTrips));
      }
    },
  );
}

testLibsql("each operation holds its budget of HTTP requests, and with fetchOnce from a new client too", async (db) => {
  await createSchema(db.store, [versioned, unversioned, trees]);
  await holdBudgets(db.store, () => db.server!.requests, 100);
  const driver = libsqlDriver(db.connect({ fetch: fetchOnce }), { fetchSendsOnce: true });
  await holdBudgets(createStore(driver), () => db.server!.requests, 200);
}, ["http"]);
