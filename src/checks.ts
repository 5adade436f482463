// Checks of the arguments that callers without types can get wrong.
import { isObject, isOneOf } from "./collections.ts";
import { QueryError } from "./errors.ts";

/** Refuses what is not an object of the allowed keys. `place` names the call, for the message. */
export function checkKeys<T>(given: T | undefined, allowed: readonly (keyof T & string)[], place: string): Partial<T> {
  if (given === undefined) return {};
  const isOptions = isObject(given) && !Array.isArray(given);
  const stray = isOptions ? Object.keys(given).find((key) => !isOneOf(allowed, key)) : String(given);
  if (stray === undefined && isOptions) return given;
  throw new QueryError(`Cannot use "${stray}" in ${place}; pass an object with any of: ${allowed.join(", ")}`);
}

/** Refuses what is not an integer of at least `least`. */
export function checkCount(value: unknown, name: string, least: number): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  const found = typeof value === "number" ? value : `a ${typeof value}`;
  throw new QueryError(`Cannot use ${found} as "${name}"; pass an integer of at least ${least}`);
}

/** The items of an iterable. A string is refused, although it is one. */
export function listOf<T>(items: Iterable<T>, place: string): T[] {
  if (isObject(items) && Symbol.iterator in items) return [...items];
  throw new QueryError(`Cannot use a ${typeof items} in ${place}; pass an array`);
}
