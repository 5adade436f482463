import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, NotFoundError, ValidationError } from "@rootball/core";
import { testEach, testPostgres } from "../support/databases.ts";
import { assertHolds, assertKeeps, layoutOf, linesOf } from "../support/round_trip.ts";

const Text = z.object({ text: z.string() });

testEach("a composite id is passed as an object and carried by children", async (db) => {
  const Part = z.object({ maker: z.string(), code: z.int(), notes: z.array(Text) });
  const Stock = z.object({ shopNo: z.int(), day: z.iso.date(), parts: z.array(Part) });
  const stocks = await db.repository(aggregate("stocks", Stock, {
    id: ["shopNo", "day"],
    fields: { parts: { id: ["maker", "code"] } },
  }));
  assert.deepEqual(await layoutOf(db), {
    stocks: "shop_no day",
    stocks_parts: "stocks_shop_no stocks_day parts_index maker code",
    stocks_parts_notes: "stocks_parts_maker stocks_parts_code notes_index text",
  });
  const part = (maker: string, code: number) => ({ maker, code, notes: [{ text: maker + code }] });
  const a = { shopNo: 1, day: "2020-01-01", parts: [part("x", 5), part("y", 5)] };
  const b = { shopNo: 1, day: "2020-01-02", parts: [part("x", 6)] }, c = { shopNo: 2, day: "2020-01-01", parts: [] };
  await stocks.insertAll([a, b, c]);
  assert.deepEqual(await stocks.getById({ shopNo: 1, day: "2020-01-02" }), b);
  assert.deepEqual(await stocks.findAllById([{ shopNo: 2, day: a.day }, { shopNo: 1, day: a.day }]), [c, a]);
  assert.equal(await stocks.existsById({ shopNo: 2, day: b.day }), false);
  assert.equal(await stocks.deleteAllById([{ shopNo: 1, day: b.day }, { shopNo: 2, day: c.day }]), 2);
  a.parts = [part("y", 5), part("y", 6)];
  await stocks.save(a);
  await assertHolds(db, stocks, a);
});

testEach("an embedded value can be the id", async (db) => {
  const Seat = z.object({ id: z.object({ row: z.string(), no: z.int() }), notes: z.array(Text) });
  const seats = await db.repository(aggregate("seats", Seat)), id = { row: "A", no: 2 };
  assert.deepEqual(await layoutOf(db), {
    seats: "id_row id_no",
    seats_notes: "seats_id_row seats_id_no notes_index text",
  });
  await seats.insert({ id, notes: [{ text: "a" }] });
  assert.deepEqual(await seats.getById(id), { id, notes: [{ text: "a" }] });
  assert.equal(await seats.deleteById(id), true);
});

testEach("a local id is unique within its parent and identifies the row", async (db) => {
  const Line = z.object({ sku: z.string(), size: z.int(), count: z.int(), notes: z.array(Text) });
  const orders = await db.repository(aggregate("orders", z.object({ id: z.int(), lines: z.array(Line) }), {
    fields: { lines: { as: "set", localId: ["sku", "size"] } },
  }));
  assert.equal((await layoutOf(db)).orders_lines_notes, "orders_id sku size notes_index text");
  const line = (size: number, count: number) => ({ sku: "fern", size, count, notes: [{ text: `size ${size}` }] });
  await orders.insertAll([{ id: 1, lines: [line(3, 5), line(4, 6)] }, { id: 2, lines: [line(3, 7)] }]);
  const writes = await db.writes(
    ["orders_lines", "orders_lines_notes"],
    () => orders.save({ id: 1, lines: [line(4, 6), line(3, 8)] }),
  );
  assert.deepEqual(writes, ["update orders_lines"]);
  assert.deepEqual(await orders.find(), [{ id: 1, lines: [line(3, 8), line(4, 6)] }, { id: 2, lines: [line(3, 7)] }]);
  await assert.rejects(orders.save({ id: 2, lines: [line(3, 1), line(3, 2)] }), ValidationError);
});

testEach('localId: "id" lets two parents use the same child ids', async (db) => {
  const Order = z.object({ id: z.int(), lines: z.array(Text.extend({ id: z.int() })) });
  const orders = await db.repository(aggregate("orders", Order, { fields: { lines: { localId: "id" } } }));
  const both = [{ id: 5, lines: [{ id: 1, text: "a" }] }, { id: 6, lines: [{ id: 1, text: "b" }] }];
  await orders.insertAll(both);
  assert.deepEqual(await orders.find(), both);
});

testEach("a one-to-one child may share its parent's id column", async (db) => {
  const User = z.object({ id: z.int(), profile: Text.extend({ id: z.int() }) });
  const users = await db.repository(aggregate("users", User, {
    fields: { profile: { table: "profiles", parentColumn: "id", fields: { id: { readOnly: true } } } },
  }));
  await users.insert({ id: 8, profile: { text: "a" } });
  await assertHolds(db, users, { id: 8, profile: { id: 8, text: "a" } });
});

