import assert from "node:assert/strict";
import { createStore, OptimisticLockError, sql } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema } from "@rootball/core/schema";
import { z } from "zod";
import { contents, until, unversioned, versioned, wholeOf } from "../support/carts.ts";
import { testPostgres } from "../support/databases.ts";
import { matrix } from "../support/matrix.ts";
import { startPostgres, startStandby } from "../support/postgres_server.ts";

testPostgres("a paused standby answers plain reads, and causes conflicts but no lost update", async (db) => {
  await using server = await startPostgres({ major: matrix.major });
  await using standby = await startStandby(server);
  const primary = db.connect({}, server.url), replica = db.connect({}, standby.url);
  const store = createStore(postgresDriver(primary, { replica })), direct = createStore(postgresDriver(primary));
  const carts = store.repository(versioned), baskets = store.repository(unversioned);

  await createSchema(store, [versioned, unversioned]);
  await carts.insert({ id: 1, ...contents(1) });
  await baskets.insert({ id: 1, ...contents(1) });
  await until(() => baskets.existsById(1).catch(() => false));
  await replica`select pg_wal_replay_pause()`;
  await until(async () => (await replica`select pg_get_wal_replay_pause_state() as state`)[0]!.state === "paused");

  // modify loads from the primary: with no retry, a load from the standby would fail from the second call on.
  for (const n of [2, 3]) {
    const next = (cart: Parameters<typeof wholeOf>[0]) => void Object.assign(cart, contents(wholeOf(cart) + 1));
    assert.equal(wholeOf(await carts.modify(1, next, { retries: 0 })), n);
    assert.equal(wholeOf(await baskets.modify(1, next, { retries: 0 })), n);
  }
  await carts.insert({ id: 2, ...contents(20) });

  const stale = await carts.getById(1);
  assert.equal(wholeOf(stale), 1);
  assert.deepEqual(await carts.find(), [stale]);
  assert.deepEqual(await carts.findAllById([1, 2]), [stale]);
  assert.deepEqual(await Array.fromAsync(carts.stream()), [stale]);
  assert.deepEqual((await carts.scroll({ size: 5 })).items, [stale]);
  assert.deepEqual([(await carts.page({ page: 0, size: 5 })).total, await carts.count()], [1, 1]);
  assert.equal(await carts.existsById(2), false);
  assert.equal(await store.value(z.boolean(), sql`select pg_is_in_recovery()`), true);
  for (const readOnly of [false, true]) {
    const inside = await store.transaction((tx) => tx.repository(versioned).find(), { readOnly });
    assert.deepEqual(inside.map(wholeOf), [3, 20]);
  }

  const conflict = (error: unknown) => error instanceof OptimisticLockError && /version 3.* not 1/.test(error.message);
  await assert.rejects(carts.save(stale), conflict);
  await assert.rejects(carts.save({ ...stale }), conflict);
  await assert.rejects(carts.save({ ...stale, ...contents(4) }), conflict);
  await assert.rejects(carts.save(Object.assign(stale, contents(4))), conflict);
  await assert.rejects(carts.delete(stale), conflict);

  // Against the standby's rows these would look like a conflict, and like no change.
  assert.equal((await carts.save({ id: 1, version: 3, ...contents(1) })).version, 4);
  await baskets.save(await baskets.getById(1));
  assert.equal(wholeOf(await direct.repository(versioned).getById(1)), 1);
  assert.equal(wholeOf(await direct.repository(unversioned).getById(1)), 1);
  assert.equal(await carts.deleteWhere({ where: { lines: { some: { quantity: 20 } } } }), 1);

  await replica`select pg_wal_replay_resume()`;
  await until(async () => (await carts.getById(1)).version === 4);
});
