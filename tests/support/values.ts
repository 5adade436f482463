/** Sends values through every kind of statement, at every depth. */

import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, type Definition, type Store } from "@rootball/core";

/** A field, and values that it must keep. Neighbours differ. */
export interface Kind {
  readonly schema: z.ZodType;
  readonly values: readonly unknown[];
  readonly options?: object;
}

export type Kinds = Readonly<Record<string, Kind>>;

const byName = <T>(kinds: Kinds, of: (kind: Kind) => T) =>
  Object.fromEntries(Object.entries(kinds).map(([name, kind]) => [name, of(kind)]));

/** The tables `roots`, `kids` and `toys`, each with every field. `bag` has them too, in rows without identity. */
export function definitionOf(kinds: Kinds): Definition {
  const shape = byName(kinds, ({ schema }) => schema), fields = byName(kinds, ({ options }) => options);
  const Toy = z.object({ id: z.int(), ...shape }), Kid = Toy.extend({ toys: z.array(Toy) });
  const Root = Toy.extend({ version: z.int(), kids: z.array(Kid), bag: z.array(z.object(shape)) });
  const toys = { table: "toys", fields }, kids = { table: "kids", fields: { ...fields, toys } };
  const options = { version: "version", fields: { ...fields, kids, bag: { table: "bag", as: "set", fields } } };
  return aggregate("roots", Root, options as never);
}

/** DDL for {@link definitionOf}, given the fields' columns. */
export function tablesWith(columns: string): string {
  return `
    create table roots (id integer primary key, version smallint not null, ${columns});
    create table kids (id integer primary key, roots_id integer references roots, kids_index smallint, ${columns});
    create table toys (id integer primary key, kids_id integer references kids, toys_index smallint, ${columns});
    create table bag (roots_id integer references roots, ${columns});
    create index kids_roots on kids (roots_id); create index toys_kids on toys (kids_id);
    create index bag_roots on bag (roots_id)`;
}

/**
 * Asserts that each value comes back the same from a root, a child and a grandchild: inserted and updated one row
 * at a time and many at once. Saving it unchanged must write nothing. `reader` may have other settings than `store`.
 */
export async function assertExact(store: Store, kinds: Kinds, reader = store): Promise<void> {
  const definition = definitionOf(kinds), roots = store.repository(definition), read = reader.repository(definition);
  const count = Math.max(2, ...Object.values(kinds).map(({ values }) => values.length));
  const fields = (n: number) => byName(kinds, ({ values }) => values[n % values.length]);
  const root = (i: number, version: number) => ({
    id: i + 1,
    version,
    ...fields(i + version),
    kids: [{ id: i + 1001, ...fields(i + version + 1), toys: [{ id: i + 2001, ...fields(i + version + 2) }] }],
    bag: [fields(i + version + 3)],
  });
  const all = (version: number) => Array.from({ length: count }, (_, i) => root(i, version));
  const after = (version: number) => all(version + 1).map((next) => ({ ...next, version }));
  async function assertStored(saved: unknown[], version: number): Promise<void> {
    assert.deepEqual(saved, all(version));
    const loaded = await read.findAllById(all(1).map(({ id }) => id));
    assert.deepEqual(loaded, all(version));
    // Any write would raise the version. The first drafts have baselines, and the second need a fresh read.
    assert.deepEqual(await read.saveAll(loaded), all(version));
    assert.deepEqual(await roots.saveAll(all(version)), all(version));
  }
  async function oneByOne(drafts: unknown[], method: "insert" | "update"): Promise<unknown[]> {
    const saved = [];
    for (const draft of drafts) saved.push(await roots[method](draft));
    return saved;
  }

  await assertStored(await roots.insertAll(all(1)), 1);
  await assertStored(await oneByOne(after(1), "update"), 2);
  await roots.deleteAll(all(2));
  await assertStored(await oneByOne(all(1), "insert"), 1);
  await assertStored(await roots.updateAll(after(1)), 2);
  await roots.deleteAll(all(2));
}

