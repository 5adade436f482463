// Small helpers for arrays, maps and plain objects.

/** An array with at least one item. */
export type NonEmpty<T> = readonly [T, ...T[]];

export function isNonEmpty<T>(items: readonly T[]): items is NonEmpty<T> {
  return items.length > 0;
}

/** The item at a position that is known to be filled. Unlike `items[at]!`, it fails where that is untrue. */
export function itemAt<T>(items: readonly T[], at: number): T {
  const item = items.at(at);
  if (item === undefined) throw new RangeError(`Expected an item at position ${at} of ${items.length}`);
  return item;
}

/** Whether a value is in a list, which then gives it its type. */
export function isOneOf<T>(choices: readonly T[], value: unknown): value is T {
  return choices.some((choice) => choice === value);
}

/** The items by key. Keys, and the items of each, keep their order. */
export function groupBy<K, T>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, [T, ...T[]]> {
  const groups = new Map<K, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Whether a value is any object, an array or a class's instance too, whose properties can then be read. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

/** Whether a value is an object of no class. One from another realm counts. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** The entries of a map or a record, or the items of an array or a set with their positions. */
export function entriesOf(collection: object): [PropertyKey, unknown][] {
  if (collection instanceof Map) return [...collection];
  if (Array.isArray(collection) || collection instanceof Set) return Array.from(collection, (item, i) => [i, item]);
  return Object.entries(collection);
}
