/** Every kind of value: in a column of its own, in an array and inside JSON. */

import { isDeepStrictEqual } from "node:util";
import { aggregate } from "@rootball/core";
import { z } from "zod";
import type { Sample } from "../format.ts";

interface Field {
  readonly schema: z.ZodType;
  /** One value for each of three rows, in ascending order where the kind has one. */
  readonly values: readonly [unknown, unknown, unknown];
  readonly options?: object;
}

type Fields = Readonly<Record<string, Field>>;

function mapFields<T>(fields: Fields, change: (field: Field) => T): Record<string, T> {
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, change(field)]));
}

/** A table of four rows: three with the fields' values, and one of nulls. The edit moves each value up one row. */
function sampleOf(table: string, fields: Fields): Sample {
  const shape = mapFields(fields, ({ schema }) => schema.nullable());
  const options = { fields: mapFields(fields, ({ options }) => options) };
  const positions = [0, 1, 2, 3];
  const valuesAt = (position: number) => mapFields(fields, ({ values }) => values[position] ?? null);
  const holding = (name: string, value: unknown) =>
    positions.filter((i) => isDeepStrictEqual(valuesAt(i)[name], value));
  return {
    definition: aggregate(table, z.object({ id: z.int(), ...shape }), options as never),
    stored: positions.map((i) => ({ id: i + 1, ...valuesAt(i) })),
    edited: positions.map((i) => ({ id: i + 1, ...valuesAt((i + 1) % positions.length) })),
    filters: Object.entries(fields).flatMap(([name, { values }]) =>
      values.map((value) => [{ [name]: { equals: value } }, holding(name, value)] as const)
    ),
    sorts: [],
  };
}

const bytes = (...values: number[]) => Uint8Array.from(values);

const DATES = [
  new Date("1969-12-31T23:59:59.999Z"),
  new Date("2021-03-28T01:30:00.000Z"),
  new Date("9999-12-31T23:59:59.120Z"),
] as const;
const WHOLE_SECONDS = [new Date(-1000), new Date(60_000), new Date("2040-01-01T00:00:00Z")] as const;
const TIMES = ["1969-12-31T23:59:59.999999Z", "2021-01-01T00:00:00Z", "2021-10-31T01:30:00.120Z"] as const;
const ROUND_TIMES = ["1969-12-31T23:59:59Z", "1970-01-01T00:01:00Z", "2040-01-01T00:00:00Z"] as const;

const KINDS = {
  text: { schema: z.string(), values: ["", `a it's "\\" {,} [0] NULL`, "z Ünï 🌱 ???>>>"] },
  choice: { schema: z.enum(["1", "a,b", "true"]), values: ["1", "a,b", "true"] },
  level: { schema: z.literal([1, 2, 10]), values: [1, 2, 10] },
  uuid: {
    schema: z.uuid(),
    values: [
      "00000000-0000-0000-0000-000000000000",
      "0190a2b4-1e10-7abc-8def-0123456789ab",
      "f47ac10b-58cc-4372-a567-0e02b2c3d479",
    ],
  },
  int: { schema: z.int(), values: [Number.MIN_SAFE_INTEGER, 0, 2 ** 31] },
  big: { schema: z.bigint(), values: [-(2n ** 63n), 8n, 2n ** 53n + 1n] },
  double: { schema: z.number(), values: [-1e-7, 0.1 + 0.2, 1e21] },
  decimal: {
    schema: z.string(),
    values: ["-0.001", "9.0", "123456789012345678901234.50"],
    options: { type: "decimal" },
  },
  flag: { schema: z.boolean(), values: [false, true, true] },
  date: { schema: z.date(), values: DATES },
  time: { schema: z.iso.datetime(), values: TIMES },
  day: { schema: z.iso.date(), values: ["0001-01-01", "2020-02-29", "9999-12-31"] },
  bytes: { schema: z.instanceof(Uint8Array), values: [bytes(), bytes(0, 255), bytes(0x5b, 0x30, 0x5d)] },
} satisfies Fields;

