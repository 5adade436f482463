// Dates, ISO times and days.
import { memo } from "../memo.ts";
import { formatOf, type Zod } from "../zod.ts";
import type { ValueType } from "./value_type.ts";

/** An instant, with the digits of its fraction that are past the milliseconds of a `Date`. */
interface Time {
  readonly date: Date;
  readonly finer: string;
}

const DAY = String.raw`([+-]?\d{4,6})-(\d\d)-(\d\d)`;
const CLOCK = String.raw`[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?`;
const ZONE = String.raw`Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?`;
/** Go writes a zone's name after its offset, and may add the reading of its monotonic clock. */
export const ZONE_NAME = String.raw`(?<= )UTC|(?<=[+-]\d{4}) (?!BC)[A-Za-z+-]\w*(?: m=[+-][\d.]+)?`;
/** ISO 8601, and what PostgreSQL and SQLite make of it: a space for the T, no zone, zones with seconds, BC. */
const TIME = new RegExp(`^${DAY}(?:${CLOCK})? ?(?:${ZONE})?(?:${ZONE_NAME})?( BC)?$`);

/** What every engine's own, much quicker, parser reads alike. It would let a day past the month's end roll over. */
const STANDARD =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?(?:Z|[+-][01]\d:[0-5]\d)$/;

/** zod's `precision` for a time without seconds. */
const MINUTES = -1;

const datetimeFormat = memo((core: Zod) => formatOf(core, ["datetime"]));

function inSeconds(hours = "0", minutes = "0", seconds = "0"): number {
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

/** Reads a time, as UTC unless it has a zone. */
function parseTime(text: string): Time {
  if (STANDARD.test(text)) return { date: new Date(text), finer: "" };
  const [found, year, month, day, hour, minute, second, fraction = "", ...zone] = TIME.exec(text) ?? [];
  const [sign, zoneHour, zoneMinute, zoneSecond, beforeChrist] = zone;

  // Date.UTC would read the years 0 to 99 as 1900 to 1999.
  const date = new Date(0);
  date.setUTCFullYear(beforeChrist ? 1 - Number(year) : Number(year), Number(month) - 1, Number(day));
  const dayExists = found !== undefined && date.getUTCMonth() === Number(month) - 1;

  const ahead = (sign === "-" ? -1 : 1) * inSeconds(zoneHour, zoneMinute, zoneSecond);
  const milliseconds = Number(fraction.padEnd(3, "0").slice(0, 3));
  date.setUTCHours(0, 0, inSeconds(hour, minute, second) - ahead, milliseconds);
  if (!dayExists || Number.isNaN(date.getTime())) {
    throw new Error(`${JSON.stringify(text)} is not a date that JavaScript can hold`);
  }
  return { date, finer: fraction.slice(3) };
}

/** Spells a time in UTC with `precision` digits, or else with the fewest of 0, 3 and 6 that hold it. */
function formatTime({ date, finer }: Time, precision?: number | null): string {
  const iso = date.toISOString();
  if (precision === MINUTES) return `${iso.slice(0, -":00.000Z".length)}Z`;
  const toSeconds = iso.slice(0, -".000Z".length);
  const microseconds = iso.slice(toSeconds.length + 1, -1) + finer.slice(0, 3).padEnd(3, "0");
  const fraction = typeof precision === "number"
    ? microseconds.padEnd(precision, "0").slice(0, precision)
    : microseconds.replace(/^000000$|000$/, "");
  return fraction ? `${toSeconds}.${fraction}Z` : `${toSeconds}Z`;
}

function decodeTime(raw: unknown, { storedAs }: Pick<ValueType, "storedAs">): Time {
  const isEpoch = storedAs === "seconds" || storedAs === "millis";
  if (isEpoch && !Number.isNaN(Number(raw))) {
    const milliseconds = Number(raw) * (storedAs === "seconds" ? 1000 : 1);
    return { date: new Date(Math.round(milliseconds)), finer: "" };
  }
  if (typeof raw === "string") return parseTime(raw);
  throw new Error(`${raw} is stored where a date is expected; set "storedAs" to "seconds" or "millis"`);
}

export function decodeDate(raw: unknown, type: Pick<ValueType, "storedAs">): Date {
  return decodeTime(raw, type).date;
}

/** In UTC, with 3 digits after the second unless it needs 6. */
export function encodeDatetime(text: string): string {
  const time = parseTime(text);
  const pastMicroseconds = time.finer.slice(3);
  if (/[1-9]/.test(pastMicroseconds)) throw new Error("a time is stored to the microsecond; drop the further digits");
  const iso = formatTime(time, Number(time.finer) ? 6 : 3);
  if (/^\d/.test(iso)) return iso;
  throw new Error(`${text} is outside the years 0 to 9999 in UTC; use z.date()`);
}

/** In UTC, and in the form that its schema asks for. */
export function decodeDatetime(raw: unknown, type: ValueType): string {
  const format = datetimeFormat(type.core);
  const text = formatTime(decodeTime(raw, type), format?.precision);
  const takesNoZone = format?.local && !format.offset;
  return takesNoZone ? text.slice(0, -1) : text;
}

/** Gives `undefined` for text that is longer or shorter than a day, and throws for a day that does not exist. */
export function encodeDay(text: string): string | undefined {
  if (text.length !== "0000-00-00".length) return undefined;
  parseTime(text);
  return text;
}

export function dayOf(iso: string): string {
  return iso.slice(0, "0000-00-00".length);
}

/** Text that starts with a day of our era keeps that day, whatever time and zone follow it. */
export function decodeDay(raw: unknown, type: ValueType): string {
  if (typeof raw === "string" && /^\d{4}-[^B]*$/.test(raw)) return dayOf(raw);
  return dayOf(decodeDate(raw, type).toISOString());
}
