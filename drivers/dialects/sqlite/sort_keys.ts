// SQLite has no type for decimals or booleans, and any column may hold any type. These order values by what they mean.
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

/** Digits may be stored as text, which sorts after every number. */
export function numberKeys(sql: string): SortKey[] {
  return [{ sql, strays: { where: `${sql} >= ''`, sql: `(${sql} + 0)` } }];
}

/** Text may be stored as a number, which sorts before all text. */
export function textKeys(sql: string): SortKey[] {
  return [{ sql, strays: { where: `${sql} < ''`, sql: `cast(${sql} as text)` } }];
}

/** Everything that loads as a boolean, as a list for `in`. */
export function spellingsOf(value: boolean): string {
  return value ? "1, -1, '1', '-1', 't', 'true'" : "0, '0', 'f', 'false'";
}

export function truthOf(sql: string): string {
  return `(${sql} in (${spellingsOf(true)}))`;
}

export function booleanKeys(sql: string): SortKey[] {
  return [{ sql, strays: { where: `(${sql} < 0 or ${sql} > 1)`, sql: truthOf(sql) } }];
}
