// How SQLite compares, orders and matches stored values.
import {
  type Bind,
  type ColumnInfo,
  type DialectComparisons,
  itemAt,
  type Pattern,
  type SortKey,
} from "../../../src/seam/mod.ts";
import { isEpoch, KINDS } from "./kinds.ts";

/** An empty blob stands for NULL: it equals no text and no number, and bytes are compared as their hex. */
function exact({ kind }: ColumnInfo, sql: string): string {
  const express = KINDS[kind].exact ?? KINDS[kind].read;
  const value = express ? express(sql) : sql;
  return `coalesce(${value}, x'')`;
}

function sortKeys(column: ColumnInfo, sql: string): SortKey[] {
  const { time, sortKeys: keysOf } = KINDS[column.kind];
  if (time && isEpoch(column)) return [{ sql }];
  return keysOf ? keysOf(sql) : [{ sql }];
}

/**
 * The sort keys of a time that is text hide its column from an index. But every spelling starts with the day, which a
 * zone shifts by less than one, so the text itself lies within a day of the value's. Past the last day that SQLite
 * knows, `date` gives NULL, and the bound falls back on text that every time passes.
 */
function narrow(column: ColumnInfo, sql: string, operator: string, value: string): string | undefined {
  if (!KINDS[column.kind].time || isEpoch(column)) return undefined;
  const lowerBound = `${sql} >= coalesce(date(${value}, '-1 day'), '')`;
  const upperBound = `${sql} < coalesce(date(${value}, '+2 day'), 'z')`;
  if (operator === "=") return `${lowerBound} and ${upperBound}`;
  return operator === ">" || operator === ">=" ? lowerBound : upperBound;
}

/** LIKE ignores the case of ASCII letters, and of those only; GLOB is exact and has character classes. */
function match(sql: string, patterns: readonly Pattern[], bind: Bind): string {
  const globs = patterns.map((pattern) => pattern.map(globPart).join(""));
  if (globs.length <= 1) return `${sql} glob ${bind(itemAt(globs, 0))}`;
  return `exists (select 1 from json_each(${bind(JSON.stringify(globs))}) _g where ${sql} glob _g.value)`;
}

/** GLOB has no escape, so each of these stands for itself only in a class. */
const GLOB_SIGNS = ["*", "?", "["];

function globPart(token: Pattern[number]): string {
  if (token === "%") return "*";
  if (token === "_") return "?";
  const characters = token.join("");
  return token.length > 1 || GLOB_SIGNS.includes(characters) ? `[${characters}]` : characters;
}

export const comparisons: DialectComparisons = { exact, sortKeys, narrow, match };
