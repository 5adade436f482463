// Copies plain data, so that a hook cannot reach the caller's argument.
import { isObject, isPlainObject } from "../collections.ts";

/** Leads from each object of a value to its copy. */
export type Copies = Map<unknown, unknown>;

/** A copy that still shares its contents. An instance of any other class cannot be copied, and stands for itself. */
function shallowCopy(value: object): object {
  if (Array.isArray(value)) return value.slice();
  if (isPlainObject(value)) return { ...value };
  if (value.constructor === Map) return new Map();
  if (value.constructor === Set) return new Set();
  // A Buffer's own slice() shares its memory.
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value);
  return value instanceof Date && value.constructor === Date ? new Date(value) : value;
}

/** Adds the copy of each object to `copies`. An object that is reached twice, or from itself, is copied once. */
export function copyOf(value: unknown, copies: Copies): unknown {
  if (!isObject(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = shallowCopy(value);
  copies.set(value, copy);
  if (copy === value) return copy;
  if (copy instanceof Map && value instanceof Map) {
    for (const [key, item] of value) copy.set(copyOf(key, copies), copyOf(item, copies));
  } else if (copy instanceof Set && value instanceof Set) {
    for (const item of value) copy.add(copyOf(item, copies));
  } else if (isObject(copy) && (Array.isArray(copy) || isPlainObject(copy))) {
    for (const key of Object.keys(copy)) copy[key] = copyOf(copy[key], copies);
  }
  return copy;
}
