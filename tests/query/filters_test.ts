import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, sql, type Where } from "@rootball/core";
import { assertMatches, assertRefused, BOOKS, type books, catalog, ids, Isbn } from "../support/catalog.ts";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";

testEach("each operator compares as its name says", async (db) => {
  await assertMatches(await catalog(db), [
    [{}, [1, 2, 3]],
    [{ pages: 80 }, [2]],
    [{ pages: { equals: 120 } }, [1]],
    [{ pages: { not: 120 } }, [2, 3]],
    [{ pages: { not: { gt: 100 } } }, [2]],
    [{ status: { in: ["draft", "gone"] } }, [2]],
    [{ status: { notIn: ["draft", "gone"] } }, [1, 3]],
    [{ pages: { lt: 120 } }, [2]],
    [{ pages: { lte: 120 } }, [1, 2]],
    [{ pages: { gt: 120 } }, [3]],
    [{ pages: { gte: 120, lt: 300 } }, [1]],
    [{ pages: { between: [80, 120] } }, [1, 2]],
    [{ pages: { gt: 119.5, lt: 120.5 } }, [1]],
    [{ pages: { in: [80.5, 300] } }, [3]],
    [{ title: { like: "_er%" } }, [1]],
    [{ title: { like: "_rter" } }, [3]],
    [{ title: { like: "ferns" } }, []],
    [{ title: { contains: "er" } }, [1, 3]],
    [{ title: { startsWith: "Mo" } }, [2]],
    [{ title: { endsWith: "s" } }, [1, 2]],
    [{ published: { gt: new Date("2020-03-01T00:00:00Z") } }, [3]],
    [{ status: "printed", pages: { gt: 200 } }, [3]],
    [{ AND: [{ pages: { gt: 90 } }, { pages: { lt: 200 } }] }, [1]],
    [{ OR: [{ pages: 80 }, { title: "Ferns" }] }, [1, 2]],
    [{ NOT: [{ pages: 80 }, { title: "Ferns" }] }, [3]],
    [{ NOT: { status: "printed", pages: 300 } }, [1, 2]],
    [{ AND: [] }, [1, 2, 3]],
    [{ OR: [] }, []],
  ]);
});

testEach("null means IS NULL, and a negation matches NULL", async (db) => {
  await assertMatches(await catalog(db), [
    [{ subtitle: null }, [2]],
    [{ subtitle: { not: null } }, [1, 3]],
    [{ subtitle: { not: "500 off" } }, [1, 2]],
    [{ subtitle: { in: ["500 off", null] } }, [2, 3]],
    [{ subtitle: { notIn: ["500 off", null] } }, [1]],
    [{ NOT: { subtitle: { contains: "off" } } }, [2]],
    [{ series: null }, [3]],
    [{ series: { not: null } }, [1, 2]],
    [{ cover: null }, [3]],
    [{ cover: { not: null } }, [1, 2]],
    [{ cover: { artist: null } }, [2]],
  ]);
});

testEach("an empty in finds nothing, an empty notIn everything, and 100,000 values work", async (db) => {
  const repository = await catalog(db), many = Array.from({ length: 100_000 }, (_, i) => i + 2);
  await assertMatches(repository, [[{ id: { in: [] } }, []], [{ subtitle: { notIn: [] } }, [1, 2, 3]]]);
  assert.deepEqual(ids(await repository.find({ where: { id: { in: many } } })), [2, 3]);
  assert.deepEqual(ids(await repository.find({ where: { title: { notIn: [...many.map(String), "Ferns"] } } })), [2, 3]);
});

