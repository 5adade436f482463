// From an event to the JSON text that is stored of it.
import { isObject, isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";

/** The prototypes of an instance's class and of its base classes, without that of `Object`. */
function prototypesOf(instance: object): object[] {
  const prototypes: object[] = [];
  let prototype = Object.getPrototypeOf(instance);
  while (Object.getPrototypeOf(prototype)) {
    prototypes.push(prototype);
    prototype = Object.getPrototypeOf(prototype);
  }
  return prototypes;
}

/** The names of a class's getters. A class with private fields must have some, or its state would be lost unseen. */
function gettersOf(prototype: object): string[] {
  const descriptors = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  const getters = descriptors.filter(([, { get }]) => get).map(([key]) => key);
  // Nothing but its source tells that a class has private fields.
  if (!getters.length && /\bthis\.#/.test(String(prototype.constructor))) {
    throw new Error(`the private fields of ${prototype.constructor.name} would be lost; give it getters or a toJSON()`);
  }
  return getters;
}

/** An instance's public state: its own fields, and what its getters give. */
function fieldsOf(instance: object): Record<string, unknown> {
  // A built-in, such as a Map or an Error, keeps its state out of reach, and shows itself as "[object Map]".
  const tag = Object.prototype.toString.call(instance).slice("[object ".length, -1);
  if (tag !== "Object") throw new Error(`JSON cannot hold a ${tag}; use plain objects, arrays and text`);
  const keys = [...Object.keys(instance), ...prototypesOf(instance).flatMap(gettersOf)];
  return Object.fromEntries(keys.map((key) => [key, Reflect.get(instance, key)]));
}

/** Where in an event the walk is. */
interface Walk {
  /** The keys that lead there. An error leaves them in place. */
  readonly path: PropertyKey[];
  /** The objects that lead there, which tell a cycle. */
  readonly ancestors: Set<object>;
}

function memberJson(walk: Walk, key: PropertyKey, member: unknown): string {
  walk.path.push(key);
  const json = valueJson(walk, member);
  walk.path.pop();
  return json;
}

function objectJson(walk: Walk, value: object): string {
  if ("toJSON" in value && typeof value.toJSON === "function") return valueJson(walk, value.toJSON());
  if (Array.isArray(value)) {
    // Unlike `map`, `Array.from` visits holes, which are then refused.
    const items = Array.from(value, (item, i) => memberJson(walk, i, item));
    return `[${items.join(",")}]`;
  }
  const fields = isPlainObject(value) ? value : fieldsOf(value);
  const members = Object.entries(fields)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${JSON.stringify(key)}:${memberJson(walk, key, member)}`);
  return `{${members.join(",")}}`;
}

function isJsonScalar(value: unknown): boolean {
  return value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
}

function valueJson(walk: Walk, value: unknown): string {
  if (isJsonScalar(value)) return JSON.stringify(value);
  if (typeof value === "bigint") return `"${value}"`;
  if (!isObject(value)) throw new Error(`JSON cannot hold ${describe(value)}; leave it out, or convert it`);
  if (value instanceof Date && Number.isNaN(value.getTime())) throw new Error("the date is invalid; give a valid one");
  if (walk.ancestors.has(value)) throw new Error("it contains itself; refer to the other object by id");
  walk.ancestors.add(value);
  const json = objectJson(walk, value);
  walk.ancestors.delete(value);
  return json;
}

/** Throws for what `JSON.stringify` would drop or change, and then leaves the way to it in `path`. */
export function payloadOf(event: unknown, path: PropertyKey[]): string {
  return valueJson({ path, ancestors: new Set() }, event);
}

/** An event's `type` if that is text, or else the name of its class. */
export function typeOf(event: unknown): string | null {
  if (typeof event !== "object" || event === null) return null;
  if ("type" in event && typeof event.type === "string") return event.type;
  if (isPlainObject(event) || Array.isArray(event)) return null;
  return event.constructor.name || null;
}
