import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, columns, QueryError, type Sql, sql, tables, ValidationError } from "@rootball/core";
import { assertRefused, Book, BOOKS, books, catalog, ids } from "../support/catalog.ts";
import { testEach } from "../support/databases.ts";

testEach("the tag binds every value, and fragments nest", async (db) => {
  await catalog(db);
  const text = "x'; drop table books; --", test = sql`title = ${text} or pages = ${80}`;
  const list = sql.join([sql.identifier("books", "id"), sql`cast(${text} as text) as echo`]);
  const rows = await db.store.select(
    z.object({ id: z.int(), echo: z.string() }),
    sql`select ${list} from books where ${test};`,
  );
  assert.deepEqual(rows, [{ id: 2, echo: text }]);
  assert.doesNotMatch(db.queries[0]!.sql, /drop|80/);
  const quoted = sql`select 1 as ${sql.identifier('a" from books --')}`;
  assert.equal(await db.store.value(z.int(), quoted), 1);
});

testEach("an array after in has one SQL text for any length", async (db) => {
  await catalog(db);
  const select = (test: Sql) => db.store.select(z.int(), sql`select id from books where ${test} order by id`);
  const many = Array.from({ length: 100_000 }, (_, i) => i + 3);
  assert.deepEqual(await select(sql`id in ${[]}`), []);
  assert.deepEqual(await select(sql`id in (${[1, 2]})`), [1, 2]);
  assert.deepEqual(await select(sql`id in ${many}`), [3]);
  assert.equal(new Set(db.queries.map(({ sql }) => sql)).size, 1);
  assert.deepEqual(await select(sql`id NOT IN ${[]}`), [1, 2, 3]);
  assert.deepEqual(await select(sql`title not in ${["Ferns", 'a",b}']}`), [2, 3]);
  assert.deepEqual(await select(sql`published in ${[BOOKS[0]!.published]}`), [1]);
});

testEach("values of each type go in and come out exactly", async (db) => {
  const Row = z.object({
    id: z.bigint(),
    ratio: z.number(),
    on: z.boolean(),
    at: z.date(),
    bytes: z.instanceof(Uint8Array),
    data: z.json(),
    text: z.string(),
    none: z.string().nullable(),
  });
  const repository = await db.repository(aggregate("t", Row));
  const row = {
    id: 2n ** 62n + 1n,
    ratio: 0.1 + 0.2,
    on: true,
    at: new Date("2021-02-03T04:05:06.789Z"),
    bytes: new Uint8Array([0, 255]),
    data: { a: ["1"] },
    text: "[0]",
    none: null,
  };
  const names = sql.join(Object.keys(row).map((name) => sql.identifier(name)));
  assert.equal(await db.store.execute(sql`insert into t (${names}) values (${sql.join(Object.values(row))})`), 1);
  assert.deepEqual(await repository.find(), [row]);
  const rest = sql.join(Object.keys(row).slice(1).map((name) => sql.identifier(name)));
  assert.deepEqual(await db.store.select(Row, sql`select cast(id as text) as id, ${rest} from t`), [row]);
});

testEach("what is not a fragment or a bindable value is refused before any SQL", async (db) => {
  for (const value of [undefined, NaN, new Date(NaN), () => 1, new Set([1]), [undefined], "\ud800"]) {
    await assertRefused(db, () => db.store.value(z.int(), sql`select ${value}`), value);
  }
  await assertRefused(db, () => db.store.execute("delete from books" as never));
  await assertRefused(db, () => db.store.select(z.int(), { [Symbol.toStringTag]: "Sql" }));
  assert.throws(() => sql("select 1" as never), QueryError);
  assert.throws(() => sql.identifier(""), QueryError);
});

testEach("from gives whole aggregates in the SQL's order, each once, in one statement", async (db) => {
  const repository = await catalog(db), [ferns, mosses, peas] = BOOKS;
  assert.deepEqual(await repository.find({ from: sql`select * from books order by pages desc;` }), [
    peas,
    ferns,
    mosses,
  ]);
  assert.equal(db.queries.length, 1);
  const joined = sql`select b.id from books b join books_chapters c on c.books_id = b.id order by c.words -- twice`;
  assert.deepEqual(await repository.find({ from: joined }), [mosses, ferns]);
  const common =
    sql`with long as (select * from books where pages > ${100}) select id from long order by id desc limit 1`;
  assert.deepEqual(await repository.findOne({ from: common }), peas);
});