const SCALARS: Fields = {
  ...KINDS,
  dateIso: { schema: z.date(), values: DATES, options: { storedAs: "iso" } },
  dateSql: { schema: z.date(), values: DATES, options: { storedAs: "sql" } },
  dateSeconds: { schema: z.date(), values: WHOLE_SECONDS, options: { storedAs: "seconds" } },
  dateMillis: { schema: z.date(), values: DATES, options: { storedAs: "millis" } },
  timeSql: { schema: z.iso.datetime(), values: TIMES, options: { storedAs: "sql" } },
  timeSeconds: { schema: z.iso.datetime(), values: ROUND_TIMES, options: { storedAs: "seconds" } },
  timeMillis: { schema: z.iso.datetime(), values: ROUND_TIMES, options: { storedAs: "millis" } },
  timeLocal: {
    schema: z.iso.datetime({ local: true }),
    values: ["1969-12-31T23:59:59", "2021-01-01T00:00:00", "2021-10-31T01:30:00.120"],
  },
};

export const scalars: Sample = {
  ...sampleOf("scalars", SCALARS),
  sorts: [
    ...Object.keys(SCALARS).map((name) => ({ [name]: "asc" })),
    { id: "desc" },
    { flag: "desc", date: "desc" },
    { decimal: { sort: "asc", nulls: "first" } },
    { text: { sort: "desc", nulls: "last" } },
  ],
};

export const arrays: Sample = sampleOf("arrays", {
  ...mapFields(KINDS, (field) => ({
    ...field,
    schema: z.array(field.schema.nullable()),
    values: [field.values, [], [null, field.values[1]]],
  })),
  set: { schema: z.set(z.string()), values: [new Set(["a", "b"]), new Set(), new Set([""])] },
  asJson: { schema: z.array(z.int()), values: [[2, 1], [], [0]], options: { as: "json" } },
});

const Shape = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("dot") }),
  z.object({ kind: z.literal("circle"), radius: z.number(), drawnAt: z.date() }),
]);
const Cents = z.codec(z.string(), z.bigint(), { decode: BigInt, encode: String });
const kindsAt = (position: number) => mapFields(KINDS, ({ values }) => values[position]);

export const documents: Sample = sampleOf("documents", {
  kinds: {
    schema: z.object(mapFields(KINDS, ({ schema }) => schema)),
    values: [kindsAt(0), kindsAt(1), kindsAt(2)],
    options: { as: "json" },
  },
  any: { schema: z.json(), values: ["10.5", 10.5, { z: [null, true], snake_case: { b: 1e21, aB: {} } }] },
  union: {
    schema: Shape,
    values: [{ kind: "dot" }, { kind: "circle", radius: 0.5, drawnAt: DATES[0] }, { kind: "dot" }],
  },
  strings: { schema: z.union([z.uuid(), z.email()]), values: [KINDS.uuid.values[1], "a@example.com", "b@example.com"] },
  tuple: { schema: z.tuple([z.bigint(), z.date()]), values: [[1n, DATES[0]], [-2n, DATES[1]], [0n, DATES[2]]] },
  record: { schema: z.record(z.string(), z.bigint()), values: [{ b: 1n, a: 2n }, {}, { "": 0n }] },
  map: {
    schema: z.map(z.bigint(), z.date()),
    values: [new Map([[1n, DATES[0]], [2n, DATES[1]]]), new Map(), new Map([[-1n, DATES[2]]])],
  },
  sets: { schema: z.array(z.set(z.date())), values: [[new Set(DATES)], [], [new Set()]] },
  objects: {
    schema: z.array(z.object({ price: Cents, note: z.string().optional() })),
    values: [[{ price: 150n, note: "a" }, { price: 0n }], [], [{ price: -1n }]],
    options: { as: "json" },
  },
});
