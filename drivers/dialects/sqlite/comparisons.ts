// How SQLite compares, orders and matches stored values, by what they load as. Any column may hold any type there.
import {
  type Bind,
  type Cell,
  type ColumnInfo,
  type Comparator,
  type DialectComparisons,
  elementColumn,
  itemAt,
  type Pattern,
  type SortKey,
} from "../../../src/seam/mod.ts";
import { documents } from "./documents.ts";
import { KINDS } from "./kinds.ts";
import { elementOf, listOf, read } from "./reads.ts";
import { bindRows } from "./rows.ts";
import { decimalKeys, spellingsOf, truthOf } from "./sort_keys.ts";
import { amongTimes, compareTime, loadedTime, nearTime, timeKey } from "./times.ts";
import { bindValue, inList } from "./values.ts";

/** Text that a stored number may load as. */
const NUMBER_TEXT = /^-?\d+(\.\d+(e[+-]\d+)?)?$/;

/** An empty blob stands for NULL: it equals no text and no number, and bytes are compared as their hex. */
function exact(column: ColumnInfo, sql: string): string {
  const { exact: express, read: reading } = KINDS[column.kind];
  const value = (express ?? reading)?.(sql) ?? sql;
  return `coalesce(${value}, x'')`;
}

function sortKeys(column: ColumnInfo, sql: string): SortKey[] {
  const { time, sortKeys: keysOf } = KINDS[column.kind];
  if (time) return [timeKey(column, sql)];
  // No expression that may give a default keeps the column's collation, so the column itself must do without it too.
  const own = column.kind === "text" && column.besideDefault ? `${sql} collate binary` : sql;
  return keysOf ? keysOf(own) : [{ sql: own }];
}

/** A list of scalars as JSON of what its elements load as. That of a set is sorted, and has no repeats. */
function loadedList(column: ColumnInfo, element: ColumnInfo, sql: string): string {
  const value = elementOf(element.kind, "_i.value");
  const keys = element.kind === "decimal" ? sortKeys(element, value) : [loaded(element, value) ?? { sql: value }];
  const digits = element.kind === "double" ? [read(element, `${value} + 0.0`)] : keys.map((key) => key.sql);
  const item = `json_array(${digits.join(", ")}) as _item from json_each(${listOf(sql)}) _i`;
  const items = column.unordered ? `distinct ${item} order by 1` : item;
  return `(select json_group_array(_item || '') from (select ${items})) || substr(${listOf(sql)}, 1, 0)`;
}

function loaded(column: ColumnInfo, sql: string): SortKey | undefined {
  const element = elementColumn(column);
  if (element) return { sql: loadedList(column, element, sql) };
  if (KINDS[column.kind].time) return { sql: loadedTime(column, sql) };
  return column.kind === "boolean" ? { sql: truthOf(sql) } : undefined;
}

function narrow(column: ColumnInfo, sql: string, comparator: string, value: string): string | undefined {
  return KINDS[column.kind].time ? nearTime(column, sql, comparator, value) : undefined;
}

function isNumber({ kind }: ColumnInfo): boolean {
  return kind === "int" || kind === "bigint" || kind === "double";
}

/** An integer past 2^53 loads as its nearest double. */
function numberSide({ kind }: ColumnInfo, sql: string, cells: readonly Cell[]): string {
  const rounds = kind === "double" && cells.some((cell) => Math.abs(Number(cell)) > Number.MAX_SAFE_INTEGER);
  return rounds ? `cast(${sql} as real)` : sql;
}

/** A stored number sorts before all text, which is right for its digits too unless the text starts as they might. */
function compareText(sql: string, comparator: Comparator, text: string, bind: Bind): string | undefined {
  const mayMeetNumber = comparator === "=" ? NUMBER_TEXT.test(text) : text < ":";
  if (!mayMeetNumber) return undefined;
  const value = bind(text);
  const loaded = `cast(${sql} as text) ${comparator} ${value}`;
  if (comparator === "=") return `${sql} in (${value}, ${value} + 0) and ${loaded}`;
  // The first test is for an index.
  return `(${sql} ${comparator} ${value} or ${sql} < '') and ${loaded}`;
}

/**
 * The keys of a decimal hide it from a plain index. But each spelling of 12.5 starts with "12." or is "12", unless it
 * starts with a sign or a zero or is a number, all of which sort before "1". SQLite gives larger ones an exponent.
 */
function equalsDecimal(sql: string, cell: string, bind: Bind): string | undefined {
  const whole = /^[1-9]\d{0,14}(?=\.|$)/.exec(cell)?.[0];
  if (!whole) return undefined;
  const keysOf = (side: string) => decimalKeys(side).map((key) => key.sql).join(", ");
  const indexable = `(${sql} < '1' or ${sql} >= ${bind(whole)} and ${sql} < ${bind(`${whole}/`)})`;
  return `${indexable} and (${keysOf(sql)}) = (${keysOf(bind(cell))})`;
}

function compare(column: ColumnInfo, sql: string, comparator: Comparator, cell: Cell, bind: Bind): string | undefined {
  if (KINDS[column.kind].time) return compareTime(column, sql, comparator, String(cell), bind);
  if (column.kind === "text") return compareText(sql, comparator, String(cell), bind);
  if (column.kind === "boolean" && comparator === "=") return `${sql} in (${spellingsOf(cell === 1)})`;
  if (column.kind === "decimal" && comparator === "=") return equalsDecimal(sql, String(cell), bind);
  if (!isNumber(column)) return undefined;
  // The cast makes SQLite read digits that are stored as text as a number.
  return `${numberSide(column, sql, [cell])} ${comparator} cast(${bindValue(column, cell, bind)} as numeric)`;
}

function among(column: ColumnInfo, sql: string, cells: readonly Cell[], bind: Bind): string | undefined {
  const element = elementColumn(column);
  if (element) {
    const lists = `select ${loadedList(column, element, "_l.value")} from json_each(${bind(JSON.stringify(cells))}) _l`;
    return `${loadedList(column, element, sql)} in (${lists})`;
  }
  if (KINDS[column.kind].time) return amongTimes(column, sql, cells.map(String), bind);
  if (column.kind === "boolean") return `${sql} in (${[...new Set(cells)].map((cell) => spellingsOf(cell === 1))})`;
  if (isNumber(column)) {
    const { from } = bindRows([{ column, cells }], bind);
    return `${numberSide(column, sql, cells)} in (select cast(_c0 as numeric) from ${from})`;
  }
  if (column.kind !== "text" || !cells.some((cell) => NUMBER_TEXT.test(String(cell)))) return undefined;
  const list = inList(cells, false, bind);
  return `(${sql} ${list} or ${sql} < '') and cast(${sql} as text) ${list}`;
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

export const comparisons: DialectComparisons = { exact, sortKeys, loaded, narrow, compare, among, match, documents };
