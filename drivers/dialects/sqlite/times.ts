// Compares times as they load, in any spelling of text, and as numbers with text among them.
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
import { inList } from "./values.ts";

/** Two million days in microseconds. Added to a time, it makes a division round down before 1970 too. */
const SHIFT = 172_800_000_000_000_000n;
const DAY_MILLISECONDS = 86_400_000;

/**
 * The whole seconds of text that SQLite's own functions read, or else NULL. They would round the fraction, so it is
 * taken out first: `2024-05-01T10:00:00.123456+02:00` is 19 characters of whole seconds, the fraction, and the zone.
 */
function usualSeconds(sql: string): string {
  return `unixepoch(substr(${sql}, 1, 19) || ltrim(substr(${sql}, 20), '.0123456789'))`;
}

/** The whole seconds of text with a zone that SQLite does not read, such as `+01`, `+0100` or `+0100 CET`. */
function straySeconds(sql: string): string {
  const zone = `ltrim(substr(${sql}, 11), 'T :.0123456789')`;
  const local = `unixepoch(substr(${sql}, 1, min(19, length(${sql}) - length(${zone}))))`;
  const digits = `replace(${zone}, ':', '')`;
  const ahead = `substr(${digits}, 2, 2) * 3600 + substr(${digits}, 4, 2) * 60 + substr(${digits}, 6, 2)`;
  return `${local} - (${ahead}) * iif(${zone} like '-%', -1, 1)`;
}

/** Microseconds since 1970, from text in any spelling. Further digits are dropped, as by a load. */
function textMicros({ kind }: ColumnInfo, sql: string): string {
  if (kind === "day") return `unixepoch(substr(${sql}, 1, 10)) * 1000000`;
  const fraction = `cast(substr(${sql}, 20, 7) * 1000000 + 0.5 as integer) * (substr(${sql}, 20, 1) = '.')`;
  return `coalesce(${usualSeconds(sql)}, ${straySeconds(sql)}) * 1000000 + ${fraction}`;
}

/** Text sorts after every number, so an index finds it. */
function isText(sql: string): string {
  return `${sql} >= ''`;
}

/**
 * An upper limit on numbers that lets text pass too. Without the estimates, the planner would rather seek to a lower
 * limit beside it, and read from there to the end. With them it seeks twice, and applies that limit as well.
 */
function orText(sql: string, upperLimit: string): string {
  return `(likelihood(${upperLimit}, 0.01) or likelihood(${isText(sql)}, 0.001))`;
}

function millisPerUnit({ storedAs }: ColumnInfo): number {
  return storedAs === "seconds" ? 1000 : 1;
}

function isSpelt(sql: string): string {
  return `${sql} glob '*[0-9]-*'`;
}

function storedMicros(column: ColumnInfo, sql: string): string {
  if (!isEpoch(column)) return textMicros(column, sql);
  const counted = `cast(round(${sql} * ${millisPerUnit(column)}) as integer) * 1000`;
  return `iif(${isSpelt(sql)}, ${textMicros(column, sql)}, ${counted})`;
}

/** What a time loads as, as a count of its resolution. */
export function loadedTime(column: ColumnInfo, sql: string): string {
  return `(${storedMicros(column, sql)} + ${SHIFT}) / ${column.resolution ?? 1}`;
}

export function timeKey(column: ColumnInfo, sql: string): SortKey {
  if (isEpoch(column)) {
    const spelt = `(${textMicros(column, sql)}) / ${millisPerUnit(column)}000.0`;
    return { sql, strays: { where: isText(sql), sql: `iif(${isSpelt(sql)}, ${spelt}, ${sql} + 0)` } };
  }
  // Another program may have stored a time after the day.
  if (column.kind === "day") return { sql: `substr(${sql}, 1, 10)` };
  // The manual has users index this very expression, so it must not change.
  const fraction = `cast(cast('0' || substr(${sql}, 20) as real) * 1000000 + 0.5 as integer)`;
  const usual = `(${usualSeconds(sql)} * 1000000 + ${fraction})`;
  const where = `${sql} not like '%T%Z' and ${usual} is null`;
  return { sql: usual, strays: { where, sql: `coalesce(${usual}, ${textMicros(column, sql)})` } };
}

/**
 * Parsing a time hides its column from an index. But every spelling starts with the day, which a zone shifts by less
 * than one, so the text itself lies within a day of the value's. Past the last day that SQLite knows, `date` gives
 * NULL, and the bound falls back on text that every time passes.
 */
export function nearTime(column: ColumnInfo, sql: string, comparator: string, value: string): string {
  const tests = isEpoch(column) ? nearCount(column, sql, value) : {
    lower: `${sql} >= coalesce(date(substr(${value}, 1, 10), '-2 day'), '')`,
    upper: `${sql} < coalesce(date(substr(${value}, 1, 10), '+3 day'), 'z')`,
  };
  if (comparator === "=") return `${tests.lower} and ${tests.upper}`;
  return comparator.startsWith(">") ? tests.lower : tests.upper;
}

function nearCount(column: ColumnInfo, sql: string, value: string): { lower: string; upper: string } {
  const count = timeKey(column, value).strays?.sql ?? value;
  const margin = Math.ceil((column.resolution ?? 1) / 1000 / millisPerUnit(column));
  // The casts make SQLite read digits that are stored as text as a number.
  return {
    lower: `${sql} >= cast(${count} - ${margin} as numeric)`,
    upper: orText(sql, `${sql} <= cast(${count} + ${margin} as numeric)`),
  };
}

/** The limit for an index on text, as in `nearTime`. */
function nearBound(sql: string, { comparator, micros }: TimeBound, bind: Bind): string[] {
  const days = comparator === ">=" ? -1 : 2;
  const day = new Date(Number(micros / 1000n) + days * DAY_MILLISECONDS).toISOString().slice(0, 10);
  return /^\d/.test(day) ? [`${sql} ${comparator} ${bind(day)}`] : [];
}

function withinBound(column: ColumnInfo, sql: string, bound: TimeBound, bind: Bind): string[] {
  const { comparator, micros } = bound;
  const asText = `${textMicros(column, sql)} ${comparator} ${bind(micros)}`;
  if (!isEpoch(column)) return [...nearBound(sql, bound, bind), asText];
  // A number loads as its nearest millisecond. The cast makes SQLite read digits that are stored as text as a number.
  const millis = Number(roundDown(micros + 999n, 1000n) / 1000n);
  const edge = Math.abs(millis) < 2 ** 52 ? millis - 0.5 : millis;
  const asNumber = `${sql} ${comparator} cast(${bind(edge / millisPerUnit(column))} as numeric)`;
  const indexable = comparator === ">=" ? asNumber : orText(sql, asNumber);
  return [indexable, `iif(${isSpelt(sql)}, ${asText}, ${asNumber})`];
}

export function compareTime(column: ColumnInfo, sql: string, comparator: Comparator, cell: string, bind: Bind): string {
  return timeBounds(column, comparator, cell).flatMap((bound) => withinBound(column, sql, bound, bind)).join(" and ");
}

export function amongTimes(column: ColumnInfo, sql: string, cells: readonly string[], bind: Bind): string {
  const micros = cells.map((cell) => microsOf(cell) + SHIFT);
  return `${loadedTime(column, sql)} * ${column.resolution ?? 1} ${inList(micros, false, bind)}`;
}
