// What other SQL does without raising the version is a conflict only where the save would replace it.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, OptimisticLockError, sql } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { edit, VERSIONED } from "../support/existing.ts";
import { texts } from "../support/invoices.ts";

const Order = z.object({
  ...VERSIONED,
  total: z.int(),
  lines: z.array(z.object({ sku: z.string(), quantity: z.int() })),
});
const orderAggregate = aggregate("orders", Order, { version: "version" });
const order = { id: 1, total: 1, lines: ["a", "b", "c"].map((sku) => ({ sku, quantity: 1 })) };

const WAYS = {
  "by reinserting": aggregate("orders", Order, { version: "version", strategy: "reinsert" }),
  "through a replaced select": aggregate("orders", Order, {
    version: "version",
    fields: { lines: { statements: { select: () => sql`select * from orders_lines where quantity > 0` } } },
  }),
};

for (const [way, definition] of Object.entries(WAYS)) {
  testEach(`a renumbered list is a conflict for a save ${way}`, async (db) => {
    await (await db.repository(orderAggregate)).insert(order);
    const orders = db.store.repository(definition as typeof orderAggregate);
    const loaded = await orders.getById(1);
    await db.exec(`delete from orders_lines where sku = 'a';
      update orders_lines set lines_index = 0 where sku = 'b'; update orders_lines set lines_index = 1 where sku = 'c'`);
    loaded.lines[0]!.quantity = 5;
    await assert.rejects(orders.save(loaded), OptimisticLockError);
  });
}

testEach("a root that its replaced select no longer gives is not written", async (db) => {
  await (await db.repository(orderAggregate)).insert(order);
  await db.exec("alter table orders add column archived int");
  const select = () => sql`select * from orders where archived is null`;
  const orders = db.store.repository(aggregate("orders", Order, { version: "version", statements: { select } }));
  const loaded = await orders.getById(1);
  await db.exec("update orders set archived = 1");
  await assert.rejects(orders.save(Object.assign(loaded, { total: 2 })), OptimisticLockError);
  assert.deepEqual(await texts(db, "select total from orders"), ["1"]);
});

testEach("a child with an id is told from a hidden one with the same", async (db) => {
  await db.exec(`
    create table books (id int primary key, version int); insert into books values (1, 1);
    create table notes (kind text, owner int, id int, text text); insert into notes values ('book', 1, 1, 'b'), ('film', 1, 1, 'f')`);
  const Book = z.object({ ...VERSIONED, notes: z.array(z.object({ id: z.int(), text: z.string() })) });
  const select = () => sql`select * from notes where kind = 'book'`;
  const notes = { as: "set", table: "notes", parentColumn: "owner", statements: { select } } as const;
  const books = db.store.repository(aggregate("books", Book, { version: "version", fields: { notes } }));
  await edit(books, ({ notes }) => notes[0]!.text = "c");

  const loaded = await books.getById(1);
  await db.exec("update notes set kind = 'play' where kind = 'book'");
  loaded.notes[0]!.text = "d";
  await assert.rejects(books.save(loaded), OptimisticLockError);
  await books.deleteById(1);
  assert.deepEqual(await texts(db, "select kind, text from notes order by 1"), ["film f", "play c"]);
});

testEach("rows that a view hides are spared, if they differ from the aggregate's own", async (db) => {
  await db.exec(`
    create table books (id int primary key, version int); insert into books values (1, 1);
    create table tags (kind text, owner int, name text); insert into tags values ('book', 1, 'b'), ('film', 1, 'f');
    create view book_tags as select * from tags where kind = 'book'`);
  const Book = z.object({ ...VERSIONED, tags: z.array(z.object({ name: z.string() })) });
  const tags = {
    as: "set",
    table: "tags",
    parentColumn: "owner",
    statements: { select: () => sql`select * from book_tags` },
  } as const;
  const books = db.store.repository(aggregate("books", Book, { version: "version", fields: { tags } }));
  await db.exec("insert into tags values ('play', 1, 'b')");
  await assert.rejects(books.deleteById(1), { code: "QUERY", message: /cannot be told/ });
  await db.exec("delete from tags where kind = 'play'");
  await books.deleteById(1);
  assert.deepEqual(await texts(db, "select name from tags"), ["f"]);
});

testEach("a stamp, and a NULL that loaded as a default, may change without a conflict", async (db) => {
  await db.exec(`create table tasks (id int primary key, version int, size int, status text, at int);
    insert into tasks values (1, 1, 1, null, 0)`);
  const Task = z.object({ ...VERSIONED, size: z.int(), status: z.string().default("open"), at: z.int() });
  const definition = aggregate("tasks", Task, { version: "version", audit: { updatedAt: "at" } });
  const tasks = db.store.with({ clock: () => new Date(5) }).repository(definition);
  const task = await tasks.getById(1);
  await db.exec("update tasks set status = 'closed', at = 3");
  task.size = 2;
  assert.deepEqual(await tasks.save(task), { id: 1, version: 2, size: 2, status: "closed", at: 5 });
});

testEach("modify without retries is not stopped by its own trigger", async (db) => {
  const orders = await db.repository(orderAggregate);
  await orders.insert(order);
  await db.exec(db.pick({
    postgres:
      `create function bump() returns trigger language plpgsql as $$begin new.quantity = old.quantity + 1; return new; end$$;
      create trigger bump before update on orders_lines for each row execute function bump()`,
    libsql: `create trigger bump after update of lines_index on orders_lines
      begin update orders_lines set quantity = quantity + 1 where rowid = new.rowid; end`,
  }));
  const { lines } = await orders.modify(1, ({ lines }) => void lines.reverse(), { retries: 0 });
  assert.deepEqual(lines.map(({ sku }) => sku), ["c", "b", "a"]);
});
