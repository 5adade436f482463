// What a save does not write stays with its element, and keeps its digits.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, sql } from "@rootball/core";
import { testEach, testPostgres } from "../support/databases.ts";
import { edit, VERSIONED } from "../support/existing.ts";
import { texts } from "../support/invoices.ts";

const Entry = z.object({ label: z.string() });
const Diary = z.object({ ...VERSIONED, days: z.array(z.object({ name: z.string(), entries: z.array(Entry) })) });
const day = (name: string, ...labels: string[]) => ({ name, entries: labels.map((label) => ({ label })) });

testEach("parents that differ only in a read-only collection are told apart by it", async (db) => {
  await (await db.repository(aggregate("diaries", Diary, { version: "version" }))).insert({
    days: [day("d", "rent"), day("d", "tea")],
  });
  await db.exec("create table copy as select * from diaries_days_entries; drop table diaries_days_entries");
  const entries = { table: "copy", readOnly: true } as const;
  const diaries = db.store.repository(
    aggregate("diaries", Diary, { version: "version", fields: { days: { fields: { entries } } } }),
  );
  await edit(diaries, ({ days }) => days.shift());
});

testEach("a new element with an empty insert-only collection does not get that of the removed one", async (db) => {
  const fields = { days: { fields: { entries: { insertOnly: true } } } } as const;
  const diaries = await db.repository(aggregate("diaries", Diary, { version: "version", fields }));
  await diaries.insert({ days: [day("monday", "rent")] });
  await edit(diaries, (diary) => diary.days = [day("friday")]);
});

testEach("an element moves with the rows that a replaced select gives", async (db) => {
  const entries = { statements: { select: () => sql`select * from diaries_days_entries where label <> ''` } };
  const diaries = await db.repository(
    aggregate("diaries", Diary, { version: "version", fields: { days: { fields: { entries } } } }),
  );
  await diaries.insert({ days: [day("monday", "rent"), day("friday", "tea")] });
  await db.exec("alter table diaries_days_entries add column note text; update diaries_days_entries set note = label");
  await edit(diaries, ({ days }) => days.shift());
  assert.deepEqual(await texts(db, "select note from diaries_days_entries"), ["tea"]);
});

testEach("an edited element of a set keeps its read-only values", async (db) => {
  const Box = z.object({
    ...VERSIONED,
    parts: z.array(z.object({ sku: z.string(), count: z.int(), serial: z.string() })),
  });
  await db.exec(`create table boxes (id int primary key, version int); insert into boxes values (1, 1);
    create table boxes_parts (boxes_id int, sku text, count int, serial text);
    insert into boxes_parts values (1, 'a', 1, 'A'), (1, 'b', 2, 'B')`);
  const parts = { as: "set", fields: { serial: { readOnly: true } } } as const;
  const boxes = db.store.repository(aggregate("boxes", Box, { version: "version", fields: { parts } }));
  await edit(boxes, ({ parts }) => parts.forEach((part) => part.count += 10));
});

testEach("a child with other insert-only values is not the one that another aggregate gives up", async (db) => {
  await db.exec(`create table bills (id int primary key); insert into bills values (1), (2);
    create table bills_lines (bills_id int, lines_index int, id int, cents int, primary key (bills_id, id));
    insert into bills_lines values (1, 0, 1, 900)`);
  const Bill = z.object({ id: z.int(), lines: z.array(z.object({ id: z.int(), cents: z.int() })) });
  const bills = db.store.repository(
    aggregate("bills", Bill, { fields: { lines: { fields: { cents: { insertOnly: true } } } } }),
  );
  const next = [{ id: 1, lines: [] }, { id: 2, lines: [{ id: 1, cents: 3 }] }];
  assert.deepEqual(await bills.saveAll(next), next);
});

for (const as of [undefined, "set"] as const) {
  testEach(
    `an element of a ${as ?? "list"} is known by a long number in its document, which keeps its digits`,
    async (db) => {
      const Log = z.object({ ...VERSIONED, rows: z.array(z.object({ data: z.looseObject({ n: z.int() }) })) });
      const rows = { ...as && { as }, fields: { data: { as: "json" } } } as const;
      const logs = await db.repository(aggregate("logs", Log, { version: "version", fields: { rows } }));
      await logs.insert({ rows: [{ data: { n: 0 } }] });
      await db.exec(`insert into logs_rows (logs_id, data ${as ? "" : ", rows_index"})
      values (1, '{"n":1,"ref":9007199254740993}' ${as ? "" : ", 1"})`);
      await edit(logs, (log) => log.rows = log.rows.flatMap(({ data }) => data.n ? [{ data: { ...data, n: 2 } }] : []));
      assert.match(String(await texts(db, "select cast(data as text) from logs_rows")), /9007199254740993/);
    },
  );
}

