// Integers, doubles and exact decimals.
import { describe } from "../errors.ts";

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/;
const WITH_EXPONENT = /^(-?)(\d)(?:\.(\d*?)0*)?e([+-]?\d{1,3})$/i;
/** A `numeric` column may add a point and zeros. */
const WHOLE = /^([+-]?\d+)\.?0*$/;

/** Adding 0 turns -0 into 0, which is all that JSON and SQLite can give back. */
export function encodeNumber(value: number): number {
  return value + 0;
}

export function decodeDouble(raw: unknown): number {
  const value = raw === "" ? NaN : Number(raw);
  if (Number.isNaN(value)) throw new Error(`${describe(raw)} is stored where a number is expected`);
  return value;
}

export function decodeInt(raw: unknown): number {
  const value = decodeDouble(raw);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw new Error("the stored integer is too large for a number; map it with z.bigint()");
}

export function encodeBigint(value: bigint): string {
  if (BigInt.asIntN(64, value) === value) return String(value);
  throw new Error(`${value} does not fit in 64 bits; store it as a decimal`);
}

export function decodeBigint(raw: unknown): bigint {
  if (typeof raw === "bigint") return raw;
  if (typeof raw === "number" && Number.isSafeInteger(raw)) return BigInt(raw);
  const digits = typeof raw === "string" ? WHOLE.exec(raw)?.[1] : undefined;
  if (digits === undefined) throw new Error(`${describe(raw)} is stored where an exact integer is expected`);
  return BigInt(digits);
}

/** Spells a decimal as PostgreSQL would give it back, with its trailing zeros: `+01.50` is `1.50`. */
export function encodeDecimal(text: string): string {
  const [found, sign, whole = "", fraction] = DECIMAL.exec(text) ?? [];
  if (!found) throw new Error(`${JSON.stringify(text)} is not a decimal; use digits and a point, such as "-12.50"`);
  const minus = sign === "-" && /[1-9]/.test(text) ? "-" : "";
  const integer = whole.replace(/^0+/, "") || "0";
  return fraction ? `${minus}${integer}.${fraction}` : minus + integer;
}

/** Writes out the exponent with which SQLite spells a large or small REAL: `1.5e-3` is `0.0015`. */
export function decodeDecimal(raw: unknown): string {
  const text = String(raw);
  const [found, sign = "", first = "", rest = "", power] = WITH_EXPONENT.exec(text) ?? [];
  if (!found) return text;
  const exponent = Number(power);
  const digits = "0".repeat(Math.max(-exponent, 0)) + first + rest;
  const point = Math.max(exponent, 0) + 1;
  const integer = digits.slice(0, point).padEnd(point, "0");
  return digits.length > point ? `${sign}${integer}.${digits.slice(point)}` : sign + integer;
}

/** One spelling for all decimals of a value: `1.50` is `1.5`, and `2.0` is `2`. */
export function trimDecimal(text: string): string {
  return text.includes(".") ? text.replace(/\.?0*$/, "") : text;
}

/** Whether the nearest double is spelt with the same digits as the text. */
export function fitsDouble(text: string): boolean {
  const nearest = Number(text);
  return Number.isFinite(nearest) && decodeDecimal(nearest) === trimDecimal(decodeDecimal(text));
}

/** Orders two different spellings of numbers that may have more digits than a double. */
export function compareDigits(a: string, b: string): number {
  const difference = Number(a) - Number(b);
  if (difference) return difference;
  // The digits past a double's precision decide by their text, and backwards below zero.
  const byText = a < b ? -1 : 1;
  return Number(a) >= 0 ? byText : -byText;
}
