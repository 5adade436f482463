/** A small catalog of books, for the tests of queries. */

import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, type Draft, QueryError, type Repository, type Where } from "@rootball/core";
import type { TestDatabase } from "./databases.ts";

export class Isbn {
  constructor(readonly digits: string) {}
}

const flag = z.codec(z.enum(["T", "F"]), z.boolean(), { decode: (s) => s === "T", encode: (b) => b ? "T" : "F" });
const isbn = z.codec(z.string(), z.instanceof(Isbn), { decode: (s) => new Isbn(s), encode: ({ digits }) => digits });

export const Book = z.object({
  id: z.int(),
  title: z.string(),
  subtitle: z.string().nullable(),
  status: z.enum(["draft", "printed", "gone"]),
  pages: z.int(),
  price: z.string(),
  published: z.date().nullable(),
  signed: flag,
  isbn,
  tags: z.array(z.string()),
  meta: z.json(),
  publisher: z.object({ name: z.string(), seat: z.object({ city: z.string() }) }),
  series: z.object({ name: z.string(), part: z.int() }).nullable(),
  cover: z.object({ artist: z.string().nullable(), colours: z.int() }).nullable(),
  authorIds: z.array(z.int()),
  chapters: z.array(z.object({ heading: z.string(), words: z.int(), notes: z.array(z.object({ text: z.string() })) })),
});

export const books = aggregate("books", Book, {
  fields: {
    price: { type: "decimal" },
    cover: { table: "covers" },
    authorIds: { table: "book_authors", column: "author_id" },
  },
});

export const BOOKS: z.output<typeof Book>[] = [{
  id: 1,
  title: "Ferns",
  subtitle: "50%_ off",
  status: "printed",
  pages: 120,
  price: "9.50",
  published: new Date("2020-03-01T00:00:00Z"),
  signed: true,
  isbn: new Isbn("111"),
  tags: ["green", "shade"],
  meta: { gt: 1 },
  publisher: { name: "Quay", seat: { city: "Oslo" } },
  series: { name: "Plants", part: 2 },
  cover: { artist: "Ada", colours: 4 },
  authorIds: [71, 72],
  chapters: [
    { heading: "Spores", words: 900, notes: [{ text: "wet" }, { text: "dark" }] },
    { heading: "Fronds", words: 300, notes: [] },
  ],
}, {
  id: 2,
  title: "Mosses",
  subtitle: null,
  status: "draft",
  pages: 80,
  price: "100.00",
  published: null,
  signed: false,
  isbn: new Isbn("222"),
  tags: ["green"],
  meta: 5,
  publisher: { name: "Pier", seat: { city: "Bergen" } },
  series: { name: "Plants", part: 1 },
  cover: { artist: null, colours: 1 },
  authorIds: [72],
  chapters: [{ heading: "Spores", words: 200, notes: [{ text: "dry" }] }, { heading: "Bogs", words: 700, notes: [] }],
}, {
  id: 3,
  title: "Ärter",
  subtitle: "500 off",
  status: "printed",
  pages: 300,
  price: "20",
  published: new Date("2021-07-15T12:00:00Z"),
  signed: false,
  isbn: new Isbn("333"),
  tags: [],
  meta: { a: [1], b: "x" },
  publisher: { name: "Dock", seat: { city: "Oslo" } },
  series: null,
  cover: null,
  authorIds: [],
  chapters: [],
}];

/** Stores the books, with `queries` empty afterwards. */
export async function catalog(db: TestDatabase): Promise<Repository<typeof books>> {
  const repository = await db.repository(books);
  await repository.insertAll(BOOKS as Draft<typeof books>[]);
  db.queries.length = 0;
  return repository;
}

export function ids<T>(found: readonly { id: T }[]): T[] {
  return found.map(({ id }) => id);
}

/** Asserts which ids each filter finds. */
export async function assertMatches<D>(
  repository: Repository<D>,
  cases: readonly (readonly [NoInfer<Where<D>>, readonly unknown[]])[],
): Promise<void> {
  for (const [where, expected] of cases) {
    const found = await repository.find({ where }) as { id: unknown }[];
    assert.deepEqual(ids(found), expected, `${Deno.inspect(where, { depth: 9 })} found [${ids(found)}]`);
  }
}

/** Asserts that the call throws a `QueryError` and sends nothing. */
export async function assertRefused(db: TestDatabase, call: () => Promise<unknown>, about?: unknown): Promise<void> {
  const sent = db.queries.length, label = Deno.inspect(about ?? String(call), { depth: 6 });
  await assert.rejects(call, (error) => error instanceof QueryError || assert.fail(`${label} threw ${error}`), label);
  assert.equal(db.queries.length, sent, label);
}
