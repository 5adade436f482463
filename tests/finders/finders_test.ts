import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, QueryError, type Where } from "@rootball/core";
import { finders } from "@rootball/core/finders";
import { assertRefused, BOOKS, type books, catalog, ids, Isbn } from "../support/catalog.ts";
import { testEach } from "../support/databases.ts";

testEach("each keyword sends the statement of the same where", async (db) => {
  const base = await catalog(db), day = new Date("2021-01-01T00:00:00Z"), series = { name: "Plants", part: 1 };
  const r = finders(base, [
    "findByTitle",
    "findByTitleIs",
    "findByTitleNot",
    "findByStatusAndPagesGreaterThan",
    "findByStatusAndSignedTrueOrPagesLessThan",
    "findByPagesBetween",
    "findByPagesLessThanEqual",
    "findByPagesIsGreaterThanEqual",
    "findByPublishedBefore",
    "findByPublishedAfter",
    "findBySubtitleIsNull",
    "findBySubtitleIsNotNull",
    "findByTitleLike",
    "findByTitleNotLike",
    "findByTitleStartingWith",
    "findByTitleEndingWith",
    "findBySubtitleContaining",
    "findByIsbnIn",
    "findByStatusNotIn",
    "findBySignedFalse",
    "findByTitleIgnoreCase",
    "findByTitleNotLikeIgnoreCase",
    "findByPublisherSeatCity",
    "findByPublisher_Seat_City",
    "findBySeries",
    "findBySeriesNot",
    "findByCoverIsNull",
    "findByCoverArtistIsNull",
    "findByChaptersNotesText",
    "findByChapters_HeadingAndChapters_WordsGreaterThan",
    "findByTagsContainingAndTagsContaining",
    "findByAuthorIdsIn",
  ]);
  const cases: [() => Promise<{ id: number }[]>, Where<typeof books>, number[]][] = [
    [() => r.findByTitle("Ferns"), { title: "Ferns" }, [1]],
    [() => r.findByTitleIs("Ferns"), { title: "Ferns" }, [1]],
    [() => r.findByTitleNot("Ferns"), { title: { not: "Ferns" } }, [2, 3]],
    [() => r.findByStatusAndPagesGreaterThan("printed", 120), { status: "printed", pages: { gt: 120 } }, [3]],
    [
      () => r.findByStatusAndSignedTrueOrPagesLessThan("printed", 120),
      { OR: [{ status: "printed", signed: true }, { pages: { lt: 120 } }] },
      [1, 2],
    ],
    [() => r.findByPagesBetween(120, 300), { pages: { between: [120, 300] } }, [1, 3]],
    [() => r.findByPagesLessThanEqual(120), { pages: { lte: 120 } }, [1, 2]],
    [() => r.findByPagesIsGreaterThanEqual(120), { pages: { gte: 120 } }, [1, 3]],
    [() => r.findByPublishedBefore(day), { published: { lt: day } }, [1]],
    [() => r.findByPublishedAfter(day), { published: { gt: day } }, [3]],
    [() => r.findBySubtitleIsNull(), { subtitle: null }, [2]],
    [() => r.findBySubtitleIsNotNull(), { subtitle: { not: null } }, [1, 3]],
    [() => r.findByTitleLike("%s"), { title: { like: "%s" } }, [1, 2]],
    [() => r.findByTitleNotLike("%s"), { title: { not: { like: "%s" } } }, [3]],
    [() => r.findByTitleStartingWith("M"), { title: { startsWith: "M" } }, [2]],
    [() => r.findByTitleEndingWith("er"), { title: { endsWith: "er" } }, [3]],
    [() => r.findBySubtitleContaining("0%"), { subtitle: { contains: "0%" } }, [1]],
    [() => r.findByIsbnIn([new Isbn("222")]), { isbn: { in: [new Isbn("222")] } }, [2]],
    [() => r.findByStatusNotIn(["draft", "gone"]), { status: { notIn: ["draft", "gone"] } }, [1, 3]],
    [() => r.findBySignedFalse(), { signed: false }, [2, 3]],
    [() => r.findByTitleIgnoreCase("äRTER"), { title: { equals: "äRTER", ignoreCase: true } }, [3]],
    [() => r.findByTitleNotLikeIgnoreCase("f%"), { title: { not: { like: "f%" }, ignoreCase: true } }, [2, 3]],
    [() => r.findByPublisherSeatCity("Oslo"), { publisher: { seat: { city: "Oslo" } } }, [1, 3]],
    [() => r.findByPublisher_Seat_City("Bergen"), { publisher: { seat: { city: "Bergen" } } }, [2]],
    [() => r.findBySeries(series), { series: { equals: series } }, [2]],
    [() => r.findBySeriesNot(series), { series: { not: series } }, [1, 3]],
    [() => r.findByCoverIsNull(), { cover: null }, [3]],
    [() => r.findByCoverArtistIsNull(), { cover: { artist: null } }, [2]],
    [() => r.findByChaptersNotesText("dry"), { chapters: { some: { notes: { some: { text: "dry" } } } } }, [2]],
    [
      () => r.findByChapters_HeadingAndChapters_WordsGreaterThan("Spores", 500),
      { chapters: { some: { heading: "Spores", words: { gt: 500 } } } },
      [1],
    ],
    [
      () => r.findByTagsContainingAndTagsContaining("green", "shade"),
      { AND: [{ tags: { some: "green" } }, { tags: { some: "shade" } }] },
      [1],
    ],
    [() => r.findByAuthorIdsIn([70, 71]), { authorIds: { some: { in: [70, 71] } } }, [1]],
  ];
  for (const [call, where, expected] of cases) {
    db.queries.length = 0;
    assert.deepEqual(ids(await call()), expected, String(call));
    await base.find({ where });
    const [derived, written] = db.queries.map(({ sql, params }) => ({ sql, params }));
    assert.deepEqual(derived, written);
  }
});

