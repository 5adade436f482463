// How values get into SQLite's statements.
import {
  type Bind,
  type Cell,
  type ColumnInfo,
  type ColumnKind,
  type DialectValues,
  isEpoch,
  type Param,
  toHex,
} from "../../../src/seam/mod.ts";
import { KINDS } from "./kinds.ts";
import { bindRows } from "./rows.ts";

/** Only times are respelt, as the column's `storedAs` says. */
function encode(column: ColumnInfo, cell: Cell, comparing?: boolean): Cell {
  if (typeof cell !== "string" || !KINDS[column.kind].time) return cell;
  if (isEpoch(column)) {
    const millis = Date.parse(cell);
    const time = column.storedAs === "seconds" ? millis / 1000 : millis;
    return comparing ? time : Math.floor(time);
  }
  // The ISO text of any other year starts with a sign.
  if (!/^\d/.test(cell)) throw new Error(`SQLite's text dates end at the years 0 and 9999; set storedAs to "millis"`);
  return column.storedAs === "sql" ? sqlTimeText(cell) : cell;
}

/** A time as SQLite's own functions spell it: `2024-05-01 10:00:00`. */
function sqlTimeText(iso: string): string {
  return iso.replace("T", " ").replace(/(\.000)?Z$/, "");
}

export function bindValue({ kind }: ColumnInfo, cell: Cell, bind: Bind): string {
  if (typeof cell !== "string") return bind(param(cell));
  return bind(KINDS[kind].param?.(cell) ?? cell);
}

function param(value: unknown): Param {
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return JSON.stringify(value, (_, item) => typeof item === "bigint" ? String(item) : item);
  if (typeof value === "boolean") return BigInt(value);
  // A number binds as REAL, which a text column would store as "1.0".
  if (typeof value === "number" && Number.isSafeInteger(value)) return BigInt(value);
  // The client takes anything else as it is, or refuses it.
  return value as Param;
}

export function inList(items: readonly unknown[], negated: boolean, bind: Bind): string {
  const column = { kind: kindOfList(items) };
  const { from } = bindRows([{ column, cells: items.map(cellOfItem) }], bind);
  const operator = negated ? "not in" : "in";
  return `${operator} (select _c0 from ${from})`;
}

/**
 * JSON has no big integers and no bytes, so those need their kind. Other values pass through it unchanged, like text.
 */
function kindOfList(items: readonly unknown[]): ColumnKind {
  if (items.some((item) => typeof item === "bigint")) return "bigint";
  return items.some((item) => item instanceof Uint8Array) ? "bytes" : "text";
}

function cellOfItem(item: unknown): Cell {
  if (item instanceof Uint8Array) return toHex(item);
  if (typeof item === "bigint") return String(item);
  if (item instanceof Date) return item.toISOString();
  return item as Cell;
}

export const values: DialectValues = {
  maxParams: 32_766,
  placeholder: (n) => `?${n}`,
  encode,
  value: bindValue,
  rows: bindRows,
  param,
  inList,
};
