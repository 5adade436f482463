import assert from "node:assert/strict";
import { createStore, DatabaseError, sql, type Store } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { z } from "zod";
import { claimOf, contents, errorOf, KINDS, range, until, versioned, wholeOf } from "../support/carts.ts";
import { type PostgresDatabase, testPostgres } from "../support/databases.ts";
import { type CutPoint, startProxy } from "../support/proxy.ts";

/** One connection, so that the next call has to replace the one that was lost. */
const ONE = { max: 1, backoff: () => 0 };

/**
 * Cuts `write(store, n)` at each turn in each direction, and at bytes spread over the turns. `stored` tells the `n`
 * that the database holds.
 */
async function cutEverywhere(
  db: PostgresDatabase,
  write: (store: Store, n: number) => Promise<unknown>,
  stored: () => Promise<number>,
): Promise<void> {
  await using proxy = await startProxy(db.url);
  const store = createStore(postgresDriver(db.connect(ONE, proxy.url))), claims = new Set<string>();
  let n = 0;
  await write(store, ++n);
  proxy.reset();
  await write(store, ++n);
  const points = (["request", "response"] as const).flatMap((direction): CutPoint[] => [
    ...range(proxy.roundTrips).flatMap((i) =>
      (["before", "after"] as const).map((when) => ({ direction, turn: i + 1, when }))
    ),
    ...[0.2, 0.4, 0.6, 0.8, 1].map((part) => ({ direction, bytes: Math.floor(proxy.bytes[direction] * part) - 2 })),
  ]);
  for (const point of points) {
    proxy.cut(point);
    const claim = await claimOf(write(store, ++n));
    proxy.reset();
    await proxy.drained();
    const found = await stored(), allowed = { written: [n], unwritten: [n - 1], unknown: [n - 1, n] }[claim];
    assert.ok(allowed.includes(found), `${claim}, but ${found} is stored after ${n}, cut at ${JSON.stringify(point)}`);
    claims.add(`${claim} ${found === n ? "new" : "old"}`);
    await write(store, ++n);
    await write(store, ++n);
  }
  assert.ok(claims.has("unknown new") && claims.has("unknown old"), String([...claims]));
}

for (const [kind, definition] of KINDS) {
  testPostgres(`a save ${kind} that is cut anywhere is whole or absent, and says which`, async (db) => {
    const carts = await db.repository(definition);
    let cart = await carts.insert({ id: 1, ...contents(0) });
    await cutEverywhere(
      db,
      async (store, n) =>
        cart = await store.repository(definition).save({ ...cart, ...contents(n) }, { baseline: cart }),
      async () => wholeOf(cart = await carts.getById(1)),
    );
  });
}

testPostgres("a transaction that is cut anywhere is whole or absent, even if it catches every error", async (db) => {
  const carts = await db.repository(versioned);
  await carts.insertAll([1, 2].map((id) => ({ id, ...contents(0) })));
  await cutEverywhere(db, (store, n) =>
    store.transaction(async (tx) => {
      const set = (on: Store, id: number) =>
        on.repository(versioned).modify(id, (cart) => Object.assign(cart, contents(n)));
      await errorOf(set(tx, 1));
      await errorOf(tx.transaction((inner) => set(inner, 2)));
    }), async () => {
    const [a, b] = (await carts.find()).map(wholeOf);
    assert.equal(a, b);
    return a!;
  });
});

testPostgres("modify applies its change once, wherever its connection is cut", async (db) => {
  const carts = await db.repository(versioned);
  await carts.insert({ id: 1, ...contents(0) });
  await using proxy = await startProxy(db.url);
  const cut = createStore(postgresDriver(db.connect(ONE, proxy.url))).repository(versioned);
  const raise = () => cut.modify(1, ({ lines }) => void lines[0]!.quantity++);
  const value = async () => (await carts.getById(1)).lines[0]!.quantity;
  for (let turn = 1, happened = true; happened; turn++) {
    await raise();
    const before = await value(), point = proxy.cut({ direction: "response", turn, when: "before" });
    const claim = await claimOf(raise());
    ({ happened } = point);
    proxy.reset();
    await proxy.drained();
    assert.notEqual(claim, "unwritten");
    assert.equal(await value(), before + 1);
  }
});

testPostgres("a load that is cut in the middle of its rows is retryable, and the next one is whole", async (db) => {
  const carts = await db.repository(versioned);
  const all = await carts.insertAll(range(50).map((id) => ({ id, ...contents(id) })));
  await using proxy = await startProxy(db.url);
  const cut = createStore(postgresDriver(db.connect({ ...ONE, fetch_types: false }, proxy.url))).repository(versioned);
  await cut.find();
  proxy.cut({ direction: "response", bytes: 2000 });
  assert.equal(await claimOf(cut.find()), "unwritten");
  assert.deepEqual(await cut.find(), all);
});

const pidOf = (store: Store) => store.value(z.int(), sql`select pg_backend_pid()`);

async function terminate(db: PostgresDatabase, pid: number): Promise<void> {
  await db.rows(`select pg_terminate_backend(${pid})`);
  await until(async () => !(await db.rows(`select from pg_stat_activity where pid = ${pid}`)).length);
}

