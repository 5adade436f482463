// Compares numbers as they load, whether their column is a double, a real, a numeric or an integer.
//
// The column may be text too, for which the server refuses a whole statement that sets it against a number. A value
// without a type avoids that, but has to fit the column, which may be a smallint. A cast avoids it too, but hides a
// column of any other type from its index. So equality is tested under two casts, one of which leaves it as it is.
// The narrower cast could overflow. It is written last and costs more, so it only meets rows that passed the wider one.
// That is no help with an open range, so there text is provided for only if the limit is a small integer.
import type { Bind, Comparator, SortKey } from "../../../src/seam/mod.ts";
import { amongItems } from "./lists.ts";
import { arrayText } from "./literals.ts";
import { hasType, isFloat, isInexact, isNumeric, isText, typedLike, withAllDigits } from "./probes.ts";

/** A longer list is hashed, since `= any` may go through all of it for each row. */
const MAX_SCANNED = 1000;

/** More than the share by which a real differs from the double that it loads as, and than the smallest real. */
const RELATIVE_MARGIN = 1e-6;
const ABSOLUTE_MARGIN = 1e-44;

/** A load goes by the text, in which the real nearest to 0.1 is 0.1. A cast would make it 0.10000000149. */
function throughText(sql: string): string {
  return withAllDigits(`${sql}::text::float8`);
}

export function loadedDouble(sql: string): SortKey {
  return { sql, instead: { when: isInexact(sql), sql: throughText(sql) } };
}

/** Plain limits, for an index, on a real or a numeric that loads as at least `lowest` and at most `highest`. */
function near(sql: string, lowest: number, highest: number, bind: Bind): string[] {
  const margin = (value: number) => Math.abs(value) * RELATIVE_MARGIN + ABSOLUTE_MARGIN;
  const limits = [[">=", lowest - margin(lowest)], ["<=", highest + margin(highest)]] as const;
  const finite = limits.filter(([, limit]) => Number.isFinite(limit));
  return finite.map(([comparator, limit]) => `${sql} ${comparator} ${bind(String(limit))}::numeric`);
}

/** The index of an integer column serves a comparison with a bigint, and that of a double serves either type. */
function typeOf(values: readonly number[]): string {
  return values.every(Number.isSafeInteger) ? "bigint" : "float8";
}

function fitsSmallint(value: number): boolean {
  return Number.isInteger(value) && Math.abs(value) < 2 ** 15;
}

function fitsInteger(value: number): boolean {
  return Math.abs(value) < 2 ** 31;
}

function fitsReal(value: number): boolean {
  const rounded = Math.fround(value);
  return Number.isFinite(rounded) && (rounded !== 0 || value === 0);
}

/** One value, or any of several. `operand` gives the expression for a bound text, and is told the `[]` of a list. */
function oneOrAny(values: readonly number[], operand: (text: string, brackets: string) => string): string {
  return values.length === 1 ? operand(values.join(), "") : `any(${operand(arrayText(values.map(String)), "[]")})`;
}

/** Equality for a double or a real. The cast is nothing to a double, and makes of a real what `fround` does. */
function amongFloats(sql: string, values: readonly number[], loads: string, bind: Bind): string {
  const isReal = hasType(typedLike(sql, "null"), ["float4"]);
  const rounded = values.map(Math.fround);
  const asReals = values.length === 1 ? rounded.join() : arrayText(rounded.map(String));
  const equalsAs = (type: string) => {
    const stored = oneOrAny(values, (text, brackets) => {
      const choice = `when ${isReal} then ${bind(asReals)}::float8${brackets} else ${bind(text)}::float8${brackets}`;
      return `(case ${choice} end)::${type}${brackets}`;
    });
    return `${sql}::${type} = ${stored}`;
  };
  const types = values.every(fitsReal) ? ["float8", "float4"] : ["float8"];
  return [...types.map(equalsAs), `(not (${isReal}) or ${loads})`].join(" and ");
}

