import assert from "node:assert/strict";
import { createStore, OptimisticLockError } from "@rootball/core";
import { type TestDatabase, testEach } from "../support/databases.ts";
import { invoice, refuses, sent, unversioned, versioned } from "../support/invoices.ts";

/** Whether a save that changes something loads the aggregate before it writes. */
async function readsFirst(db: TestDatabase, save: () => Promise<unknown>): Promise<boolean> {
  const statements = await sent(db, save), write = statements.findIndex((sql) => /\bupdate "/.test(sql));
  assert.ok(write >= 0);
  return statements.slice(0, write).some((sql) => sql.includes(`"taxes"`));
}

testEach("a versioned aggregate that the store loaded or saved is not read again", async (db) => {
  const invoices = await db.repository(versioned);
  let current = await invoices.save(invoice());
  const sources = [() => current, () => current, () => invoices.getById(1), async () => (await invoices.find())[0]!];
  for (const source of sources) {
    const known = await source();
    known.lines[0]!.quantity++;
    assert.equal(await readsFirst(db, async () => current = await db.store.repository(versioned).save(known)), false);
  }
  assert.equal(current.lines[0]!.quantity, 5);
});

testEach("a copy, another store's aggregate and an unversioned one are compared with a fresh read", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice());
  assert.ok(await readsFirst(db, () => invoices.save({ ...loaded, customer: "copy" })));
  const foreign = await createStore(db.driver).repository(versioned).getById(1);
  assert.ok(await readsFirst(db, () => invoices.save(Object.assign(foreign, { customer: "foreign" }))));
  const plain = db.store.repository(unversioned), own = await plain.getById(1);
  assert.ok(await readsFirst(db, () => plain.save(Object.assign(own, { customer: "plain" }))));
});

testEach("the baseline option gives a copy what was read then, however the original has changed since", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice());
  loaded.lines[0]!.quantity = 50;
  assert.equal(await readsFirst(db, () => invoices.save({ ...loaded }, { baseline: loaded })), false);
  assert.equal((await invoices.getById(1)).lines[0]!.quantity, 50);
});

testEach("a baseline of another id or version is not used", async (db) => {
  const invoices = await db.repository(versioned), [old, other] = await invoices.insertAll([invoice(), invoice(100)]);
  assert.ok(await readsFirst(db, () => invoices.save({ ...old!, lines: [] }, { baseline: other! })));
  assert.ok(await readsFirst(db, () => invoices.save({ ...old!, version: 2 }, { baseline: old! })));
  assert.deepEqual(await invoices.find(), [{ ...invoice(), version: 3 }, other]);
  await invoices.save({ ...other!, lines: [] });
  assert.deepEqual(await invoices.save(Object.assign(other!, { version: 2 })), { ...invoice(100), version: 3 });
});

testEach("a baseline from a transaction that rolled back is forgotten", async (db) => {
  const invoices = await db.repository(versioned), first = await invoices.save(invoice());
  let undone = first;
  await assert.rejects(
    db.store.transaction(async (tx) => {
      undone = await tx.repository(versioned).save({ ...first, lines: [] });
      throw new RangeError("undo");
    }),
    RangeError,
  );
  await invoices.save({ ...first, customer: "another version 2" });
  assert.deepEqual(await invoices.save(undone), { ...undone, version: 3 });
  assert.deepEqual((await invoices.getById(1)).lines, []);
});

testEach("a child update or delete that misses its row is a conflict", async (db) => {
  const invoices = await db.repository(versioned), [loaded] = await invoices.insertAll([invoice(), invoice(100)]);
  // This writer does not raise the version.
  await db.exec("update lines set invoices_id = 101, lines_index = 9 where id = 23");
  const { lines } = loaded!, raised = lines.map((line) => ({ ...line, quantity: 9 }));
  for (const next of [lines.with(2, raised[2]!), raised, lines.slice(0, 2), []]) {
    await refuses(db, () => invoices.save({ ...loaded!, lines: next }, { baseline: loaded! }), OptimisticLockError, {
      message: /its rows have changed since they were read/,
    });
  }
});