testPostgres("a transaction whose backend is terminated writes nothing more, and is retried", async (db) => {
  const carts = await db.repository(versioned), store = createStore(postgresDriver(db.connect(ONE)));
  let runs = 0;
  await store.transaction(async (tx) => {
    const add = (on: Store, id: number) => on.repository(versioned).insert({ id, ...contents(id) });
    await add(tx, 10 * ++runs);
    await errorOf(tx.transaction(async (inner) => {
      if (runs === 1) await terminate(db, await pidOf(inner));
      await add(inner, 10 * runs + 1);
    }));
    await add(tx, 10 * runs + 2);
  }, { retries: 1 });
  assert.deepEqual((await carts.find()).map(wholeOf), [20, 21, 22]);
});

for (const [kind, definition] of KINDS) {
  testPostgres(`a save ${kind} whose backend is terminated while it waits leaves nothing`, async (db) => {
    await (await db.repository(definition)).insert({ id: 1, ...contents(0) });
    const carts = createStore(postgresDriver(db.connect(ONE))).repository(definition), cart = await carts.getById(1);
    await db.store.transaction(async (tx) => {
      // The save has written or locked its root by the time that it waits for this.
      await tx.execute(
        sql`lock table ${
          sql.identifier(`${kind === "with a version" ? "carts" : "baskets"}_lines_notes`)
        } in share mode`,
      );
      const claim = claimOf(carts.save(Object.assign(cart, contents(1))));
      const waiting =
        "select pid from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
      await until(async () => (await db.rows(waiting)).length);
      await terminate(db, Number(await db.rows(waiting)));
      assert.notEqual(await claim, "written");
    });
    assert.equal(wholeOf(await carts.getById(1)), 0);
    assert.equal(wholeOf(await carts.save(cart)), 1);
  });
}

for (const fault of ["reset", "terminated"]) {
  testPostgres(`every claim holds while a busy pool's connections are ${fault} again and again`, async (db) => {
    const carts = await db.repository(versioned);
    await using proxy = await startProxy(db.directUrl);
    // postgres.js 3 ends the process when a connection is lost while it fetches the types.
    const options = { max: 3, backoff: () => 0, fetch_types: false, connection: { application_name: "victim" } };
    const store = createStore(postgresDriver(db.connect(options, proxy.url))), claims = new Map<number, string>();
    const add = (on: Store, id: number) => on.repository(versioned).insert({ id, ...contents(id) });
    const victims = "from pg_stat_activity where application_name = 'victim' and datname = current_database()";
    const strike = (): unknown =>
      fault === "reset" ? proxy.abort() : db.rows(`select pg_terminate_backend(pid) ${victims}`);
    await Promise.all(
      range(5).map(async (worker) => {
        for (const id of range(30).map((i) => 100 * worker + i)) {
          const write = id % 2 ? add(store, id) : store.transaction((tx) => tx.transaction((inner) => add(inner, id)));
          const struck = !worker && id % 3 === 1 && new Promise((resolve) => setTimeout(resolve, id % 7)).then(strike);
          claims.set(id, await claimOf(write));
          await struck;
        }
      }),
    );
    const stored = new Set((await carts.find()).map(wholeOf));
    assert.deepEqual([...claims].filter(([id, claim]) => claim === (stored.has(id) ? "unwritten" : "written")), []);
    assert.ok(new Set(claims.values()).size > 1);
    await store.transaction((tx) => add(tx, 999), { retries: 5 });
  });
}

testPostgres("a cut in the client's own transaction fails each later call, and nothing is written", async (db) => {
  const carts = await db.repository(versioned), done = Promise.withResolvers<string[]>();
  await using proxy = await startProxy(db.url);
  const outcome = errorOf(
    db.connect(ONE, proxy.url).begin(async (tx) => {
      const inside = createStore(postgresDriver(tx)).repository(versioned), claims: string[] = [];
      for (const id of range(3)) {
        if (id === 1) proxy.cut({ direction: "response", turn: 2, when: "before" });
        claims.push(await claimOf(inside.insert({ id, ...contents(id) })).catch(String));
      }
      done.resolve(claims);
      // postgres.js 3 would send its COMMIT to a missing socket.
      await new Promise(() => {});
    }),
  );
  assert.deepEqual(await done.promise, ["written", "unwritten", "unwritten"]);
  assert.ok(await outcome);
  assert.equal(await carts.count(), 0);
});

testPostgres("a server that cannot be reached gives a retryable error", async (db) => {
  const proxy = await startProxy(db.url);
  await proxy.stop();
  for (const [, definition] of KINDS) {
    const carts = createStore(postgresDriver(db.connect(ONE, proxy.url))).repository(definition);
    assert.equal(await claimOf(carts.insert({ id: 1, ...contents(1) })), "unwritten");
    assert.equal(await claimOf(carts.upsert({ id: 1, ...contents(1) })), "unwritten");
    assert.equal(await claimOf(carts.find()), "unwritten");
  }
});

testPostgres("a client that has ended gives an error that is not retryable", async (db) => {
  const client = db.connect(), carts = createStore(postgresDriver(client)).repository(versioned);
  await client.end();
  for (const call of [() => carts.find(), () => carts.insert({ id: 1, ...contents(1) })]) {
    await assert.rejects(
      call,
      (error) => error instanceof DatabaseError && error.code === "DATABASE" && !error.retryable,
    );
  }
});
