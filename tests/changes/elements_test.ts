// A value stays with its element, however the collection around it changes.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore, type Driver, sql, ValidationError } from "@rootball/core";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { refuses, texts } from "../support/invoices.ts";
import { countedStore } from "../support/trips.ts";

const Entry = z.object({ label: z.string(), cents: z.int().default(0) });
const Diary = z.object({ id: z.int(), version: z.int(), days: z.array(z.object({ entries: z.array(Entry) })) });
const entries = { table: "entries", fields: { cents: { insertOnly: true } } } as const;
const diaryAggregate = aggregate("diaries", Diary, {
  version: "version",
  fields: { days: { table: "days", fields: { entries } } },
});
const day = (label: string, cents: number) => ({ entries: [{ label, cents }] });
const [rent, tea, milk] = [day("rent", 900), day("tea", 3), day("milk", 5)];

testEach(
  "parents without values of their own are told apart by what is below them, and keep their rows",
  async (db) => {
    await db.repository(diaryAggregate);
    const { store, trips } = countedStore(db.driver);
    const diaries = store.repository(diaryAggregate);
    let diary = await diaries.insert({ days: [rent, tea, milk] });
    await db.exec(`
    alter table days add column note text; update days set note = 'day ' || days_index;
    alter table entries add column note text; update entries set note = label`);
    const notes = "select d.note, e.note from days d join entries e using (diaries_id, days_index) order by days_index";

    const save = async (days: typeof diary.days) => diary = await diaries.save(Object.assign(diary, { days }));
    assert.equal(await trips(() => save([tea, milk])), 1);
    assert.deepEqual(diary.days, [tea, milk]);
    assert.deepEqual(await texts(db, notes), ["day 1 tea", "day 2 milk"]);

    const edited = { entries: [{ label: "oat milk", cents: 5 }, { label: "bread", cents: 4 }] };
    assert.deepEqual((await save([rent, edited, tea])).days, [rent, edited, tea]);
    assert.deepEqual(await texts(db, `${notes}, entries_index`), [
      "null null",
      "day 2 milk",
      "day 2 null",
      "day 1 tea",
    ]);
    assert.deepEqual(await diaries.getById(diary.id), diary);
  },
);

for (const action of ["cascade", "restrict", "set null"]) {
  testEach(`an element moves with its children under "on update ${action}"`, async (db) => {
    await db.exec(`
      create table diaries (id int primary key, version int);
      create table days (diaries_id int references diaries, days_index int, primary key (diaries_id, days_index));
      create table entries (diaries_id int, days_index int, entries_index int, label text, cents int,
        foreign key (diaries_id, days_index) references days on update ${action})`);
    const diaries = db.store.repository(diaryAggregate);
    const diary = await diaries.insert({ id: 1, days: [rent, tea, milk] });
    assert.deepEqual((await diaries.save({ ...diary, days: [milk, rent] })).days, [milk, rent]);
  });
}

testEach(
  "values stay with their elements through custom statements, and on a dialect that cannot shift",
  async (db) => {
    await db.repository(diaryAggregate);
    const { together: _, ...dialect } = db.driver.dialect;
    const plain: Driver = { ...db.driver, dialect };
    const selected = { ...entries, statements: { select: () => sql`select * from entries` } };
    const custom = aggregate("diaries", Diary, {
      version: "version",
      fields: { days: { table: "days", fields: { entries: selected } } },
    });
    for (const diaries of [createStore(plain).repository(diaryAggregate), db.store.repository(custom)]) {
      const diary = await diaries.insert({ days: [rent, tea, milk] });
      assert.deepEqual((await diaries.save({ ...diary, days: [milk, tea] })).days, [milk, tea]);
    }
  },
);

const Ledger = z.object({ id: z.int(), entries: z.array(Entry) });
const ledgerAggregate = aggregate("ledgers", Ledger, { fields: { entries } });
const entry = (label: string, cents: number) => ({ label, cents });

testEach("a new element gets its own insert-only value, and never that of the one it replaces", async (db) => {
  const ledgers = await db.repository(ledgerAggregate);
  const cases = [
    [[entry("rent", 900)], [entry("tea", 3)]],
    [[entry("rent", 900), entry("tea", 3)], [entry("tea", 3), entry("rent", 950)]],
    [[entry("x", 900), entry("x", 3)], [entry("x", 3), entry("x", 7)]],
    [[entry("x", 900), entry("x", 3)], [entry("x", 7)]],
    [[entry("rent", 900), entry("tea", 3)], [entry("green tea", 3)]],
  ];
  for (const [before, after] of cases) {
    const { id } = await ledgers.insert({ entries: before! });
    assert.deepEqual((await ledgers.save({ id, entries: after! })).entries, after);
  }
});