testEach("a user's text is never a wildcard or SQL", async (db) => {
  const texts = [
    "50%_",
    "50ab",
    "a\\b",
    "a*b",
    "a?b",
    "[a]",
    "a.b",
    "^a$",
    "a\nb",
    "'; drop table t; --",
    "$1 ?1",
    "😀",
  ];
  const repository = await db.repository(aggregate("t", z.object({ id: z.int(), text: z.string() })));
  await repository.insertAll(texts.map((text, i) => ({ id: i, text: `<${text}>` })));
  for (const [i, text] of texts.entries()) {
    for (const ignoreCase of [false, true]) {
      await assertMatches(repository, [
        [{ text: { contains: text, ignoreCase } }, [i]],
        [{ text: { startsWith: `<${text}`, endsWith: `${text}>`, ignoreCase } }, [i]],
        [{ text: { in: [`<${text}>`, "other"], ignoreCase } }, [i]],
      ]);
    }
  }
  await assertMatches(repository, [
    [{ text: { like: "<50\\%\\_>" } }, [0]],
    [{ text: { like: "<a\\\\b>" } }, [2]],
    [{ text: { like: "<A_B>", ignoreCase: true } }, [2, 3, 4, 6, 8]],
    [{ text: { like: "<_>" } }, [11]],
    [{ text: { contains: "ж".repeat(4000), ignoreCase: true } }, []],
  ]);
});

testEach("ignoreCase folds letters beyond ASCII", async (db) => {
  const repository = await db.repository(aggregate("t", z.object({ id: z.int(), text: z.string() })));
  await repository.insertAll(["Ärger", "ΟΔΟΣ", "οδος", "Жук", "STRAẞE", "Arger"].map((text, id) => ({ id, text })));
  await assertMatches(repository, [
    [{ text: { equals: "äRGER", ignoreCase: true } }, [0]],
    [{ text: { equals: "äRGER" } }, []],
    [{ text: { endsWith: "οσ", ignoreCase: true } }, [1, 2]],
    [{ text: { in: ["жУК", "straße"], ignoreCase: true } }, [3, 4]],
    [{ text: { not: { contains: "RG" }, ignoreCase: true } }, [1, 2, 3, 4]],
  ]);
});

testEach("filters reach embedded values, one-to-one children and collections", async (db) => {
  await assertMatches(await catalog(db), [
    [{ publisher: { seat: { city: "Oslo" } } }, [1, 3]],
    [{ publisher: { OR: [{ name: "Pier" }, { name: "Dock" }] } }, [2, 3]],
    [{ series: { equals: { name: "Plants", part: 1 } } }, [2]],
    [{ series: { notIn: [{ name: "Plants", part: 1 }, null] } }, [1]],
    [{ cover: { colours: { gt: 1 } } }, [1]],
    [{ cover: { equals: { artist: null, colours: 1 } } }, [2]],
    [{ chapters: { some: { heading: "Spores", words: { gt: 500 } } } }, [1]],
    [{ chapters: { every: { words: { gt: 250 } } } }, [1, 3]],
    [{ chapters: { none: { heading: "Bogs" } } }, [1, 3]],
    [{ chapters: { some: {} } }, [1, 2]],
    [{ chapters: { none: {} } }, [3]],
    [{ chapters: { some: { notes: { some: { text: "dry" } } } } }, [2]],
    [{ authorIds: { some: 72, none: { lt: 72 } } }, [2]],
    [{ tags: { some: "green" } }, [1, 2]],
    [{ tags: { some: { in: ["shade", "sun"] } } }, [1]],
    [{ tags: { every: { startsWith: "g" } } }, [2, 3]],
    [{ tags: { none: {} } }, [3]],
    [{ tags: ["green"] }, [2]],
    [{ tags: { in: [[], ["green", "shade"]] } }, [1, 3]],
    [{ meta: { equals: { gt: 1 } } }, [1]],
    [{ meta: { b: "x", a: [1] } }, [3]],
    [{ meta: { in: [5, "5"] } }, [2]],
  ]);
});

testEach("a filter on a child gives each root once, with all of its children, in one statement", async (db) => {
  const found = await (await catalog(db)).find({ where: { chapters: { some: { words: { gt: 0 } } } } });
  assert.deepEqual(found, BOOKS.slice(0, 2));
  assert.equal(db.queries.length, 1);
});

