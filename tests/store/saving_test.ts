import assert from "node:assert/strict";
import { z } from "zod";
import {
  aggregate,
  ConstraintError,
  DatabaseError,
  NotFoundError,
  OptimisticLockError,
  QueryError,
  ValidationError,
} from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { dump, frozen, invoice, refuses, sent, TABLES, texts, unversioned, versioned } from "../support/invoices.ts";

testEach("a save returns what is stored, with ids at every level, and leaves its argument alone", async (db) => {
  const invoices = await db.repository(versioned);
  const draft = frozen({
    customer: "Ada",
    address: { city: "Oslo" },
    lines: [{ sku: "fern", quantity: 1, taxes: [] }, { sku: "moss", quantity: 2, taxes: [{ name: "state" }] }],
  });
  const saved = await invoices.save(draft);
  assert.deepEqual(saved, {
    id: 1,
    version: 1,
    customer: "Ada",
    address: { id: 1, city: "Oslo" },
    lines: [
      { id: 1, sku: "fern", quantity: 1, taxes: [] },
      { id: 2, sku: "moss", quantity: 2, taxes: [{ id: 1, name: "state" }] },
    ],
  });
  const next = await invoices.save(frozen({ ...saved, lines: [draft.lines[1]!, ...saved.lines] }));
  assert.deepEqual(next.lines.map(({ id, taxes }) => [id, taxes[0]?.id]), [[3, 2], [1, undefined], [2, 1]]);
  assert.deepEqual(await invoices.getById(1), next);
});

testEach("with a version field, save inserts exactly when the version is absent", async (db) => {
  const invoices = await db.repository(versioned);
  assert.deepEqual(await invoices.save(invoice()), { ...invoice(), version: 1 });
  await refuses(db, () => invoices.save(invoice()), ConstraintError, { kind: "unique" });
  await refuses(db, () => invoices.save({ ...invoice(100), version: 1 }), OptimisticLockError, {
    message: /invoices 101: it is not in the database.*insert\(\) or upsert\(\)/,
  });
});

testEach("version 0 is a stored version", async (db) => {
  const invoices = await db.repository(versioned);
  await refuses(db, () => invoices.save({ ...invoice(), version: 0 }), OptimisticLockError);
  await invoices.save(invoice());
  await db.exec("update invoices set version = 0");
  const saved = await invoices.save({ ...invoice(), version: 0, customer: "Grace" });
  assert.deepEqual([saved.version, saved.customer], [1, "Grace"]);
});

testEach("an unversioned root with an unknown id is not found, and gets no children", async (db) => {
  const invoices = await db.repository(unversioned), details = { message: /insert\(\) or upsert\(\)/ };
  await refuses(db, () => invoices.save(frozen(invoice())), NotFoundError, details);
  await refuses(db, () => invoices.update(frozen(invoice())), NotFoundError, details);
  assert.deepEqual(await invoices.insert(invoice()), invoice());
  assert.equal((await invoices.save({ ...invoice(), customer: "Grace" })).customer, "Grace");
});

testEach("isNew overrides the rule", async (db) => {
  const notes = await db.repository(
    aggregate("notes", z.object({ id: z.string(), text: z.string() }), { isNew: ({ text }) => text === "draft" }),
  );
  await notes.save({ id: "a", text: "draft" });
  await notes.save({ id: "a", text: "final" });
  assert.deepEqual(await notes.find(), [{ id: "a", text: "final" }]);
});

testEach("insert starts at version 1 whatever it is given, and update needs the id and the version", async (db) => {
  const invoices = await db.repository(versioned);
  assert.equal((await invoices.insert({ ...invoice(), version: 7 })).version, 1);
  await refuses(db, () => invoices.update(invoice()), ValidationError, { message: /version: an update needs/ });
  await refuses(db, () => invoices.update({ ...invoice(), id: undefined, version: 1 }), ValidationError, {
    message: /id: an update needs/,
  });
});

testEach("upsert inserts or updates by id", async (db) => {
  const invoices = await db.repository(unversioned), next = { ...invoice(), lines: invoice().lines.slice(1) };
  assert.deepEqual(await invoices.upsert(frozen(invoice())), invoice());
  assert.deepEqual(await invoices.upsert(frozen(next)), next);
  assert.deepEqual(await invoices.find(), [next]);
});

testEach("a versioned upsert checks a given version, and without one inserts or conflicts", async (db) => {
  const invoices = await db.repository(versioned), first = await invoices.upsert(invoice());
  await refuses(db, () => invoices.upsert(invoice()), OptimisticLockError, { message: /at version 1/ });
  assert.equal((await invoices.upsert({ ...first, customer: "Grace" })).version, 2);
  await refuses(db, () => invoices.upsert({ ...first, customer: "Ada" }), OptimisticLockError);
});

