// The compiler does most of the checking here: a line under @ts-expect-error must not compile.
import assert from "node:assert/strict";
import { z } from "zod";
import {
  aggregate,
  type OrderBy,
  type Page,
  QueryError,
  type ReadRepository,
  type Repository,
  type Scroll,
  type Slice,
  sql,
  type Where,
} from "@rootball/core";
import { finders } from "@rootball/core/finders";
import { type Book as BookSchema, BOOKS, type books, catalog, ids, type Isbn } from "../support/catalog.ts";
import { testEach } from "../support/databases.ts";

type Book = z.output<typeof BookSchema>;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true : false;

/** `typed<T>()(value)` compiles only if the value's type is exactly `T`. */
const typed = <T>() => <V>(value: V, ..._: Same<T, V> extends true ? [] : [never]) => value;

testEach("a wrong field or argument neither compiles nor runs", async (db) => {
  const r = finders(await catalog(db), ["findByStatusAndPagesBetween", "findByIsbnIn", "countBySeries"]);
  const calls: (() => Promise<unknown>)[] = [
    // @ts-expect-error unknown field
    () => r.find({ where: { titel: "x" } }),
    // @ts-expect-error unknown field beside a known one
    () => r.find({ where: { publisher: { name: "x", town: "y" } } }),
    // @ts-expect-error unknown field of a grandchild
    () => r.find({ where: { chapters: { some: { notes: { some: { body: "x" } } } } } }),
    // @ts-expect-error unknown field under OR
    () => r.count({ where: { OR: [{ pages: 1 }, { page: 1 }] } }),
    // @ts-expect-error unknown operator
    () => r.find({ where: { pages: { gt: 1, above: 1 } } }),
    // @ts-expect-error a string for a number
    () => r.find({ where: { pages: { in: ["1"] } } }),
    // @ts-expect-error a string for a number, in a child
    () => r.find({ where: { chapters: { every: { words: "1" } } } }),
    // @ts-expect-error not of the enum
    () => r.find({ where: { status: "sold" } }),
    // @ts-expect-error the stored side of a codec
    () => r.find({ where: { signed: "T" } }),
    // @ts-expect-error the stored side of a codec
    () => r.find({ where: { isbn: "111" } }),
    // @ts-expect-error a text operator on a number
    () => r.find({ where: { pages: { contains: "1" } } }),
    // @ts-expect-error a collection needs a quantifier
    () => r.find({ where: { chapters: { heading: "x" } } }),
    // @ts-expect-error part of a whole value
    () => r.find({ where: { series: { equals: { name: "x" } } } }),
    // @ts-expect-error undefined
    () => r.deleteWhere({ where: { title: undefined } }),
    // @ts-expect-error unknown direction
    () => r.find({ orderBy: { title: "up" } }),
    // @ts-expect-error a collection has no order
    () => r.find({ orderBy: { chapters: { words: "asc" } } }),
    // @ts-expect-error unknown field
    () => r.find({ select: ["titel"] }),
    // @ts-expect-error unknown field
    () => r.findByExample({ publisher: { town: "x" } }),
    // @ts-expect-error an id of another type
    () => r.findById("1"),
    // @ts-expect-error a string for SQL
    () => r.find({ from: "select 1" }),
    // @ts-expect-error no size
    () => r.page({ page: 0 }),
    // @ts-expect-error too few arguments
    () => r.findByStatusAndPagesBetween("draft", 1),
    // @ts-expect-error arguments out of order
    () => r.findByStatusAndPagesBetween(1, 2, "draft"),
    // @ts-expect-error the stored side of a codec
    () => r.findByIsbnIn(["111"]),
    // @ts-expect-error a count has no pages
    () => r.countBySeries(null, { size: 1 }),
  ];
  for (const call of calls) await assert.rejects(call, QueryError, String(call));
});