testEach("sets and maps are filtered by their elements", async (db) => {
  const Item = z.object({ n: z.int() });
  const Box = z.object({ id: z.int(), set: z.set(Item), map: z.record(z.string(), Item), sizes: z.set(z.int()) });
  const repository = await db.repository(aggregate("boxes", Box));
  await repository.insertAll([
    { id: 1, set: new Set([{ n: 10 }]), map: { a: { n: 20 } }, sizes: new Set([30, 31]) },
    { id: 2, set: new Set([{ n: 11 }]), map: { b: { n: 21 } }, sizes: new Set([32]) },
  ]);
  await assertMatches(repository, [
    [{ set: { some: { n: 11 } } }, [2]],
    [{ map: { every: { n: 20 } } }, [1]],
    [{ sizes: { some: { in: [31, 33] } } }, [1]],
  ]);
});

testEach("a sql fragment stands for a filter, a child's filter or a value", async (db) => {
  await assertMatches(await catalog(db), [
    [sql`pages > ${100} or pages < ${0}`, [1, 3]],
    [{ status: "printed", AND: sql`pages = ${80} or pages = ${120} -- either` }, [1]],
    [{ NOT: sql`subtitle = ${"500 off"}` }, [1, 2]],
    [{ chapters: { some: sql`words * 2 = ${1400}` } }, [2]],
    [{ cover: sql`colours = ${4}` }, [1]],
    [{ pages: sql`select max(pages) from books` }, [3]],
    [{ pages: { lt: sql`select avg(pages) from books` } }, [1, 2]],
    [{ id: { notIn: sql`select books_id from covers` } }, [3]],
  ]);
});

testEach("arguments pass through the field's codec, wherever the field is", async (db) => {
  await assertMatches(await catalog(db), [
    [{ signed: true }, [1]],
    [{ isbn: new Isbn("222") }, [2]],
    [{ isbn: { in: [new Isbn("111"), new Isbn("333")] } }, [1, 3]],
    [{ isbn: { gt: new Isbn("111") } }, [2, 3]],
  ]);

  const euros = z.codec(z.int(), z.number().positive(), { decode: (n) => n / 100, encode: (n) => Math.round(n * 100) });
  const code = z.codec(z.string(), z.instanceof(Isbn), { decode: (s) => new Isbn(s), encode: (i) => i.digits });
  const Span = z.codec(z.object({ low: z.int(), high: z.int() }), z.object({ from: z.int(), length: z.int() }), {
    decode: ({ low, high }) => ({ from: low, length: high - low }),
    encode: ({ from, length }) => ({ low: from, high: from + length }),
  });
  const Offer = z.object({
    id: z.int(),
    price: euros.nullable(),
    span: Span,
    codes: z.array(code),
    refs: z.array(code),
    lines: z.array(z.object({ price: euros })),
  });
  const offers = await db.repository(aggregate("offers", Offer, { fields: { refs: { table: "refs" } } }));
  const [a, b] = [new Isbn("a"), new Isbn("b")];
  await offers.insertAll([
    { id: 1, price: 1.5, span: { from: 1, length: 2 }, codes: [a], refs: [], lines: [{ price: 0.25 }] },
    { id: 2, price: null, span: { from: 5, length: 4 }, codes: [b], refs: [a], lines: [{ price: 7 }] },
  ]);
  await assertMatches(offers, [
    [{ price: { between: [0, 1.5] } }, [1]],
    [{ lines: { some: { price: { lt: 1 } } } }, [1]],
    [{ span: { from: 5, length: 4 } }, [2]],
    [{ span: { not: { from: 5, length: 4 } } }, [1]],
    [{ span: { high: { lt: 4 } } }, [1]],
    [{ codes: { some: b } }, [2]],
    [{ codes: [a] }, [1]],
    [{ refs: { some: a } }, [2]],
    [{ refs: { none: {} } }, [1]],
  ]);
  await assertRefused(db, () => offers.find({ where: { span: [] as never } }));
});

