import type { ValueType } from "../mapping/model.ts";
import { formatOf, memo, type Zod } from "../mapping/zod.ts";
import { formatTime, parseTime } from "./time.ts";

/**
 * A column's value on its way to or from the database. Dates are ISO text, bytes are hex, JSON is its text, and big
 * integers and decimals are their digits.
 * @experimental
 */
export type Cell = string | number | boolean | null;

const TRUTH = new Map<unknown, boolean>([
  ...[true, 1, "1", "t", "true"].map((raw) => [raw, true] as const),
  ...[false, 0, "0", "f", "false"].map((raw) => [raw, false] as const),
]);
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
const datetimeFormat = memo((core: Zod) => formatOf(core, /^datetime$/));

export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  bytes.forEach((byte, i) => {
    digits[2 * i] = HEX[byte]!.charCodeAt(0);
    digits[2 * i + 1] = HEX[byte]!.charCodeAt(1);
  });
  return new TextDecoder().decode(digits);
}

export function fromHex(text: string): Uint8Array {
  const start = text.startsWith("\\x") ? 2 : 0, bytes = new Uint8Array((text.length - start) / 2);
  if (/[^\da-f]/i.test(text.slice(start)) || text.length % 2) throw new Error("the stored value is not bytes");
  const digit = (at: number) => (text.charCodeAt(start + at) & 15) + (text.charCodeAt(start + at) >> 6) * 9;
  for (let i = 0; i < bytes.length; i++) bytes[i] = digit(2 * i) * 16 + digit(2 * i + 1);
  return bytes;
}

export function checkText(text: string): string {
  if (!text.isWellFormed()) throw new Error("text with a lone surrogate cannot be stored; use toWellFormed()");
  return text;
}

/** Spells a decimal as PostgreSQL would give it back, with its trailing zeros. */
function encodeDecimal(text: string): string {
  const [found, sign, whole, fraction] = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(text) ?? [];
  if (!found) throw new Error(`${JSON.stringify(text)} is not a decimal; use digits and a point, such as "-12.50"`);
  return (sign === "-" && /[1-9]/.test(text) ? "-" : "") + (whole!.replace(/^0+/, "") || "0") +
    (fraction ? `.${fraction}` : "");
}

/** SQLite spells a large or small REAL with an exponent. */
function decodeDecimal(text: string): string {
  const [found, sign, first, rest = "", exponent] = /^(-?)(\d)(?:\.(\d*?)0*)?e([+-]?\d{1,3})$/i.exec(text) ?? [];
  if (!found) return text;
  const digits = "0".repeat(Math.max(-exponent!, 0)) + first + rest, whole = Math.max(+exponent!, 0) + 1;
  return sign + digits.slice(0, whole).padEnd(whole, "0") + (digits.length > whole ? `.${digits.slice(whole)}` : "");
}

/** The one cell that stands for a value. Throws if it is of another type, or if storing it would alter it. */
export function encodeScalar({ kind }: ValueType, value: unknown): Cell {
  if (typeof value === "string") {
    if (kind === "text" || kind === "uuid") return checkText(value);
    if (kind === "decimal") return encodeDecimal(value);
    if (kind === "day" && value.length === 10 && parseTime(value)) return value;
    if (kind === "datetime") {
      const [date, finer] = parseTime(value);
      if (/[1-9]/.test(finer.slice(3))) throw new Error("a time is stored to the microsecond; drop the further digits");
      const iso = formatTime(date, finer, +finer ? 6 : 3);
      if (/^\d/.test(iso)) return iso;
      throw new Error(`${value} is outside the years 0 to 9999 in UTC; use z.date()`);
    }
  } else if (typeof value === "number") {
    if (kind === "int" ? Number.isSafeInteger(value) : kind === "double" && Number.isFinite(value)) return value || 0;
  } else if (typeof value === "bigint" && kind === "bigint") {
    if (BigInt.asIntN(64, value) === value) return String(value);
    throw new Error(`${value} does not fit in 64 bits; store it as a decimal`);
  } else if (typeof value === "boolean" && kind === "boolean") return +value;
  else if (value instanceof Date && kind === "date") return value.toISOString();
  else if (value instanceof Uint8Array && kind === "bytes") return toHex(value);
  throw new Error(`expected a value of the kind "${kind}", but found ${describe(value)}`);
}

export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80));
  return Object(value) !== value ? String(value) : Array.isArray(value) ? "an array" : `a ${typeof value}`;
}

function decodeTime(type: ValueType, raw: unknown): [Date, string] {
  if (type.storedAs !== "seconds" && type.storedAs !== "millis" || Number.isNaN(Number(raw))) {
    if (typeof raw === "string") return parseTime(raw);
    throw new Error(`${raw} is stored where a date is expected; set "storedAs" to "seconds" or "millis"`);
  }
  return [new Date(Math.round(Number(raw) * (type.storedAs === "seconds" ? 1000 : 1))), ""];
}

/** The value of what a database gave, in any of the spellings that databases have for it. */
export function decodeScalar(type: ValueType, raw: unknown): unknown {
  switch (type.kind) {
    case "int":
    case "double": {
      const value = typeof raw === "number" ? raw : raw === "" ? NaN : Number(raw);
      if (Number.isNaN(value)) throw new Error(`${describe(raw)} is stored where a number is expected`);
      if (type.kind === "double" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
      throw new Error("the stored integer is too large for a number; map it with z.bigint()");
    }
    case "bigint":
      if (
        typeof raw !== "string" ? Number.isSafeInteger(raw) || typeof raw === "bigint" : /^[+-]?\d+\.?0*$/.test(raw)
      ) {
        return BigInt(String(raw).split(".")[0]!);
      }
      throw new Error(`${describe(raw)} is stored where an exact integer is expected`);
    case "decimal":
      return decodeDecimal(String(raw));
    case "boolean":
      if (!TRUTH.has(raw)) throw new Error(`${describe(raw)} is stored where a boolean is expected; use z.codec()`);
      return TRUTH.get(raw);
    case "date":
      return decodeTime(type, raw)[0];
    case "datetime": {
      const format = datetimeFormat(type.core), text = formatTime(...decodeTime(type, raw), format?.precision);
      return format?.local && !format.offset ? text.slice(0, -1) : text;
    }
    case "day":
      return (/^\d{4}-[^B]*$/.test(raw as string) ? raw as string : decodeTime(type, raw)[0].toISOString()).slice(
        0,
        10,
      );
    case "bytes":
      return typeof raw === "string" ? fromHex(raw) : new Uint8Array(raw as ArrayBuffer);
    default:
      return String(raw);
  }
}
