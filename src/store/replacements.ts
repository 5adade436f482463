// Tells whether what a callback returns is meant to take the place of the aggregate.
//
// An arrow function returns its expression: `(order) => order.billing = { name: "Accounts" }` returns the billing, and
// `(order) => order.lines.pop()` a line. Neither is a new order, although either might pass for one.
import { isObject } from "../collections.ts";

function contentsOf(value: object): Iterable<unknown> {
  if (value instanceof Map || value instanceof Set) return value.values();
  return ArrayBuffer.isView(value) ? [] : Object.values(value);
}

/** An object and all that can be reached from it. */
export function partsOf(aggregate: unknown): ReadonlySet<unknown> {
  const parts = new Set(isObject(aggregate) ? [aggregate] : []);
  for (const part of parts) {
    for (const item of contentsOf(part)) if (isObject(item)) parts.add(item);
  }
  return parts;
}

/** What a callback returned if that is another root, or else the aggregate. `formerParts` are from before the call. */
export function replacementOf(aggregate: unknown, returned: unknown, formerParts?: ReadonlySet<unknown>): unknown {
  if (!isObject(returned) || returned === aggregate) return aggregate;
  const isCollectionOrValue = [Array, Date, Map, Set, Uint8Array].some((type) => returned instanceof type);
  return isCollectionOrValue || formerParts?.has(returned) || partsOf(aggregate).has(returned) ? aggregate : returned;
}
