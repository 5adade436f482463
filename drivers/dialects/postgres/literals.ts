// The text in which PostgreSQL takes strings, arrays, bytes and times.

/** A string inside SQL. The E form means the same whatever `standard_conforming_strings` is set to. */
export function stringLiteral(text: string): string {
  const escaped = text.replace(/['\\]/g, "$&$&");
  return `E'${escaped}'`;
}

/** An array as the text of one parameter: `{"a",NULL}`. */
export function arrayText(items: readonly (string | null)[]): string {
  return `{${items.map(itemText).join(",")}}`;
}

function itemText(item: string | null): string {
  if (item === null) return "NULL";
  const escaped = item.replace(/["\\]/g, "\\$&");
  return `"${escaped}"`;
}

export function bytesText(hex: string): string {
  return `\\x${hex}`;
}

/** The year 0, and the signed years of six digits that ISO text has outside 0 to 9999. */
const UNUSUAL_YEAR = /^([+-]\d{6}|0000)(?=-)/;
const FIRST_YEAR = -4712;

/**
 * PostgreSQL has no sign on years, and no year 0: `+010000-01-01` is `10000-01-01`, `0000-01-01` is `0001-01-01 BC`.
 */
export function eraText(iso: string): string {
  const digits = UNUSUAL_YEAR.exec(iso)?.[0];
  if (digits === undefined) return iso;
  const year = Number(digits);
  const rest = iso.slice(digits.length);
  if (year > 0) return `${year}${rest}`;
  const yearBc = String(1 - year).padStart(4, "0");
  return `${yearBc}${rest} BC`;
}

/** The text of a time to store. Throws if it is too early. */
export function timeText(iso: string): string {
  const year = Number(UNUSUAL_YEAR.exec(iso)?.[0]);
  if (year < FIRST_YEAR) throw new Error("PostgreSQL's dates start in 4713 BC; store the time as a number");
  return eraText(iso);
}
