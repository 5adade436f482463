// Compares times as they load, whether their column is a timestamp with or without a zone, a date, text or a number.
import {
  type Bind,
  type ColumnInfo,
  type Comparator,
  isEpoch,
  microsOf,
  roundDown,
  type SortKey,
  type TimeBound,
  timeBounds,
} from "../../../src/seam/mod.ts";
import { amongItems } from "./lists.ts";
import { eraText, timeText } from "./literals.ts";
import { hasType, isText, typedLike } from "./probes.ts";
import { asColumnType, blankOf } from "./row_types.ts";

const LAST_DAY = "9999-12-31";
const DAY_MILLISECONDS = 86_400_000;
const INTEGER_TYPES = ["int4", "int8"];
const NUMBER_TYPES = [...INTEGER_TYPES, "numeric", "float8"];

function holdsText(sql: string): string {
  return isText(sql, "20000101");
}

/** The instant that text spells, up to its first zone. The Z is for text without one, which is in UTC. */
function parsed(sql: string): string {
  const time = "^.{10}[T :.0-9]*(?:Z|[-+][:0-9]+|BC Z|UTC)(?: BC)?";
  // A load drops the digits past microseconds, which a cast would round.
  const text = `regexp_replace(${sql}::text, '(?<=[.][0-9]{6})[0-9]+', '')`;
  return `substring(${text} || ' Z' from '${time}')::timestamptz`;
}

function isNumberText(text: string): string {
  return `${text} ~ '^-?[0-9.]+(e[-+][0-9]+)?$'`;
}

function unitsPerSecond({ storedAs }: ColumnInfo): number {
  return storedAs === "seconds" ? 1 : 1000;
}

/** The seconds since 1970, with their fraction. */
function secondsOf(column: ColumnInfo, sql: string): string {
  if (isEpoch(column)) {
    // A number cannot be cast to a time, even in a branch that never runs. JSON takes any type, and ignores DateStyle.
    const text = `(to_json(coalesce(${sql}, null)) #>> '{}')`;
    const counted = `round(${text}::numeric / ${unitsPerSecond(column)}, 3)`;
    return `case when ${isNumberText(text)} then ${counted} else extract(epoch from ${parsed(text)}) end`;
  }
  const hasZone = `${typedLike(sql, "'2000-01-01 12:00+01'")} <> '2000-01-01 12:00+02'`;
  const withZone = `when ${hasZone} then ${sql}::timestamptz`;
  const inUtc = `${sql}::timestamp at time zone 'UTC'`;
  return `extract(epoch from case when ${holdsText(sql)} then ${parsed(sql)} ${withZone} else ${inUtc} end)`;
}

/** A day keeps the one that its text starts with, and in a `timestamptz` follows the session's zone, as a load does. */
function isPlainDay(column: ColumnInfo): boolean {
  return column.kind === "day" && !isEpoch(column);
}

/** What a time loads as: a date, or a count of its resolution. */
export function loadedTime(column: ColumnInfo, sql: string): string {
  if (isPlainDay(column)) return `${sql}::date`;
  return `floor(${secondsOf(column, sql)} * 1000000 / ${column.resolution ?? 1})`;
}

/** What orders the times in a text column. With a numeric `storedAs`, they may be digits. */
function textKey(column: ColumnInfo, sql: string): string {
  return isEpoch(column) ? secondsOf(column, sql) : parsed(sql);
}

/** A time is its own key, so that an index serves the sort. Only text has to be parsed. */
export function timeKey(column: ColumnInfo, sql: string): SortKey {
  if (isPlainDay(column)) return { sql: loadedTime(column, sql) };
  return { sql, instead: { when: holdsText(sql), sql: textKey(column, sql) } };
}

/**
 * Text, which is ISO or a number as it is stored, as a value of a column with a numeric `storedAs`. Such a column may
 * be a timestamp all the same, since one definition can serve both databases.
 */
export function asEpochColumn(column: ColumnInfo, text: string): string {
  const blank = blankOf(column);
  const count = `extract(epoch from ${text}::timestamp) * ${unitsPerSecond(column)}`;
  const branches = [
    `when ${isNumberText(text)} then ${text}`,
    `when ${hasType(blank, INTEGER_TYPES)} then floor(${count})::text`,
    `when ${hasType(blank, NUMBER_TYPES)} then trim_scale(${count})::text`,
  ];
  return asColumnType(column, `case ${branches.join(" ")} else ${text} end`);
}

