// Compares numbers as they load, whether their column is a double, a real, a numeric or an integer.
import type { Bind, Comparator, SortKey } from "../../../src/seam/mod.ts";
import { amongItems } from "./lists.ts";
import { arrayText } from "./literals.ts";
import { isInexact, withAllDigits } from "./probes.ts";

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

export function compareDouble(sql: string, comparator: Comparator, value: number, bind: Bind): string {
  const lowest = comparator.startsWith("<") ? -Infinity : value;
  const highest = comparator.startsWith(">") ? Infinity : value;
  const bound = `${bind(String(value))}::${typeOf([value])}`;
  const inexact = [...near(sql, lowest, highest, bind), `${throughText(sql)} ${comparator} ${bound}`];
  return `case when ${isInexact(sql)} then ${inexact.join(" and ")} else ${sql} ${comparator} ${bound} end`;
}

export function amongDoubles(sql: string, values: readonly number[], bind: Bind): string {
  const lowest = values.reduce((a, b) => Math.min(a, b));
  const highest = values.reduce((a, b) => Math.max(a, b));
  const items = values.map(String);
  if (values.length > MAX_SCANNED) {
    const loaded = `case when ${isInexact(sql)} then ${throughText(sql)} else ${sql}::float8 end`;
    const limits = [compareDouble(sql, ">=", lowest, bind), compareDouble(sql, "<=", highest, bind)];
    return [...limits, amongItems(loaded, "float8", items, bind)].join(" and ");
  }
  const list = `any(${bind(arrayText(items))}::${typeOf(values)}[])`;
  const inexact = [...near(sql, lowest, highest, bind), `${throughText(sql)} = ${list}`];
  return `case when ${isInexact(sql)} then ${inexact.join(" and ")} else ${sql} = ${list} end`;
}