testEach("decimals, big integers and doubles are compared and sorted exactly", async (db) => {
  const Row = z.object({ id: z.int(), amount: z.string(), big: z.bigint(), ratio: z.number() });
  const repository = await db.repository(aggregate("t", Row, { fields: { amount: { type: "decimal" } } }));
  const huge = "123456789012345678901234";
  const amounts = [`-${huge}.51`, `-${huge}.5`, "-10", "-9.99", "-0.01", "0.00", "0.1", "9", "10.0", `${huge}.50`];
  const rows = [...amounts, `${huge}.51`].map((amount, i) => ({
    id: 20 - i,
    amount,
    big: 2n ** 62n + BigInt(i),
    ratio: i ? 0.1 + 0.2 : 0.3,
  }));
  await repository.insertAll(rows);
  assert.deepEqual(await repository.find({ orderBy: { amount: "asc" } }), rows);
  await assertMatches(repository, [
    [{ amount: { gt: `${huge}.5` } }, [10]],
    [{ amount: { lt: `-${huge}.500` } }, [20]],
    [{ amount: "10" }, [12]],
    [{ amount: { in: ["-0", "0.10", "9.000"] } }, [13, 14, 15]],
    [{ amount: { between: ["-9.99", "0"] } }, [15, 16, 17]],
    [{ big: 2n ** 62n + 1n }, [19]],
    [{ big: { in: [2n ** 62n + 2n, 2n ** 62n + 3n] } }, [17, 18]],
    [{ ratio: { lt: 0.1 + 0.2 } }, [20]],
    [{ ratio: { in: [0.3, 0.5] } }, [20]],
  ]);
});

testEach("the elements of an array column are compared as their kind", async (db) => {
  const Row = z.object({
    id: z.int(),
    at: z.array(z.date()),
    big: z.array(z.bigint()),
    on: z.array(z.boolean()),
    sums: z.array(z.string()).nullable(),
  });
  const repository = await db.repository(aggregate("t", Row, { fields: { sums: { type: "decimal" } } }));
  await repository.insertAll([
    { id: 1, at: [new Date(1000)], big: [2n ** 60n], on: [true], sums: ["9.0"] },
    { id: 2, at: [new Date(2000)], big: [2n ** 60n + 1n], on: [false], sums: ["10"] },
    { id: 3, at: [], big: [], on: [], sums: null },
  ]);
  await assertMatches(repository, [
    [{ at: { some: { gt: new Date(1000) } } }, [2]],
    [{ at: { some: { in: [new Date(1000), new Date(3000)] } } }, [1]],
    [{ big: { some: 2n ** 60n + 1n } }, [2]],
    [{ on: { some: true } }, [1]],
    [{ sums: { some: { lt: "10" } } }, [1]],
    [{ sums: { some: { in: ["9", "8"] } } }, [1]],
    [{ sums: null }, [3]],
  ]);
});

testPostgres("filters work on the column types of an existing table", async (db) => {
  await db.exec(`create type mood as enum ('low', 'high');
    create table t (id smallint primary key, mood mood, code varchar(2), at timestamp, tags jsonb, moods mood[]);
    insert into t values (1, 'low', 'ab', '2021-01-01', '["x"]', '{low}'), (2, 'high', 'cd', '2021-01-02', '["y"]', '{}')`);
  const mood = z.enum(["low", "high"]);
  const Row = z.object({
    id: z.int(),
    mood,
    code: z.string(),
    at: z.date(),
    tags: z.string().array(),
    moods: mood.array(),
  });
  await assertMatches(db.store.repository(aggregate("t", Row)), [
    [{ id: { lt: 1e9, notIn: [2, 1e9] } }, [1]],
    [{ mood: { in: ["high", "high"] } }, [2]],
    [{ mood: { startsWith: "lo" } }, [1]],
    [{ code: { in: ["abc", "cd"] } }, [2]],
    [{ at: { gt: new Date("2021-01-01T00:00:00Z") } }, [2]],
    [{ tags: { some: { in: ["y", "z"] } } }, [2]],
    [{ moods: { some: { in: ["low", "high"] } } }, [1]],
  ]);
});

