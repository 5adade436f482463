import * as z from "zod";
import type { ColumnKind, ValueType } from "./model.ts";

export type Zod = z.core.$ZodType;

/** The parts of zod's definitions that are read here. Which of them exist depends on `type`. */
export interface Def {
  type: string;
  format?: string;
  check?: string;
  checks?: Zod[];
  coerce?: boolean;
  version?: string;
  precision?: number | null;
  local?: boolean;
  offset?: boolean;
  innerType?: Zod;
  getter?: () => Zod;
  in?: Zod;
  out?: Zod;
  reverseTransform?: (value: unknown, payload: z.core.ParsePayload) => unknown;
  shape?: Record<string, Zod>;
  catchall?: Zod;
  element?: Zod;
  keyType?: Zod;
  valueType?: Zod;
  options?: Zod[];
  items?: Zod[];
  rest?: Zod;
  left?: Zod;
  right?: Zod;
}

export function defOf(schema: Zod): Def {
  return schema._zod.def as unknown as Def;
}

/** Copies a schema with some of its definition replaced. A spread would call the getter of a default. */
export function rebuild(schema: Zod, changes: Partial<Def>): Zod {
  return z.core.clone(schema, z.core.util.mergeDefs(schema._zod.def, changes));
}

export interface Unwrapped {
  core: Zod;
  nullable: boolean;
  optional: boolean;
  defaulted: boolean;
  coded: boolean;
}

/** Peels wrappers and codecs off a schema, down to what is stored. */
export function unwrap(schema: Zod): Unwrapped {
  const found = { core: schema, nullable: false, optional: false, defaulted: false, coded: false };
  for (let required = false;;) {
    const { type, innerType, getter, in: stored } = defOf(found.core);
    const inner = innerType ?? stored ?? (getter && (found.core as z.core.$ZodLazy)._zod.innerType);
    if (!inner) return found;
    required ||= type === "nonoptional";
    found.nullable ||= type === "nullable";
    found.optional ||= type === "optional" && !required;
    found.defaulted ||= type === "default" || type === "prefault" || type === "catch";
    found.coded ||= type === "pipe";
    found.core = inner;
  }
}

const PARTS = [
  "innerType",
  "in",
  "out",
  "catchall",
  "element",
  "keyType",
  "valueType",
  "rest",
  "left",
  "right",
] as const;

/** The schemas directly inside one, each passed through `change`, as changes for `rebuild`. */
export function mapParts(schema: Zod, change: (part: Zod) => Zod): Partial<Def> {
  const def = defOf(schema), parts: Partial<Def> = {};
  for (const key of PARTS) if (def[key]) parts[key] = change(def[key]);
  for (const key of ["options", "items"] as const) if (def[key]) parts[key] = def[key].map((part) => change(part));
  if (def.shape) parts.shape = Object.fromEntries(Object.entries(def.shape).map(([key, part]) => [key, change(part)]));
  return parts;
}

/** Whether the schema, or any schema inside it, passes the test. `stored` leaves out the domain side of codecs. */
export function contains(schema: Zod, test: (def: Def, schema: Zod) => boolean, stored = false): boolean {
  const seen = new Set([schema]);
  for (const each of seen) {
    const def = defOf(each);
    if (test(def, each)) return true;
    // A getter may make a new schema at each call, and so never end.
    if (seen.size > 50_000) break;
    if (def.getter) seen.add((each as z.core.$ZodLazy)._zod.innerType);
    if (stored && def.in) seen.add(def.in);
    else mapParts(each, (part) => (seen.add(part), part));
  }
  return false;
}

/** Whether a schema gives something from which its input cannot be made again. */
export function isOneWay({ type, in: stored, out, reverseTransform }: Def): boolean {
  const to = out && !reverseTransform && defOf(unwrap(out).core);
  return /^(transform|success|promise)$/.test(type) ||
    !!to && !!to.coerce && to.type !== defOf(unwrap(stored!).core).type;
}

/** The definition that gives a schema its format: its own for `z.uuid()`, a check's for `z.string().uuid()`. */
export function formatOf(schema: Zod, format: RegExp): Def | undefined {
  const def = defOf(schema);
  return [def, ...def.checks?.map(defOf) ?? []].find((each) => format.test(each.format ?? ""));
}

/** The class of a `z.instanceof()` schema. A copy made by `refine()` or `describe()` does not have it itself. */
export function classOf(schema: Zod): { prototype: Record<string, unknown> } | undefined {
  const { bag, parent } = schema._zod;
  return bag.Class as ReturnType<typeof classOf> ?? (parent && classOf(parent));
}

export function scalarKind(core: Zod): ColumnKind | undefined {
  const { type } = defOf(core);
  if (type === "string") {
    if (formatOf(core, /^uuid$/)) return "uuid";
    return formatOf(core, /^datetime$/) ? "datetime" : formatOf(core, /^date$/) ? "day" : "text";
  }
  if (type === "number") return formatOf(core, /int/) ? "int" : "double";
  if (type === "bigint" || type === "boolean" || type === "date") return type;
  if (type === "template_literal") return "text";
  const made: unknown = classOf(core);
  if (made) return made === Uint8Array ? "bytes" : made === Date ? "date" : undefined;
  // Enums, literals and unions of literals are scalars when their values are of one type.
  const values = [...core._zod.values ?? []].filter((value) => value !== null);
  const kinds = new Set(values.map((value) => typeof value));
  if (kinds.size !== 1) return undefined;
  if (kinds.has("number")) return values.every(Number.isInteger) ? "int" : "double";
  return kinds.has("string") ? "text" : (["bigint", "boolean"] as const).find((kind) => kinds.has(kind));
}

/** How a schema's values go into one column. `type` speaks for scalars, also for those in an array. */
export function valueType(core: Zod, type?: ColumnKind, json = false): ValueType {
  const def = defOf(core), inner = def.element ?? def.valueType;
  const kind = json ? undefined : inner ? undefined : type ?? scalarKind(core);
  if (kind) return { kind, core };
  const element = !json && inner && !def.keyType ? valueType(unwrap(inner).core, type) : undefined;
  return { kind: "json", core, element: element?.kind === "json" || element?.kind === "bytes" ? undefined : element };
}

/** Wraps a function of one object so that it runs once for each. */
export function memo<K extends object, V>(make: (key: K) => V): (key: K) => V {
  const made = new WeakMap<K, V>();
  return (key) => {
    let value = made.get(key);
    if (value === undefined && !made.has(key)) made.set(key, value = make(key));
    return value as V;
  };
}

/** Throws an error with zod's `issues` unless the value is valid. */
export function parse(schema: Zod, value: unknown): unknown {
  return z.parse(schema, value);
}
