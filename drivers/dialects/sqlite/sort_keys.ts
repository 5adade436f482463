// SQLite has no type for decimals or times. These expressions order their text by what it means.
import type { SortKey } from "../../../src/seam/mod.ts";

/**
 * Orders decimal text by its sign and the length of its whole part, then by its digits, which count backwards below
 * zero. `12.50` has the keys 3, "125" and ""; `-12.50` has -3, "" and "125".
 */
export function decimalKeys(sql: string): SortKey[] {
  const withoutExponent = `iif(${sql} like '%e%', printf('%.25f', ${sql}), ${sql})`;
  const magnitude = `ltrim(${withoutExponent}, '+-0')`;
  const digits = `rtrim(replace(${magnitude}, '.', ''), '0')`;
  // "-0.00" is not negative.
  const isNegative = `${sql} glob '-*[1-9]*'`;
  return [
    { sql: `instr(${magnitude} || '.', '.') * iif(${isNegative}, -1, 1)` },
    { sql: `iif(${isNegative}, '', ${digits})` },
    { sql: `iif(${isNegative}, ${digits}, '')`, reversed: true },
  ];
}

/**
 * Microseconds since 1970, from any spelling. SQLite's own functions would round the fraction, so it is taken out
 * first: `2024-05-01T10:00:00.123456+02:00` is 19 characters of whole seconds, the fraction, and the zone.
 */
export function instantKeys(sql: string): SortKey[] {
  const afterSeconds = `substr(${sql}, 20)`;
  const zone = `ltrim(${afterSeconds}, '.0123456789')`;
  const seconds = `unixepoch(substr(${sql}, 1, 19) || ${zone})`;
  const fraction = `cast('0' || ${afterSeconds} as real)`;
  return [{ sql: `(${seconds} * 1000000 + cast(${fraction} * 1000000 + 0.5 as integer))` }];
}

/** The day alone, since another program may have stored a time after it. */
export function dayKeys(sql: string): SortKey[] {
  return [{ sql: `substr(${sql}, 1, 10)` }];
}