testEach("a draft without the kept values gets them back, or is refused if it could be any element", async (db) => {
  const ledgers = await db.repository(ledgerAggregate);
  const { id } = await ledgers.insert({ entries: [entry("rent", 900), entry("tea", 3), entry("tea", 4)] });
  const saved = await ledgers.save({ id, entries: [{ label: "tea" }, { label: "tea" }, { label: "rent" }] });
  assert.deepEqual(saved.entries.map(({ cents }) => cents).sort(), [3, 4, 900]);
  assert.equal(saved.entries[2]!.cents, 900);

  const ambiguous = () => ledgers.save({ id, entries: [{ label: "tea" }, { label: "rent" }] });
  await refuses(db, ambiguous, ValidationError, { message: /entries\.0: it could be any of 2/ }, ["entries"]);
});

for (const as of [undefined, "set"] as const) {
  testEach(`a stamp stays with an element of a ${as ?? "list"} that is edited and moved`, async (db) => {
    const Note = z.object({ text: z.string(), stars: z.int(), createdAt: z.int() });
    const notes = { audit: { createdAt: "createdAt" }, ...as && { as } } as const;
    const definition = aggregate("pads", z.object({ id: z.int(), notes: z.array(Note) }), { fields: { notes } });
    await db.repository(definition);
    let now = 0;
    const pads = db.store.with({ clock: () => new Date(++now) }).repository(definition);
    const { id, notes: [first] } = await pads.insert({ notes: [{ text: "a", stars: 1 }] });
    const { notes: [, second] } = await pads.save({ id, notes: [first!, { text: "b", stars: 2 }] });

    const saved = await pads.save({ id, notes: [{ ...second!, text: "c" }, { text: "d", stars: 1 }] });
    assert.deepEqual(saved.notes, [{ text: "c", stars: 2, createdAt: 2 }, { text: "d", stars: 1, createdAt: 3 }]);
  });
}

testEach("read-only rows stay with their element, which therefore keeps its index", async (db) => {
  const Day = z.object({ name: z.string(), entries: z.array(Entry) });
  const definition = aggregate("diaries", z.object({ id: z.int(), days: z.array(Day) }), {
    fields: { days: { table: "days", fields: { entries: { table: "entries", readOnly: true } } } },
  });
  await db.exec(`
    create table diaries (id int primary key); insert into diaries values (1);
    create table days (diaries_id int, days_index int, name text); insert into days values (1, 0, 'a'), (1, 1, 'b'), (1, 2, 'c');
    create table entries (diaries_id int, days_index int, entries_index int, label text, cents int);
    insert into entries values (1, 1, 0, 'tea', 3), (1, 2, 0, 'milk', 5)`);
  const diaries = db.store.repository(definition);
  const diary = await diaries.modify(1, ({ days }) => void days.shift());
  assert.deepEqual(diary.days, [{ name: "b", ...tea }, { name: "c", ...milk }]);
  const reverse = () => diaries.save({ ...diary, days: diary.days.toReversed() });
  await refuses(db, reverse, ValidationError, { message: /days\.1: it cannot move/ }, ["days"]);
});

testEach("a child with an id moves to another aggregate of a batch, and keeps its row", async (db) => {
  const Task = z.object({ id: z.int(), steps: z.array(z.object({ text: z.string() })) });
  const boards = await db.repository(
    aggregate("boards", z.object({ id: z.int(), version: z.int(), tasks: z.array(Task) }), { version: "version" }),
  );
  const [task, other] = [1, 2].map((id) => ({ id, steps: [{ text: `step of ${id}` }] }));
  const [a, b] = await boards.insertAll([{ tasks: [other!, task!] }, { tasks: [] }]);
  await db.exec(`
    alter table boards_tasks add column note text; update boards_tasks set note = 'kept';
    create table links (task bigint references boards_tasks on delete cascade); insert into links values (1), (2)`);

  const [taker, giver] = await boards.saveAll([{ ...b!, tasks: [task!] }, { ...a!, tasks: [other!] }]);
  assert.deepEqual([giver, taker], [{ ...a, version: 2, tasks: [other] }, { ...b, version: 2, tasks: [task] }]);
  const [, made] = await boards.saveAll([{ ...giver!, tasks: [] }, { tasks: [other!] }]);
  assert.deepEqual(made!.tasks, [other]);
  assert.deepEqual(await texts(db, "select task, note from links join boards_tasks on id = task order by 1"), [
    "1 kept",
    "2 kept",
  ]);
});

