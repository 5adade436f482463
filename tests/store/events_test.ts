import assert from "node:assert/strict";
import { AfterCommitError, aggregate, createStore, OptimisticLockError, type Store } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { z } from "zod";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { Account, accounts, listed, tabs, withOutbox } from "../support/lifecycle.ts";
import { matrix } from "../support/matrix.ts";
import { startProxy } from "../support/proxy.ts";

const stop = () => assert.fail("stop");

testEach("subscribers get events in order after the commit, with their origin, until they unsubscribe", async (db) => {
  const repository = await db.repository(accounts), seen: unknown[] = [];
  const drafts = [{ id: 5, name: "a", events: ["a1", "a2"] }, { id: 3, name: "b", events: ["b1"] }];
  const unsubscribe = db.store.subscribe(async (event, context) =>
    seen.push([event, context, await repository.count(), drafts.flatMap(({ events }) => events)])
  );
  const [a, b] = await repository.insertAll(drafts);
  await repository.delete({ ...b!, events: ["b2"] });
  unsubscribe();
  await repository.save({ name: "c", events: ["unheard"] });
  const from = (aggregate: typeof a) => ({ table: "accounts", id: aggregate!.id, aggregate });
  assert.deepEqual(seen, [
    ["a1", from(a), 2, []],
    ["a2", from(a), 2, []],
    ["b1", from(b), 2, []],
    ["b2", from({ ...b!, events: [] }), 1, []],
  ]);
});

testEach("a subscriber gets the id that the database made, in its domain form", async (db) => {
  const id = z.codec(z.int(), z.string(), { decode: (n) => `#${n}`, encode: (text) => +text.slice(1) });
  const repository = await db.repository(aggregate("tabs", tabs.schema.extend({ id }), tabs.options));
  const ids: unknown[] = [];
  db.store.subscribe((_, { id }) => ids.push(id));
  await repository.delete({ ...await repository.save({ name: "a", events: [1] }), events: [2] });
  assert.deepEqual(ids, ["#1", "#1"]);
});

testEach("a save with events and no other change raises the version, and fails when stale", async (db) => {
  const { store, heard } = await withOutbox(db), repository = store.repository(accounts);
  const first = await repository.save({ name: "a" });
  first.events.push("seen");
  const second = await repository.save(first);
  assert.deepEqual([second.version, (await repository.save(second)).version], [2, 2]);
  first.events.push("stale");
  await assert.rejects(repository.save(first), OptimisticLockError);
  assert.deepEqual([heard, first.events], [["seen"], ["stale"]]);
});

testPostgres("a save with events and no other change locks an unversioned root", async (db) => {
  const { store } = await withOutbox(db, [tabs]), tab = await store.repository(tabs).save({ name: "a" });
  await store.transaction(async (tx) => {
    await tx.repository(tabs).save({ ...tab, events: ["seen"] });
    await assert.rejects(db.rows("select 1 from tabs for update nowait"), { code: "55P03" });
  });
});

testEach("errors of clear and of subscribers go to onError and stop nothing", async (db) => {
  const definition = aggregate("tabs", tabs.schema, { ...tabs.options, events: { ...listed, clear: stop } });
  const { store, errors } = await withOutbox(db, [definition]), after: unknown[] = [];
  store.subscribe((event) => Promise.reject(event));
  store.subscribe((event) => after.push(event));
  await store.repository(definition).save({ name: "a", events: [1, 2] });
  assert.deepEqual([(errors[0] as Error).message, errors.slice(1), after], ["stop", [1, 2], [1, 2]]);
});

testEach("events are delivered even though an after-hook throws after the commit", async (db) => {
  const { store, heard, stored } = await withOutbox(db, [accounts], { hooks: { afterSave: stop } });
  await assert.rejects(store.repository(accounts).save({ name: "a", events: ["kept"] }), AfterCommitError);
  await store.transaction((tx) => assert.rejects(tx.repository(accounts).save({ name: "b", events: ["undone"] })));
  assert.deepEqual([heard, await stored()], [["kept"], ["kept"]]);
});

testEach("events wait for the outermost commit, and none come from what was rolled back", async (db) => {
  const { store, heard, stored } = await withOutbox(db);
  const drafts = ["outer", "undone", "deep", "inner", "lost"].map((name) => ({ name, events: [name] }));
  const save = (tx: Store, i: number) => tx.repository(accounts).save(drafts[i]!);
  await store.transaction(async (tx) => {
    await save(tx, 0);
    await assert.rejects(tx.transaction(async (inner) => {
      await save(inner, 1);
      await inner.transaction((deepest) => save(deepest, 2));
      stop();
    }));
    await tx.transaction((inner) => save(inner, 3));
    assert.deepEqual([heard, drafts[0]!.events], [[], ["outer"]]);
  });
  await assert.rejects(store.transaction((tx) => save(tx, 4).then(stop)));
  assert.deepEqual([heard, await stored()], [["outer", "inner"], ["outer", "inner"]]);
  assert.deepEqual(drafts.flatMap(({ events }) => events), ["undone", "deep", "lost"]);
});

