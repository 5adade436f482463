// A document in a JSON column. Its schema brings back the values that JSON lacks.
import * as z from "zod";
import { isOneOf, isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import { memo } from "../memo.ts";
import { toHex } from "../seam/cell.ts";
import { contains, type Def, defOf, unwrap, type Zod } from "../zod.ts";
import { decodeBigint } from "./numbers.ts";
import { checkText, decodeBytes } from "./scalars.ts";
import { decodeDate } from "./time.ts";
import { scalarKind } from "./value_type.ts";

/** Goes before each value that JSON lacks, so that a date and a string with its text compare as different. */
const MARK = "!";

/** JSON with sorted keys, so that equal values are equal text. With a `mark`, it is only good for comparing. */
function toJson(value: unknown, mark: typeof MARK | ""): string {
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
  const members = keys.map((key) => `${toJson(key, mark)}:${toJson(value[key], mark)}`);
  return `{${members.join()}}`;
}

const NOT_IN_JSON = ["date", "bigint", "bytes", "set", "map"] as const;

/** Whether a schema stores any value that JSON lacks. */
const needsReviving = memo((schema: Zod) =>
  contains(schema, ({ type }, part) => isOneOf(NOT_IN_JSON, scalarKind(part) ?? type), "stored")
);

/** The first branch of a union that takes some JSON, and what it makes of that. */
function firstBranch(options: readonly Zod[], value: unknown): { option: Zod; revived: unknown } | undefined {
  for (const option of options) {
    try {
      const revived = revive(option, value);
      if (z.safeParse(option, revived).success) return { option, revived };
    } catch { /* It belongs to another branch. */ }
  }
  return undefined;
}

export function branchOf(options: readonly Zod[], json: unknown): Zod | undefined {
  return firstBranch(options, json)?.option;
}

function reviveMap({ keyType, valueType }: Def, value: unknown): Map<unknown, unknown> {
  const entries: [unknown, unknown][] = Array.isArray(value) ? value : Object.entries(value ?? {});
  return new Map(entries.map(([key, item]) => [revive(keyType, key), revive(valueType, item)]));
}

function reviveItems(def: Def, value: readonly unknown[]): unknown {
  const items = value.map((item, i) => revive(def.items?.[i] ?? def.rest ?? def.element ?? def.valueType, item));
  return def.type === "set" ? new Set(items) : items;
}

function reviveMembers({ shape, catchall, valueType }: Def, value: Record<string, unknown>): unknown {
  const schemaOf = (key: string) => shape && Object.hasOwn(shape, key) ? shape[key] : catchall ?? valueType;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revive(schemaOf(key), item)]));
}

/** Brings back, as the schema directs, the values that JSON lacks. */
function revive(schema: Zod | undefined, value: unknown): unknown {
  if (!schema || value === null || !needsReviving(schema)) return value;
  const { core } = unwrap(schema);
  const kind = scalarKind(core);
  if (kind === "date") return decodeDate(value, {});
  if (kind === "bigint") return decodeBigint(value);
  if (kind === "bytes") return decodeBytes(value);

  const def = defOf(core);
  if (def.options) return firstBranch(def.options, value)?.revived ?? value;
  if (def.left) return revive(def.right, revive(def.left, value));
  if (def.type === "map") return reviveMap(def, value);
  if (Array.isArray(value)) return reviveItems(def, value);
  return isPlainObject(value) ? reviveMembers(def, value) : value;
}

export function decodeDocument(core: Zod, text: string): unknown {
  return revive(core, JSON.parse(text));
}

/** Throws if the value would not come back the same. */
export function encodeDocument(core: Zod, value: unknown): string {
  const marked = toJson(value, MARK);
  const text = marked.includes(MARK) ? toJson(value, "") : marked;
  const mayDiffer = text !== marked || needsReviving(core);
  if (mayDiffer && toJson(decodeDocument(core, text), MARK) !== marked) {
    throw new Error("JSON would give this back as another type; declare its dates, big integers, bytes, sets and maps");
  }
  return text;
}