testEach("each prefix gives its kind of result", async (db) => {
  const [ferns, mosses, peas] = BOOKS;
  const r = finders(await catalog(db), [
    "findAllByStatusOrderByPagesDesc",
    "findOneByStatus",
    "findFirstByStatusOrderByPriceDesc",
    "findTopByOrderByPages",
    "findTop2ByOrderByPublisherSeatCityDescCover_ColoursDesc",
    "findFirst1ByStatus",
    "countByChapters_Heading",
    "existsByStatus",
    "streamByStatusOrderByIdDesc",
    "deleteByChaptersHeading",
  ]);
  assert.deepEqual(await r.findAllByStatusOrderByPagesDesc("printed"), [peas, ferns]);
  assert.deepEqual([await r.findOneByStatus("draft"), await r.findOneByStatus("gone")], [mosses, undefined]);
  await assert.rejects(r.findOneByStatus("printed"), QueryError);
  assert.deepEqual(await r.findFirstByStatusOrderByPriceDesc("printed"), peas);
  assert.deepEqual(await r.findFirstByStatusOrderByPriceDesc("gone"), undefined);
  assert.deepEqual(await r.findTopByOrderByPages(), mosses);
  assert.deepEqual(await r.findTop2ByOrderByPublisherSeatCityDescCover_ColoursDesc(), [peas, ferns]);
  assert.deepEqual(await r.findFirst1ByStatus("printed"), [ferns]);
  assert.equal(await r.countByChapters_Heading("Spores"), 2);
  assert.deepEqual([await r.existsByStatus("draft"), await r.existsByStatus("gone")], [true, false]);
  assert.deepEqual(await Array.fromAsync(r.streamByStatusOrderByIdDesc("printed", { chunkSize: 1 })), [peas, ferns]);
  assert.equal(await r.deleteByChaptersHeading("Bogs"), 1);
  assert.deepEqual(await r.find(), [ferns, peas]);
});

testEach("a last argument pages, sorts and projects", async (db) => {
  const r = finders(await catalog(db), ["findByStatus", "findByOrderByStatusDesc", "sliceByStatus", "scrollByStatus"]);
  const [ferns, , peas] = BOOKS;
  const page = await r.findByStatus("printed", { page: 1, size: 1 });
  assert.deepEqual(page, { items: [peas], total: 2, totalPages: 2, hasNext: false });
  assert.deepEqual(await r.findByStatus("printed", { limit: 1, offset: 1, select: ["pages"] }), [{ pages: 300 }]);
  assert.deepEqual(ids(await r.findByOrderByStatusDesc({ orderBy: { pages: "desc" } })), [3, 1, 2]);
  assert.deepEqual(await r.sliceByStatus("printed", { size: 1 }), { items: [ferns], hasNext: true });
  const { next } = await r.scrollByStatus("printed", { size: 1 });
  assert.deepEqual(await r.scrollByStatus("printed", { size: 1, after: next }), { items: [peas], next: undefined });
});

