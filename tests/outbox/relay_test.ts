import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { createStore, DatabaseError, QueryError, type Store } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { discardFailed, drain, type DrainOptions, listFailed, outbox, relay, retryFailed } from "@rootball/core/outbox";
import { postgresDriver } from "@rootball/core/postgres";
import { openLibsql } from "../support/clients.ts";
import { type TestDatabase, testEach } from "../support/databases.ts";
import { accounts, recorder, tabs, withOutbox } from "../support/lifecycle.ts";

const LEASE = 60_000;
const range = (length: number) => Array.from({ length }, (_, i) => i);
const pause = () => new Promise((resolve) => setTimeout(resolve));

/** Saves one aggregate for each list of events. */
const publish = (store: Store, ...lists: unknown[][]) =>
  store.repository(accounts).saveAll(lists.map((events) => ({ name: "a", events })));

/** A driver on another client, where the database can have one. */
function anotherDriver(db: TestDatabase) {
  if (db.kind === "postgres") return postgresDriver(db.connect());
  return db.flavour === "memory" ? db.driver : libsqlDriver(db.connect());
}

/** Starts a drain whose handler stops at its first event until `resume` is called. */
async function stalledDrain(store: Store, then: (event: unknown) => void, options?: DrainOptions) {
  const entered = Promise.withResolvers<void>(), gate = Promise.withResolvers<void>();
  const done = drain(store, async ({ event }) => {
    entered.resolve();
    await gate.promise;
    then(event);
  }, options);
  await entered.promise;
  return () => (gate.resolve(), done);
}

testEach("drain delivers each event once, with its origin, and empties the table", async (db) => {
  const { store, clock, stored } = await withOutbox(db), { handler, messages } = recorder();
  await store.repository(accounts).save({ id: 40, name: "a", events: [{ type: "Opened" }, "note"] });
  assert.deepEqual(await drain(store, handler), { delivered: 2, failed: 0 });
  assert.deepEqual(await drain(store, handler), { delivered: 0, failed: 0 });
  const common = { table: "accounts", aggregateId: "40", createdAt: clock(), attempts: 0 };
  assert.deepEqual(messages, [
    { ...common, id: 1, type: "Opened", event: { type: "Opened" } },
    { ...common, id: 2, type: null, event: "note" },
  ]);
  assert.deepEqual(await stored(), []);
  await publish(store, ["later"]);
  await drain(store, handler);
  assert.equal(messages[2]!.id, 3, "an id is never used again");
});

testEach("a drain claims once a batch, for one aggregate or for many", async (db) => {
  let claims = 0;
  const { store } = await withOutbox(db, [accounts], { onQuery: ({ sql }) => claims += +sql.includes("_heads") });
  for (const lists of [[range(300)], range(300).map((n) => [n]), range(10).map(() => range(30))]) {
    await publish(store, ...lists);
    const { handler, events } = recorder();
    claims = 0;
    await drain(store, handler);
    assert.deepEqual([events.length, claims], [300, 4]);
    if (lists.length === 1) assert.deepEqual(events, range(300));
  }
});

testEach("a failing event backs off, and is then set aside with its aggregate's later events waiting", async (db) => {
  const { store, clock, errors } = await withOutbox(db), options = { maxAttempts: 3 };
  const { handler, events, messages } = recorder((event) => event === "a2");
  await publish(store, ["a1", "a2", "a3"], ["b1", "b2"]);
  assert.deepEqual(await drain(store, handler, options), { delivered: 3, failed: 1 });
  assert.deepEqual(events.splice(0), ["a1", "a2", "b1", "b2"]);
  for (const wait of [1000, 2000]) {
    assert.deepEqual(await listFailed(store), []);
    clock.advance(wait - 1);
    await drain(store, handler, options);
    assert.deepEqual(events, []);
    clock.advance(1);
    await drain(store, handler, options);
    assert.deepEqual(events.splice(0), ["a2"]);
  }
  assert.deepEqual(await listFailed(store), [{
    ...messages.at(-1),
    attempts: 3,
    error: "refused a2",
    failedAt: clock(),
  }]);
  assert.equal(errors.length, 3);
  clock.advance(1e10);
  await publish(store, ["c1"]);
  await drain(store, handler, options);
  assert.deepEqual(events, ["c1"]);

  const mended = recorder();
  assert.equal(await retryFailed(store), 1);
  await drain(store, mended.handler);
  assert.deepEqual(mended.messages.map(({ event, attempts }) => [event, attempts]), [["a2", 0], ["a3", 0]]);
});

