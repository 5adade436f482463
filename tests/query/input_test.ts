// What a request may hold in place of a filter, a sort, a limit or a cursor.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { assertRefused, BOOKS, catalog } from "../support/catalog.ts";
import { testEach } from "../support/databases.ts";

const json = (...texts: string[]): unknown[] => texts.map((text) => JSON.parse(text));
const cyclic: Record<string, unknown> = {};
cyclic.NOT = cyclic;

const FILTERS = [
  ...json(
    "null",
    "[]",
    '"1 = 1"',
    "0",
    '{"titel": "x"}',
    '{"__proto__": {"id": 1}}',
    '{"constructor": {"name": "Object"}}',
    '{"title": {"__proto__": "x"}}',
    '{"title": {"toString": 1}}',
    '{"title\\" or 1 = 1 --": "x"}',
    '{"title": {"regex": ".*"}}',
    '{"title": ["Ferns"]}',
    '{"title": 5}',
    '{"title": {"equals": {"not": ""}}}',
    '{"title": {"equals": ["Ferns"]}}',
    '{"title": {"in": "Ferns"}}',
    '{"title": {"in": [{"gt": ""}]}}',
    '{"title": {"in": {"length": 1, "0": "Ferns"}}}',
    '{"title": {"contains": {}}}',
    '{"title": {"contains": null}}',
    '{"title": {"contains": "\\u0000"}}',
    '{"title": {"like": "a\\\\"}}',
    '{"title": {"equals": "x", "ignoreCase": "yes"}}',
    '{"title": {"gt": "x", "ignoreCase": true}}',
    '{"title": "\\ud800"}',
    '{"title": {"strings": ["1 = 1"], "values": [], "write": "x"}}',
    '{"status": "unknown"}',
    '{"pages": "80"}',
    '{"pages": {"gt": null}}',
    '{"pages": {"gt": 1e300}}',
    '{"pages": {"between": [1]}}',
    '{"pages": {"contains": "8"}}',
    '{"price": "1e3"}',
    '{"price": 20}',
    '{"published": "2020-03-01"}',
    '{"signed": "T"}',
    '{"isbn": {"digits": "111"}}',
    '{"meta": {"gt": 1}}',
    '{"tags": "green"}',
    '{"tags": {"some": "green", "equals": []}}',
    '{"publisher": "Quay"}',
    '{"publisher": {"seat": {"town": "Oslo"}}}',
    '{"series": {"equals": {}}}',
    '{"series": {"equals": []}}',
    '{"series": {"equals": {"name": "Plants", "part": 1, "more": 2}}}',
    '{"chapters": {"heading": "Spores"}}',
    '{"chapters": []}',
    '{"chapters": {"some": null}}',
    '{"OR": [null]}',
    '{"AND": [[]]}',
    `${'{"NOT":'.repeat(20_000)}{"id": 1}${"}".repeat(20_000)}`,
    `{"id": ${'{"not":'.repeat(20_000)}1${"}".repeat(20_001)}`,
  ),
  { title: undefined },
  { title: { equals: undefined } },
  { title: { in: ["Ferns", undefined] } },
  { title: { contains: "x".repeat(100_000) } },
  { publisher: undefined },
  { publisher: { name: undefined } },
  { series: { in: new Array(1) } },
  { chapters: { some: undefined } },
  { chapters: { some: { words: undefined } } },
  { OR: undefined },
  { OR: [undefined] },
  { pages: NaN },
  { published: new Date(NaN) },
  { published: { gt: new Date(-8e15) } },
  new URLSearchParams("title=Ferns"),
  cyclic,
];

testEach("a malformed filter is refused before any SQL, and deletes nothing", async (db) => {
  const repository = await catalog(db);
  for (const where of FILTERS as never[]) {
    await assertRefused(db, () => repository.find({ where }), where);
    await assertRefused(db, () => repository.count({ where }), where);
    await assertRefused(db, () => repository.exists({ where }), where);
    await assertRefused(db, () => repository.deleteWhere({ where }), where);
  }
  assert.deepEqual(await repository.find(), BOOKS);
});

testEach("deleteWhere refuses a filter that is empty, or has an empty part", async (db) => {
  const repository = await catalog(db);
  const filters = [
    undefined,
    {},
    { AND: [] },
    { NOT: [] },
    { OR: [{ id: 1 }, {}] },
    { title: {} },
    { title: { ignoreCase: true } },
    { publisher: { seat: {} } },
    { chapters: {} },
    { chapters: { every: {} } },
  ];
  for (const where of filters as never[]) await assertRefused(db, () => repository.deleteWhere({ where }), where);
  await assertRefused(db, () => repository.deleteWhere(undefined as never));
  await assertRefused(db, () => repository.deleteWhere({ id: 1 } as never));
  await assertRefused(db, () => repository.deleteWhere({ where: { id: 1 }, limit: 1 } as never));
  assert.equal(await repository.count(), 3);
});

