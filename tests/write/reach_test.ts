// A write touches only rows that a load sees, and checks that it hit them.
import assert from "node:assert/strict";
import { z } from "zod";
import {
  aggregate,
  createStore,
  DatabaseError,
  NotFoundError,
  OptimisticLockError,
  sql,
  ValidationError,
} from "@rootball/core";
import { type TestDatabase, testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { refuses, texts } from "../support/invoices.ts";

const Note = z.object({ text: z.string() });
const NOTES = {
  "with ids": { note: Note.extend({ id: z.int() }), options: { indexColumn: "place" } },
  "in a list without ids": { note: Note, options: { indexColumn: "place" } },
  "in a set without ids": { note: Note, options: { as: "set" } },
};

for (const [kind, { note, options }] of Object.entries(NOTES)) {
  testEach(`rows that a replaced select hides are spared, ${kind}`, async (db) => {
    await db.exec(`
      create table books (id int primary key); insert into books values (1), (2);
      create table notes (id int, owner_kind text default 'book', owner_id int, place int, text text);
      insert into notes values (1, 'book', 1, 0, 'good'), (2, 'book', 1, 1, 'long'), (3, 'book', 2, 0, 'good'),
        (11, 'film', 1, 0, 'good'), (12, 'film', 1, 1, 'long'), (13, 'film', 2, 0, 'good')`);
    const select = () => sql`select id, owner_id, place, text from notes where owner_kind = ${"book"}`;
    const notes = { table: "notes", parentColumn: "owner_id", statements: { select }, ...options };
    const definition = aggregate(
      "books",
      z.object({ id: z.int(), notes: z.array(note as typeof Note) }),
      { fields: { notes } } as Record<never, never>,
    );
    const films = () => texts(db, "select * from notes where owner_kind = 'film' order by id");
    const before = await films();

    const books = db.store.repository(definition);
    const book = await books.modify(1, ({ notes }) => void notes.shift());
    book.notes[0]!.text = "too long";
    assert.deepEqual(await books.save(book), book);
    book.notes[0]!.text = "short";
    assert.deepEqual(await books.save(book, { strategy: "reinsert" }), book);
    assert.equal(await createStore(db.driver).repository(definition).deleteById(1), true);
    assert.equal(await books.clear(), 1);
    assert.deepEqual(await texts(db, "select * from notes order by id"), before);
  });
}

testEach("a root's replaced select decides which roots are deleted", async (db) => {
  await db.exec(`
    create table users (id int primary key, type text, name text);
    create table users_keys (users_id int references users, keys_index int, text text);
    insert into users values (1, 'Admin', 'a'), (2, 'Guest', 'a'), (3, 'Admin', 'b'), (4, 'Admin', 'c');
    insert into users_keys values (1, 0, 'k'), (2, 0, 'k'), (3, 0, 'k'), (4, 0, 'k')`);
  // It also looks at the children, which go before their root.
  const select = () => sql`select id, name from users where type = 'Admin' and id in (select users_id from users_keys)`;
  const Admin = z.object({ id: z.int(), name: z.string(), keys: z.array(Note) });
  const admins = db.store.repository(aggregate("users", Admin, { statements: { select } }));
  assert.equal(await admins.deleteById(2), false);
  await admins.delete({ id: 2, name: "a", keys: [] });
  assert.equal(await admins.deleteWhere({ where: { name: "a" } }), 1);
  assert.equal(await admins.clear(), 2);
  assert.deepEqual(await texts(db, "select id, text from users left join users_keys on id = users_id"), ["2 k"]);
});

const Line = z.object({ sku: z.string(), quantity: z.int() });
const Order = z.object({ id: z.int(), total: z.int(), memo: z.string().optional(), lines: z.array(Line) });
const plain = aggregate("orders", Order);
const versioned = aggregate("orders", Order.extend({ version: z.int() }), { version: "version" });
const TABLES = ["orders", "orders_lines"];
const draft = () => ({ id: 1, total: 0, memo: "m", lines: [..."abc"].map((sku) => ({ sku, quantity: 1 })) });

testEach("a copy does not overwrite what other SQL changed without the version", async (db) => {
  const orders = await db.repository(versioned);
  await orders.insert(draft());
  const [edit, removal, sum] = [await orders.getById(1), await orders.getById(1), await orders.getById(1)];
  await db.exec(`
    delete from orders_lines where sku = 'a'; update orders set total = 5;
    update orders_lines set lines_index = 0 where sku = 'b'; update orders_lines set lines_index = 1 where sku = 'c';
    insert into orders_lines values (1, 2, 'd', 1)`);
  edit.lines[0]!.quantity = 2;
  removal.lines.pop();
  sum.total += 1;
  for (const stale of [edit, removal, sum]) {
    await refuses(
      db,
      () => orders.save(stale),
      OptimisticLockError,
      undefined,
      TABLES,
    );
  }
});

testEach("a write below an element without an id checks that element", async (db) => {
  const Day = z.object({ name: z.string(), notes: z.array(Note) });
  const diaries = await db.repository(
    aggregate("diaries", z.object({ id: z.int(), version: z.int(), days: z.array(Day) }), { version: "version" }),
  );
  const diary = await diaries.insert({ days: [{ name: "a", notes: [] }] });
  await db.exec("update diaries_days set name = 'b'");
  diary.days[0]!.notes.push({ text: "about a" });
  await refuses(db, () => diaries.save(diary), OptimisticLockError, undefined, ["diaries_days_notes"]);
});

testEach("the values that a custom statement replaces are checked ahead of it", async (db) => {
  await db.repository(versioned);
  const orders = db.store.repository(aggregate("orders", versioned.schema, {
    version: "version",
    statements: {
      update: ({ values, key }) =>
        sql`update orders set total = ${values.total}, version = ${values.version} where id = ${key.id}`,
    },
  }));
  const order = await orders.insert(draft());
  await db.exec("update orders set total = 5");
  await refuses(db, () => orders.save(Object.assign(order, { total: 1 })), OptimisticLockError, undefined, TABLES);
});

testEach("a column that a save does not write causes no conflict", async (db) => {
  const Item = Line.extend({ id: z.int() });
  const orders = await db.repository(
    aggregate("orders", versioned.schema.extend({ lines: z.array(Item) }), { version: "version" }),
  );
  const order = await orders.insert(draft());
  await db.exec("update orders set memo = 'other'; update orders_lines set sku = 'other' where sku <> 'b'");
  order.total = 9;
  order.lines[0]!.quantity = 2;
  order.lines[1]!.sku = "mine";
  order.lines.pop();
  await orders.save(order);
  assert.deepEqual(await texts(db, "select memo, sku, quantity from orders, orders_lines order by lines_index"), [
    "other other 2",
    "other mine 1",
  ]);
});

testEach("modify starts over when its aggregate is deleted and made again", async (db) => {
  const orders = await db.repository(versioned);
  await orders.insert({ ...draft(), total: 500 });
  let calls = 0;
  const saved = await orders.modify(1, async (order) => {
    order.total += 100;
    if (calls++) return;
    await orders.deleteById(1);
    await orders.insert({ ...draft(), total: 7 });
  });
  assert.deepEqual([calls, saved.total], [2, 107]);
});

/** Makes a trigger that runs `body` in place of each row's write, or with `after` besides it. */
function trigger(db: TestDatabase, event: string, table: string, body = "", after = false): Promise<void> {
  const name = `on_${event}_${table}`;
  const when = `${after ? "after" : "before"} ${event} on ${table} for each row`;
  return db.exec(db.pick({
    postgres: `create function ${name}() returns trigger language plpgsql as $$ begin ${body} return null; end $$;
      create trigger ${name} ${when} execute function ${name}()`,
    libsql: `create trigger ${name} ${when} begin ${body} ${after ? "" : "select raise(ignore);"} end`,
  }));
}

testEach("a trigger that changes a row before the save reaches it is no rival", async (db) => {
  const orders = await db.repository(versioned);
  let order = await orders.insert(draft());
  await trigger(db, "update", "orders", "update orders_lines set quantity = quantity + 10;", true);
  order.lines[0]!.sku = "d";
  order = await orders.save(order);
  assert.deepEqual(order.lines[0], { sku: "d", quantity: 11 });
  order = await orders.modify(1, ({ lines }) => lines[0]!.sku = "e");
  assert.deepEqual([order.version, order.lines[0]], [3, { sku: "e", quantity: 21 }]);
});

const SWALLOWED = {
  "update orders": (order: z.infer<typeof Order>) => order.total++,
  "update orders_lines": (order: z.infer<typeof Order>) => order.lines[0]!.quantity++,
  "insert orders_lines": (order: z.infer<typeof Order>) => order.lines.push({ sku: "d", quantity: 1 }),
  "delete orders_lines": (order: z.infer<typeof Order>) => order.lines.pop(),
};
const UNREACHED = { message: /misses rows that nobody has changed; look for a trigger/ };

for (const [write, change] of Object.entries(SWALLOWED)) {
  testEach(`a trigger that swallows "${write}" gives a quick error with that cause`, async (db) => {
    await (await db.repository(versioned)).insert(draft());
    await trigger(db, ...write.split(" ") as [string, string]);
    for (const definition of [versioned, plain as never]) {
      const orders = db.store.repository(definition);
      let calls = 0;
      await refuses(
        db,
        () => orders.modify(1, (order) => void [calls++, change(order)]),
        DatabaseError,
        UNREACHED,
        TABLES,
      );
      assert.ok(calls <= 2);
      const order = await orders.getById(1);
      change(order);
      await refuses(db, () => orders.save(order), DatabaseError, UNREACHED, TABLES);
    }
  });
}

testEach("a delete whose root stays deletes nothing, and a soft delete that marks nothing says so", async (db) => {
  const schema = versioned.schema.extend({ gone: z.boolean().default(false) });
  const soft = await db.repository(aggregate("orders", schema, { version: "version", softDelete: { field: "gone" } }));
  const order = await soft.insert(draft());
  await soft.delete(await soft.insert({ ...draft(), id: 2 }));
  await trigger(db, "delete", "orders");
  await trigger(db, "update", "orders");
  const orders = db.store.repository(versioned);
  const calls = [
    () => orders.delete(order),
    () => orders.deleteById(1),
    () => orders.clear(),
    () => soft.deleteById(1),
    () => soft.restore(2),
  ];
  for (const call of calls) await refuses(db, call, DatabaseError, UNREACHED, TABLES);
});

testLibsql("an aggregate is inserted and deleted through the triggers of a view", async (db) => {
  await db.exec(`
    create table base (id int primary key, name text); create view people as select * from base;
    create trigger put instead of insert on people begin insert into base values (new.id, new.name); end;
    create trigger take instead of delete on people begin delete from base where id = old.id; end`);
  const people = db.store.repository(aggregate("people", z.object({ id: z.int(), name: z.string() })));
  await people.insertAll([1, 2, 3].map((id) => ({ id, name: "a" })));
  assert.deepEqual([await people.deleteById(1), await people.deleteById(1), await people.clear()], [true, false, 2]);
});

testPostgres("rows are inserted into a table that has a rule, or a trigger that routes them", async (db) => {
  const orders = await db.repository(plain);
  await db.exec(`
    create table log (id int); create rule logged as on insert to orders do also insert into log values (new.id);
    create table routed () inherits (orders_lines)`);
  await trigger(db, "insert", "orders_lines", "insert into routed values (new.*);");
  assert.deepEqual(await orders.insert(draft()), draft());
  assert.deepEqual(await texts(db, "select (select count(*) from log), count(*) from routed"), ["1 3"]);
});

testEach("the result of a select cannot be saved, unless it has every field", async (db) => {
  const orders = await db.repository(versioned);
  await orders.insert(draft());
  const part = await orders.getById(1, { select: ["id", "version", "total", "lines"] });
  await refuses(
    db,
    () => orders.save(Object.assign(part, { total: 1 })),
    ValidationError,
    { message: /"select"/ },
    TABLES,
  );
  const whole = await orders.getById(1, { select: ["id", "version", "total", "lines", "memo"] });
  assert.equal((await orders.save(Object.assign(whole, { total: 1 }))).memo, "m");
});

testEach("a part of the aggregate that a callback happens to return is no replacement", async (db) => {
  const Named = z.object({ name: z.string() });
  const Customer = Named.extend({ id: z.int(), billing: Named.optional(), contacts: z.array(Named).optional() });
  const customers = await db.repository(aggregate("customers", Customer));
  await customers.insert({ id: 1, name: "Ada", contacts: [{ name: "Bo" }, { name: "Cy" }] });
  await customers.modify(1, (customer) => customer.billing = { name: "Accounts" });
  await customers.modify(1, (customer) => customer.contacts!.pop());
  const expected = { id: 1, name: "Ada", billing: { name: "Accounts" }, contacts: [{ name: "Bo" }] };
  assert.deepEqual(await customers.getById(1), expected);

  const bill = (customer: z.infer<typeof Customer>) => customer.billing = { name: "Accounts" };
  const hooked = db.store.repository(
    aggregate("customers", Customer, { hooks: { beforeSave: bill, afterLoad: bill } }),
  );
  assert.deepEqual(await hooked.save(await hooked.getById(1)), expected);
});

testEach("an upsert of a copy from before a soft delete does not bring the aggregate back", async (db) => {
  const schema = Order.extend({ deletedAt: z.date().optional() });
  const orders = await db.repository(aggregate("orders", schema, { softDelete: { field: "deletedAt" } }));
  const order = await orders.insert(draft());
  await orders.deleteById(1);
  await refuses(db, () => orders.upsert(order), NotFoundError, { message: /use restore\(\)/ }, TABLES);
});