testEach("an edit of a document keeps the digits of its other numbers, or is refused", async (db) => {
  const Doc = z.object({ id: z.int(), body: z.looseObject({ title: z.string() }) });
  const docs = await db.repository(aggregate("docs", Doc, { fields: { body: { as: "json" } } }));
  await db.exec(
    `insert into docs values (1, '{"title": "a", "big": 9007199254740993, "fine": [0.12345678901234567890123]}')`,
  );
  await docs.modify(1, ({ body }) => body.title = "b 9007199254740992");
  const [stored] = await texts(db, "select cast(body as text) from docs");
  assert.match(stored!, /"big": ?9007199254740993\b/);
  assert.match(stored!, /\[0\.12345678901234567890123\]/);
  assert.match(stored!, /"b 9007199254740992"/);

  await docs.modify(1, ({ body }) => body.other = 2 ** 53);
  assert.match(
    String(await texts(db, "select cast(body as text) from docs")),
    /"big": ?9007199254740993,.*"other": ?9007199254740992/,
  );

  const ambiguous = () => docs.modify(1, ({ body }) => void delete Object.assign(body, { third: body.big }).big);
  await refuses(db, ambiguous, ValidationError, { message: /body: the stored 9007199254740993/ }, ["docs"]);
});

testPostgres(
  "a number with more digits than a double survives a move, an edit in a set, and reinserting",
  async (db) => {
    await db.exec(`
    create table sheets (id int primary key); insert into sheets values (1);
    create table sheets_rows (sheets_id int, rows_index int, name text, sum numeric);
    create table sheets_rows_cells (sheets_id int, rows_index int, name text, n int, sum numeric);
    insert into sheets_rows values (1, 0, 'a', 1), (1, 1, 'b', 1234567890123456.78);
    insert into sheets_rows_cells values (1, 1, 'c', 1, 1234567890123456.79)`);
    const cells = z.array(z.object({ name: z.string(), n: z.int(), sum: z.number() }));
    const Sheet = z.object({ id: z.int(), rows: z.array(z.object({ name: z.string(), sum: z.number(), cells })) });
    const sheets = db.store.repository(
      aggregate("sheets", Sheet, { fields: { rows: { fields: { cells: { as: "set" } } } } }),
    );
    await sheets.modify(1, ({ rows }) => void rows.shift());
    const sheet = await sheets.modify(1, ({ rows }) => rows[0]!.cells[0]!.n++);
    sheet.rows[0]!.name = "d";
    await sheets.save(sheet, { strategy: "reinsert" });
    assert.deepEqual(await texts(db, "select r.sum, c.sum from sheets_rows r, sheets_rows_cells c"), [
      "1234567890123456.78 1234567890123456.79",
    ]);
  },
);

testEach("an update of a row stores the default that its NULL loaded as", async (db) => {
  await db.exec(
    "create table tickets (id int primary key, title text, status text); insert into tickets values (1, 'a', null)",
  );
  const Ticket = z.object({ id: z.int(), title: z.string(), status: z.string().default("open") });
  const tickets = db.store.repository(aggregate("tickets", Ticket));
  await tickets.modify(1, () => {});
  assert.deepEqual(await texts(db, "select status from tickets"), ["null"]);
  await tickets.modify(1, (ticket) => ticket.title = "b");
  assert.deepEqual(await texts(db, "select status from tickets"), ["open"]);
});

testEach("what beforeWrite does to its draft is not written, even when the save is planned again", async (db) => {
  await db.exec(
    "create table lists (id int primary key, name text); create table lists_items (lists_id int, items_index int, n int default 7)",
  );
  const List = z.object({ id: z.int(), name: z.string(), items: z.array(z.object({ n: z.int().optional() })) });
  let calls = 0;
  const hooks = { beforeWrite: (list: { name: string }) => list.name = `call ${++calls}` };
  const saved = await db.store.repository(aggregate("lists", List, { hooks })).insert({
    id: 1,
    name: "a",
    items: [{ n: 1 }, {}],
  });
  assert.deepEqual([calls, saved], [2, { id: 1, name: "a", items: [{ n: 1 }, { n: 7 }] }]);
});

testLibsql("a save that would make an aggregate too large to load is refused", async (db) => {
  db.server!.conditions.maxString = 2_000_000;
  const Log = z.object({ id: z.int(), version: z.int(), lines: z.array(z.object({ text: z.string() })) });
  const logs = await db.repository(aggregate("logs", Log, { version: "version" }));
  const { id } = await logs.insert({ lines: [] });
  const append = () => logs.modify(id, ({ lines }) => lines.push({ text: "x".repeat(300_000) }));
  for (let i = 0; i < 6; i++) await append();
  await assert.rejects(append, { code: "DATABASE", message: /too large/ });
  assert.equal((await logs.getById(id)).lines.length, 6);
}, ["http"]);