testEach("saveAll mixes new, changed and unchanged aggregates, and answers in the order given", async (db) => {
  const invoices = await db.repository(versioned);
  const [a, b, c] = await invoices.insertAll([invoice(300), invoice(100), invoice(200)]);
  const drafts = [
    { customer: "first new", lines: [{ sku: "oak", quantity: 4, taxes: [{ name: "wood" }] }] },
    { ...a!, lines: a!.lines.slice(1) },
    b!,
    invoice(50),
    { customer: "second new", lines: [] },
    { ...c!, customer: "Grace" },
  ];
  const saved = await invoices.saveAll(frozen(drafts));
  assert.deepEqual(saved.map(({ customer }) => customer), drafts.map(({ customer }) => customer));
  assert.deepEqual(saved.map(({ version }) => version), [1, 2, 1, 1, 1, 2]);
  assert.deepEqual(await invoices.findAllById(saved.map(({ id }) => id)), saved);
  assert.deepEqual(await sent(db, async () => assert.deepEqual(await invoices.saveAll([]), [])), []);
});

testEach("one bad aggregate stops the whole batch", async (db) => {
  const invoices = await db.repository(versioned), [a, b] = await invoices.insertAll([invoice(), invoice(100)]);
  await invoices.save({ ...b!, customer: "Grace" });
  const good = frozen({ ...a!, lines: [] });
  await refuses(db, () => invoices.updateAll([good, b!]), OptimisticLockError, { message: /invoices 101/ });
  await refuses(db, () => invoices.saveAll([good, { ...invoice(200), customer: "" }]), ValidationError);
  await refuses(db, () => invoices.saveAll([good, good]), ValidationError, { message: /twice/ });
  await refuses(db, () => invoices.insertAll([invoice(200), invoice(100)]), ConstraintError, { kind: "unique" });
});

testEach("aggregates whose ids a hook assigns are all inserted", async (db) => {
  const schema = z.object({ id: z.string().optional(), name: z.string() });
  const tags = await db.repository(
    aggregate("tags", schema, { hooks: { beforeSave: (tag) => ({ ...tag, id: tag.id ?? `tag-${tag.name}` }) } }),
  );
  await tags.saveAll(frozen([{ name: "a" }, { name: "b" }]));
  assert.deepEqual(await texts(db, "select * from tags order by id"), ["tag-a a", "tag-b b"]);
});

testEach("a change at any depth raises the version, and writes only its own row and the root", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice());
  loaded.lines[0]!.taxes[1]!.name = "county";
  assert.deepEqual(await db.writes(TABLES, () => invoices.save(loaded)), ["update invoices", "update taxes"]);
  assert.deepEqual(await invoices.getById(1), { ...loaded, version: 2 });
});

testEach("an unchanged save writes nothing and keeps the version, but fails when stale", async (db) => {
  const invoices = await db.repository(versioned), loaded = await invoices.save(invoice());
  const writes = await db.writes(TABLES, async () => {
    assert.deepEqual(await invoices.save(loaded), loaded);
    assert.deepEqual(await invoices.save(structuredClone(loaded)), loaded);
  });
  assert.deepEqual(writes, []);
  await invoices.save({ ...loaded, customer: "Grace" });
  await refuses(db, () => invoices.save(loaded), OptimisticLockError);
  await refuses(db, () => invoices.save({ ...loaded }), OptimisticLockError);
});

testEach("of two loads that edit different lines, the second conflicts and writes nothing", async (db) => {
  const invoices = await db.repository(versioned);
  await invoices.save(invoice());
  const first = await invoices.getById(1), second = await invoices.getById(1);
  first.lines[0]!.quantity = 10;
  second.lines[1]!.quantity = 20;
  await invoices.save(first);
  await refuses(db, () => invoices.save(frozen(second)), OptimisticLockError, {
    code: "OPTIMISTIC_LOCK",
    message: /invoices 1: it is at version 2 in the database, not 1/,
  });
  await refuses(db, () => invoices.save(first), OptimisticLockError, { message: /value that save\(\) returned/ });
});

testEach("an invalid draft is refused with its path, before any SQL", async (db) => {
  const invoices = await db.repository(versioned), draft = invoice();
  draft.lines[1]!.quantity = 0;
  const statements = await sent(db, async () => {
    await assert.rejects(invoices.save(frozen(draft)), (error) => {
      assert.ok(error instanceof ValidationError);
      assert.deepEqual(error.issues.map(({ path }) => path), [["lines", 1, "quantity"]]);
      return true;
    });
    for (const bad of [null, undefined, 1, "a", []]) await assert.rejects(invoices.save(bad as never), ValidationError);
    await assert.rejects(invoices.saveAll(invoice() as never), QueryError);
    await assert.rejects(invoices.save(invoice(), { strategy: "merge" } as never), QueryError);
  });
  assert.deepEqual(statements, []);
});