testEach("events that were set aside can be paged, and retried or discarded by id", async (db) => {
  const { store } = await withOutbox(db), { handler, events } = recorder();
  await publish(store, ["a1", "a2"], ["b1", "b2"], ["c1"]);
  await drain(store, () => Promise.reject("no\0 \ud800"), { maxAttempts: 1 });
  const [a, b] = await listFailed(store, { limit: 2 }), [c] = await listFailed(store, { after: b!.id });
  assert.deepEqual(
    [a, b, c].map((each) => [each!.event, each!.error]),
    ["a1", "b1", "c1"].map((x) => [x, "no \ufffd"]),
  );
  assert.deepEqual([await retryFailed(store, []), await discardFailed(store, [])], [0, 0]);
  assert.equal(await discardFailed(store, [a!.id, a!.id + 1]), 1, "a waiting event cannot be discarded");
  assert.equal(await retryFailed(store, [b!.id]), 1);
  await drain(store, handler);
  assert.deepEqual(events, ["a2", "b1", "b2"]);
  assert.deepEqual(await listFailed(store), [c]);
});

testEach("a payload that is not JSON is set aside like any failure", async (db) => {
  const { store } = await withOutbox(db), { handler, events } = recorder();
  await publish(store, ["a"], ["b"]);
  await db.exec("update outbox set payload = '{oops' where id = 1");
  await drain(store, handler, { maxAttempts: 1 });
  assert.deepEqual([events, (await listFailed(store)).map(({ event }) => event)], [["b"], ["{oops"]]);
});

testEach("blocked aggregates with more events than a batch starve no other", async (db) => {
  const { store } = await withOutbox(db, [accounts, tabs]), { handler, events } = recorder((event) => event === 0);
  const [first] = await publish(store, ...range(12).map(() => range(20)));
  await store.repository(tabs).insert({ id: first!.id, name: "the same id in another table", events: ["last"] });
  await drain(store, handler, { batchSize: 5 });
  assert.deepEqual(events, [...range(12).map(() => 0), "last"]);
});

testEach("a retry that falls due is not kept waiting by a stream of newer events", async (db) => {
  const { store, clock } = await withOutbox(db), seen: unknown[] = [];
  await publish(store, ["old"], ...range(6).map((n) => [n]));
  await drain(store, ({ event, attempts }) => {
    seen.push(event);
    if (event === "old" && !attempts) throw new Error("once");
    clock.advance(400);
  }, { batchSize: 1 });
  assert.deepEqual(seen, ["old", 0, 1, 2, "old", 3, 4, 5]);
});

testEach("no transaction is open while a handler runs, and it may write", async (db) => {
  const { store } = await withOutbox(db), other = createStore(anotherDriver(db)), seen: unknown[] = [];
  await publish(store, ["first"]);
  await drain(store, async ({ event }) => {
    seen.push(event);
    await other.transaction((tx) => tx.repository(accounts).save({ name: "needs SQLite's one write lock" }));
    if (db.kind === "postgres") await db.exec("select 1; lock table outbox nowait");
    if (event === "first") await publish(store, ["second"]);
  });
  assert.deepEqual([seen, await other.repository(accounts).count()], [["first", "second"], 4]);
});

testEach("concurrency overlaps aggregates, but never one aggregate's events", async (db) => {
  const { store } = await withOutbox(db), running = new Set<string>(), seen = new Map<string, unknown[]>();
  await publish(store, ...range(6).map(() => range(4)));
  let most = 0;
  const totals = await drain(store, async ({ aggregateId, event }) => {
    assert.ok(!running.has(aggregateId));
    most = Math.max(most, running.add(aggregateId).size);
    seen.set(aggregateId, [...seen.get(aggregateId) ?? [], event]);
    await pause();
    running.delete(aggregateId);
  }, { concurrency: 3 });
  assert.deepEqual([most, totals.failed, [...seen.values()]], [3, 0, range(6).map(() => range(4))]);
});

