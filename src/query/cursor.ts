// A cursor is `1.<values>.<checksum>`: the format's version, the last row's sort values as JSON in base64url, and a
// hash of those and of the sort. The checksum finds damage and mix-ups; it is no signature. Users keep cursors, so
// the format must not change.
import { isObject, itemAt } from "../collections.ts";
import type { Column, Model } from "../mapping/model.ts";
import { hash } from "../mapping/names.ts";
import type { Cell } from "../seam/cell.ts";
import type { ColumnKind } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";
import { decodeValue, encodeValue } from "../values/kinds.ts";
import { fitsDouble } from "../values/numbers.ts";
import { ZONE_NAME } from "../values/time.ts";
import { badQuery, fits } from "./argument.ts";
import type { Term } from "./order.ts";

const VERSION = 1;

/** A `numeric` column may add a point and zeros. */
const INTEGER = /^-?\d+(\.0+)?$/;
const DAY = String.raw`[\d.-]+`;
const CLOCK = String.raw`[T ]([01]\d|2[0-3])(:[0-5]\d)+(\.\d+)?`;
const ZONE = String.raw`Z|[+-](0\d|1[0-5])(:?[0-5]\d)*`;
/** A day or a number since the epoch, and after a day perhaps a time, a zone and an era. */
const TIME = new RegExp(`^${DAY}(${CLOCK})? ?(${ZONE})?(${ZONE_NAME})?( BC)?$`);

/**
 * A cursor's cells are bound as they are, and decoding takes more spellings than a database does: `0x10` decodes as an
 * integer. These are the spellings that a database gives, for the kinds where decoding is not check enough.
 */
const SPELLINGS: Readonly<Record<ColumnKind, RegExp | undefined>> = {
  text: undefined,
  uuid: undefined,
  int: INTEGER,
  bigint: INTEGER,
  double: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/,
  decimal: undefined,
  boolean: undefined,
  date: TIME,
  datetime: TIME,
  day: TIME,
  bytes: /^[\da-f]*$/,
  json: undefined,
};

function toBase64Url(text: string): string {
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte));
  return btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

function fromBase64Url(encoded: string): string {
  const bytes = atob(encoded.replaceAll("-", "+").replaceAll("_", "/"));
  return new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
}

/** A `z.number()` is written as a number, unless its column has digits that a number would lose. */
function cursorCell({ kind }: Column, cell: Cell): Cell {
  return kind === "double" && typeof cell === "string" && fitsDouble(cell) ? Number(cell) : cell;
}

/** The cursor after the row whose sort values, as the database gave them, are `cells`. */
export function encodeCursor(order: readonly Term[], cells: readonly Cell[]): string {
  const values = JSON.stringify(order.map(({ column }, i) => cursorCell(column, itemAt(cells, i))));
  const sort = order.map((term) => [term.column.table.name, term.column.name, term.descending, term.nullsFirst]);
  const checksum = hash(JSON.stringify(sort) + values);
  return `${VERSION}.${toBase64Url(values)}.${checksum}`;
}

/** Whether what JSON gave is a scalar. */
function isCell(parsed: unknown): parsed is Cell {
  return !isObject(parsed);
}

/** The cells that a cursor holds, if it is just what this sort would make of them. Throws if it cannot be read. */
function cellsIn(cursor: unknown, order: readonly Term[]): Cell[] | undefined {
  if (typeof cursor !== "string") return undefined;
  const [, values = ""] = cursor.split(".");
  const parsed: unknown = JSON.parse(fromBase64Url(values));
  if (!Array.isArray(parsed) || parsed.length !== order.length || !parsed.every(isCell)) return undefined;
  return encodeCursor(order, parsed) === cursor ? parsed : undefined;
}

/** Anyone can compute a checksum, so each cell must also be one that its column could give. May throw if it is not. */
function couldComeFrom(dialect: Dialect, { root }: Model, column: Column, cell: Cell): boolean {
  if (cell === null) return !root.id.includes(column);
  // Each of these three steps throws for what is no value of the column.
  const value = decodeValue(column, cell);
  const canonical = encodeValue(column, value);
  const comparing = true;
  dialect.encode(column, canonical, comparing);
  const spelling = SPELLINGS[column.kind];
  return fits(column, cell) && (!spelling || spelling.test(String(cell)));
}

/** The sort values in a cursor, which may come from a request. Throws `QueryError` unless it is one of this sort. */
export function decodeCursor(dialect: Dialect, model: Model, order: readonly Term[], cursor: unknown): Cell[] {
  try {
    const cells = cellsIn(cursor, order);
    if (cells?.every((cell, i) => couldComeFrom(dialect, model, itemAt(order, i).column, cell))) return cells;
  } catch { /* Whatever is wrong with it, the remedy is the same. */ }
  const problem = `the cursor is not one of this sort; pass the "next" of a scroll with the same orderBy`;
  throw badQuery(model.root.name, problem);
}