testEach("a broken constraint tells its kind, and undoes the statements before it", async (db) => {
  await db.exec(`
    create table products (sku text primary key); insert into products values ('fern'), ('moss');
    create table carts (id bigint primary key, version bigint not null);
    create table carts_items (
      carts_id bigint references carts, items_index int, sku text unique references products,
      quantity int not null check (quantity > 0))`);
  const items = z.array(z.object({ sku: z.string(), quantity: z.int().nullable() }));
  const carts = db.store.repository(
    aggregate("carts", z.object({ id: z.int(), version: z.int(), items }), { version: "version" }),
  );
  const cart = await carts.save({ id: 1, items: [{ sku: "fern", quantity: 1 }] });
  const broken = {
    unique: { sku: "fern", quantity: 1 },
    foreignKey: { sku: "oak", quantity: 1 },
    notNull: { sku: "moss", quantity: null },
    check: { sku: "moss", quantity: 0 },
  };
  for (const [kind, item] of Object.entries(broken)) {
    const draft = frozen({ ...cart, items: [{ sku: "fern", quantity: 5 }, item] });
    await refuses(db, () => carts.save(draft, { baseline: cart }), ConstraintError, { kind }, ["carts", "carts_items"]);
  }
  assert.equal((await carts.save({ ...cart, items: [] }, { baseline: cart })).version, 2);
});

testEach("a root that has only an id inserts, updates and deletes like any other", async (db) => {
  const schema = z.object({ id: z.int(), items: z.array(z.object({ id: z.int() })) });
  const boxes = await db.repository(aggregate("boxes", schema));
  const saved = [await boxes.save({ items: [{}] }), ...await boxes.saveAll([{ items: [{}, {}] }, { items: [] }])];
  assert.deepEqual(saved.map(({ id, items }) => [id, ...items.map(({ id }) => id)]), [[1, 1], [2, 2, 3], [3]]);
  assert.deepEqual(await boxes.save({ id: 2, items: [{ id: 3 }] }), { id: 2, items: [{ id: 3 }] });
  assert.deepEqual(await boxes.modify(3, (box) => ({ ...box, items: [{}] })), { id: 3, items: [{ id: 4 }] });
  await assert.rejects(boxes.save({ id: 9, items: [{}] }), NotFoundError);
  assert.equal(await boxes.clear(), 3);
});

for (
  const [kind, definition] of Object.entries({ versioned, unversioned: unversioned as unknown as typeof versioned })
) {
  testEach(`modify saves what change mutates or returns (${kind})`, async (db) => {
    const invoices = await db.repository(definition);
    await invoices.insert(invoice());
    await invoices.modify(1, (loaded) => loaded.lines[0]!.quantity++);
    const saved = await invoices.modify(1, ({ lines }) => Promise.resolve({ customer: "Grace", lines }));
    assert.deepEqual([saved.id, saved.customer, saved.lines[0]!.quantity], [1, "Grace", 2]);
    assert.deepEqual(await invoices.getById(1), saved);
    await refuses(db, () => invoices.modify(2, () => {}), NotFoundError);
    await refuses(db, () => invoices.modify(1, (loaded) => ({ ...loaded, id: 2 })), ValidationError);
    await refuses(db, () => invoices.modify(1, () => Promise.reject(new RangeError("no"))), RangeError);
  });

  testEach(`modify starts over when another writer came between, as often as allowed (${kind})`, async (db) => {
    const invoices = await db.repository(definition);
    await invoices.insert(invoice());
    let calls = 0;
    const raise = (rivals: number, retries: number) =>
      invoices.modify(1, async (loaded) => {
        if (++calls <= rivals) await invoices.modify(1, (other) => other.lines[0]!.quantity += 10);
        loaded.lines[0]!.quantity++;
      }, { retries });
    assert.equal((await raise(2, 2)).lines[0]!.quantity, 22);
    calls = 0;
    await assert.rejects(raise(9, 1), OptimisticLockError);
    assert.deepEqual([calls, (await invoices.getById(1)).lines[0]!.quantity], [2, 42]);
  });
}

testEach("without a version, the last save wins whole", async (db) => {
  const invoices = await db.repository(unversioned), first = await invoices.insert(invoice()), before = await dump(db);
  await invoices.save({ id: 1, customer: "Grace", lines: [{ id: 29, sku: "oak", quantity: 9, taxes: [] }] });
  assert.deepEqual(await invoices.save(first), invoice());
  assert.deepEqual(await dump(db), before);
});

testEach("modify gives up soon on a write that misses with no rival", async (db) => {
  await db.exec(`
    create table lists (id int primary key);
    create table lists_items (lists_id int, items_index int, name text);
    insert into lists values (1);
    insert into lists_items values (1, 0, 'a'), (1, 0, 'a');
  `);
  const List = z.object({ id: z.int(), items: z.array(z.object({ name: z.string() })) });
  let calls = 0;
  const modified = db.store.repository(aggregate("lists", List)).modify(1, (list) => {
    list.items[0]!.name = `edit ${++calls}`;
  });
  await assert.rejects(modified, (error) => error instanceof DatabaseError && /nobody has changed/.test(error.message));
  assert.equal(calls, 1);
});