testEach("from combines with paging, counting, a filter and a sort", async (db) => {
  const repository = await catalog(db), from = sql`select id from books where pages > ${0} order by pages desc`;
  const page = await repository.page({ from, page: 0, size: 2 });
  assert.deepEqual([ids(page.items), page.total, page.hasNext], [[3, 1], 3, true]);
  assert.deepEqual(await repository.page({ from, page: 5, size: 2 }), {
    items: [],
    total: 3,
    totalPages: 2,
    hasNext: false,
  });
  assert.deepEqual(await repository.slice({ from, page: 1, size: 2 }), { items: [BOOKS[1]], hasNext: false });
  assert.equal(await repository.count({ from }), 3);
  assert.equal(await repository.exists({ from, where: { pages: 0 } }), false);
  assert.deepEqual(ids(await repository.find({ from, where: { status: "printed" } })), [3, 1]);
  assert.deepEqual(ids(await repository.find({ from, orderBy: { price: "desc" }, limit: 2 })), [2, 3]);
});

testEach("from keeps the order of 2,000 roots with a composite id", async (db) => {
  const Row = z.object({ shop: z.string(), lineNo: z.int(), rank: z.int() });
  const definition = aggregate("t", Row, { id: ["shop", "lineNo"] }), repository = await db.repository(definition);
  const rows = Array.from({ length: 2000 }, (_, rank) => ({ shop: `s${rank % 7}`, lineNo: rank * 7919 % 2003, rank }));
  await repository.insertAll(rows.toSorted((a, b) => a.lineNo - b.lineNo));
  const from = sql`select ${columns(definition, { alias: "x" })} from t x order by x.rank`;
  assert.deepEqual(await repository.find({ from }), rows);
  assert.deepEqual((await repository.page({ from, page: 3, size: 100 })).items, rows.slice(300, 400));
});

testEach("select folds joined rows into nested objects and arrays", async (db) => {
  await catalog(db);
  const Card = z.object({
    id: z.int(),
    pageCount: z.int(),
    cover: z.object({ colours: z.int() }).nullable(),
    authors: z.array(z.int()),
    chapters: z.array(z.object({ id: z.int(), heading: z.string(), notes: z.array(z.object({ text: z.string() })) })),
    remark: z.string().optional(),
  });
  const cards = await db.store.select(
    Card,
    sql`select b.id, b.pages as page_count, v.colours as cover_colours, a.author_id as authors_value,
          c.chapters_index as "chapters.id", c.heading as chapters_heading, n.text as chapters_notes_text
        from books b left join covers v on v.books_id = b.id left join book_authors a on a.books_id = b.id
          left join books_chapters c on c.books_id = b.id
          left join books_chapters_notes n on n.books_id = b.id and n.chapters_index = c.chapters_index
        where b.id <> 2 order by b.id desc, a.author_id, c.chapters_index, n.notes_index`,
  );
  assert.deepEqual(cards, [{ id: 3, pageCount: 300, cover: null, authors: [], chapters: [] }, {
    id: 1,
    pageCount: 120,
    cover: { colours: 4 },
    authors: [71, 72],
    chapters: [{ id: 0, heading: "Spores", notes: [{ text: "wet" }, { text: "dark" }] }, {
      id: 1,
      heading: "Fronds",
      notes: [],
    }],
  }]);
});

testEach("select keeps equal rows, and equal elements of a lone collection", async (db) => {
  await catalog(db);
  const Status = z.object({ status: z.string() });
  const flat = await db.store.select(Status, sql`select status from books order by 1`);
  assert.deepEqual(flat.map(({ status }) => status), ["draft", "printed", "printed"]);
  const Series = z.object({ name: z.string(), chapters: z.array(z.object({ heading: z.string() })) });
  const [series] = await db.store.select(
    Series,
    sql`select series_name as name, heading as chapters_heading from books join books_chapters on books_id = id order by 2`,
  );
  assert.deepEqual(series!.chapters.map(({ heading }) => heading), ["Bogs", "Fronds", "Spores", "Spores"]);
});