testEach("racing relays and writers deliver every event once, in order for each aggregate", async (db) => {
  const { store, box, clock, stored } = await withOutbox(db), [AGGREGATES, EVENTS] = [6, 12];
  const saved = await publish(store, ...range(AGGREGATES).map(() => [0, 1])), errors: unknown[] = [];
  const seen = new Map(saved.map(({ id }) => [String(id), [] as unknown[]])), running = new Set<string>();
  const stop = new AbortController(), shares = [0, 0], bothBusy = Promise.withResolvers<void>();
  const relays = shares.map((_, n) => {
    const own = createStore(anotherDriver(db), { outbox: box, clock, onError: (error) => errors.push(error) });
    return relay(own, async ({ id, aggregateId, event, attempts }) => {
      assert.ok(running.size < running.add(aggregateId).size, "two relays have one aggregate");
      if (++shares[n]! && shares[1 - n]) bothBusy.resolve();
      await bothBusy.promise.then(pause);
      running.delete(aggregateId);
      if (id % 5 === 0 && !attempts) throw "once";
      seen.get(aggregateId)!.push(event);
      if ([...seen.values()].every((events) => events.includes(EVENTS - 1))) stop.abort();
    }, { signal: stop.signal, batchSize: 4, interval: 2, backOff: () => 0 });
  });
  try {
    await Promise.all([...saved, ...saved].map(async ({ id }) => {
      for (let i = 0; i < (EVENTS - 2) / 2; i++) {
        await store.repository(accounts).modify(id, (account) => void account.events.push(account.version + 1));
      }
    }));
  } catch (error) {
    stop.abort();
    throw error;
  }
  await Promise.all(relays);
  assert.deepEqual([...seen.values()], saved.map(() => range(EVENTS)));
  assert.deepEqual([[...new Set(errors)], await stored()], [["once"], []]);
});

