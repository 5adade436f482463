// A cursor is `1.<values>.<checksum>`: the format's version, the last row's sort values as JSON in base64url, and a
// hash of those and of the sort. The checksum finds damage and mix-ups; it is no signature.
import type { Model } from "../mapping/model.ts";
import { hash } from "../mapping/names.ts";
import type { Cell } from "../seam/cell.ts";
import type { ColumnKind } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";
import { decodeValue, encodeValue } from "../values/kinds.ts";
import { badQuery, fits } from "./argument.ts";
import type { Term } from "./order.ts";

const INTEGER = /^-?\d+$/,
  CLOCK = /^[\d.-]+([T ]([01]\d|2[0-3])(:[0-5]\d)+(\.\d+)? ?(Z|[+-](0\d|1[0-5])(:?[0-5]\d)*)?)?( BC)?$/;
/** Decoding takes more spellings than a database does. */
const SPELLINGS: Partial<Record<ColumnKind, RegExp>> = {
  int: INTEGER,
  bigint: INTEGER,
  double: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/,
  bytes: /^[\da-f]*$/,
  date: CLOCK,
  datetime: CLOCK,
  day: CLOCK,
};

export function encodeCursor(order: readonly Term[], cells: readonly Cell[]): string {
  const values = JSON.stringify(cells);
  const sort = order.map((
    { column, descending, nullsFirst },
  ) => [column.table.name, column.name, descending, nullsFirst]);
  const bytes = Array.from(new TextEncoder().encode(values), (byte) => String.fromCharCode(byte)).join("");
  const body = btoa(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return `1.${body}.${hash(JSON.stringify(sort) + values)}`;
}

export function decodeCursor(dialect: Dialect, { root }: Model, order: readonly Term[], cursor: unknown): Cell[] {
  try {
    const bytes = atob((cursor as string).split(".")[1]!.replaceAll("-", "+").replaceAll("_", "/"));
    const values = new TextDecoder().decode(Uint8Array.from(bytes, (char) => char.charCodeAt(0)));
    const cells: Cell[] = JSON.parse(values);
    const valid = Array.isArray(cells) && encodeCursor(order, cells) === cursor && cells.length === order.length &&
      order.every(({ column }, i) => {
        const cell = cells[i]!;
        if (cell === null) return !root.id.includes(column);
        dialect.encode(column, encodeValue(column, decodeValue(column, cell)), true);
        return typeof cell !== "object" && fits(column, cell) && SPELLINGS[column.kind]?.test(String(cell)) !== false;
      });
    if (valid) return cells;
  } catch { /* Any failure means the same. */ }
  throw badQuery(root.name, `the cursor is not one of this sort; pass the "next" of a scroll with the same orderBy`);
}
