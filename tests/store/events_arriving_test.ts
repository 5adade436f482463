// Events that arrive while a write of their aggregate is under way, or before its transaction commits.
import assert from "node:assert/strict";
import { AfterCommitError, aggregate } from "@rootball/core";
import { testEach, testLibsql } from "../support/databases.ts";
import { listed, tabs, withOutbox } from "../support/lifecycle.ts";

const TICK = { type: "Tick" };

interface Holder {
  events: unknown[];
}

/** The ways in which an aggregate may show its events, and those in which it may gain one. */
const PULLS: Record<string, (tab: Holder) => Iterable<unknown>> = {
  "its own list": (tab) => tab.events,
  "a copy": (tab) => [...tab.events],
  "an iterator": (tab) => tab.events.values(),
  "new objects": (tab) => structuredClone(tab.events),
  "and empties its list": (tab) => tab.events.splice(0),
};
const ADDS = [
  (tab: Holder, event: unknown) => void tab.events.push(event),
  (tab: Holder, event: unknown) => void (tab.events = [...tab.events, event]),
];

for (const [how, pull] of Object.entries(PULLS)) {
  testEach(`an event that arrives during a save goes with the next, if pull gives ${how}`, async (db) => {
    const definition = aggregate("tabs", tabs.schema, { ...tabs.options, events: { ...listed, pull } });
    const { store, heard, stored, errors } = await withOutbox(db, [definition]), expected: unknown[] = [];
    for (const options of [{}, { hooks: { beforeSave: () => Promise.resolve() } }]) {
      const repository = (await withOutbox(db, [], options)).store.repository(definition);
      const hooked = options.hooks ? repository : store.repository(definition);
      for (const add of ADDS) {
        const tab = await hooked.save({ name: "a", events: [] });
        add(tab, TICK);
        const saving = hooked.save(tab);
        add(tab, TICK);
        add(tab, "late");
        await saving;
        await hooked.save(tab);
        await hooked.save(tab);
        assert.deepEqual(tab.events, []);
        expected.push(TICK, TICK, "late");
      }
    }
    assert.deepEqual([heard, await stored(), errors], [expected.slice(0, 6), expected, []]);
  });
}

testEach("an event that arrives after a transaction's last save is still there after the commit", async (db) => {
  const { store, heard, stored } = await withOutbox(db, [tabs]);
  const tab = await store.repository(tabs).save({ name: "a" });
  await store.transaction(async (tx) => {
    tab.events.push(TICK);
    await tx.repository(tabs).save(tab);
    await tx.repository(tabs).save(tab);
    tab.events.push("by a copy");
    await tx.repository(tabs).save({ ...tab });
    tab.events.push(TICK);
  });
  assert.deepEqual([heard, tab.events], [[TICK, "by a copy"], [TICK]]);
  await store.repository(tabs).save(tab);
  assert.deepEqual([await stored(), tab.events], [heard, []]);
  assert.deepEqual(heard, [TICK, "by a copy", TICK]);
});

testEach("an event that arrives during a delete and its hooks is not cleared", async (db) => {
  const { store, heard } = await withOutbox(db, [tabs], {
    hooks: { beforeDelete: () => void tab.events.push("late") },
  });
  const tab: Holder & { id: number; name: string; entries: [] } = { id: 1, name: "a", entries: [], events: ["closed"] };
  await store.repository(tabs).delete(tab);
  assert.deepEqual([heard, tab.events], [["closed"], ["late"]]);
});

testEach("one constant event in a new list is a new event", async (db) => {
  const { store, heard, stored } = await withOutbox(db, [tabs]), repository = store.repository(tabs);
  const tab = await repository.save({ name: "a" });
  await store.transaction(async (tx) => {
    for (const event of [TICK, TICK, "tock", "tock"]) {
      tab.events = [event];
      await tx.repository(tabs).save(tab);
    }
  });
  tab.events = [TICK];
  const saving = repository.save(tab);
  tab.events = [TICK];
  await saving.then(() => repository.save(tab));
  const expected = [TICK, TICK, "tock", "tock", TICK, TICK];
  assert.deepEqual([heard, await stored(), tab.events], [expected, expected, []]);
});

testLibsql("subscribers hear of a committed write whose result cannot be read", async (db) => {
  const { store, errors } = await withOutbox(db, [tabs]), heard: unknown[] = [];
  store.subscribe((event, { id, aggregate }) => heard.push([event, id, aggregate]));
  await db.exec("create trigger moves after insert on tabs begin update tabs set id = id + 100 where id = new.id; end");
  await assert.rejects(store.repository(tabs).insert({ id: 7, name: "a", events: ["made"] }), AfterCommitError);
  assert.deepEqual([heard, errors], [[["made", 7, undefined]], []]);
});

testEach("two saves of one object that overlap leave none of their events for a third", async (db) => {
  const { store, heard } = await withOutbox(db, [tabs]), repository = store.repository(tabs);
  const tab = await repository.save({ name: "a" });
  await Promise.all(["first", "second"].map((event) => (tab.events.push(event), repository.save(tab))));
  assert.deepEqual([[...new Set(heard)].sort(), tab.events], [["first", "second"], []]);
});