testEach("a field's name may hold a keyword, or start with another field's", async (db) => {
  const n = z.int();
  const Stay = z.object({
    id: n,
    orderNumber: n,
    order: z.object({ number: n, after: n }),
    brand: n,
    brandOrigin: n,
    notes: n,
    check: n,
    checkIn: n,
    termsAndConditions: n,
    isOpen: z.boolean(),
    standBy: n,
    first_name: n,
    ship: z.object({ toCity: n }),
    shipTo: z.object({ street: n }),
    nameDesc: n,
  });
  const r = finders(await db.repository(aggregate("stays", Stay, { fields: { order: { prefix: "o_" } } })), [
    "findByOrderNumber",
    "findByOrder_Number",
    "findByOrderAfter",
    "findByBrandOrigin",
    "findByBrandOrOrderNumberOrderByOrderNumberDesc",
    "findByNotes",
    "findByNotesNot",
    "findByCheckIn",
    "findByCheckInIn",
    "findByCheckIsIn",
    "findByTermsAndConditionsAndBrand",
    "findByIsOpenIsTrue",
    "findByStandBy",
    "findByFirst_name",
    "findByShipToCity",
    "findByOrderByNameDescDesc",
  ]);
  const stay = (id: number, b: number) => ({
    id,
    orderNumber: b + 1,
    order: { number: b + 2, after: b + 3 },
    brand: b + 4,
    brandOrigin: b + 5,
    notes: b + 6,
    check: b + 7,
    checkIn: b + 8,
    termsAndConditions: b + 9,
    isOpen: id === 1,
    standBy: b + 10,
    first_name: b + 11,
    ship: { toCity: b + 12 },
    shipTo: { street: b + 13 },
    nameDesc: b + 14,
  });
  await r.insertAll([stay(1, 100), stay(2, 200)]);
  const firsts = [
    await r.findByOrderNumber(101),
    await r.findByOrder_Number(102),
    await r.findByOrderAfter(103),
    await r.findByBrandOrigin(105),
    await r.findByNotes(106),
    await r.findByNotesNot(206),
    await r.findByCheckIn(108),
    await r.findByCheckInIn([108]),
    await r.findByCheckIsIn([107]),
    await r.findByTermsAndConditionsAndBrand(109, 104),
    await r.findByIsOpenIsTrue(),
    await r.findByStandBy(110),
    await r.findByFirst_name(111),
    await r.findByShipToCity(112),
  ];
  assert.deepEqual(firsts.map(ids), firsts.map(() => [1]));
  assert.deepEqual(ids(await r.findByBrandOrOrderNumberOrderByOrderNumberDesc(104, 201)), [2, 1]);
  assert.deepEqual(ids(await r.findByOrderByNameDescDesc()), [2, 1]);
});

testEach("an argument is never taken for operators, and a last one never replaces the filter", async (db) => {
  const r = finders(await catalog(db), [
    "findByTitle",
    "findByTitleNot",
    "findByMeta",
    "findByMetaNot",
    "findByPublisher",
    "findByCover",
    "findByTags",
    "findTop2ByTitle",
    "deleteByTitle",
    "deleteByTitleIn",
  ]);
  assert.deepEqual(ids(await r.findByMeta({ gt: 1 })), [1]);
  assert.deepEqual(ids(await r.findByMetaNot({ gt: 1 })), [2, 3]);
  const loose = r as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>;
  const calls: [string, ...unknown[]][] = [
    ["findByTitle", { not: "" }],
    ["findByTitle", {}],
    ["findByTitle", undefined],
    ["findByTitle"],
    ["findByTitle", "Ferns", { where: {} }],
    ["findByTitle", "Ferns", 0],
    ["findByTitle", "Ferns", { size: 1, limit: 1 }],
    ["findByTitleNot", { not: "" }],
    ["findByPublisher", { name: { not: "" }, seat: { city: "Oslo" } }],
    ["findByPublisher", {}],
    ["findByCover", { not: null }],
    ["findByTags", {}],
    ["findTop2ByTitle", "Ferns", { limit: 9 }],
    ["deleteByTitle", { contains: "" }],
    ["deleteByTitle", undefined],
    ["deleteByTitle", "Ferns", {}],
    ["deleteByTitleIn", { not: "" }],
  ];
  for (const [name, ...args] of calls) await assertRefused(db, () => loose[name]!(...args), [name, args]);
});

