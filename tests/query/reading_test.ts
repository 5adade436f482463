import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, DatabaseError, NotFoundError, QueryError, sql, ValidationError } from "@rootball/core";
import { assertRefused, BOOKS, books, catalog, ids, Isbn } from "../support/catalog.ts";
import { testEach, testPostgres } from "../support/databases.ts";

testEach("each read gives whole aggregates in one statement", async (db) => {
  const repository = await catalog(db), [ferns, mosses, peas] = BOOKS, where = { status: "printed" } as const;
  const reads: [() => Promise<unknown>, unknown][] = [
    [() => repository.findById(2), mosses],
    [() => repository.findById(9), undefined],
    [() => repository.getById(1), ferns],
    [() => repository.findAllById([3, 9, 1, 3]), [peas, ferns]],
    [() => repository.existsById(2), true],
    [() => repository.existsById(9), false],
    [() => repository.find(), BOOKS],
    [() => repository.find({ where: undefined, limit: 1, offset: 1 }), [mosses]],
    [() => repository.find({ offset: 2 }), [peas]],
    [() => repository.find({ limit: 0 }), []],
    [() => repository.findOne({ where: { pages: 80 } }), mosses],
    [() => repository.findOne({ where: { pages: 81 } }), undefined],
    [() => repository.count(), 3],
    [() => repository.count({ where }), 2],
    [() => repository.exists({ where }), true],
    [() => repository.exists({ where: { status: "gone" } }), false],
    [() => repository.findByExample({ title: "Ferns" }), [ferns]],
  ];
  for (const [read, expected] of reads) {
    db.queries.length = 0;
    assert.deepEqual(await read(), expected, String(read));
    assert.equal(db.queries.length, 1, String(read));
  }
});

testEach("getById throws on none, and findOne on two", async (db) => {
  const repository = await catalog(db);
  await assert.rejects(repository.getById(9), NotFoundError);
  await assert.rejects(repository.findOne({ where: { status: "printed" } }), QueryError);
});

testEach("a stored row that fails its schema is named, unless validateOnLoad is off", async (db) => {
  const doubled = z.codec(z.int(), z.int(), { decode: (n) => n * 2, encode: (n) => n / 2 });
  const Cart = z.object({ id: z.int(), size: doubled, items: z.array(z.object({ count: z.int().positive() })) });
  const carts = await db.repository(aggregate("carts", Cart));
  await carts.insert({ id: 41, size: 6, items: [{ count: 1 }, { count: 2 }] });
  await db.exec("update carts_items set count = -2 where count = 2");
  await assert.rejects(
    carts.find(),
    (e) => e instanceof ValidationError && /carts 41.*items\.1\.count/.test(e.message),
  );
  const unchecked = db.store.repository(aggregate("carts", Cart, { validateOnLoad: false }));
  assert.deepEqual(await unchecked.find(), [{ id: 41, size: 6, items: [{ count: 1 }, { count: -2 }] }]);
});

testEach("a sort takes embedded and one-to-one paths and null placement, and ends on the id", async (db) => {
  const repository = await catalog(db);
  const sorts: [NonNullable<Parameters<typeof repository.find>[0]>["orderBy"], number[]][] = [
    [{ pages: "desc" }, [3, 1, 2]],
    [{ price: "asc" }, [1, 3, 2]],
    [{ status: "desc" }, [1, 3, 2]],
    [[{ status: "desc" }, { id: "desc" }], [3, 1, 2]],
    [{ publisher: { seat: { city: "desc" }, name: "asc" } }, [3, 1, 2]],
    [{ cover: { colours: "asc" } }, [2, 1, 3]],
    [{ cover: { colours: { sort: "asc", nulls: "first" } } }, [3, 2, 1]],
    [{ published: "asc" }, [1, 3, 2]],
    [{ published: "desc" }, [2, 3, 1]],
    [{ published: { sort: "desc", nulls: "last" } }, [3, 1, 2]],
  ];
  for (const [orderBy, expected] of sorts) {
    assert.deepEqual(ids(await repository.find({ orderBy })), expected);
    assert.deepEqual(ids(await Array.fromAsync(repository.stream({ orderBy, chunkSize: 1 }))), expected);
  }
  assert.deepEqual(ids(await repository.find({ orderBy: sql`abs(pages - ${290})`, limit: 2 })), [3, 1]);
});

testEach("select gives the chosen fields, decoded, and reads no other child table", async (db) => {
  const repository = await catalog(db);
  const found = await repository.find({ select: ["isbn", "authorIds", "series"], where: { pages: { gt: 100 } } });
  assert.deepEqual(found, [
    { isbn: new Isbn("111"), authorIds: [71, 72], series: { name: "Plants", part: 2 } },
    { isbn: new Isbn("333"), authorIds: [], series: null },
  ]);
  assert.doesNotMatch(db.queries[0]!.sql, /chapters|covers/);
  assert.deepEqual(await repository.getById(2, { select: ["chapters"] }), { chapters: BOOKS[1]!.chapters });
  const streamed = repository.stream({ select: ["id"], orderBy: { pages: "asc" }, chunkSize: 1 });
  assert.deepEqual(await Array.fromAsync(streamed), [{ id: 2 }, { id: 1 }, { id: 3 }]);
});

