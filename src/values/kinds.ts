// The one table of column kinds: how the values of each are encoded, decoded and compared.
import { describe } from "../errors.ts";
import { type Cell, toHex } from "../seam/cell.ts";
import type { ColumnKind } from "../seam/columns.ts";
import { defOf } from "../zod.ts";
import { decodeDocument, encodeDocument } from "./json.ts";
import { encodeList, parseList } from "./lists.ts";
import {
  compareDigits,
  decodeBigint,
  decodeDecimal,
  decodeDouble,
  decodeInt,
  encodeBigint,
  encodeDecimal,
  encodeNumber,
} from "./numbers.ts";
import { checkText, decodeBoolean, decodeBytes } from "./scalars.ts";
import { dayOf, decodeDate, decodeDatetime, decodeDay, encodeDatetime, encodeDay } from "./time.ts";
import type { ValueType } from "./value_type.ts";

/** A cell other than NULL. */
type Filled = NonNullable<Cell>;

export interface Kind {
  /** What options and operators go by: a `version` needs an integer, `contains` needs text, and so on. */
  readonly family: "text" | "integer" | "fraction" | "boolean" | "time" | "bytes" | "json";
  /** The one cell of a value, or `undefined` if it is of another type. Throws if storing it would alter it. */
  encode(value: unknown, type: ValueType): Filled | undefined;
  /** The value of what a database gave, in any of the spellings that databases have for it. */
  decode(raw: unknown, type: ValueType): unknown;
  /** Orders two cells that differ, whatever the database's collation. */
  compare(a: Filled, b: Filled): number;
  /** Whether a database may give back another spelling than `encode` gave it. */
  readonly respelt: boolean;
  /** The cell of an instant, if an audit field of the kind can hold one. */
  readonly stamp?: (now: Date) => Filled;
}

function natural(a: Filled, b: Filled): number {
  return a < b ? -1 : 1;
}

function byDigits(a: Filled, b: Filled): number {
  return compareDigits(String(a), String(b));
}

const TEXT: Kind = {
  family: "text",
  encode: (value) => typeof value === "string" ? checkText(value) : undefined,
  decode: (raw) => String(raw),
  compare: natural,
  respelt: false,
};

export const KINDS: Readonly<Record<ColumnKind, Kind>> = {
  text: TEXT,
  uuid: TEXT,
  int: {
    family: "integer",
    encode: (value) => typeof value === "number" && Number.isSafeInteger(value) ? encodeNumber(value) : undefined,
    decode: decodeInt,
    compare: natural,
    respelt: false,
    stamp: (now) => now.getTime(),
  },
  bigint: {
    family: "integer",
    encode: (value) => typeof value === "bigint" ? encodeBigint(value) : undefined,
    decode: decodeBigint,
    compare: byDigits,
    respelt: true,
    stamp: (now) => String(now.getTime()),
  },
  double: {
    family: "fraction",
    encode: (value) => typeof value === "number" && Number.isFinite(value) ? encodeNumber(value) : undefined,
    decode: decodeDouble,
    compare: byDigits,
    respelt: true,
  },
  decimal: {
    family: "fraction",
    encode: (value) => typeof value === "string" ? encodeDecimal(value) : undefined,
    decode: decodeDecimal,
    compare: byDigits,
    respelt: true,
  },
  boolean: {
    family: "boolean",
    encode: (value) => typeof value === "boolean" ? Number(value) : undefined,
    decode: decodeBoolean,
    compare: natural,
    respelt: true,
  },
  date: {
    family: "time",
    encode: (value) => value instanceof Date ? value.toISOString() : undefined,
    decode: decodeDate,
    compare: natural,
    respelt: true,
    stamp: (now) => now.toISOString(),
  },
  datetime: {
    family: "time",
    encode: (value) => typeof value === "string" ? encodeDatetime(value) : undefined,
    decode: decodeDatetime,
    compare: natural,
    respelt: true,
    stamp: (now) => now.toISOString(),
  },
  day: {
    family: "time",
    encode: (value) => typeof value === "string" ? encodeDay(value) : undefined,
    decode: decodeDay,
    compare: natural,
    respelt: true,
    stamp: (now) => dayOf(now.toISOString()),
  },
  bytes: {
    family: "bytes",
    encode: (value) => value instanceof Uint8Array ? toHex(value) : undefined,
    decode: decodeBytes,
    compare: natural,
    respelt: true,
  },
  json: {
    family: "json",
    encode: encodeJson,
    decode: decodeJson,
    compare: natural,
    respelt: true,
  },
};

function encodeJson(value: unknown, { core, element }: ValueType): string {
  return element ? encodeList(value, (item) => encodeValue(element, item)) : encodeDocument(core, value);
}

function decodeJson(raw: unknown, { core, element }: ValueType): unknown {
  if (!element) return decodeDocument(core, String(raw));
  const items = parseList(String(raw))?.map((item) => item === null ? null : decodeValue(element, item));
  if (!items) return null;
  return defOf(core).type === "set" ? new Set(items) : items;
}

export function familyOf({ kind }: Pick<ValueType, "kind">): Kind["family"] {
  return KINDS[kind].family;
}

/** The one cell that stands for a value other than null. Throws if it would not come back the same. */
export function encodeValue(type: ValueType, value: unknown): Filled {
  const cell = KINDS[type.kind].encode(value, type);
  if (cell === undefined) throw new Error(`expected a value of the kind "${type.kind}", but found ${describe(value)}`);
  return cell;
}

/** The value of what a database gave, other than NULL. */
export function decodeValue(type: ValueType, raw: unknown): unknown {
  return KINDS[type.kind].decode(raw, type);
}

/** The value of a cell. NULL, and a cell that a draft leaves out, stay as they are. */
export function valueOfCell(type: ValueType, cell: Cell | undefined): unknown {
  return cell === null || cell === undefined ? cell : decodeValue(type, cell);
}

/** Whether a value and its cell are the same thing. Most are, and loads and saves then skip the table. */
export function isOwnCell({ kind }: ValueType, value: unknown): value is Filled {
  if (kind === "int") return Number.isSafeInteger(value) && !Object.is(value, -0);
  return (kind === "text" || kind === "uuid") && typeof value === "string" && value.isWellFormed();
}

/** Orders two cells. NULL is the largest. */
export function compareCells({ kind }: ValueType, a: Cell, b: Cell): number {
  if (a === b) return 0;
  if (a === null) return 1;
  return b === null ? -1 : KINDS[kind].compare(a, b);
}

/** A cell as an id. Like PostgreSQL, it ignores the case of a UUID. */
export function keyCell({ kind }: ValueType, cell: Cell): Cell {
  return kind === "uuid" && typeof cell === "string" ? cell.toLowerCase() : cell;
}