testLibsql("dates in mixed spellings are filtered and sorted by their instant", async (db) => {
  await db.exec(`create table t (id integer primary key, at text); insert into t values
    (1, '2021-01-01 00:00:00'), (2, '2021-01-01T00:00:00.000Z'), (3, '2020-12-31T23:59:59.999Z'),
    (4, '2021-01-01 00:00:00.001'), (5, '2020-12-31T22:00:00-02:00'), (6, '2021-01-01'), (7, '2021-01-01 09:00:00')`);
  const repository = db.store.repository(aggregate("t", z.object({ id: z.int(), at: z.date() })));
  const at = new Date("2021-01-01T00:00:00Z");
  await assertMatches(repository, [
    [{ at }, [1, 2, 5, 6]],
    [{ at: { gte: at } }, [1, 2, 4, 5, 6, 7]],
    [{ at: { gt: at } }, [4, 7]],
    [{ at: { lt: at } }, [3]],
    [{ at: { lte: at } }, [1, 2, 3, 5, 6]],
    [{ at: { in: [at, new Date(+at + 1)] } }, [1, 2, 4, 5, 6]],
  ]);
  const streamed = await Array.fromAsync(repository.stream({ orderBy: { at: "desc" }, chunkSize: 1 }));
  assert.deepEqual(ids(streamed), [7, 4, 1, 2, 5, 6, 3]);
});

testEach("a filter nests 64 levels deep, and no deeper", async (db) => {
  type Filter = Where<typeof books>;
  const repository = await catalog(db), never: Filter = { price: { in: ["-1", "-2"] } };
  const nest = (levels: number, wrap: (inner: Filter, i: number) => Filter, leaf: Filter) =>
    Array.from({ length: levels }).reduce<Filter>((inner, _, i) => wrap(inner, i), leaf);
  const siblings = Array.from({ length: 20 }, (_, i) => ({ pages: -i }));
  const wrappers: ((inner: Filter, i: number) => Filter)[] = [
    (inner) => ({ NOT: inner }),
    (inner, i) => i % 2 ? { AND: [{ pages: { gt: 0 } }, inner] } : { OR: [never, inner] },
    (inner) => ({ id: { gt: 0 }, OR: [inner, ...siblings] }),
    (inner) => ({ NOT: [never, inner] }),
  ];
  for (const wrap of wrappers) {
    const where = nest(64, wrap, { price: { in: ["9.5", "20.0"] } });
    const query = { where, orderBy: { price: "desc" } } as const;
    assert.deepEqual(ids(await Array.fromAsync(repository.stream({ ...query, chunkSize: 1 }))), [3, 1]);
    assert.equal((await repository.page({ ...query, size: 1 })).total, 2);
    await assertRefused(db, () => repository.find({ where: nest(65, wrap, { pages: 80 }) }));
  }
  const inChild = nest(30, wrappers[0]!, { words: 700 } as Filter);
  assert.equal(
    await repository.deleteWhere({ where: nest(32, wrappers[1]!, { chapters: { some: inChild as never } }) }),
    1,
  );
  assert.deepEqual(ids(await repository.find()), [1, 3]);
});

testEach("deep logic between quantifiers fits SQLite's parser", async (db) => {
  const Leaf = z.object({ sums: z.array(z.string()) }), type = "decimal";
  const Root = z.object({ id: z.int(), a: z.array(z.object({ b: z.array(z.object({ c: z.array(Leaf) })) })) });
  const repository = await db.repository(
    aggregate("r", Root, { fields: { a: { fields: { b: { fields: { c: { fields: { sums: { type } } } } } } } } }),
  );
  await repository.insertAll(["1", "2", "3"].map((sum) => ({ id: +sum, a: [{ b: [{ c: [{ sums: [sum] }] }] }] })));
  for (let levels = 1; levels <= 15; levels++) {
    const logic = (filter: object) =>
      Array.from({ length: levels }).reduce<object>(
        (inner, _, i) => i % 2 ? { AND: [sql`1 = 1`, inner] } : { OR: [sql`1 = 0`, inner] },
        filter,
      );
    const leaf = logic({ sums: { every: { in: ["1.0", "3.0"] } } });
    const where = ["c", "b", "a"].reduce((every, name) => logic({ [name]: { every } }), leaf);
    assert.deepEqual(ids(await Array.fromAsync(repository.stream({ where, chunkSize: 1 }))), [1, 3]);
  }
});

