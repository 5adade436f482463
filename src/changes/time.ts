/** ISO 8601, and what PostgreSQL and SQLite make of it: a space for the T, no zone, zones with seconds, BC. */
const TIME =
  /^([+-]?\d{4,6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?$/;

/** What every engine's own, much quicker, parser reads alike. It would let a day past the month's end roll over. */
const STANDARD =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?(?:Z|[+-][01]\d:[0-5]\d)$/;

/** Reads a time, as UTC unless it has a zone. It gives the instant, and the fraction's digits past milliseconds. */
export function parseTime(text: string): [date: Date, finer: string] {
  if (STANDARD.test(text)) return [new Date(text), ""];
  const [found, year, month, day, hour = 0, minute = 0, second = 0, fraction = "", sign, zh = 0, zm = 0, zs = 0, bc] =
    TIME.exec(text) ?? [];
  const date = new Date(0), ahead = (sign === "-" ? -1 : 1) * (+zh * 3600 + +zm * 60 + +zs);
  // Date.UTC would read the years 0 to 99 as 1900 to 1999.
  date.setUTCFullYear(bc ? 1 - +year! : +year!, +month! - 1, +day!);
  const real = found && date.getUTCMonth() === +month! - 1;
  date.setUTCHours(+hour, +minute, +second - ahead, +fraction.padEnd(3, "0").slice(0, 3));
  if (!real || Number.isNaN(+date)) throw new Error(`${JSON.stringify(text)} is not a date that JavaScript can hold`);
  return [date, fraction.slice(3)];
}

/** Spells a time in UTC with `precision` digits, or else with the fewest of 0, 3 and 6 that hold it. */
export function formatTime(date: Date, finer: string, precision?: number | null): string {
  const iso = date.toISOString(), digits = iso.slice(-4, -1) + finer.slice(0, 3).padEnd(3, "0");
  if (precision === -1) return `${iso.slice(0, -8)}Z`;
  const fraction = typeof precision === "number"
    ? digits.padEnd(precision, "0").slice(0, precision)
    : digits.replace(/^000000$|000$/, "");
  return `${iso.slice(0, -5)}${fraction && "."}${fraction}Z`;
}
