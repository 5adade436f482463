import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, type OrderBy, sql } from "@rootball/core";
import { assertRefused, BOOKS, catalog, ids } from "../support/catalog.ts";
import { testEach, testPostgres } from "../support/databases.ts";

testEach("page gives items and totals in one statement, also past the end", async (db) => {
  const repository = await catalog(db), orderBy = { pages: "desc" } as const, [ferns, mosses, peas] = BOOKS;
  const page = (page: number) => repository.page({ orderBy, page, size: 2 });
  assert.deepEqual(await page(0), { items: [peas, ferns], total: 3, totalPages: 2, hasNext: true });
  assert.deepEqual(await page(1), { items: [mosses], total: 3, totalPages: 2, hasNext: false });
  assert.deepEqual(await page(7), { items: [], total: 3, totalPages: 2, hasNext: false });
  assert.deepEqual(await repository.page({ where: { chapters: { some: {} } }, size: 2 }), {
    items: [ferns, mosses],
    total: 2,
    totalPages: 1,
    hasNext: false,
  });
  const none = await repository.page({ where: { pages: 0 }, size: 2 });
  assert.deepEqual(none, { items: [], total: 0, totalPages: 0, hasNext: false });
  assert.equal(db.queries.length, 5);
});

testEach("slice tells whether more follow, without counting", async (db) => {
  const repository = await catalog(db);
  assert.deepEqual(await repository.slice({ page: 1, size: 1 }), { items: [BOOKS[1]], hasNext: true });
  assert.deepEqual(await repository.slice({ page: 2, size: 1 }), { items: [BOOKS[2]], hasNext: false });
  assert.deepEqual(await repository.slice({ size: Number.MAX_SAFE_INTEGER }), { items: BOOKS, hasNext: false });
  assert.deepEqual(db.queries.map(({ sql }) => /count\(/.test(sql)), [false, false, false]);
});

testEach("scroll resumes after its cursor, even once that row is gone", async (db) => {
  const repository = await catalog(db), query = { orderBy: { pages: "asc" }, size: 1 } as const;
  const first = await repository.scroll(query);
  assert.deepEqual(first.items, [BOOKS[1]]);
  await repository.deleteById(2);
  assert.deepEqual(await repository.scroll({ ...query, size: 2, after: first.next }), {
    items: [BOOKS[0], BOOKS[2]],
    next: undefined,
  });
  await assertRefused(db, () => repository.scroll({ orderBy: sql`pages`, size: 1 }));
});

testEach("a cursor that a client has kept still works", async (db) => {
  const repository = await catalog(db), orderBy = { pages: "desc", title: "asc" } as const;
  const kept = "1.WzMwMCwiw4RydGVyIiwzXQ.8d597b65";
  assert.equal((await repository.scroll({ orderBy, size: 1 })).next, kept);
  assert.deepEqual(ids((await repository.scroll({ orderBy, size: 5, after: kept })).items), [1, 2]);
});

testEach("scrolling a microsecond column read as a Date, with ties and nulls, gives each row once", async (db) => {
  const at = (micros: number) => `'2021-01-01 00:00:00.00000${micros}'`;
  await db.exec(`create table t (id integer primary key, at ${db.pick({ postgres: "timestamptz", libsql: "text" })});
    insert into t values (1, ${at(3)}), (2, null), (3, ${at(1)}), (4, ${at(3)}), (5, null), (6, ${at(2)}), (7, ${
    at(1)
  })`);
  const definition = aggregate("t", z.object({ id: z.int(), at: z.date().nullable() }));
  const sorts: [OrderBy<typeof definition>, number[]][] = [
    [{ at: "asc" }, [3, 7, 6, 1, 4, 2, 5]],
    [{ at: "desc" }, [2, 5, 1, 4, 6, 3, 7]],
    [{ at: { sort: "asc", nulls: "first" }, id: "desc" }, [5, 2, 7, 3, 6, 4, 1]],
    [{ at: { sort: "desc", nulls: "last" } }, [1, 4, 6, 3, 7, 2, 5]],
  ];
  for (const [orderBy, expected] of sorts) {
    for (const chunkSize of [1, 2]) {
      const stream = db.store.repository(definition).stream({ orderBy, chunkSize, limit: 20 });
      assert.deepEqual(ids(await Array.fromAsync(stream)), expected);
    }
  }
});

testEach("scroll resumes on a composite id, and on every kind of value", async (db) => {
  const Row = z.object({
    shop: z.uuid(),
    n: z.bigint(),
    bytes: z.instanceof(Uint8Array),
    day: z.iso.date(),
    time: z.iso.datetime(),
    epoch: z.date(),
    on: z.boolean(),
    ratio: z.number(),
  });
  const repository = await db.repository(
    aggregate("t", Row, { id: ["shop", "n"], fields: { epoch: { storedAs: "millis" } } }),
  );
  const rows = [0, 1, 2].map((i) => ({
    shop: `00000000-0000-4000-8000-00000000000${i >> 1}`,
    n: 2n ** 62n + BigInt(i),
    bytes: new Uint8Array(i),
    day: `2021-01-0${i + 1}`,
    time: `2021-01-01T00:00:00.00000${i + 1}Z`,
    epoch: new Date([-1e14, -1, 3e14][i]!),
    on: i > 0,
    ratio: [-1e300, 0.3, 0.1 + 0.2][i]!,
  }));
  await repository.insertAll(rows.toReversed());
  for (const field of Object.keys(Row.shape)) {
    const stream = repository.stream({ orderBy: { [field]: "asc" }, chunkSize: 1, limit: 9 });
    assert.deepEqual(await Array.fromAsync(stream), rows, field);
  }
});

testEach("stream reads a chunk at a time, and nothing more once it is left", async (db) => {
  const repository = await catalog(db), sent: number[] = [];
  for await (const _ of repository.stream({ chunkSize: 2 })) sent.push(db.queries.length);
  assert.deepEqual(sent, [1, 1, 2]);
  for await (const _ of repository.stream({ chunkSize: 1 })) break;
  assert.equal(db.queries.length, 3);
  assert.deepEqual(await Array.fromAsync(repository.stream({ limit: 2, chunkSize: 5 })), BOOKS.slice(0, 2));
});

testEach("writes go through between the chunks of a stream", async (db) => {
  const repository = await catalog(db);
  for await (const book of repository.stream({ chunkSize: 1 })) await repository.save({ ...book, pages: book.id });
  assert.deepEqual((await repository.find()).map(({ pages }) => pages), [1, 2, 3]);
});

testPostgres("a stream holds no connection between chunks", async (db) => {
  const busy = "select 1 from pg_stat_activity where datname = current_database() and xact_start is not null and " +
    "backend_type = 'client backend' and pid <> pg_backend_pid()";
  const seen: unknown[] = [];
  for await (const _ of (await catalog(db)).stream({ chunkSize: 1 })) seen.push(await db.rows(busy));
  assert.deepEqual(seen, [[], [], []]);
});