testEach("the database makes integer ids, in either spelling, and a given id is used", async (db) => {
  const Line = z.object({ id: z.bigint(), notes: z.array(Text.extend({ id: z.int32() })) });
  const orders = await db.repository(aggregate("orders", z.object({ id: z.number().int(), lines: z.array(Line) })));
  await orders.save({
    lines: [{ notes: [{ text: "a" }, { text: "b" }] }, { id: -7n, notes: [{ id: -9, text: "c" }] }],
  });
  await assertHolds(db, orders, {
    id: 1,
    lines: [{ id: 1n, notes: [{ id: 1, text: "a" }, { id: 2, text: "b" }] }, {
      id: -7n,
      notes: [{ id: -9, text: "c" }],
    }],
  });
});

const UUIDS = [
  ["z.uuid()", z.uuid(), "7"],
  ["z.string().uuid()", z.string().uuid(), "7"],
  ["z.uuidv7()", z.uuidv7(), "7"],
  ["z.uuidv4()", z.uuidv4(), "4"],
  ["z.string().uuidv4()", z.string().uuidv4(), "4"],
] as const;
for (const [name, id, version] of UUIDS) {
  testEach(`a missing ${name} is a UUID of version ${version}`, async (db) => {
    const orders = await db.repository(aggregate("orders", z.object({ id, lines: z.array(z.object({ id })) })));
    const saved = await orders.save({ lines: [{}, {}] }), ids = [saved, ...saved.lines].map(({ id }) => id);
    assert.deepEqual(ids.map((id) => id[14]), [version, version, version]);
    assert.equal(new Set(ids).size, 3);
    await assertHolds(db, orders, saved);
  });
}

testEach("generate takes a function, or makes a UUID for plain text", async (db) => {
  let made = 0;
  const Order = z.object({ code: z.string(), lines: z.array(z.object({ id: z.string() })) });
  const orders = await db.repository(aggregate("orders", Order, {
    id: "code",
    generate: () => `order-${++made}`,
    fields: { lines: { generate: "uuid" } },
  }));
  const saved = await orders.save({ lines: [{}, { id: "given" }] });
  assert.equal(saved.code, "order-1");
  assert.ok(z.uuidv7().safeParse(saved.lines[0]!.id).success);
  assert.equal(saved.lines[1]!.id, "given");
  assert.equal((await orders.insert({ code: "mine", lines: [] })).code, "mine");
  assert.equal(made, 1);
});

testEach("a zod default can make the id", async (db) => {
  let made = 0;
  const notes = await db.repository(aggregate("notes", Text.extend({ id: z.string().default(() => `n${++made}`) })));
  const saved = await notes.save({ text: "a" });
  assert.match(saved.id, /^n\d$/);
  await assertHolds(db, notes, saved);
});

testEach("a missing id that nothing makes is refused", async (db) => {
  const numbered = await db.repository(aggregate("numbered", z.object({ id: z.int() }), { generate: false }));
  const named = await db.repository(aggregate("named", z.object({ id: z.string() })));
  const wrong = await db.repository(aggregate("wrong", z.object({ id: z.uuid() }), { generate: () => "x" }));
  // @ts-expect-error: the id is required.
  await assert.rejects(numbered.save({}), ValidationError);
  await assert.rejects(named.save({}), /ValidationError: Cannot save named: id: /);
  await assert.rejects(wrong.save({}), /"generate" gave no valid id/);
  await assertKeeps(db, numbered, { id: 0 });
});

testEach("a sequence makes ids on PostgreSQL, and the rowid does on SQLite", async (db) => {
  const generate = { sequence: "counters.Shared" };
  const Order = z.object({ id: z.int(), lines: z.array(z.object({ id: z.int(), notes: z.array(Text) })) });
  const orders = await db.repository(aggregate("orders", Order, { generate, fields: { lines: { generate } } }));
  await orders.save({ lines: [{ notes: [{ text: "a" }] }, { notes: [{ text: "b" }] }] });
  const first = db.pick({ postgres: 2, libsql: 1 });
  await assertHolds(db, orders, {
    id: 1,
    lines: [{ id: first, notes: [{ text: "a" }] }, { id: first + 1, notes: [{ text: "b" }] }],
  });
});