testEach("a whole value is not compared by an operator that is also one of its fields", async (db) => {
  const Day = z.object({ id: z.int(), shift: z.object({ in: z.int(), out: z.int() }) });
  const days = finders(await db.repository(aggregate("days", Day)), ["countByShift", "countByShiftIn"]);
  await days.insert({ id: 1, shift: { in: 8, out: 16 } });
  assert.deepEqual([await days.countByShift({ in: 8, out: 16 }), await days.countByShiftIn(8)], [1, 1]);
  assert.throws(() => finders(days, ["countByShiftIsIn"]), QueryError);
});

testEach("finders hide soft-deleted aggregates unless asked", async (db) => {
  const Note = z.object({ id: z.int(), text: z.string(), gone: z.boolean() });
  const base = await db.repository(aggregate("notes", Note, { softDelete: { field: "gone" } }));
  const notes = finders(base, ["deleteByText", "countByTextOrId"]);
  await notes.insert({ id: 1, text: "a", gone: false });
  assert.equal(await notes.deleteByText("a"), 1);
  assert.equal(await notes.countByTextOrId("a", 1), 0);
  assert.equal(await notes.countByTextOrId("a", 1, { withDeleted: true }), 1);
});

testEach("a bad name neither compiles nor starts", async (db) => {
  const base = await catalog(db);
  const bad = [
    // @ts-expect-error unknown prefix
    () => finders(base, ["fetchByTitle"]),
    // @ts-expect-error nothing to find by
    () => finders(base, ["findBy"]),
    // @ts-expect-error nothing to delete by
    () => finders(base, ["deleteBy"]),
    // @ts-expect-error unknown field
    () => finders(base, ["findByTitle", "findByTitel"]),
    // @ts-expect-error unknown field of a child
    () => finders(base, ["findByChapters_Title"]),
    // @ts-expect-error a dangling And
    () => finders(base, ["findByTitleAnd"]),
    // @ts-expect-error a dangling separator
    () => finders(base, ["findByPublisher_"]),
    // @ts-expect-error unknown keyword
    () => finders(base, ["findByTitleNear"]),
    // @ts-expect-error not text
    () => finders(base, ["findByPagesContaining"]),
    // @ts-expect-error not text
    () => finders(base, ["findByPagesIgnoreCase"]),
    // @ts-expect-error a range has no case
    () => finders(base, ["findByTitleAfterIgnoreCase"]),
    // @ts-expect-error not a boolean
    () => finders(base, ["findByTitleTrue"]),
    // @ts-expect-error an object has no order
    () => finders(base, ["findBySeriesLessThan"]),
    // @ts-expect-error children are not one value
    () => finders(base, ["findByChapters"]),
    // @ts-expect-error a sort cannot enter a collection
    () => finders(base, ["findByTitleOrderByChaptersWords"]),
    // @ts-expect-error a sort needs a field
    () => finders(base, ["findByTitleOrderBy"]),
    // @ts-expect-error a count has no order
    () => finders(base, ["countByTitleOrderByPages"]),
    // @ts-expect-error N starts at 1
    () => finders(base, ["findTop0ByTitle"]),
    // @ts-expect-error it would replace a method
    () => finders(base, ["findById"]),
  ];
  for (const start of bad) assert.throws(start, QueryError, String(start));
  assert.throws(bad[4]!, /Cannot derive findByChapters_Title\(\) for books: .*"Title".*Heading, Words, Notes/);
});

testEach("finders keep the repository's methods and extensions, and work in a transaction", async (db) => {
  const extended = (await catalog(db)).extend((base) => ({ size: () => base.count() }));
  const r = finders(finders(extended, ["deleteByPagesLessThan"]), ["findOneByTitle"]);
  const undone = db.store.transaction(async (tx) => {
    const inside = tx.repository(r);
    assert.equal((await inside.findOneByTitle("Ferns", { lock: "update" }))?.pages, 120);
    assert.equal(await inside.deleteByPagesLessThan(200), 2);
    assert.equal(await inside.size(), 1);
    throw new RangeError("undo");
  });
  await assert.rejects(undone, RangeError);
  assert.equal(await r.count(), 3);
});