testEach("a relay that is killed between handling and recording loses no event", async (given) => {
  await using cleanup = new AsyncDisposableStack();
  // Another process cannot reach a database in memory.
  const file = given.flavour === "memory" && await openLibsql("file", cleanup);
  const db = file ? { ...given, ...file, driver: libsqlDriver(file.client) } : given;
  const { store, clock, stored } = await withOutbox(db), { handler, events } = recorder();
  await publish(store, ["a1", "fatal", "a3"], ["b1"]);
  const [config, script] = ["../../deno.json", "../support/dying_relay.ts"].map((to) =>
    fileURLToPath(import.meta.resolve(to))
  );
  const args = ["run", "-A", "--config", config!, script!, db.url, clock().toISOString()];
  const { signal, stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  assert.deepEqual([signal, new TextDecoder().decode(stdout)], ["SIGKILL", "a1\nfatal\n"]);

  clock.advance(LEASE - 1);
  assert.equal((await drain(store, handler)).delivered, 0);
  clock.advance(1);
  await drain(store, handler);
  assert.deepEqual([events, await stored()], [["a1", "fatal", "a3", "b1"], []]);
});

testEach("an event that ends every relay is set aside, and takes no other along", async (db) => {
  const { store, clock } = await withOutbox(db), delivered = new Set<unknown>();
  await publish(store, ["a1"], ["fatal", "b2"], ["c1"]);
  let deaths = 0;
  for (let round = 0; round < 6; round++, clock.advance(LEASE)) {
    await new Promise((resolve, reject) =>
      drain(store, ({ event }) => event === "fatal" ? new Promise(() => resolve(deaths++)) : delivered.add(event), {
        maxAttempts: 2,
      }).then(resolve, reject)
    );
  }
  const failed = await listFailed(store);
  assert.deepEqual([[...delivered], failed.map(({ event }) => event), deaths], [["a1", "c1"], ["fatal"], 3]);
  assert.match(failed[0]!.error, /lease ran out/);
});

testEach("a relay that outlives its lease cannot undo what its successor holds", async (db) => {
  const { store, clock, stored } = await withOutbox(db), fresh: unknown[] = [];
  await publish(store, ["a1", "a2"]);
  const resumeOld = await stalledDrain(store, () => assert.fail("too late"), { maxAttempts: 1 });
  clock.advance(LEASE);
  const resumeNew = await stalledDrain(store, (event) => fresh.push(event));
  assert.deepEqual(await resumeOld(), { delivered: 0, failed: 1 });
  assert.deepEqual(await listFailed(store), []);
  assert.equal((await drain(store, () => {})).delivered, 0, "the successor's lease still holds");
  await resumeNew();
  assert.deepEqual([fresh, await stored()], [["a1", "a2"], []]);
});

testEach("a relay that outlives its lease starts no further event of that claim", async (db) => {
  const { store, clock } = await withOutbox(db), old: unknown[] = [], { handler, events } = recorder();
  await publish(store, ["a1", "a2"], ["b1"]);
  const resume = await stalledDrain(store, (event) => old.push(event));
  clock.advance(LEASE);
  await drain(store, handler);
  await resume();
  assert.deepEqual([old, events], [["a1"], ["a1", "a2", "b1"]]);
});

testEach("slow handlers keep their lease through a batch that takes longer than it", async (db) => {
  const { store, clock } = await withOutbox(db), rival = recorder(), seen: unknown[] = [];
  await publish(store, range(8));
  await drain(store, async ({ event }) => {
    clock.advance(LEASE * 0.45);
    await drain(store, rival.handler);
    seen.push(event);
  });
  assert.deepEqual([seen, rival.events], [range(8), []]);
});

testEach("an abort records what was handled and frees the rest at once", async (db) => {
  const { store } = await withOutbox(db), stop = new AbortController(), { handler, messages } = recorder();
  await publish(store, ["a1", "a2", "a3"], ["b1"]);
  await relay(store, ({ event }) => event === "a2" && stop.abort(), { signal: stop.signal, interval: 1e9 });
  assert.deepEqual(await drain(store, handler, { signal: stop.signal }), { delivered: 0, failed: 0 });
  await drain(store, handler);
  assert.deepEqual(messages.map(({ event, attempts }) => [event, attempts]), [["a3", 0], ["b1", 0]]);
});

testEach("a relay reports a database error and goes on, where drain rejects", async (db) => {
  const stop = new AbortController(), failure = Promise.withResolvers<unknown>();
  const store = createStore(db.driver, { outbox: outbox(), onError: failure.resolve });
  await assert.rejects(drain(store, () => {}), DatabaseError);
  const running = relay(store, ({ event }) => stop.abort(event), { signal: stop.signal, interval: 5 });
  assert.ok(await failure.promise instanceof DatabaseError);
  await publish((await withOutbox(db)).store, ["at last"]);
  await running;
  assert.equal(stop.signal.reason, "at last");
});

testEach("bad options are refused before anything is claimed", async (db) => {
  const { store } = await withOutbox(db), { handler, events } = recorder();
  await publish(store, ["a"]);
  for (const options of [{ batchSize: 0 }, { lease: -1 }, { concurrency: 1.5 }, { backOff: 5 }, { limit: 1 }]) {
    await assert.rejects(drain(store, handler, options as never), QueryError);
    await assert.rejects(relay(store, handler, options as never), QueryError);
  }
  await assert.rejects(drain(store, undefined as never), QueryError);
  await assert.rejects(store.transaction((tx) => drain(tx, handler)), QueryError);
  await assert.rejects(discardFailed(store, undefined as never), QueryError);
  await assert.rejects(retryFailed(store, ["1"] as never), QueryError);
  await drain(store, handler);
  assert.deepEqual(events, ["a"]);
});

testEach("a relay that outlives its lease does not free the events that its successor holds", async (db) => {
  const { store, clock, stored } = await withOutbox(db), fresh: unknown[] = [], third = recorder();
  await publish(store, ["a1"], ["b1"]);
  const stop = new AbortController();
  const resumeOld = await stalledDrain(store, () => stop.abort(), { signal: stop.signal });
  clock.advance(LEASE);
  // A lapsed event is claimed alone, so it takes two successors to hold both.
  const resumes = [await stalledDrain(store, () => {}), await stalledDrain(store, (event) => fresh.push(event))];
  await resumeOld();
  await drain(store, third.handler);
  for (const resume of resumes) await resume();
  assert.deepEqual([third.events, fresh, await stored()], [[], ["b1"], []]);
});

testEach("what was handled is recorded even if backOff or the clock then throws", async (db) => {
  let isBroken = false;
  const clock = () => isBroken ? assert.fail("broken") : new Date();
  const { store, stored } = await withOutbox(db, [accounts], { clock });
  // It breaks before the next event of the claim, and then before the next claim.
  for (const events of [["a1", "a2"], []]) {
    await publish(store, events);
    await assert.rejects(drain(store, () => isBroken = true), /broken/);
    isBroken = false;
    assert.deepEqual(await stored(), events.slice(1));
  }
  await publish(store, ["b1", "b2"], ["c1"]);
  const { handler, events } = recorder((event) => event === "b2");
  await assert.rejects(drain(store, handler, { backOff: () => assert.fail("broken") }), /broken/);
  await drain(store, handler);
  assert.deepEqual([events, await db.rows("select error from outbox")], [["b1", "b2", "c1"], [["refused b2"]]]);
});