testEach("results have the types of what is loaded", async (db) => {
  const r = finders(await catalog(db), [
    "findByStatus",
    "findFirstByStatus",
    "findTop10ByStatus",
    "countByStatus",
    "existsByStatus",
    "sliceByStatus",
    "scrollByStatus",
    "streamByStatus",
    "findByIdInAndTitleLikeAndSubtitleIsNullAndStatusAndPagesBetweenAndSignedFalseAndTagsAndChaptersNotesTextOrderByPriceDescId",
  ]);
  const mosses = BOOKS[1]!,
    lists = [
      typed<Book[]>()(await r.find({ where: { status: "draft" } })),
      typed<Book[]>()(await r.findByStatus("draft")),
      typed<Book[]>()(await r.findByStatus("draft", { limit: 1 })),
      typed<Book[]>()(await r.findTop10ByStatus("draft")),
      [typed<Book | undefined>()(await r.findFirstByStatus("draft"))],
      [typed<Book>()(await r.getById(2))],
      typed<Page<Book>>()(await r.findByStatus("draft", { page: 0, size: 1 })).items,
      typed<Slice<Book>>()(await r.sliceByStatus("draft", { size: 1 })).items,
      typed<Scroll<Book>>()(await r.scrollByStatus("draft", { size: 1 })).items,
      await Array.fromAsync(typed<AsyncIterable<Book>>()(r.streamByStatus("draft"))),
      await r
        .findByIdInAndTitleLikeAndSubtitleIsNullAndStatusAndPagesBetweenAndSignedFalseAndTagsAndChaptersNotesTextOrderByPriceDescId(
          [2],
          "M%",
          "draft",
          1,
          99,
          "green",
          "dry",
        ),
    ];
  assert.deepEqual(lists, lists.map(() => [mosses]));
  assert.equal(typed<number>()(await r.countByStatus("draft")), 1);
  assert.equal(typed<boolean>()(await r.existsByStatus("draft")), true);
  const [picked] = typed<Pick<Book, "id" | "isbn">[]>()(await r.findByStatus("draft", { select: ["id", "isbn"] }));
  assert.deepEqual(typed<Isbn>()(picked!.isbn), mosses.isbn);
  const titles = await db.store.select(z.object({ title: z.string() }), sql`select title from books where id = 2`);
  assert.deepEqual(typed<{ title: string }[]>()(titles), [{ title: "Mosses" }]);
});

testEach("a repository is a ReadRepository of its definition, and of its aggregate's type", async (db) => {
  const Order = z.object({
    id: z.uuid().brand<"OrderId">(),
    version: z.int(),
    status: z.enum(["open", "held", "sent"]),
    placedAt: z.date(),
    note: z.string().optional(),
    shipTo: z.object({ street: z.string(), city: z.string() }),
    lines: z.array(z.object({ sku: z.string(), quantity: z.int() })),
  });
  const definition = aggregate("orders", Order, { version: "version" });
  const orders: Repository<typeof definition> = await db.repository(definition);
  const order = await orders.save({
    status: "open",
    placedAt: new Date(0),
    shipTo: { street: "1 Quay", city: "Oslo" },
    lines: [{ sku: "fern", quantity: 11 }],
  });
  const byDefinition: ReadRepository<typeof definition> = orders;
  const byType: ReadRepository<z.output<typeof Order>> = orders;
  const found = await byType.find({
    where: {
      status: { in: ["open", "held"] },
      note: null,
      shipTo: { city: "Oslo" },
      lines: { some: { quantity: { gt: 10 } } },
    },
    orderBy: [{ placedAt: "desc" }],
    limit: 20,
  });
  assert.deepEqual([found, await byDefinition.findAllById([order.id])], [[order], [order]]);
  // @ts-expect-error it cannot write
  byType.save;
  // @ts-expect-error a plain string is not the branded id
  await byType.existsById(String(order.id));
});

testEach("filters and sorts can be built apart from the call", async (db) => {
  const AND: Where<typeof books>[] = [{ status: "printed" }];
  AND.push({ chapters: { none: {} } }, sql`pages > ${0}`);
  const sort = (field: "title" | "pages", direction: "asc" | "desc"): OrderBy<typeof books> => ({ [field]: direction });
  assert.deepEqual(ids(await (await catalog(db)).find({ where: { AND }, orderBy: sort("pages", "desc") })), [3]);
});

testEach("a class root is filtered by its stored fields, and loads as instances", async (db) => {
  class Account {
    constructor(readonly id: number, private readonly cents: number) {}
    get balance(): number {
      return this.cents;
    }
  }
  const codec = z.codec(z.object({ id: z.int(), cents: z.int() }), z.instanceof(Account), {
    decode: ({ id, cents }) => new Account(id, cents),
    encode: ({ id, balance }) => ({ id, cents: balance }),
  });
  const accounts = finders(await db.repository(aggregate("accounts", codec)), ["findByCentsGreaterThan"]);
  await accounts.insertAll([new Account(1, 5), new Account(2, 50)]);
  assert.deepEqual(typed<Account[]>()(await accounts.findByCentsGreaterThan(9)), [new Account(2, 50)]);
  const projected = await accounts.find({ where: { cents: 5 }, select: ["cents"] });
  assert.deepEqual(typed<{ cents: number }[]>()(projected), [{ cents: 5 }]);
});

testEach("a repository is a ReadRepository of its plain type, sets in embedded values included", async (db) => {
  const Parcel = z.object({
    id: z.int(),
    shipTo: z.object({ city: z.string(), notes: z.set(z.object({ id: z.int() })) }).nullable(),
  });
  const parcels = await db.repository(aggregate("parcels", Parcel));
  const saved = await parcels.save({ shipTo: { city: "Oslo", notes: new Set([{ id: 7 }]) } });
  const view: ReadRepository<z.infer<typeof Parcel>> = parcels;
  assert.deepEqual(await view.find({ where: { shipTo: { notes: { some: { id: 7 } } } } }), [saved]);
});