testEach("select says which column is missing, doubled or invalid", async (db) => {
  const Pair = z.object({ id: z.int(), lastName: z.string().min(2) });
  await assert.rejects(db.store.select(Pair, sql`select 1 as id`), /no column is named for "lastName"/);
  await assert.rejects(db.store.select(Pair, sql`select 1 as id, 'a' as last_name, 'b' as "lastName"`), /two columns/);
  await assert.rejects(
    db.store.select(Pair, sql`select 1 as id, 'a' as last_name`),
    (error) => error instanceof ValidationError && error.issues[0]!.path.join() === "0,lastName",
  );
});

testEach("value gives one value, and refuses more", async (db) => {
  await catalog(db);
  const { store } = db, none = sql`select title from books where id = 9`;
  assert.equal(await store.value(z.int(), sql`select sum(pages) from books`), 500);
  assert.equal(await store.value(z.boolean(), sql`select count(*) > 2 from books`), true);
  assert.deepEqual(await store.value(z.date(), sql`select max(published) from books`), BOOKS[2]!.published);
  assert.equal(await store.value(z.string().nullable(), none), null);
  assert.equal(await store.value(z.string().optional(), none), undefined);
  await assert.rejects(store.value(z.string(), none), ValidationError);
  await assert.rejects(store.value(z.int(), sql`select id from books`), QueryError);
  await assert.rejects(store.value(z.int(), sql`select 1, 2`), QueryError);
});

testEach("execute counts the rows written, and runs no hook, audit or version", async (db) => {
  let hooks = 0;
  const Note = z.object({ id: z.int(), version: z.int(), text: z.string(), updatedAt: z.date() });
  const notes = await db.repository(
    aggregate("notes", Note, {
      version: "version",
      audit: { updatedAt: "updatedAt" },
      hooks: { afterSave: () => void hooks++ },
    }),
  );
  const saved = await notes.saveAll([{ text: "a" }, { text: "b" }]);
  assert.equal(await db.store.execute(sql`update notes set text = ${"c"}`), 2);
  assert.equal(await db.store.execute(sql`delete from notes where id = ${0}`), 0);
  assert.deepEqual(await notes.find(), saved.map((note) => ({ ...note, text: "c" })));
  assert.equal(hooks, 2);
});

testEach("columns and tables select a root, or a whole aggregate, under chosen aliases", async (db) => {
  await catalog(db);
  const Root = Book.omit({ cover: true, authorIds: true, chapters: true });
  const root = await db.store.select(Root, sql`select ${columns(books)} from ${tables(books)} where id = 2`);
  const { cover: _, authorIds: __, chapters: ___, ...expected } = BOOKS[1]!;
  assert.deepEqual(root, [expected]);
  const all = { alias: "b", children: { chapters: "c", "chapters.notes": "n" } };
  const whole = sql`select ${columns(books, all)} from ${tables(books, all)} order by b.id, c.words, n.text`;
  assert.deepEqual(await db.store.select(Book, whole), BOOKS);
  assert.throws(() => columns(books, { children: { chapter: "c" } }), QueryError);
});

testEach("columns keeps maps, equal elements, all-null children and long names apart", async (db) => {
  const long = "aFieldWhoseNameIsLongEnoughToPassTheLimitOfALabel", Item = z.object({ n: z.int().nullable() });
  const Box = z.object({
    id: z.int(),
    bag: z.array(Item),
    byName: z.record(z.string(), Item),
    one: Item.optional(),
    wrap: z.object({ label: z.string().nullable(), list: z.array(Item) }).nullable(),
    [long]: z.array(z.object({ [long]: z.bigint() })),
  });
  const boxes = aggregate("boxes", Box, { fields: { bag: { as: "set" }, one: { table: "ones" } } });
  const saved = await (await db.repository(boxes)).insertAll([{
    id: 1,
    bag: [{ n: 5 }, { n: 5 }],
    byName: { a: { n: null }, b: { n: 2 } },
    one: { n: null },
    wrap: { label: null, list: [{ n: 3 }] },
    [long]: [{ [long]: 2n ** 60n + 1n }, { [long]: 7n }],
  }, { id: 2, bag: [], byName: {}, wrap: null, [long]: [] }]);
  const all = { children: true };
  const query = sql`select ${columns(boxes, all)} from ${tables(boxes, all)} order by boxes.id`;
  assert.deepEqual(await db.store.select(Box, query), saved);
});
