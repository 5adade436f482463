// Saves for which no sorting of their writes is enough.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { edit, racksOf, VERSIONED } from "../support/existing.ts";
import { texts } from "../support/invoices.ts";
import { countedStore } from "../support/trips.ts";

function swap<T>({ bins: [a, b] }: { bins: T[] }, key: keyof T): void {
  [a![key], b![key]] = [b![key], a![key]];
}

const NO_SPARE_VALUE = {
  "every allowed value is taken": "n int not null check (n in (10, 20)), unique (racks_id, n)",
  "the column is a reference": "n int not null references seats, unique (racks_id, n)",
};

for (const [reason, columns] of Object.entries(NO_SPARE_VALUE)) {
  testEach(`a row that nothing looks at is made again for a swap where ${reason}`, async (db) => {
    await db.exec("create table seats (id int primary key); insert into seats values (10), (20)");
    await edit(await racksOf(db, { n: z.int() }, columns, ["1, 10", "2, 20"]), (rack) => swap(rack, "n"));
  });
}

testEach("a row that another table refers to is never made again", async (db) => {
  const racks = await racksOf(db, { n: z.int() }, NO_SPARE_VALUE["every allowed value is taken"], ["1, 10", "2, 20"]);
  await db.exec(
    "create table picks (bin int references racks_bins on delete cascade); insert into picks values (1), (2)",
  );
  await assert.rejects(edit(racks, (rack) => swap(rack, "n")), { code: "CONSTRAINT", kind: "unique" });
  assert.deepEqual(await texts(db, "select bin from picks order by 1"), ["1", "2"]);
});

testEach("a swap finds a gap below the highest allowed value", async (db) => {
  const columns = "n int not null unique check (n between 100 and 200), note text default 'kept'";
  await edit(await racksOf(db, { n: z.int() }, columns, ["1, 150", "2, 200"]), (rack) => swap(rack, "n"));
});

testEach("two aggregates exchange their one-to-one children", async (db) => {
  const Person = z.object({ ...VERSIONED, desk: z.object({ id: z.int(), room: z.string() }) });
  const people = await db.repository(
    aggregate("people", Person, { version: "version", fields: { desk: { table: "desks" } } }),
  );
  await db.exec("create unique index one_desk on desks (people_id)");
  const [a, b] = await people.insertAll([{ desk: { id: 1, room: "x" } }, { desk: { id: 2, room: "y" } }]);
  await people.saveAll([{ ...a!, desk: b!.desk }, { ...b!, desk: a!.desk }]);
  assert.deepEqual((await people.find()).map(({ desk }) => desk), [b!.desk, a!.desk]);
});

for (const action of ["no action", "cascade", "set null"]) {
  testEach(`a reference holds while its value passes to a new row, on delete ${action}`, async (db) => {
    const columns = `code int not null unique, up int references racks_bins (code) on delete ${action}`;
    const racks = await racksOf(db, { code: z.int(), up: z.int().nullable() }, columns, ["1, 7, null", "3, 8, 7"]);
    await edit(racks, ({ bins }) => bins.push({ ...bins.shift()!, id: 4 }));
  });

  testEach(`reinserting keeps a root's reference to its own child, on delete ${action}`, async (db) => {
    await db.exec(`
      create table carts (id int primary key, version int);
      create table carts_items (carts_id int references carts, items_index int, id int primary key, sku text);
      alter table carts add column best int references carts_items on delete ${action};
      insert into carts values (1, 1, null); insert into carts_items values (1, 0, 5, 'a'); update carts set best = 5`);
    const Cart = z.object({
      ...VERSIONED,
      best: z.int().nullable(),
      items: z.array(z.object({ id: z.int(), sku: z.string() })),
    });
    const carts = db.store.repository(aggregate("carts", Cart, { version: "version" }));
    await edit(carts, ({ items }) => items[0]!.sku = "b", { strategy: "reinsert" });
  });
}

testEach("a value passes to a new row in one round trip where no key has an action", async (db) => {
  const Cart = z.object({ ...VERSIONED, items: z.array(z.object({ id: z.int(), sku: z.string() })) });
  const definition = aggregate("carts", Cart, { version: "version" });
  await db.repository(definition);
  const { store, trips } = countedStore(db.driver);
  const cart = await store.repository(definition).insert({ items: [{ id: 1, sku: "a" }] });
  cart.items = [{ id: 2, sku: "a" }];
  assert.equal(await trips(() => store.repository(definition).save(cart)), 1);
});