/** Binds the text of a time as a value of the same type as `sql`. */
export function bindTime(column: ColumnInfo, sql: string, text: string | null, bind: Bind): string {
  return isEpoch(column) ? asEpochColumn(column, `${bind(text)}::text`) : typedLike(sql, bind(text));
}

function microsText(micros: bigint): string {
  const whole = roundDown(micros, 1000n);
  const finer = String(micros - whole).padStart(3, "0");
  return eraText(new Date(Number(whole / 1000n)).toISOString().replace("Z", `${finer}Z`));
}

/**
 * A `date` column rounds a bound value down, and so does one of whole seconds. That does no harm to `>` and `<=`, so
 * the limit is given as the microsecond before it.
 */
function withinBound(column: ColumnInfo, sql: string, { comparator, micros }: TimeBound, bind: Bind): string {
  const before = bindTime(column, sql, microsText(micros - 1n), bind);
  const operator = comparator === ">=" ? ">" : "<=";
  if (!isEpoch(column)) {
    const asText = `${parsed(sql)} ${operator} ${parsed(before)}`;
    return `case when ${holdsText(sql)} then ${asText} else ${sql} ${operator} ${before} end`;
  }
  // Here the limit has the column's precision too, and a `timestamp(0)` rounds it up. So a row at the limit is looked
  // at.
  const exact = `${secondsOf(column, sql)} * 1000000 ${comparator} ${bind(String(micros))}::numeric`;
  const reaches = `${sql} ${comparator === ">=" ? ">=" : "<="} ${before}`;
  return `case when ${holdsText(sql)} then ${exact} else ${reaches} and (${sql} <> ${before} or ${exact}) end`;
}

/** The cast is nothing to a `date` column. It hides any other from its index, which the plain limits then use. */
function compareDay(sql: string, comparator: Comparator, day: string, bind: Bind): string {
  const tests = [`${sql}::date ${comparator} ${bind(timeText(day))}::date`];
  if (!comparator.startsWith("<")) tests.push(`${sql} >= ${bind(timeText(day))}`);
  if (!comparator.startsWith(">") && day < LAST_DAY) {
    const [next = day] = new Date(Date.parse(day) + DAY_MILLISECONDS).toISOString().split("T");
    tests.push(`${sql} < ${bind(timeText(next))}`);
  }
  return tests.join(" and ");
}

export function compareTime(column: ColumnInfo, sql: string, comparator: Comparator, cell: string, bind: Bind): string {
  if (isPlainDay(column)) return compareDay(sql, comparator, cell, bind);
  return timeBounds(column, comparator, cell).map((bound) => withinBound(column, sql, bound, bind)).join(" and ");
}

export function amongTimes(column: ColumnInfo, sql: string, cells: readonly string[], bind: Bind): string {
  const loaded = loadedTime(column, sql);
  if (isPlainDay(column)) return amongItems(loaded, "date", cells.map(timeText), bind);
  const micros = cells.map((cell) => String(microsOf(cell)));
  return amongItems(`${loaded} * ${column.resolution ?? 1}`, "numeric", micros, bind);
}

/** Plain limits for a comparison with any expression. Two days cover every resolution and every zone. */
export function nearTime(column: ColumnInfo, sql: string, comparator: string, value: string): string {
  const day = `(to_timestamp(${secondsOf(column, value)}) at time zone 'UTC')::date`;
  const limit = (shift: string) => {
    const text = `(to_json(${day} ${shift}) #>> '{}')`;
    return isEpoch(column) ? asEpochColumn(column, text) : asColumnType(column, text);
  };
  const tests = [];
  if (!comparator.startsWith("<")) tests.push(`${sql} >= ${limit("- 2")}`);
  if (!comparator.startsWith(">")) tests.push(`${sql} <= ${limit("+ 2")}`);
  const limits = tests.join(" and ");
  // Digits in a text column are not in the order of their numbers.
  return isEpoch(column) ? `case when ${holdsText(sql)} then true else ${limits} end` : limits;
}
