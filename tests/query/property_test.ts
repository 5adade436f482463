// Random filters and sorts, against a plain evaluation in memory.
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { ids } from "../support/catalog.ts";
import { testEach } from "../support/databases.ts";

const SEED = Number(Deno.env.get("ROOTBALL_SEED") ?? 4), RUNS = Number(Deno.env.get("ROOTBALL_QUERIES") ?? 120);

const fields = {
  text: z.string().nullable(),
  word: z.string().nullable(),
  count: z.int().nullable(),
  amount: z.string().nullable(),
  at: z.date().nullable(),
  on: z.boolean(),
};
const Leaf = z.object(fields);
const Thing = z.object({
  id: z.int(),
  ...fields,
  inner: Leaf,
  one: Leaf.nullable(),
  tags: z.array(z.int()),
  parts: z.array(z.object({ ...fields, bits: z.array(Leaf) })),
});
const amount = { type: "decimal" } as const;
const things = aggregate("things", Thing, {
  fields: {
    amount,
    inner: { fields: { amount } },
    one: { table: "ones", fields: { amount } },
    parts: { fields: { amount, bits: { fields: { amount } } } },
  },
});

type Data = Record<string, unknown>;

// Only `word` is ordered, as its values sort alike in every collation.
const VALUES = {
  text: fc.constantFrom("", "ab", "AB", "äb", "Äb", "a%", "a_b", "a\\", "b*", "[a]"),
  word: fc.constantFrom("a", "ab", "b", "c"),
  count: fc.integer({ min: -2, max: 2 }),
  amount: fc.constantFrom("-10", "-9.5", "-9.50", "-9.05", "-0.5", "0", "0.00", "0.05", "9.5", "10", "10.0", "100"),
  at: fc.constantFrom(-1, 0, 1, 1000, 86_400_000).map((time) => new Date(time)),
  on: fc.boolean(),
};
type Name = keyof typeof VALUES;
const NAMES = Object.keys(VALUES) as Name[];

const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 3 });
const one = (key: string, value: fc.Arbitrary<unknown>) => value.map((each): Data => ({ [key]: each }));
const orNull = (name: Name) => name === "on" ? VALUES.on : fc.option<unknown>(VALUES[name], { freq: 4 });
const leaf = Object.fromEntries(NAMES.map((name) => [name, orNull(name)]));
const thing = fc.record({
  ...leaf,
  inner: fc.record(leaf),
  one: fc.option(fc.record(leaf), { freq: 3 }),
  tags: few(VALUES.count),
  parts: few(fc.record({ ...leaf, bits: few(fc.record(leaf)) })),
});

function operators(name: Name): fc.Arbitrary<unknown> {
  const value = VALUES[name], piece = fc.constantFrom("", "a", "B", "Ä", "%", "_", "\\", "*", "[");
  const plain = [one("equals", orNull(name)), one("in", few(orNull(name))), one("notIn", few(orNull(name)))];
  const own = name === "text"
    ? [
      ...["contains", "startsWith", "endsWith"].map((operator) => one(operator, piece)),
      one("like", few(fc.constantFrom("%", "_", "a", "b", "ä", "\\%", "\\_", "\\\\")).map((parts) => parts.join(""))),
    ]
    : [...["lt", "lte", "gt", "gte"].map((operator) => one(operator, value)), one("between", fc.tuple(value, value))];
  const single = fc.oneof(...plain, ...own);
  return fc.oneof(
    orNull(name),
    fc.tuple(fc.oneof(single, single, one("not", single), one("not", orNull(name))), fc.boolean())
      .map(([filter, ignoreCase]) => name === "text" ? { ...filter, ignoreCase } : filter),
  );
}

const quantified = (filter: fc.Arbitrary<unknown>) =>
  fc.oneof(...["some", "every", "none"].map((word) => one(word, filter)));

function filters(nested: Record<string, fc.Arbitrary<unknown>>): fc.Arbitrary<Data> {
  const scalar = fc.oneof(...NAMES.map((name) => one(name, operators(name))));
  const field = fc.oneof(scalar, ...Object.entries(nested).map(([name, filter]) => one(name, filter)));
  const words = fc.constantFrom("AND", "OR", "NOT");
  const group = fc.oneof(field, fc.tuple(words, few(field)).map(([word, list]) => ({ [word]: list })));
  // Long enough to pass from nested parentheses to a CASE.
  const layers = fc.oneof(fc.constant([]), fc.array(fc.tuple(words, group, fc.boolean()), { maxLength: 7 }));
  return fc.tuple(group, layers).map(([start, layers]) =>
    layers.reduce<Data>((inner, [word, other, first]) => ({ [word]: first ? [inner, other] : [other, inner] }), start)
  );
}

const where = filters({
  inner: filters({}),
  one: fc.oneof(filters({}), fc.constant(null)),
  tags: quantified(operators("count").filter((filter) => filter !== null)),
  parts: quantified(filters({ bits: quantified(filters({})) })),
});
const sortKey = fc.record({
  path: fc.tuple(fc.constantFrom([], [], ["inner"], ["one"]), fc.constantFrom(...NAMES.slice(1)))
    .map(([above, name]) => [...above, name]),
  sort: fc.constantFrom("asc", "desc"),
  nulls: fc.constantFrom("first", "last", undefined),
});
type SortKey = typeof sortKey extends fc.Arbitrary<infer T> ? T : never;