const bytes = (...values: number[]) => Uint8Array.from(values);
const dates = (...texts: string[]) => texts.map((text) => new Date(text));

const SCALARS = {
  text: {
    schema: z.string(),
    values: [
      "",
      "[0]",
      '{"a": 1}',
      '"10.5"',
      "null",
      "NULL",
      "007",
      "1e3",
      ' it\'s "\\\\x00" \\u0000 {,} $1 ?1 ',
      "\ufeff\r\n\t\x01\x7f\u2028\uffff",
      "Ünï 🌱 e\u0301",
      "2021-01-01 00:00:00",
    ],
  },
  choice: { schema: z.enum(["1", "a,b", "true"]), values: ["1", "a,b", "true"] },
  uuid: { schema: z.uuid(), values: ["00000000-0000-0000-0000-000000000000", "0190a2b4-1e10-7abc-8def-0123456789ab"] },
  int: { schema: z.int(), values: [0, 1, -1, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER] },
  big: { schema: z.bigint(), values: [0n, 2n ** 53n + 1n, 1000000000000000003n, 2n ** 63n - 1n, -(2n ** 63n)] },
  double: {
    schema: z.number(),
    values: [0, 0.1 + 0.2, 1, -1 / 3, 2 ** 53, 2 ** 63, 1e21, 1e-7, Number.MIN_VALUE, Number.MAX_VALUE, -(2 ** -1022)],
  },
  decimal: {
    schema: z.string(),
    options: { type: "decimal" },
    values: ["0", "123456789012345678901234.50", "-0.000000000000000000000001", "1.0", "1.00", "100"],
  },
  flag: { schema: z.boolean(), values: [true, false] },
  date: {
    schema: z.date(),
    values: dates(
      "1970-01-01T00:00:00Z",
      "1969-12-31T23:59:59.999Z",
      "2021-03-28T01:30:00.001Z",
      "1890-06-01T12:00:00Z",
      "0000-02-29T00:00:00Z",
      "0050-01-01T00:00:00Z",
      "9999-12-31T23:59:59.999Z",
    ),
  },
  iso: {
    schema: z.iso.datetime(),
    values: [
      "2021-01-01T00:00:00Z",
      "2021-10-31T01:30:00.120Z",
      "1969-12-31T23:59:59.999999Z",
      "0001-01-01T00:00:00.000001Z",
    ],
  },
  day: { schema: z.iso.date(), values: ["2020-02-29", "0000-01-01", "1969-12-31", "9999-12-31"] },
  bytes: {
    schema: z.instanceof(Uint8Array),
    values: [bytes(), bytes(0), bytes(0x5b, 0x30, 0x5d), bytes(0x13, 0x31), bytes(...Array(256).keys())],
  },
} satisfies Kinds;

const variants = (suffix: string, change: (kind: Kind) => Kind): Kinds =>
  Object.fromEntries(Object.entries(SCALARS).map(([name, kind]) => [name + suffix, change(kind)]));

/** Every kind of value: by itself, nullable, in an array and inside JSON. */
export const EVERY_KIND: Kinds = {
  ...SCALARS,
  ...variants("OrNull", (kind) => ({ ...kind, schema: kind.schema.nullable(), values: [null, ...kind.values] })),
  ...variants("List", (kind) => ({
    ...kind,
    schema: z.array(kind.schema.nullable()).nullable(),
    values: [kind.values, [], null, [null, kind.values[1]]],
  })),
  ...variants("Json", ({ schema, values }) => ({
    schema: z.object({ value: schema }),
    options: { as: "json" },
    values: values.map((value) => ({ value })),
  })),
  json: {
    schema: z.json(),
    values: ["10.5", 10.5, "[0]", [0], "null", null, "", true, { snake_case: { b: 1, aB: [{}] } }, 0.1 + 0.2, 1e300],
  },
};
