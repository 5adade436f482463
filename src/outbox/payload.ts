// From an event to the JSON text that is stored of it.
import { isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";

/** An instance's public state: its own fields, and what its getters give. */
function fieldsOf(instance: object): Record<string, unknown> {
  const tag = Object.prototype.toString.call(instance).slice(8, -1), keys = Object.keys(instance);
  if (tag !== "Object") throw new Error(`JSON cannot hold a ${tag}; use plain objects, arrays and text`);
  for (let type = Object.getPrototypeOf(instance); Object.getPrototypeOf(type); type = Object.getPrototypeOf(type)) {
    const getters = Object.entries(Object.getOwnPropertyDescriptors(type)).filter(([, { get }]) => get);
    // Nothing but its source tells that a class has private fields.
    if (!getters.length && /\bthis\.#/.test(String(type.constructor))) {
      throw new Error(`the private fields of ${type.constructor.name} would be lost; give it getters or a toJSON()`);
    }
    keys.push(...getters.map(([key]) => key));
  }
  return Object.fromEntries(keys.map((key) => [key, Reflect.get(instance, key)]));
}

/** Throws for what JSON would drop or change, and then leaves the way to it in `path`. */
export function payloadOf(value: unknown, path: PropertyKey[], within = new Set<unknown>()): string {
  if (value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value)) {
    return JSON.stringify(value);
  }
  if (typeof value === "bigint") return `"${value}"`;
  if (typeof value !== "object") throw new Error(`JSON cannot hold ${describe(value)}; leave it out, or convert it`);
  if (value instanceof Date && Number.isNaN(+value)) throw new Error("the date is invalid; give a valid one");
  if (within.has(value)) throw new Error("it contains itself; refer to the other object by id");
  const part = (key: PropertyKey, item: unknown) => {
    path.push(key);
    const text = payloadOf(item, path, within);
    path.pop();
    return text;
  };
  within.add(value);
  let text: string;
  if ("toJSON" in value && typeof value.toJSON === "function") text = payloadOf(value.toJSON(), path, within);
  else if (Array.isArray(value)) text = `[${Array.from(value, (item, i) => part(i, item))}]`;
  else {
    const entries = Object.entries(isPlainObject(value) ? value : fieldsOf(value));
    text = `{${
      entries.flatMap(([key, item]) => item === undefined ? [] : `${JSON.stringify(key)}:${part(key, item)}`)
    }}`;
  }
  within.delete(value);
  return text;
}

/** An event's `type` if that is text, or else the name of its class. */
export function typeOf(event: unknown): string | null {
  if (typeof event !== "object" || !event) return null;
  if ("type" in event && typeof event.type === "string") return event.type;
  return isPlainObject(event) || Array.isArray(event) ? null : event.constructor.name || null;
}