testEach("a flag passes to an earlier row under an index on a generated column", async (db) => {
  const columns =
    "main boolean not null, owner int generated always as (case when main then racks_id end) stored unique";
  await edit(await racksOf(db, { main: z.boolean() }, columns, ["1, false", "2, true"]), (rack) => swap(rack, "main"));
});

testPostgres("a border moves either way under an exclusion constraint", async (db) => {
  const columns = "low int, high int, exclude using gist (int4range(low, high) with &&)";
  const racks = await racksOf(db, { low: z.int(), high: z.int() }, columns, ["1, 0, 10", "2, 10, 20"]);
  for (const border of [15, 5]) await edit(racks, ({ bins }) => bins[0]!.high = bins[1]!.low = border);
  await assert.rejects(edit(racks, ({ bins }) => bins.forEach((bin) => bin.high = 30)), { code: "CONSTRAINT" });
});

testEach("a full list is rearranged under a check on its indexes", async (db) => {
  await db.exec(`
    create table podiums (id int primary key, version int);
    create table podiums_places (podiums_id int, places_index int check (places_index between 0 and 2), name text,
      primary key (podiums_id, places_index))`);
  const Podium = z.object({ ...VERSIONED, places: z.array(z.object({ name: z.string() })) });
  const podiums = db.store.repository(aggregate("podiums", Podium, { version: "version" }));
  await podiums.insert({ id: 1, places: [{ name: "a" }, { name: "b" }, { name: "c" }] });
  await edit(podiums, ({ places }) => places.reverse());
  await edit(podiums, ({ places }) => places.shift());
  await edit(podiums, ({ places }) => places.unshift({ name: "d" }));
  await assert.rejects(edit(podiums, ({ places }) => places.unshift({ name: "e" })), { kind: "check" });
});

testEach("a child moves to another aggregate while a cascade sends the save round again", async (db) => {
  const columns = "up int references racks_bins on delete cascade";
  const racks = await racksOf(db, { up: z.int().nullable() }, columns, ["1, null", "2, 1", "3, null"]);
  const bins = (...ids: number[]) => ids.map((id) => ({ id, up: null }));
  await racks.saveAll([{ id: 1, version: 1, bins: bins(2, 4) }, { id: 2, version: 1, bins: bins(3) }]);
  assert.deepEqual((await racks.find()).map((rack) => rack.bins), [bins(2, 4), bins(3)]);
});

const Diary = z.object({
  ...VERSIONED,
  days: z.array(z.object({ entries: z.array(z.object({ label: z.string() })) })),
});
const diaryAggregate = aggregate("diaries", Diary, { version: "version" });
const days = ["rent", "tea"].map((label) => ({ entries: [{ label }] }));

testEach("a foreign key still stops its own write after a shift in a transaction", async (db) => {
  await (await db.repository(diaryAggregate)).insert({ id: 1, days });
  await db.exec("create table loans (id int primary key, diary int references diaries)");
  const loanAggregate = aggregate("loans", z.object({ id: z.int(), diary: z.int() }));
  await db.store.transaction(async (tx) => {
    await edit(tx.repository(diaryAggregate), ({ days }) => days.reverse());
    await assert.rejects(tx.repository(loanAggregate).insert({ id: 1, diary: 9 }), { kind: "foreignKey" });
  });
});

testLibsql("a shift in a transaction does not hide the reference that it breaks", async (db) => {
  const diaries = await db.repository(diaryAggregate);
  await diaries.insert({ id: 1, days });
  await db.exec(
    "create table marks (diary int, day int, foreign key (diary, day) references diaries_days); insert into marks values (1, 1)",
  );
  const shift = db.store.transaction((tx) => edit(tx.repository(diaryAggregate), ({ days }) => days.shift()));
  await assert.rejects(shift, { kind: "foreignKey" });
  assert.deepEqual((await diaries.getById(1)).days, days);
});

testPostgres("a role that may only insert and delete the rows below an element can move it", async (db) => {
  await (await db.repository(diaryAggregate)).insert({ id: 1, days });
  const role = `writer_${crypto.randomUUID().slice(0, 8)}`;
  await db.exec(`
    create role ${role}; grant usage on schema public to ${role}; grant all on diaries, diaries_days to ${role};
    grant select, insert, delete on diaries_days_entries to ${role}`);
  const client = db.connect({ connection: { role } }, db.directUrl);
  try {
    await edit(createStore(postgresDriver(client)).repository(diaryAggregate), ({ days }) => days.shift());
  } finally {
    await client.end();
    await db.exec(`drop owned by ${role}; drop role ${role}`);
  }
});