testPostgres("PostgreSQL can make UUIDs for roots and children", async (db) => {
  const Order = z.object({ id: z.uuid(), lines: z.array(z.object({ id: z.uuid(), notes: z.array(Text) })) });
  const orders = await db.repository(
    aggregate("orders", Order, { generate: "database", fields: { lines: { generate: "database" } } }),
  );
  const saved = await orders.save({ lines: [{ notes: [{ text: "a" }] }, { notes: [{ text: "b" }] }] });
  assert.equal(saved.id[14], "4");
  assert.deepEqual(
    await linesOf(db, "select text, orders_lines_id from orders_lines_notes"),
    [`a ${saved.lines[0]!.id}`, `b ${saved.lines[1]!.id}`],
  );
});

testEach("isNew decides whether save inserts", async (db) => {
  const Note = Text.extend({ id: z.string(), fresh: z.boolean().default(false) });
  const notes = await db.repository(aggregate("notes", Note, {
    isNew: (note) => note.fresh,
    fields: { fresh: { transient: true } },
  }));
  await assert.rejects(notes.save({ id: "a", text: "b" }), NotFoundError);
  await notes.save({ id: "a", text: "b", fresh: true });
  await notes.save({ id: "a", text: "c" });
  await assertHolds(db, notes, { id: "a", text: "c", fresh: false });
});

testEach("dates, decimals, bytes and booleans can be ids and back references", async (db) => {
  const Key = z.object({ at: z.date(), price: z.string(), hash: z.instanceof(Uint8Array), live: z.boolean() });
  const options = { id: ["at", "price", "hash", "live"], fields: { price: { type: "decimal" } } } as const;
  const Root = Key.extend({ kids: z.array(Key.extend({ notes: z.array(Text) })) });
  const roots = await db.repository(
    aggregate("roots", Root, { ...options, fields: { ...options.fields, kids: options } }),
  );
  const key = (n: number) => ({ at: new Date(n), price: `${n}.50`, hash: Uint8Array.of(0, n), live: n % 2 > 0 });
  const root = (text: string) => ({
    ...key(1),
    kids: [2, 3].map((n) => ({ ...key(n), notes: [{ text: text + n }, { text }] })),
  });
  await roots.insert(root("a"));
  assert.deepEqual(await roots.getById(key(1)), root("a"));
  assert.equal(await roots.deleteById(key(1)), true);
  await assertKeeps(db, roots, root("a"), root("b"), { ...key(1), kids: [] });
});

for (const existing of [true, false]) {
  testEach(
    `a child's id shares the tenant with its back reference, in ${existing ? "existing" : "new"} tables`,
    async (db) => {
      const Note = z.object({ tenantId: z.int(), id: z.int(), text: z.string(), files: z.array(Text) });
      const Bill = z.object({ tenantId: z.int(), no: z.int(), version: z.int(), notes: z.array(Note) });
      const definition = aggregate("bills", Bill, {
        id: ["tenantId", "no"],
        version: "version",
        fields: {
          notes: {
            table: "notes",
            id: ["tenantId", "id"],
            parentColumn: ["tenant_id", "bill_no"],
            fields: { tenantId: { readOnly: true }, files: { table: "files", parentColumn: ["tenant_id", "note_id"] } },
          },
        },
      });
      if (existing) {
        await db.exec(`
        create table bills (tenant_id int, no int, version int, primary key (tenant_id, no));
        create table notes (tenant_id int, id int, bill_no int, notes_index int, text text, primary key (tenant_id, id),
          unique (tenant_id, bill_no, notes_index), foreign key (tenant_id, bill_no) references bills);
        create table files (tenant_id int, note_id int, files_index int, text text,
          foreign key (tenant_id, note_id) references notes);
      `);
      }
      const bills = existing ? db.store.repository(definition) : await db.repository(definition);
      const drafts = [1, 2].map((tenantId) => ({
        tenantId,
        no: 9,
        notes: [30, 31, 32].map((id) => ({
          tenantId,
          id,
          text: `${tenantId} ${id}`,
          files: [{ text: `${id} ${tenantId}` }],
        })),
      }));
      const [first, second] = await bills.saveAll(drafts);
      assert.deepEqual(await bills.find(), drafts.map((draft) => ({ ...draft, version: 1 })));

      first!.notes.reverse().pop();
      first!.notes[0]!.text = first!.notes[0]!.files[0]!.text = "edited";
      first!.notes[1]!.files = [];
      first!.notes.push({ tenantId: 1, id: 33, text: "new", files: [{ text: "scan" }] });
      const saved = await bills.save(first!);
      assert.deepEqual(saved, { ...first, version: 2 });
      assert.deepEqual(await bills.find(), [saved, second]);
      assert.deepEqual(await bills.find({ where: { notes: { some: { files: { some: { text: "31 2" } } } } } }), [
        second,
      ]);
      await bills.delete(saved);
      assert.deepEqual(await bills.find(), [second]);
      assert.equal((await db.rows("select 1 from files")).length, 3);
    },
  );
}
