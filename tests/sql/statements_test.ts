import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ConstraintError, OptimisticLockError, sql } from "@rootball/core";
import { Book, books, catalog, ids } from "../support/catalog.ts";
import { type TestDatabase, testEach, testPostgres } from "../support/databases.ts";

const Line = z.object({ sku: z.string(), quantity: z.int() });
const Order = z.object({ id: z.int(), version: z.int(), note: z.string(), lines: z.array(Line) });

function createOrders(db: TestDatabase): Promise<void> {
  const id = db.pick({ postgres: "serial primary key", libsql: "integer primary key autoincrement" });
  return db.exec(`create table orders (id ${id}, version integer not null, note text not null);
    create table orders_lines (orders_id integer not null references orders, lines_index integer not null,
      sku text not null, quantity integer not null check (quantity > 0), unique (orders_id, lines_index));
    create table journal (entry text)`);
}

const journal = async (db: TestDatabase) => (await db.rows("select entry from journal order by 1")).flat();

testEach("a child table's writes go through a view", async (db) => {
  await createOrders(db);
  const where = "where orders_id = old.orders_id and lines_index = old.lines_index";
  const bodies = {
    insert: "insert into orders_lines values (new.orders_id, new.lines_index, new.sku, new.quantity)",
    update: `update orders_lines set lines_index = new.lines_index, sku = new.sku, quantity = new.quantity ${where}`,
    delete: `delete from orders_lines ${where}`,
  };
  await db.exec("create view line_view as select * from orders_lines");
  for (const [verb, write] of Object.entries(bodies)) {
    const row = verb === "delete" ? "old" : "new",
      body = `${write}; insert into journal values ('${verb} ' || ${row}.sku);`;
    const trigger = `create trigger on_${verb} instead of ${verb} on line_view for each row`;
    await db.exec(db.pick({
      postgres:
        `create function on_${verb}() returns trigger language plpgsql as $$ begin ${body} return ${row}; end $$;
        ${trigger} execute function on_${verb}()`,
      libsql: `${trigger} begin ${body} end`,
    }));
  }
  const orders = db.store.repository(aggregate("orders", Order, {
    version: "version",
    fields: {
      lines: {
        statements: {
          insert: ({ entity, parent, values }) =>
            sql`insert into line_view values (${parent.orders_id}, ${values.lines_index}, ${entity.sku}, ${entity.quantity})`,
          update: ({ key, values }) =>
            sql`update line_view set lines_index = ${values.lines_index}, sku = ${values.sku}, quantity = ${values.quantity}
                where orders_id = ${key.orders_id} and lines_index = ${key.lines_index}`,
          delete: ({ key }) =>
            sql`delete from line_view where orders_id = ${key.orders_id} and lines_index = ${key.lines_index}`,
        },
      },
    },
  }));
  const [a, b, c] = [{ sku: "a", quantity: 1 }, { sku: "b", quantity: 2 }, { sku: "c", quantity: 3 }];
  let order = await orders.save({ note: "", lines: [a, b, c] });
  order = await orders.save({ ...order, lines: [a, { ...b, quantity: 9 }] });
  assert.deepEqual(await journal(db), ["delete c", "insert a", "insert b", "insert c", "update b"]);

  const lines = order.lines.toReversed();
  order = await orders.save({ ...order, lines });
  assert.deepEqual(await orders.find(), [{ id: 1, version: 3, note: "", lines }]);
  await assert.rejects(orders.save({ ...order, note: "x", lines: [{ ...c, quantity: 0 }] }), ConstraintError);
  assert.deepEqual(await orders.find(), [order]);

  await db.exec("delete from journal");
  assert.equal(await orders.deleteWhere({ where: { lines: { some: { sku: "a" } } } }), 1);
  assert.deepEqual(await journal(db), ["delete a", "delete b"]);
});