testEach("where no order exists under a cascade, the error names the constraint", async (db) => {
  await db.exec(`create table orders (id integer primary key);
    create table heads (orders_id integer not null unique references orders (id), id integer primary key);
    create table orders_lines (orders_id integer not null references orders (id), lines_index integer not null,
      id integer primary key, ref integer not null references heads (id) on delete cascade, note text)`);
  const Order = z.object({
    id: z.int(),
    head: z.object({ id: z.int() }),
    lines: z.array(z.object({ id: z.int(), ref: z.int() })),
  });
  const orders = db.store.repository(aggregate("orders", Order, { fields: { head: { table: "heads" } } }));
  await orders.insert({ id: 1, head: { id: 1 }, lines: [{ id: 1, ref: 1 }] });
  await assert.rejects(orders.update({ id: 1, head: { id: 2 }, lines: [{ id: 1, ref: 2 }] }), /wait for each other/);
});

for (const action of ["no action", "cascade"]) {
  testEach(
    `a required reference passes to the child of a new element at a removed one's index (${action})`,
    async (db) => {
      await db.exec(`create table books (id integer primary key);
      create table books_days (books_id integer references books (id), days_index integer, cents integer not null,
        primary key (books_id, days_index));
      create table entries (books_id integer not null, days_index integer not null, entries_index integer not null,
        id integer primary key, ref integer not null references entries (id) on delete ${action},
        foreign key (books_id, days_index) references books_days (books_id, days_index))`);
      const Day = z.object({ cents: z.int(), entries: z.array(z.object({ id: z.int(), ref: z.int() })) });
      const books = db.store.repository(aggregate("books", z.object({ id: z.int(), days: z.array(Day) }), {
        fields: { days: { fields: { cents: { insertOnly: true }, entries: { table: "entries" } } } },
      }));
      const book = (cents: number, id: number) => ({
        id: 1,
        days: [{ cents, entries: [{ id, ref: id }] }, { cents: 5, entries: [{ id: 2, ref: id }] }],
      });
      await books.insert(book(900, 1));
      assert.deepEqual(await books.update(book(3, 7)), book(3, 7));
    },
  );
}

testEach("a reference stays with its value, and not with the row that gives it up, on update cascade", async (db) => {
  const columns = "code int not null unique, up int references racks_bins (code) on update cascade";
  const racks = await racksOf(db, { code: z.int(), up: z.int().nullable() }, columns, ["1, 7, null", "3, 8, 7"]);
  await edit(racks, ({ bins }) => bins.push({ id: 4, code: bins[0]!.code--, up: null }));
});

testEach("a refused shift is not replaced by deletes that another table would feel", async (db) => {
  const diaries = await db.repository(diaryAggregate);
  await diaries.insert({ id: 1, days });
  await db.exec(`
    create table photos (diary int, day int, foreign key (diary, day) references diaries_days on update cascade on delete cascade);
    insert into photos values (1, 0)`);
  await db.exec(db.pick({
    postgres: `create function no() returns trigger language plpgsql as $$begin raise 'no'; end$$;
      create trigger no before update on photos for each row execute function no()`,
    libsql: "create trigger frozen before update on photos begin select json('no'); end",
  }));
  await assert.rejects(edit(diaries, ({ days }) => days.reverse()), { code: "DATABASE" });
  assert.deepEqual(await texts(db, "select day from photos"), ["0"]);
});

testEach("two aggregates exchange their main children", async (db) => {
  const racks = await racksOf(db, { main: z.boolean() }, "main boolean not null, note text", ["1, true"]);
  await db.exec(
    `insert into racks_bins values (2, 2, true, null); create unique index one_main on racks_bins (racks_id) where main`,
  );
  const [a, b] = await racks.find();
  await racks.saveAll([{ ...a!, bins: b!.bins }, { ...b!, bins: a!.bins }]);
  assert.deepEqual((await racks.find()).map(({ bins }) => bins), [b!.bins, a!.bins]);
});

testEach("a new row with a given id takes a unique name from a parent whose child moves to a made one", async (db) => {
  const Group = z.object({ id: z.int(), name: z.string(), members: z.array(z.object({ id: z.int() })) });
  const clubs = await db.repository(aggregate("clubs", z.object({ id: z.int(), groups: z.array(Group) })));
  await db.exec("create unique index by_name on clubs_groups (name)");
  const members = [{ id: 1 }];
  await clubs.insert({ id: 1, groups: [{ name: "a", members }] });
  const groups = [{ id: 50, name: "a", members: [] }, { name: "b", members }, { name: "c", members: [{ id: 2 }] }];
  const saved = await clubs.update({ id: 1, groups });
  assert.deepEqual(saved.groups.map((group) => group.members), [[], members, [{ id: 2 }]]);
});