testEach("a retried modify or transaction delivers once", async (db) => {
  const { store, heard, stored } = await withOutbox(db, [accounts, tabs]);
  for (const definition of [accounts, tabs as unknown as typeof accounts]) {
    const repository = store.repository(definition), { id } = await repository.save({ name: "a" });
    let runs = 0;
    await repository.modify(id, async (account) => {
      account.events.push(`run ${++runs}`);
      if (runs < 3) await repository.modify(id, (rival) => rival.name += "!");
    });
  }
  const draft = { name: "b", events: ["made"] };
  let runs = 0;
  await store.transaction(async (tx) => {
    await tx.repository(accounts).save(draft);
    if (++runs < 3) throw new OptimisticLockError("again");
  }, { retries: 2 });
  assert.deepEqual([heard, await stored()], [["run 3", "run 3", "made"], ["run 3", "run 3", "made"]]);
});

for (
  const [name, options] of [["", {}], [", with hooks", { hooks: { beforeSave() {}, beforeDelete() {} } }]] as const
) {
  testEach(`one object written several times in a transaction gives each event once${name}`, async (db) => {
    const { store, heard, stored } = await withOutbox(db, [tabs], options);
    const tab = await store.repository(tabs).save({ name: "a" }), twin = { n: 1 };
    await store.transaction(async (tx) => {
      const repository = tx.repository(tabs);
      tab.events.push(twin, "tick");
      await repository.save(tab);
      assert.deepEqual((await repository.save(tab)).events, []);
      tab.events = [...tab.events, twin, "tick"];
      await assert.rejects(tx.transaction((inner) => inner.repository(tabs).save(tab).then(stop)));
      await tx.transaction((inner) => inner.repository(tabs).save(tab));
      await repository.save({ ...tab, name: "a copy that shares the list" });
      tab.events.push("closed");
      await repository.delete(tab);
    });
    const expected = [twin, "tick", twin, "tick", "closed"];
    assert.deepEqual([heard, await stored(), tab.events], [expected, expected, []]);
  });

  testEach(`equal events on a save's result or on another aggregate are new events${name}`, async (db) => {
    const { store, heard } = await withOutbox(db, [accounts], options), events = ["made"];
    await store.transaction(async (tx) => {
      const repository = tx.repository(accounts);
      await repository.insert({ id: 1, name: "a", events });
      const saved = await repository.save(await repository.insert({ id: 2, name: "b", events }));
      saved.events.push("made");
      await repository.save(saved);
    });
    assert.deepEqual(heard, ["made", "made", "made"]);
  });
}

testEach("events that a pull takes away are never mistaken for repeats", async (db) => {
  const definition = aggregate("tabs", tabs.schema, {
    ...tabs.options,
    events: { pull: (tab) => tab.events.splice(0) },
  });
  const { store, heard } = await withOutbox(db, [definition]);
  const tab = await store.repository(definition).save({ name: "a", events: [] });
  await store.transaction(async (tx) => {
    for (const event of [{ n: 1 }, { n: 1 }, "tick", "tick"]) {
      tab.events.push(event);
      await tx.repository(definition).save(tab);
    }
  });
  assert.deepEqual(heard, [{ n: 1 }, { n: 1 }, "tick", "tick"]);
});

testEach("a save's result has the other transient fields, but not the events, wherever they are kept", async (db) => {
  const schema = z.object({
    id: z.int(),
    notes: z.array(z.string()).default([]),
    meta: z.object({ pending: z.set(z.unknown()) }).optional(),
  });
  const repository = await db.repository(aggregate("things", schema, {
    fields: { notes: { transient: true }, meta: { transient: true } },
    events: { pull: ({ meta }) => meta?.pending },
  }));
  const saved = await repository.save({ notes: ["kept"], meta: { pending: new Set([{ type: "Made" }]) } });
  assert.deepEqual(saved, { id: 1, notes: ["kept"] });
});