testPostgres(
  "times in an array or a document keep their microseconds when something beside them changes",
  async (db) => {
    await db.exec(`create table logs (id int primary key, version int, times timestamptz[], last jsonb);
    insert into logs values (1, 1, '{"2024-01-01 00:00:00.123456+00"}', '{"at":"2024-01-01T00:00:00.123456Z","n":1}')`);
    const Log = z.object({ ...VERSIONED, times: z.array(z.date()), last: z.object({ at: z.date(), n: z.int() }) });
    const logs = db.store.repository(aggregate("logs", Log, { version: "version", fields: { last: { as: "json" } } }));
    await edit(logs, ({ times, last }) => times.push(new Date(last.n++)));
    assert.deepEqual(await texts(db, "select to_char(times[1], 'US'), last ->> 'at' from logs"), [
      "123456 2024-01-01T00:00:00.123456Z",
    ]);
  },
);

testEach("an unchanged child under a codec is not stamped for a NULL that loads as its default", async (db) => {
  const Line = z.object({ quantity: z.int().default(2), at: z.int() });
  const Cart = z.codec(z.object({ lines: z.array(Line) }), z.custom<{ boxed: { lines: z.infer<typeof Line>[] } }>(), {
    decode: (boxed) => ({ boxed }),
    encode: ({ boxed }) => boxed,
  });
  await db.exec(
    `create table orders (id int primary key, version int, note text); insert into orders values (1, 1, 'a');
    create table lines (orders_id int, position int, quantity int, at int); insert into lines values (1, 0, null, 7)`,
  );
  const lines = { table: "lines", indexColumn: "position", audit: { updatedAt: "at" } } as const;
  const Order = z.object({ ...VERSIONED, note: z.string(), cart: Cart });
  const orders = db.store.repository(
    aggregate("orders", Order, { version: "version", fields: { cart: { fields: { lines } } } }),
  );
  await edit(orders, (order) => order.note = "b");
});

testEach("a row is not taken out of an insert-only collection that the save keeps", async (db) => {
  const Day = z.object({ entries: z.array(z.object({ id: z.int() })) });
  const books = await db.repository(aggregate("books", z.object({ id: z.int(), days: z.record(z.string(), Day) }), {
    fields: { days: { fields: { entries: { insertOnly: true } } } },
  }));
  await books.insert({ id: 1, days: { a: { entries: [{ id: 1 }] } } });
  const days = { a: { entries: [{ id: 2 }] }, b: { entries: [{ id: 1 }] } };
  await assert.rejects(books.update({ id: 1, days }), { code: "VALIDATION", message: /days.b.entries.0/ });
  assert.deepEqual((await books.getById(1)).days.a, { entries: [{ id: 1 }] });
});

testEach("a string in a document is saved as it is edited, although it looks like a rounded date", async (db) => {
  const Log = z.object({ ...VERSIONED, last: z.object({ at: z.date(), text: z.string(), n: z.int() }) });
  const logs = await db.repository(aggregate("logs", Log, { version: "version", fields: { last: { as: "json" } } }));
  const text = "2024-01-01T00:00:00.123456Z";
  await logs.insert({ last: { at: new Date(text), text, n: 1 } });
  await edit(logs, ({ last }) => last.n++);
  await edit(logs, ({ last }) => last.text = last.at.toISOString());
});

testEach("a referred-to child moves to another aggregate, with an edit of an insert-only value", async (db) => {
  await db.exec(`create table orders (id integer primary key);
    create table orders_lines (orders_id integer not null references orders (id), lines_index integer not null, note text,
      id integer primary key, cents integer not null, ref integer not null references orders_lines (id) on delete cascade)`);
  const Line = z.object({ id: z.int(), cents: z.int(), ref: z.int() });
  const orders = db.store.repository(aggregate("orders", z.object({ id: z.int(), lines: z.array(Line) }), {
    fields: { lines: { fields: { cents: { insertOnly: true } } } },
  }));
  const lines = (cents: number) => [{ id: 1, cents, ref: 1 }, { id: 2, cents: 5, ref: 1 }];
  await orders.insertAll([{ id: 1, lines: lines(900) }, { id: 2, lines: [] }]);
  const [, taker] = await orders.updateAll([{ id: 1, lines: [] }, { id: 2, lines: lines(3) }]);
  assert.deepEqual(taker?.lines, lines(900));
});

testEach("among elements that have their insert-only values, a new one without any gets none", async (db) => {
  const Bill = z.object({ ...VERSIONED, lines: z.array(z.object({ label: z.string(), cents: z.int().optional() })) });
  const fields = { lines: { fields: { cents: { insertOnly: true } } } } as const;
  const bills = await db.repository(aggregate("bills", Bill, { version: "version", fields }));
  await bills.insert({ lines: [{ label: "milk", cents: 5 }, { label: "rent", cents: 900 }] });
  await edit(bills, ({ lines }) => lines[1] = { label: "tea" });
});