/** The types that a column of integers is cast to for a comparison with these values. */
function integerTypes(values: readonly number[]): string[] {
  return values.every(fitsInteger) ? ["int8", "int4"] : ["int8"];
}

/** Compares a double, a real or an integer. */
function compareBinary(
  sql: string,
  comparator: Comparator,
  values: readonly number[],
  loads: string,
  bind: Bind,
): string {
  if (values.every(fitsSmallint)) return `${sql} ${comparator} ${oneOrAny(values, bind)}`;
  const asFloats = amongFloats(sql, values, loads, bind);
  if (!values.every(Number.isSafeInteger)) return asFloats;
  const given = oneOrAny(values, (text, brackets) => `${bind(text)}::int8${brackets}`);
  const asIntegers = integerTypes(values).map((type) => `${sql}::${type} = ${given}`);
  return `case when ${isFloat(sql)} then ${asFloats} else ${asIntegers.join(" and ")} end`;
}

/** The comparison for a column of any type, text included. Only equality takes more than one small integer. */
function compareAnyType(sql: string, comparator: Comparator, values: readonly number[], bind: Bind): string {
  const lowest = comparator.startsWith("<") ? -Infinity : Math.min(...values);
  const highest = comparator.startsWith(">") ? Infinity : Math.max(...values);
  const given = oneOrAny(values, (text, brackets) => `${bind(text)}::float8${brackets}`);
  const loads = `${throughText(sql)} ${comparator} ${given}`;
  const asNumeric = [...near(`${sql}::numeric`, lowest, highest, bind), loads].join(" and ");
  const asBinary = compareBinary(sql, comparator, values, loads, bind);
  return `case when ${isText(sql, "1")} then ${loads} when ${isNumeric(sql)} then ${asNumeric} else ${asBinary} end`;
}

export function compareDouble(sql: string, comparator: Comparator, value: number, bind: Bind): string {
  if (comparator === "=" || fitsSmallint(value)) {
    return compareAnyType(sql, comparator, [value], bind);
  }
  const lowest = comparator.startsWith("<") ? -Infinity : value;
  const highest = comparator.startsWith(">") ? Infinity : value;
  const bound = `${bind(String(value))}::${typeOf([value])}`;
  const inexact = [...near(sql, lowest, highest, bind), `${throughText(sql)} ${comparator} ${bound}`];
  return `case when ${isInexact(sql)} then ${inexact.join(" and ")} else ${sql} ${comparator} ${bound} end`;
}

/** Plain limits, for an index, on a column of any type. */
function nearAnyType(sql: string, lowest: number, highest: number, bind: Bind): string {
  const nearAs = (type: string) => near(`${sql}::${type}`, lowest, highest, bind).join(" and ") || "true";
  const ends = [Math.floor(lowest), Math.ceil(highest)];
  const types = ends.every(Number.isSafeInteger) ? integerTypes(ends) : [];
  const asIntegers = types.map((type) => {
    const limits = ends.map((end) => `${bind(String(end))}::int8`);
    return `${sql}::${type} between ${limits.join(" and ")}`;
  });
  const branches = [
    `when ${isText(sql, "1")} then true`,
    `when ${isNumeric(sql)} then ${nearAs("numeric")}`,
    `when ${isFloat(sql)} then ${nearAs("float8")}`,
  ];
  return `case ${branches.join(" ")} else ${asIntegers.join(" and ") || "true"} end`;
}

export function amongDoubles(sql: string, values: readonly number[], bind: Bind): string {
  if (values.length <= MAX_SCANNED) return compareAnyType(sql, "=", values, bind);
  const lowest = values.reduce((a, b) => Math.min(a, b));
  const highest = values.reduce((a, b) => Math.max(a, b));
  const goesByText = hasType(typedLike(sql, "null"), ["float4", "numeric"]);
  const loaded = `case when ${goesByText} then ${throughText(sql)} else ${sql}::float8 end`;
  return `${nearAnyType(sql, lowest, highest, bind)} and ${amongItems(loaded, "float8", values.map(String), bind)}`;
}