testEach("a new element in the place of a removed one has its own insert-only collection", async (db) => {
  const Day = z.object({ name: z.string(), entries: z.array(z.object({ what: z.string() })) });
  const books = await db.repository(aggregate("books", z.object({ id: z.int(), days: z.array(Day) }), {
    fields: { days: { fields: { entries: { insertOnly: true } } } },
  }));
  await books.insert({ id: 1, days: [{ name: "monday", entries: [{ what: "rent" }] }] });
  const next = { id: 1, days: [{ name: "friday", entries: [{ what: "tea" }] }] };
  assert.deepEqual(await books.update(next), next);
});

testEach(
  "a new element in the place of a removed one has its own insert-only value in a one-to-one child",
  async (db) => {
    const Day = z.object({ name: z.string(), entry: z.object({ what: z.string(), cents: z.int() }) });
    const books = await db.repository(aggregate("books", z.object({ id: z.int(), days: z.array(Day) }), {
      fields: { days: { fields: { entry: { table: "entries", fields: { cents: { insertOnly: true } } } } } },
    }));
    await books.insert({ id: 1, days: [{ name: "monday", entry: { what: "rent", cents: 900 } }] });
    const next = { id: 1, days: [{ name: "friday", entry: { what: "tea", cents: 3 } }] };
    assert.deepEqual(await books.update(next), next);
  },
);

testEach("a read-only value outweighs an ordinary one", async (db) => {
  const Line = z.object({ sku: z.string(), serial: z.int().nullable() });
  const orders = await db.repository(aggregate("orders", z.object({ id: z.int(), lines: z.array(Line) }), {
    fields: { lines: { fields: { serial: { readOnly: true } } } },
  }));
  await orders.insert({ id: 1, lines: [{ sku: "fern" }] });
  await db.exec("update orders_lines set serial = 77");
  const saved = await orders.update({ id: 1, lines: [{ sku: "ivy" }, { sku: "moss", serial: 77 }] });
  assert.deepEqual(saved.lines, [{ sku: "ivy", serial: null }, { sku: "moss", serial: 77 }]);
});

testEach(
  "edited elements are known by their neighbours when an earlier one goes, and an appended one is new",
  async (db) => {
    const Line = z.object({ unit: z.string(), quantity: z.int() });
    const orders = await db.repository(aggregate("orders", z.object({ id: z.int(), lines: z.array(Line) })));
    const order = (...quantities: number[]) => ({
      id: 1,
      lines: quantities.map((quantity) => ({ unit: "kg", quantity })),
    });
    const notes = () => texts(db, "select note from orders_lines order by lines_index");
    await orders.insert(order(1, 2, 3, 4));
    await db.exec("alter table orders_lines add column note text; update orders_lines set note = 'of ' || quantity");

    await orders.update(order(2, 30, 40));
    assert.deepEqual(await notes(), ["of 2", "of 3", "of 4"]);
    await orders.update(order(30, 40, 50));
    assert.deepEqual(await notes(), ["of 3", "of 4", "null"]);
  },
);

testEach("an element that is edited to look like another keeps its own stamps", async (db) => {
  const Line = z.object({ quantity: z.int(), createdAt: z.date() });
  const definition = aggregate("orders", z.object({ id: z.int(), lines: z.array(Line) }), {
    fields: { lines: { audit: { createdAt: "createdAt" } } },
  });
  await db.repository(definition);
  let time = 0;
  const orders = db.store.with({ clock: () => new Date(time += 1000) }).repository(definition);
  const first = await orders.insert({ id: 1, lines: [{ quantity: 1 }] });
  const order = await orders.update({ id: 1, lines: [...first.lines, { quantity: 2 }] });
  for (const line of order.lines) line.quantity++; // [1, 2] becomes [2, 3]
  assert.deepEqual((await orders.update(order)).lines, order.lines);
});

testEach("a new element does not take the row of one that looks like it and stays", async (db) => {
  const Day = z.object({ open: z.boolean(), cents: z.int(), entries: z.array(z.object({ id: z.int() })) });
  const books = await db.repository(aggregate("books", z.object({ id: z.int(), days: z.array(Day) }), {
    fields: { days: { fields: { cents: { insertOnly: true }, entries: { insertOnly: true } } } },
  }));
  await books.insert({ id: 1, days: [{ open: false, cents: 900, entries: [{ id: 1 }] }] });
  const fresh = { open: false, cents: 3, entries: [{ id: 2 }] };
  const saved = await books.update({ id: 1, days: [fresh, { open: false, cents: 901, entries: [{ id: 1 }] }] });
  assert.deepEqual(saved.days[0], fresh);
});