testEach("hooks may add events, also to a delete by filter, and a replacement loses none", async (db) => {
  const definition = aggregate("tabs", tabs.schema, {
    ...tabs.options,
    hooks: {
      beforeSave: (tab) =>
        tab.name === "adds" ? void (tab.events = [...tab.events ?? [], "added"]) : { name: tab.name },
      beforeDelete: (tab) => tab.events.push(`${tab.name} is gone`),
    },
  });
  const { store, heard, stored, errors } = await withOutbox(db, [definition]),
    repository = store.repository(definition);
  await repository.saveAll([{ name: "adds", events: ["own"] }, { name: "replaces", events: ["kept"] }]);
  await repository.save(Object.freeze({ name: "adds" }));
  await repository.deleteWhere({ where: { name: "replaces" } });
  const expected = ["own", "added", "kept", "added", "replaces is gone"];
  assert.deepEqual([heard, await stored(), errors], [expected, expected, []]);
});

testEach("the events of an unversioned aggregate are delivered even if its delete finds nothing", async (db) => {
  const { store, heard, stored } = await withOutbox(db, [tabs]);
  await store.repository(tabs).delete({ id: 9, name: "never stored", entries: [], events: ["closed"] });
  assert.deepEqual([heard, await stored()], [["closed"], ["closed"]]);
});

/** Counts the round trips of a few writes: of a plain aggregate, and of one that uses everything. */
async function roundTrips(db: Parameters<typeof withOutbox>[0], count: () => number): Promise<[number[], number[]]> {
  const Full = Account.extend({
    deleted: z.boolean().default(false),
    at: z.date().optional(),
    by: z.string().optional(),
  });
  const hooks = {
    beforeSave() {},
    beforeWrite() {},
    afterSave() {},
    beforeDelete() {},
    afterDelete() {},
    afterLoad() {},
  };
  const plain = aggregate("plain", Full, { version: "version", fields: accounts.options.fields });
  const full = aggregate("full", Full, {
    ...accounts.options,
    hooks,
    audit: { updatedAt: "at", updatedBy: "by" },
    softDelete: { field: "deleted" },
  });
  const { store, stored } = await withOutbox(db, [plain, full], { actor: "ida" }),
    counts: [number[], number[]] = [[], []];
  for (const [i, definition] of [plain, full as unknown as typeof plain].entries()) {
    const repository = store.repository(definition);
    const counted = async <T>(call: () => Promise<T>): Promise<T> => {
      const before = count(), result = await call();
      counts[i]!.push(count() - before);
      return result;
    };
    const made = await counted(() => repository.save({ name: "a", entries: [{ amount: 1 }], events: [1, 2] }));
    const saved = await counted(() => repository.save(Object.assign(made, { name: "b", events: [3] })));
    await counted(() => repository.saveAll([{ name: "c", events: [4] }, { name: "d", events: [5] }]));
    await counted(() => repository.delete({ ...saved, events: [6] }));
  }
  assert.deepEqual(await stored(), [1, 2, 3, 4, 5, 6]);
  return counts;
}

testPostgres("hooks, events, the outbox, auditing and soft delete add no round trip", async (db) => {
  await using proxy = await startProxy(db.url, { latency: 10 });
  const client = db.connect({ max: 1, fetch_types: false }, proxy.url);
  const [plain, full] = await roundTrips({ ...db, driver: postgresDriver(client) }, () => proxy.roundTrips);
  if (matrix.client === 4) assert.deepEqual([plain, full], [[1, 1, 1, 1], [1, 1, 1, 1]]);
  // postgres.js 3 sends BEGIN, the statements and COMMIT, and its socket may split a long pipeline in two.
  else assert.ok([...plain, ...full].every((trips) => trips <= 4), `${plain} and ${full}`);
});

testLibsql("hooks, events, the outbox, auditing and soft delete add no request", async (db) => {
  // A local client sends nothing, so there its transactions are counted.
  const driver = libsqlDriver(db.client), { query, transaction } = driver;
  let calls = 0;
  driver.query = (...args) => (calls++, query(...args));
  driver.transaction = (...args) => (calls++, transaction(...args));
  assert.deepEqual(await roundTrips({ ...db, driver }, () => db.server?.requests ?? calls), [[1, 1, 1, 1], [
    1,
    1,
    1,
    1,
  ]]);
});

testEach("an aggregate without events sends the same statements whether or not there is an outbox", async (db) => {
  const { box } = await withOutbox(db), draft = { id: 1, name: "a", entries: [{ id: 2, amount: 3 }] };
  const boxed = createStore(db.driver, { outbox: box, clock: stop, actor: stop });
  assert.deepEqual(await boxed.repository(accounts).plan(draft), await db.store.repository(accounts).plan(draft));
  await boxed.repository(accounts).delete(await boxed.repository(accounts).save(draft));
});