testEach("the two databases differ on a UUID's case and on NUL, but not on the key order of JSON", async (db) => {
  const repository = await db.repository(aggregate("t", z.object({ id: z.uuid(), data: z.json(), text: z.string() })));
  const id = "abcdef00-0000-4000-8000-000000000000", same: string[] = db.pick({ postgres: [id], libsql: [] });
  await db.exec(`insert into t values ('${id}', '{"b": 1, "a": 2}', '')`);
  await assertMatches(repository, [[{ id: id.toUpperCase() }, same], [{ data: { a: 2, b: 1 } }, [id]]]);
  if (db.kind === "postgres") await assertRefused(db, () => repository.find({ where: { text: "\0" } }));
  else await assertMatches(repository, [[{ text: "\0" }, []]]);
});

testEach("an OR of 5,000 filters works", async (db) => {
  const OR = Array.from({ length: 5000 }, (_, i) => ({ pages: i + 100 }));
  await assertMatches(await catalog(db), [[{ OR }, [1, 3]]]);
});

for (const identified of [true, false]) {
  testEach(`quantifiers reach 16 levels of children ${identified ? "with" : "without"} ids`, async (db) => {
    const levels = Array.from({ length: 16 }), own = { ...identified && { id: z.int() }, n: z.int() };
    const schema = levels.slice(1).reduce<z.ZodObject>((c) => z.object({ ...own, c: z.array(c) }), z.object(own));
    const created = await db.repository(aggregate("r", z.object({ id: z.int(), c: z.array(schema) })));
    const chain = (n: number) => levels.slice(1).reduce<object>((c, _, i) => ({ n: n + i + 1, c: [c] }), { n });
    const down = (word: string, n: number) =>
      levels.reduce<object>((inner) => ({ c: { [word]: { n: { gt: 0 }, OR: [inner, { n: 0 }] } } }), { n }) as never;
    const some = (n: number) => levels.reduce<object>((inner) => ({ c: { some: inner } }), { n }) as never;
    await db.store.transaction(async (tx) => {
      // Without statistics PostgreSQL expects billions of rows from these joins, and spends seconds compiling them.
      if (db.kind === "postgres") await tx.execute(sql`set local jit = off`);
      const repository = tx.repository(created);
      await repository.insertAll([{ id: 1, c: [chain(100), chain(200)] }, { id: 2, c: [chain(200)] }] as never);
      await assertMatches(repository, [[some(100), [1]], [some(200), [1, 2]], [some(101), []]]);
      await assertMatches(repository, [[down("every", 200), [2]], [down("some", 100), [1]], [down("none", 200), [2]]]);
      const streamed = await Array.fromAsync(repository.stream({ where: down("some", 200), chunkSize: 1 }));
      assert.deepEqual(ids(streamed), [1, 2]);
      assert.equal(await repository.deleteWhere({ where: some(100) }), 1);
      assert.deepEqual(ids(await repository.find()), [2]);
    });
  });
}

testEach("a time is compared in full with a column that holds days, or that has no zone", async (db) => {
  await db.exec(`
    create table dues (id int primary key, day date, at timestamp);
    insert into dues values (1, '2020-01-02', '2020-01-02 09:00:00'), (2, '2020-01-03', '2020-01-02 11:00:00')`);
  const dues = db.store.repository(aggregate("dues", z.object({ id: z.int(), day: z.date(), at: z.date() })));
  const time = new Date("2020-01-02T10:00:00Z");
  for (const field of ["day", "at"]) {
    const found = async (filter: object) => (await dues.find({ where: { [field]: filter } })).map(({ id }) => id);
    assert.deepEqual([await found({ lt: time }), await found({ gte: time }), await found({ equals: time })], [
      [1],
      [2],
      [],
    ]);
  }
});
