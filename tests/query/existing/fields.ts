// Fields on the column types that people have, with what other programs have stored there.
import { z } from "zod";

export interface Field {
  readonly schema: z.ZodType;
  readonly options?: object;
  /** The column's type. */
  readonly type: string;
  /** SQL literals. */
  readonly stored: readonly string[];
  /** Values to filter by, besides those that load. */
  readonly others: readonly unknown[];
  readonly kind: "text" | "number" | "time" | "list" | "document";
  /** Set when the column has digits that a load drops. Those still order the rows that load alike. */
  readonly finer?: boolean;
}

function field(
  kind: Field["kind"],
  type: string,
  schema: z.ZodType,
  stored: string,
  others: unknown[] = [],
  more = {},
) {
  return { kind, type, schema, stored: stored.split(" | "), others, ...more } satisfies Field;
}

const finer = { finer: true };
const decimal = { options: { type: "decimal" } };
const millis = { options: { storedAs: "millis" }, ...finer };
const seconds = { options: { storedAs: "seconds" }, ...finer };
const asJson = { options: { as: "json" } };

const INSTANTS = [
  "2024-01-02T12:00:00Z",
  "2024-01-02T00:00:00Z",
  "2024-01-02T03:04:05.124Z",
  "1969-12-31T23:59:59.999Z",
];
const DATES = INSTANTS.map((text) => new Date(text));
const ISO = [...INSTANTS, "2024-01-02T03:04:05.123456Z", "2024-01-02T03:04:05.123001Z"];
const DAYS = ["2024-01-01", "2024-01-02", "2024-01-03", "9999-12-31"];
const NUMBERS = [0, 0.1, 1, 1.5, -1.5, 0.10000000001, 100000, 1e21];

const STAMPS =
  "'2024-01-02 03:04:05.123456' | '2024-01-02 03:04:05.123' | '2024-01-02 03:04:05.9999' | '2024-01-02' | " +
  "'2024-01-03 23:59:59.999999' | '1969-12-31 23:59:59.9995' | null";
const SPELLINGS =
  `${STAMPS} | '2024-01-02T03:04:05.123Z' | '2024-01-02T03:04:05.1239996Z' | '2024-01-01T22:04:05-05:00' | ` +
  "'2024-01-02 03:04:05 +0000 UTC' | '2024-01-02 04:04:05.123456 +0100 CET' | '2024-01-02 05:04:05+02' | " +
  "'2024-01-02 04:04 +01:00' | '2024-01-02 03:04:05 UTC'";
const DAY_TEXTS = "'2024-01-02' | '2024-01-03' | '1969-12-31' | null";

const Status = z.enum(["held", "open", "sent"]);
const Line = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("fee"), cents: z.int().default(5) }),
  z.object({ kind: z.literal("item"), sku: z.string(), at: z.date().optional() }),
]);
const LINES = `'[]' | '[{"kind":"fee"}]' | '[{"cents": 5.0, "kind": "fee", "old": 1}]' | null | ` +
  `'[{"sku":"a","kind":"item"},{"kind":"fee","cents":7}]' | '[{"kind":"item","sku":"a","at":"2024-01-02 03:04:05"}]' | ` +
  `'[{"kind":"item","sku":"a","at":"2024-01-02T03:04:05.000Z"}]'`;
const Settings = z.object({ theme: z.string().default("dark"), tags: z.set(z.string()).optional() });
const SETTINGS = `'{}' | '{"theme":"dark","x":1}' | '{"tags":["a","b"]}' | '{"tags":["b","a"],"theme":"dark"}' | ` +
  `'{"theme":"pale"}' | 'null' | null`;
const DOCUMENTS = `'{"a":1,"b":[true]}' | '{"b": [true], "a": 1.0}' | '{"a":1}' | '{"a":"1"}' | '{}' | null`;

const SHARED = {
  status: field("text", "text", Status.default("open"), "'held' | 'open' | 'sent' | null"),
  caught: field("text", "text", Status.catch("held"), "'held' | 'open' | 'gone' | null"),
  rank: field("number", "integer", z.int().prefault(2), "1 | 2 | 3 | -1 | null", [1.5, 2.5, -0.5]),
  stock: field("number", "integer", z.int().min(0).catch(1), "0 | 1 | 2 | -1 | null"),
  since: field("time", "timestamp", z.date().default(new Date("2024-01-02")), STAMPS, DATES, finer),
  spelt: field("time", "text", z.date().nullable(), SPELLINGS, DATES, finer),
  iso: field("time", "text", z.iso.datetime().nullable(), SPELLINGS.replace("1239996", "123999"), ISO),
  whole: field("time", "timestamp", z.iso.datetime({ precision: 0 }).nullable(), STAMPS, ISO, finer),
  minute: field("time", "timestamp", z.iso.datetime({ precision: -1 }).nullable(), STAMPS, ISO, finer),
  day: field("time", "timestamp", z.iso.date().nullable(), STAMPS, DAYS),
  dayText: field("time", "text", z.iso.date().nullable(), `${DAY_TEXTS} | '2024-01-02T23:00:00-05:00'`, DAYS),
  noon: field("time", "date", z.date().nullable(), DAY_TEXTS, DATES),
  noonIso: field("time", "date", z.iso.datetime().nullable(), DAY_TEXTS, ISO),
  count: field("number", "smallint", z.number().nullable(), "0 | 1 | 2 | -2 | null", NUMBERS),
  flag: field("number", "smallint", z.boolean().default(true), "0 | 1 | -1 | null"),
  flagText: field("number", "text", z.boolean().nullable(), "'0' | '1' | 't' | 'f' | 'true' | 'false' | null"),
  lines: field("list", "json", z.array(Line).default([{ kind: "fee", cents: 7 }]), LINES),
  settings: field("document", "text", Settings.nullable(), SETTINGS, [], asJson),
  extra: field("document", "json", z.record(z.string(), z.json()).default({ a: 1 }), DOCUMENTS),
  labels: field("list", "text", z.set(z.string()).nullable(), `'["a","b"]' | '["b", "a","a"]' | '["b"]' | '[]' | null`),
  times: field(
    "list",
    "json",
    z.array(z.date()).nullable(),
    `'["2024-01-02 03:04:05.1234"]' | '[]' | null | ` +
      `'["2024-01-02T04:04:05.123+01:00"]' | '["2024-01-02", "1969-12-31"]'`,
  ),
  prices: field(
    "list",
    "json",
    z.array(z.string()).default([]),
    `'["1.5"]' | '["1.50"]' | '[10, "9"]' | null`,
    [],
    decimal,
  ),
};