testEach("findByExample matches the values that the example has", async (db) => {
  const repository = await catalog(db),
    by = async (...args: Parameters<typeof repository.findByExample<never>>) =>
      ids(await repository.findByExample(...args));
  assert.deepEqual(await by({}), [1, 2, 3]);
  assert.deepEqual(await by({ publisher: { seat: { city: "Oslo" } }, signed: false }), [3]);
  assert.deepEqual(await by({ subtitle: null, cover: { colours: 1 } }), [2]);
  assert.deepEqual(await by({ chapters: [{ heading: "Spores" }, { words: 700 }] }), [2]);
  assert.deepEqual(await by({ tags: ["green"], authorIds: [72] }), [1, 2]);
  assert.deepEqual(await by({ meta: { gt: 1 } }), [1]);
  assert.deepEqual(await by({ pages: 80, title: "Ferns" }, { match: "any", orderBy: { id: "desc" } }), [2, 1]);
  assert.deepEqual(await by({ title: "äR" }, { text: "startsWith", ignoreCase: true }), [3]);
  for (const book of BOOKS) assert.deepEqual(await by(book), [book.id]);
  for (const example of [{ title: { not: "" } }, { OR: [] }, { title: undefined }, { cover: { not: null } }, null]) {
    await assertRefused(db, () => by(example as never), example);
  }
});

testEach("deleteWhere removes whole aggregates, also by a filter on their children", async (db) => {
  const repository = await catalog(db);
  assert.equal(
    await repository.deleteWhere({ where: { chapters: { some: { notes: { some: { text: "dry" } } } } } }),
    1,
  );
  assert.equal(await repository.deleteWhere({ where: { id: { in: [] } } }), 0);
  assert.deepEqual(await repository.find(), [BOOKS[0], BOOKS[2]]);
  assert.equal(await repository.deleteWhere({ where: { status: "printed" } }), 2);
  for (const table of ["books", "covers", "book_authors", "books_chapters", "books_chapters_notes"]) {
    assert.deepEqual(await db.rows(`select * from ${table}`), []);
  }
});

testEach("a locking read needs a transaction, and there gives what a plain one does", async (db) => {
  const repository = await catalog(db);
  await assertRefused(db, () => repository.findById(1, { lock: "update" }));
  await db.store.transaction(async (tx) => {
    const inside = tx.repository(books), from = sql`select id from books order by pages`;
    assert.deepEqual(await inside.findById(2, { lock: "update" }), BOOKS[1]);
    assert.deepEqual(ids(await inside.findAllById([3, 1], { lock: "share" })), [3, 1]);
    assert.deepEqual(ids(await inside.find({ orderBy: { pages: "desc" }, limit: 2, lock: "update" })), [3, 1]);
    assert.deepEqual(ids(await inside.find({ from, offset: 1, lock: "update" })), [1, 3]);
    assert.deepEqual(await inside.findOne({ where: { cover: { colours: 4 } }, lock: "share" }), BOOKS[0]);
  });
});

testPostgres("a lock holds just the roots that were read, in the mode asked for", async (db) => {
  await catalog(db);
  const isFree = (id: number, mode: string) =>
    db.store.value(
      z.int(),
      sql`select id from books where id = ${id} for ${mode === "share" ? sql`share` : sql`update`} nowait`,
    )
      .then(() => true, (error) => error instanceof DatabaseError ? false : Promise.reject(error));
  await db.store.transaction(async (tx) => {
    await tx.repository(books).find({ orderBy: { pages: "asc" }, limit: 1, lock: "update" });
    await tx.repository(books).getById(3, { lock: "share" });
    assert.deepEqual([await isFree(2, "share"), await isFree(1, "update")], [false, true]);
    assert.deepEqual([await isFree(3, "share"), await isFree(3, "update")], [true, false]);
  });
  assert.ok(await isFree(2, "update"));
});

testEach("extend adds methods that follow the repository into a transaction", async (db) => {
  const extended = (await catalog(db))
    .extend((base, store) => ({
      retire: (id: number) => store.execute(sql`update books set status = ${"gone"} where id = ${id}`),
      retired: () => base.count({ where: { status: "gone" } }),
    }))
    .extend((base) => ({ anyRetired: async () => await base.retired() > 0 }));
  const undone = db.store.transaction(async (tx) => {
    const inside = tx.repository(extended);
    assert.equal(await inside.retire(1), 1);
    assert.equal(await inside.anyRetired(), true);
    throw new RangeError("undo");
  });
  await assert.rejects(undone, RangeError);
  assert.equal(await extended.anyRetired(), false);
});