testEach("a malformed sort, limit, projection or option is refused before any SQL", async (db) => {
  const repository = await catalog(db);
  const sorts = json(
    '"title"',
    '["title"]',
    "null",
    '{"title": "ASC"}',
    '{"title": "asc; drop table books"}',
    '{"title": ["asc"]}',
    '{"title": {"sort": "asc", "nulls": "middle"}}',
    '{"title": {"sort": "asc", "collate": "C"}}',
    '{"__proto__": "asc"}',
    '{"publisher": "asc"}',
    '{"publisher.name": "asc"}',
    '{"chapters": {"words": "asc"}}',
    '{"meta": "asc"}',
  );
  const counts = [-1, 1.5, NaN, Infinity, 2 ** 53, "10", [1], {}];
  const queries = [
    ...[...sorts, { title: undefined }].map((orderBy) => ({ orderBy })),
    ...[...counts, null].flatMap((count) => [{ limit: count }, { offset: count }]),
    ...json('"title"', "[]", '["nothing"]', '["__proto__"]', '[{"toString": 1}]', "{}").map((select) => ({ select })),
    { from: "select * from books" },
    { lock: true },
    { withDeleted: "false" },
    { title: "Ferns" },
    ...json("null", "[]", '"x"', '{"__proto__": {}}'),
  ];
  for (const query of queries as never[]) await assertRefused(db, () => repository.find(query), query);
  for (const size of [...counts, 0] as never[]) {
    await assertRefused(db, () => repository.page({ size }), size);
    await assertRefused(db, () => repository.slice({ size }), size);
    await assertRefused(db, () => repository.scroll({ size }), size);
    await assertRefused(db, () => Array.fromAsync(repository.stream({ chunkSize: size })), size);
  }
  for (const page of [...counts, 2 ** 52] as never[]) {
    await assertRefused(db, () => repository.page({ page, size: 10 }), page);
  }
  for (const query of [undefined, null] as never[]) {
    await assertRefused(db, () => repository.page(query));
    await assertRefused(db, () => repository.scroll(query));
  }
});

testEach("an id of the wrong type is refused, and a malformed UUID finds nothing", async (db) => {
  const repository = await catalog(db);
  for (const id of [undefined, null, "1", { gt: 0 }, [1]] as never[]) {
    await assertRefused(db, () => repository.findById(id), id);
    await assertRefused(db, () => repository.existsById(id), id);
    await assertRefused(db, () => repository.findAllById([id]), id);
    await assertRefused(db, () => repository.deleteById(id), id);
  }
  const tokens = await db.repository(aggregate("tokens", z.object({ id: z.uuid() })));
  assert.equal(await tokens.findById("nonsense"), undefined);
  await assertRefused(db, () => tokens.find({ where: { id: "nonsense" } }));
});

/** The checksum that ends a cursor: 32-bit FNV-1a over UTF-16 code units, as 8 hex digits. */
function checksum(text: string): string {
  let state = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) state = Math.imul(state ^ text.charCodeAt(i), 0x01000193);
  return (state >>> 0).toString(16).padStart(8, "0");
}

testEach("a damaged or forged cursor, or one of another sort, is refused before any SQL", async (db) => {
  const repository = await catalog(db), orderBy = { published: "asc" } as const;
  const next = (await repository.scroll({ orderBy, size: 1 })).next!;
  const forge = (...values: unknown[]) => {
    const text = JSON.stringify(values), sort = '[["books","published",false,false],["books","id",false,false]]';
    return `1.${btoa(text).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}.${checksum(sort + text)}`;
  };
  const day = "2020-03-01T00:00:00Z";
  assert.equal((await repository.scroll({ orderBy, size: 1, after: forge(day, 1) })).items[0]!.id, 3);
  const cursors = [
    ...["", "x", next.slice(0, -1), `2${next.slice(1)}`, `${next}.`, next.replace(".W", ".X"), null, 5, [next], {}],
    ...[forge(day), forge(day, 1, 1), forge(day, null), forge(day, "1 or 1 = 1"), forge(day, [1]), forge(day, true)],
    ...[forge(day, 1.5), forge(day, "1e3"), forge("yesterday", 1), forge("2020-03-01T99:00:00Z", 1), forge({}, 1)],
  ];
  for (const after of cursors as never[]) {
    await assertRefused(db, () => repository.scroll({ orderBy, size: 1, after }), after);
  }
  await assertRefused(db, () => repository.scroll({ orderBy: { published: "desc" }, size: 1, after: next }));
});