export const POSTGRES_FIELDS: Record<string, Field> = {
  ...SHARED,
  zoned: field("time", "timestamptz", z.date().nullable(), STAMPS, DATES, finer),
  dayOnly: field("time", "date", z.iso.date().default("2024-01-02"), DAY_TEXTS, DAYS),
  epoch: field("time", "bigint", z.date().nullable(), "1704164645123 | 1704153600000 | -1 | null", DATES, millis),
  epochSeconds: field("time", "integer", z.date().nullable(), "1704164645 | 1704153600 | -1 | null", DATES, seconds),
  notEpoch: field("time", "timestamp", z.date().default(new Date(0)), STAMPS, DATES, millis),
  ratio: field("number", "real", z.number().nullable(), "0.1 | 1.5 | -0.3 | 16777216 | 0 | null", NUMBERS),
  share: field("number", "numeric", z.number().default(1), "1.0 / 3 | 1.0 / 3 * 3 | 0.10 | 1 | null", NUMBERS, finer),
  double: field("number", "float8", z.number().nullable(), "0.1 | 0.30000000000000004 | 1e21 | 1 | null", NUMBERS),
  scaled: field("number", "numeric(9, 2)", z.bigint().nullable(), "1 | 10 | 9 | -3 | null", [2n ** 40n]),
  price: field("number", "numeric", z.string().default("1.5"), "1.50 | 1.5 | 10 | -9 | null", ["9.5"], decimal),
  priceWhole: field("number", "integer", z.string().nullable(), "1 | 2 | 10 | null", ["1.5", "2.0"], decimal),
  code: field("text", "char(4)", z.string().nullable(), "'a' | 'ab ' | '' | 'b' | null", ["a ", "ab  "]),
  sizes: field("list", "smallint[]", z.set(z.int()).default(new Set([1])), "'{1,2}' | '{2,1}' | '{}' | '{1}' | null"),
  ratios: field("list", "real[]", z.array(z.number()).nullable(), "'{0.1}' | '{0.1,2}' | '{2,0.1}' | null"),
  stamps: field(
    "list",
    "timestamp[]",
    z.array(z.date()).nullable(),
    "'{2024-01-02 03:04:05.1234}' | '{2024-01-02}' | null",
  ),
  grid: field(
    "list",
    "varchar[][]",
    z.array(z.array(z.string())).nullable(),
    "'{{a,b},{c,d}}' | '{{a},{c}}' | '{}' | null",
  ),
};

const EPOCHS = "1704164645123 | 1704164645123.4 | 1704153600000 | -1 | '2024-01-02 03:04:05' | '2024-01-02' | null";

export const SQLITE_FIELDS: Record<string, Field> = {
  ...SHARED,
  epoch: field("time", "integer", z.date().nullable(), EPOCHS, DATES, millis),
  epochDay: field("time", "integer", z.iso.date().nullable(), EPOCHS, DAYS, millis),
  epochSeconds: field(
    "time",
    "datetime",
    z.date().default(new Date(0)),
    "1704164645 | 1704164645.123 | -1 | null | " +
      "'2024-01-02 03:04:05.123'",
    DATES,
    seconds,
  ),
  truth: field("number", "boolean", z.boolean().nullable(), "0 | 1 | -1 | 't' | 'f' | 'true' | 'false' | null"),
  loose: field("number", "", z.int().nullable(), "9 | 10 | '9' | '10' | -1 | null", [9.5]),
  looseText: field("text", "", z.string().nullable(), "9 | 10 | '9' | '10' | 'a' | '' | null", ["95"]),
  ratio: field("number", "", z.number().nullable(), "0.1 | '0.1' | 1 | 9007199254740993 | null", NUMBERS, finer),
  price: field("number", "text", z.string().default("1.5"), "'1.50' | '1.5' | '10' | '-9' | null", ["9.5"], decimal),
  priceReal: field("number", "numeric", z.string().nullable(), "1.5 | 10 | -9 | 1e-7 | null", ["1.50"], decimal),
  blob: field(
    "document",
    "blob",
    z.record(z.string(), z.int()).nullable(),
    `jsonb('{"a":1}') | '{"a":1}' | jsonb('{}') | null`,
  ),
  blobList: field("list", "blob", z.array(z.int()).nullable(), "jsonb('[1,2]') | '[1, 2]' | jsonb('[2]') | null"),
  grid: field("list", "json", z.array(z.array(z.string())).nullable(), `'[["a","b"],["c"]]' | '[["a"]]' | '[]' | null`),
};