testPostgres("a root's writes go through stored functions, with its id made and its version checked", async (db) => {
  await createOrders(db);
  await db.exec(`create function add_order(v integer, n text) returns integer language sql as $$
      insert into journal values ('add'); insert into orders (version, note) values (v, upper(n)) returning id $$;
    create function change_order(i integer, v integer, n text) returns void language sql as $$
      insert into journal values ('change'); update orders set version = v, note = upper(n) where id = i $$;
    create procedure drop_order(i integer) language sql as $$
      insert into journal values ('drop'); delete from orders where id = i $$`);
  const orders = db.store.repository(aggregate("orders", Order, {
    version: "version",
    statements: {
      insert: ({ values }) => sql`select add_order(${values.version}, ${values.note})`,
      update: ({ entity }) => sql`select change_order(${entity.id}, ${entity.version}, ${entity.note})`,
      delete: ({ key }) => sql`call drop_order(${key.id})`,
    },
  }));
  const lines = (sku: string) => [{ sku, quantity: 1 }];
  const [first, second] = await orders.saveAll([{ note: "a", lines: lines("x") }, { note: "b", lines: lines("y") }]);
  assert.deepEqual(second, { id: 2, version: 1, note: "B", lines: lines("y") });
  const changed = await orders.save({ ...first!, note: "c" });
  assert.deepEqual(changed, { id: 1, version: 2, note: "C", lines: lines("x") });
  await assert.rejects(orders.save({ ...first!, note: "d" }, { baseline: first! }), OptimisticLockError);
  await assert.rejects(orders.delete(first!), OptimisticLockError);
  await orders.delete(changed);
  assert.deepEqual(await orders.find(), [second]);
  assert.deepEqual(await journal(db), ["add", "add", "change", "drop"]);
});

testEach("a root's own insert and update keep made ids and the version check", async (db) => {
  await createOrders(db);
  const orders = db.store.repository(aggregate("orders", Order, {
    version: "version",
    statements: {
      insert: ({ values }) =>
        sql`insert into orders (version, note) values (${values.version}, upper(${values.note})) returning id`,
      update: ({ key, values }) =>
        sql`update orders set version = ${values.version}, note = upper(${values.note}) where id = ${key.id}`,
    },
  }));
  const drafts = ["a", "b"].map((note) => ({ note, lines: [{ sku: note, quantity: 1 }] }));
  const [first, second] = await orders.saveAll(drafts);
  assert.deepEqual(second, { ...drafts[1], id: 2, version: 1, note: "B" });
  const changed = await orders.save({ ...first!, lines: [] });
  assert.deepEqual(changed, { id: 1, version: 2, note: "A", lines: [] });
  await assert.rejects(orders.save({ ...first!, note: "c" }, { baseline: first! }), OptimisticLockError);
  assert.deepEqual(await orders.find(), [changed, second]);
});

testEach("named reads are replaced, and are given the id, the sort and the page", async (db) => {
  await catalog(db);
  await db.exec("create view printed as select * from books where status = 'printed'");
  const pages: unknown[] = [];
  const repository = db.store.repository(aggregate("books", Book, {
    ...books.options,
    statements: {
      findById: ({ id }) => sql`select id from printed where id = ${id}`,
      existsById: ({ id }) => sql`select id from printed where id = ${id}`,
      findAllById: ({ ids }) => sql`select id from printed where id in ${ids}`,
      findAll({ orderBy, page, limit, offset }) {
        pages.push([limit, offset]);
        return sql`select id from printed books order by ${orderBy} ${page}`;
      },
      count: () => sql`select count(*) from printed`,
    },
  }));
  assert.deepEqual([(await repository.findById(1))?.title, await repository.findById(2)], ["Ferns", undefined]);
  assert.deepEqual([await repository.existsById(1), await repository.existsById(2)], [true, false]);
  assert.deepEqual(ids(await repository.findAllById([3, 2, 1])), [3, 1]);
  assert.equal(await repository.count(), 2);
  assert.deepEqual(ids(await repository.find({ orderBy: { price: "desc" } })), [3, 1]);
  const { items, total } = await repository.page({ page: 1, size: 1 });
  assert.deepEqual([ids(items), total], [[3], 2]);
  assert.equal((await repository.slice({ size: 2 })).hasNext, false);
  assert.deepEqual(pages, [[undefined, 0], [1, 1], [3, 0]]);
  assert.deepEqual(ids(await repository.find({ where: { pages: 80 } })), [2]);
});

testEach("select stands in for a table in loads, filters and sorts", async (db) => {
  await catalog(db);
  const repository = db.store.repository(aggregate("books", Book, {
    statements: { select: () => sql`select * from books where pages < ${200}` },
    fields: {
      ...books.options.fields,
      chapters: { statements: { select: () => sql`select * from books_chapters where words > ${500}` } },
    },
  }));
  const found = await Array.fromAsync(repository.stream({ orderBy: { pages: "asc" }, chunkSize: 1 }));
  assert.deepEqual(found.map(({ chapters }) => chapters.map(({ heading }) => heading)), [["Bogs"], ["Spores"]]);
  assert.equal(await repository.count({ where: { chapters: { some: { heading: "Spores" } } } }), 1);
  assert.equal(await repository.findById(3), undefined);
});
