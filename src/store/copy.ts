import { isPlainObject } from "../collections.ts";

/**
 * Copies plain data, so that a hook cannot reach the caller's argument. Class instances cannot be copied, and stay.
 * `copies` is left with the copy of each object.
 */
export function copyOf(value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (typeof value !== "object" || !value) return value;
  if (copies.has(value)) return copies.get(value);
  const made = <T>(copy: T) => (copies.set(value, copy), copy);
  if (Array.isArray(value) || isPlainObject(value)) {
    const copy = made(Array.isArray(value) ? value.slice() : { ...value }) as Record<string, unknown>;
    for (const key of Object.keys(copy)) copy[key] = copyOf(copy[key], copies);
    return copy;
  }
  if (value.constructor === Map) {
    const copy = made(new Map());
    for (const [key, item] of value as Map<unknown, unknown>) copy.set(copyOf(key, copies), copyOf(item, copies));
    return copy;
  }
  if (value.constructor === Set) {
    const copy = made(new Set());
    for (const item of value as Set<unknown>) copy.add(copyOf(item, copies));
    return copy;
  }
  // A Buffer's own slice() shares its memory.
  if (value instanceof Uint8Array) return made(Uint8Array.prototype.slice.call(value));
  return made(value.constructor === Date ? new Date(+value) : value);
}
