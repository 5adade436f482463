import assert from "node:assert/strict";
import { ConstraintError, OptimisticLockError, QueryError, ValidationError } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { dump, frozen, invoice, refuses, sent, unversioned, versioned } from "../support/invoices.ts";

testEach("each delete removes its aggregates whole, without cascades, and nothing else", async (db) => {
  const invoices = await db.repository(versioned);
  await invoices.insert(invoice(900));
  const kept = await dump(db);
  const all = await invoices.insertAll([0, 100, 200, 300, 400, 500, 600, 700].map((base) => invoice(base)));
  await invoices.delete(frozen(all[0]!));
  await invoices.deleteAll(frozen([all[2]!, all[1]!]));
  assert.deepEqual([await invoices.deleteById(301), await invoices.deleteById(301)], [true, false]);
  assert.equal(await invoices.deleteAllById([501, 401, 401, 12345]), 2);
  assert.equal(await invoices.deleteWhere({ where: { customer: "customer 600" } }), 1);
  assert.equal(await invoices.deleteWhere({ where: { lines: { some: { taxes: { some: { id: 731 } } } } } }), 1);
  assert.deepEqual(await dump(db), kept);
  assert.equal(await invoices.clear(), 1);
  assert.deepEqual(await dump(db), [[], [], [], []]);
});

testEach("a delete checks the version, and one stale aggregate stops the batch", async (db) => {
  const invoices = await db.repository(versioned), [fresh, stale] = await invoices.insertAll([invoice(), invoice(100)]);
  const current = await invoices.save({ ...stale!, customer: "Grace" }),
    details = { message: /invoices 101: it is at version 2/ };
  await refuses(db, () => invoices.delete(stale!), OptimisticLockError, details);
  await refuses(db, () => invoices.deleteAll([fresh!, stale!]), OptimisticLockError, details);
  await refuses(db, () => invoices.delete(invoice() as never), ValidationError, { message: /version: it is missing/ });
  await invoices.delete(current);
  await refuses(db, () => invoices.delete(current), OptimisticLockError, { message: /not in the database/ });
});

testEach("without a version, a delete takes the children that are stored, and may be repeated", async (db) => {
  const invoices = await db.repository(unversioned), early = await invoices.insert({ ...invoice(), lines: [] });
  await invoices.save(invoice());
  await invoices.delete(early);
  await invoices.delete(early);
  assert.deepEqual(await dump(db), [[], [], [], []]);
});

testEach("a reference from outside stops a delete, and the children stay", async (db) => {
  const invoices = await db.repository(versioned);
  await invoices.save(invoice());
  await db.exec("create table payments (invoice bigint references invoices); insert into payments values (1)");
  await refuses(db, () => invoices.deleteById(1), ConstraintError, { kind: "foreignKey" });
  await refuses(db, () => invoices.deleteWhere({ where: {} }), QueryError);
});

testEach("a delete by id or filter loads no aggregate, and an empty one sends nothing", async (db) => {
  const invoices = await db.repository(versioned);
  await invoices.insertAll([invoice(), invoice(100)]);
  const statements = await sent(db, async () => {
    await invoices.deleteById(1);
    await invoices.deleteWhere({ where: { customer: "customer 100" } });
  });
  assert.deepEqual([await invoices.count(), statements.filter((sql) => sql.includes("quantity"))], [0, []]);
  assert.deepEqual(await sent(db, () => Promise.all([invoices.deleteAll([]), invoices.deleteAllById([])])), []);
});