function compare(name: string, a: unknown, b: unknown): number {
  const [x, y] = [a, b].map((value) => name === "text" || name === "word" ? value as string : Number(value));
  return x! < y! ? -1 : x! > y! ? 1 : 0;
}

function isLike(text: string, pattern: string): boolean {
  if (!pattern) return !text;
  if (pattern[0] === "%") return isLike(text, pattern.slice(1)) || !!text && isLike(text.slice(1), pattern);
  const length = pattern[0] === "\\" ? 2 : 1;
  return !!text && (pattern[0] === "_" || pattern[length - 1] === text[0]) &&
    isLike(text.slice(1), pattern.slice(length));
}

function holds(name: string, stored: unknown, filter: unknown, inherited = false): boolean {
  const isValue = typeof filter !== "object" || filter === null || filter instanceof Date;
  const { ignoreCase = inherited, ...tests } = isValue ? { equals: filter } as Data : filter as Data;
  const fold = (value: unknown) => ignoreCase && value ? (value as string).toLowerCase() : value;
  const order = (other: unknown) => stored === null || other === null ? NaN : compare(name, fold(stored), fold(other));
  const equals = (other: unknown) => other === stored || order(other) === 0;
  return Object.entries(tests).every(([operator, given]) => {
    const list = given as unknown[], text = fold(stored) as string | null, part = () => fold(given) as string;
    return {
      equals: () => equals(given),
      not: () => !holds(name, stored, given, !!ignoreCase),
      in: () => list.some(equals),
      notIn: () => !list.some(equals),
      lt: () => order(given) < 0,
      lte: () => order(given) <= 0,
      gt: () => order(given) > 0,
      gte: () => order(given) >= 0,
      between: () => order(list[0]) >= 0 && order(list[1]) <= 0,
      like: () => text !== null && isLike(text, part()),
      contains: () => !!text?.includes(part()),
      startsWith: () => !!text?.startsWith(part()),
      endsWith: () => !!text?.endsWith(part()),
    }[operator]!();
  });
}

function matches(entity: Data, filter: Data): boolean {
  return Object.entries(filter).every(([key, inner]) => {
    const value = entity[key], test = (each: Data) => matches(entity, each);
    if (key === "AND") return (inner as Data[]).every(test);
    if (key === "OR" || key === "NOT") return (inner as Data[]).some(test) === (key === "OR");
    if (key in VALUES) return holds(key, value, inner);
    if (!Array.isArray(value)) return inner === null ? !value : !!value && matches(value as Data, inner as Data);
    const [word, each] = Object.entries(inner as Data)[0]!;
    const found = value.filter((item) => key === "tags" ? holds(key, item, each) : matches(item, each as Data)).length;
    return word === "some" ? found > 0 : found === (word === "every" ? value.length : 0);
  });
}

function comparator(keys: SortKey[]): (a: Data, b: Data) => number {
  return (a, b) => {
    for (const { path, sort, nulls = sort === "asc" ? "last" : "first" } of keys) {
      const [x, y] = [a, b].map((row) => path.reduce<unknown>((value, name) => (value as Data)?.[name] ?? null, row));
      const order = x === null || y === null
        ? (+(x === null) - +(y === null)) * (nulls === "last" ? 1 : -1)
        : compare(path.at(-1)!, x, y) * (sort === "asc" ? 1 : -1);
      if (order) return order;
    }
    return compare("id", a.id, b.id);
  };
}

testEach("random filters and sorts agree with an evaluation in memory, also in pages", async (db) => {
  const repository = await db.repository(things);
  const rows = (await fc.sample(thing, { seed: SEED, numRuns: 24 })).map((row, i) => ({ ...row, id: i * 7 % 24 + 1 }));
  await repository.insertAll(rows as never);
  if (db.kind === "postgres") await db.exec("analyze");
  let selective = 0;
  await fc.assert(
    fc.asyncProperty(where, few(sortKey), fc.integer({ min: 3, max: 9 }), async (where, keys, size) => {
      const expected = ids(rows.filter((row) => matches(row, where)).sort(comparator(keys)));
      const orderBy = keys.map(({ path, sort, nulls }) =>
        path.reduceRight<unknown>((inner, name) => ({ [name]: inner }), nulls ? { sort, nulls } : sort)
      );
      const query = { where: where as never, orderBy: orderBy as never, select: ["id"], size } as const;
      const page = await repository.page({ ...query, page: 1 });
      assert.deepEqual([ids(page.items), page.total], [expected.slice(size, 2 * size), expected.length]);
      const scrolled: number[] = [];
      let after: string | undefined;
      do {
        const { items, next } = await repository.scroll({ ...query, after });
        scrolled.push(...ids(items));
        after = next;
      } while (after && scrolled.length <= rows.length);
      assert.deepEqual(scrolled, expected);
      if (expected.length % rows.length) selective++;
    }),
    { seed: SEED, numRuns: RUNS },
  );
  assert.ok(selective > RUNS / 3, `only ${selective} filters told the rows apart`);
});
