import * as z from "zod";
import type { ValueType } from "../mapping/model.ts";
import { contains, defOf, memo, scalarKind, unwrap, type Zod } from "../mapping/zod.ts";
import { type Cell, checkText, decodeScalar, describe, encodeScalar, toHex } from "./scalars.ts";

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** JSON with sorted keys, so that equal values are equal text. `mark` goes before each value that JSON lacks. */
function toJson(value: unknown, mark: string): string {
  const list = (items: Iterable<unknown>) => `[${Array.from(items, (item) => toJson(item, mark)).join()}]`;
  if (typeof value === "string") return JSON.stringify(checkText(value));
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) return list(value);
  if (typeof value === "bigint") return `${mark}"${value}"`;
  if (value instanceof Date) return `${mark}"${value.toISOString()}"`;
  if (value instanceof Uint8Array) return `${mark + mark}"${toHex(value)}"`;
  if (value instanceof Set) return mark + list(value);
  if (value instanceof Map) return mark + mark + list(value);
  if (!isPlainObject(value)) throw new Error(`JSON cannot hold ${describe(value)}; convert it with z.codec()`);
  const keys = Object.keys(value).filter((key) => value[key] !== undefined).sort();
  return `{${keys.map((key) => `${toJson(key, mark)}:${toJson(value[key], mark)}`).join()}}`;
}

const NOT_JSON = /^(date|bigint|bytes|set|map)$/;
const isRich = memo((schema: Zod) =>
  contains(schema, ({ type }, part) => NOT_JSON.test(scalarKind(part) ?? type), true)
);

/** Brings back, as the schema directs, the values that JSON lacks. */
function revive(schema: Zod | undefined, value: unknown): unknown {
  if (!schema || value === null || !isRich(schema)) return value;
  const { core } = unwrap(schema), def = defOf(core), kind = scalarKind(core);
  if (kind) return decodeScalar({ kind, core }, value);
  if (def.options) {
    for (const option of def.options) {
      try {
        const revived = revive(option, value);
        if (z.safeParse(option, revived).success) return revived;
      } catch { /* It belongs to another branch. */ }
    }
    return value;
  }
  if (def.left) return revive(def.right, revive(def.left, value));
  if (def.type === "map") {
    const entries = Array.isArray(value) ? value : Object.entries(value as object);
    return new Map(entries.map(([key, item]) => [revive(def.keyType, key), revive(def.valueType, item)]));
  }
  if (Array.isArray(value)) {
    const items = value.map((item, i) => revive(def.items?.[i] ?? def.rest ?? def.element ?? def.valueType, item));
    return def.type === "set" ? new Set(items) : items;
  }
  if (!isPlainObject(value)) return value;
  const part = (key: string) =>
    def.shape && Object.hasOwn(def.shape, key) ? def.shape[key] : def.catchall ?? def.valueType;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revive(part(key), item)]));
}

/** Reads a JSON array, keeping every digit of its numbers, or the text of a PostgreSQL array. */
function parseArray(text: string): unknown[] | null {
  if (/^\{(?!\s*"[^"]*"\s*:|\{)/.test(text)) {
    return Array.from(
      text.matchAll(/"([^"\\]*(?:\\.[^"\\]*)*)"|[^{},]+/gs),
      ([bare, quoted]) => quoted?.replace(/\\(.)/gs, "$1") ?? (bare === "NULL" ? null : bare),
    );
  }
  const parsed = JSON.parse(
    text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.e+-]*)/gi, (all, digits) => digits ? `"${all}"` : all),
  );
  if (typeof parsed === "string" && /^\s*[[{]/.test(parsed)) return parseArray(parsed);
  if (parsed === null || Array.isArray(parsed) && parsed.every((item) => Object(item) !== item)) return parsed;
  throw new Error(`${describe(text)} is stored where a list of scalars is expected`);
}

/** The one cell that stands for a value other than null. Throws if it would not come back the same. */
export function encodeValue(type: ValueType, value: unknown): Cell {
  const { kind, element, core } = type;
  if (kind !== "json") return encodeScalar(type, value);
  if (element) {
    if (!Array.isArray(value) && !(value instanceof Set)) {
      throw new Error(`expected a list, but found ${describe(value)}`);
    }
    return JSON.stringify(Array.from(value, (item) => {
      if (item === undefined) throw new Error("an array cannot hold undefined; use null");
      return item === null || element.kind === "boolean" && typeof item === "boolean"
        ? item
        : encodeScalar(element, item);
    }));
  }
  const marked = toJson(value, "!"), text = marked.includes("!") ? toJson(value, "") : marked;
  if ((text !== marked || isRich(core)) && toJson(revive(core, JSON.parse(text)), "!") !== marked) {
    throw new Error("JSON would give this back as another type; declare its dates, big integers, bytes, sets and maps");
  }
  return text;
}

/** The value of what a database gave, other than NULL. */
export function decodeValue(type: ValueType, raw: unknown): unknown {
  const { kind, element, core } = type;
  if (kind !== "json") return decodeScalar(type, raw);
  if (!element) return revive(core, JSON.parse(raw as string));
  const items = parseArray(raw as string)?.map((item) => item === null ? null : decodeScalar(element, item)) ?? null;
  return items && defOf(core).type === "set" ? new Set(items) : items;
}
