// The one table of what PostgreSQL needs for each kind of column.
import type { ColumnInfo, ColumnKind } from "../../../src/seam/mod.ts";
import { bytesText, timeText } from "./literals.ts";
import { typedLike, withAllDigits } from "./probes.ts";

/** Where an optional function is absent, the cell or the column serves as it is. */
interface PostgresKind {
  /** The type of a new column. */
  readonly type: string;
  /** The first words of the types that an existing column may have. Every enum type is called `enum`. */
  readonly accepts: readonly string[];
  /** Who makes an id of the kind, if the database can: an identity column, or `gen_random_uuid()`. */
  readonly madeBy?: "identity" | "uuid";
  /** Set when a bigint holds every value, so that values can be cast to it whatever the column's own type is. */
  readonly integer?: boolean;
  /** Set when the setting `extra_float_digits` decides how many digits a value is read with. */
  readonly float?: boolean;
  /** Whether a cell stands for a NUL character, where the cell would not hold that character itself. */
  readonly hasNul?: (cell: string) => boolean;
  /** Set for a date, an ISO time and a day, which times.ts compares. */
  readonly time?: boolean;
  /** Respells a cell for storage. */
  readonly encode?: (cell: string) => string;
  /** The parameter for a stored cell. */
  readonly param?: (cell: string) => string;
  /** An expression that reaches JavaScript exactly, through JSON. */
  readonly read?: (sql: string) => string;
  /** The value of an element of a list, from its text, if that is not a cast to `type`. */
  readonly fromElement?: (sql: string) => string;
  /** An expression whose text is equal only for identical values. */
  readonly exact?: (sql: string) => string;
  /** An expression that can be compared and ordered. */
  readonly sortKey?: (sql: string) => string;
}

const STRING_TYPES = ["text", "character"];
const INTEGER_TYPES = ["smallint", "integer", "bigint"];
const EXACT_NUMBER_TYPES = [...INTEGER_TYPES, "numeric"];
const TIME_TYPES = ["timestamp", "date", ...STRING_TYPES];

/** A string also suits every type that no kind names. */
const TEXT_TYPES = [...STRING_TYPES, "uuid", "numeric"];

/** Inside JSON, a big integer or a decimal would be a number that JavaScript rounds, and a document would be parsed. */
function asText(sql: string): string {
  return `${sql}::text`;
}

/** JSON spells a NUL as `\u0000`. That is an escape only if its backslash is not itself escaped. */
function hasEscapedNul(json: string): boolean {
  return json.includes("\\u0000") && /(?<!\\)(\\\\)*\\u0000/.test(json);
}

const INTEGER: PostgresKind = {
  type: "bigint",
  accepts: EXACT_NUMBER_TYPES,
  madeBy: "identity",
  integer: true,
  // A numeric column with a scale spells 1 as 1.00.
  param: (cell) => cell.replace(/\.0*$/, ""),
  fromElement: (sql) => `${sql}::numeric`,
  // A load goes by the text, in which the real 123456792 is 1.2345679e+08.
  exact: (sql) => `trim_scale(${sql}::text::numeric)`,
};

/** An element stays text, since a cast would read one without a zone in the session's. */
const INSTANT: PostgresKind = {
  type: "timestamptz",
  accepts: TIME_TYPES,
  time: true,
  encode: timeText,
  fromElement: asText,
};

/**
 * For a `boolean` column, the planner makes this the column itself. A `bit` or an enum takes no literal but a digit.
 */
function truthOf(sql: string): string {
  const isBoolean = `${typedLike(sql, "'0'")}::text = 'false'`;
  return `case when ${isBoolean} then ${sql} <> '0' else ${sql} <> '0' and ${sql}::text not in ('f', 'false') end`;
}

export const KINDS: Readonly<Record<ColumnKind, PostgresKind>> = {
  text: { type: "text", accepts: TEXT_TYPES, madeBy: "uuid", read: asText },
  uuid: { type: "uuid", accepts: ["uuid", ...STRING_TYPES], madeBy: "uuid" },
  int: INTEGER,
  bigint: { ...INTEGER, read: asText },
  double: {
    type: "double precision",
    accepts: ["double", "real", ...EXACT_NUMBER_TYPES],
    float: true,
    // The column may be a numeric, with more digits than a double has.
    read: asText,
    // A number's text depends on its column's scale, and a float's on extra_float_digits.
    exact: (sql) => withAllDigits(`trim_scale(${sql}::text::numeric)`),
  },
  decimal: { type: "numeric", accepts: EXACT_NUMBER_TYPES, read: asText, sortKey: (sql) => `${sql}::numeric` },
  boolean: { type: "boolean", accepts: ["boolean", ...INTEGER_TYPES], fromElement: asText, sortKey: truthOf },
  date: INSTANT,
  datetime: INSTANT,
  day: { ...INSTANT, type: "date" },
  bytes: { type: "bytea", accepts: ["bytea"], param: bytesText, read: (sql) => `encode(${sql}, 'hex')` },
  json: {
    type: "jsonb",
    accepts: ["json", "jsonb", ...STRING_TYPES],
    hasNul: hasEscapedNul,
    read: asText,
    // The type json, unlike jsonb, has no equality.
    sortKey: (sql) => `to_jsonb(${sql})`,
  },
};

export function isInteger({ kind }: ColumnInfo): boolean {
  return KINDS[kind].integer === true;
}
