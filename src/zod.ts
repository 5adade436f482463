// Reads and copies zod schemas. Only this file knows how zod keeps their definitions.
import * as z from "zod";

export type Zod = z.core.$ZodType;

/** A check, such as `.min(1)`. It keeps its definition as a schema does. */
interface Check {
  readonly _zod: { readonly def: object };
}

/** The parts of zod's definitions that are read here. Which of them exist depends on `type`. */
export interface Def {
  type: z.core.$ZodTypeDef["type"];
  format?: string;
  check?: string;
  checks?: Check[];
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

export function defOf(schema: Zod | Check): Def {
  return schema._zod.def as Def;
}

/** A user's schema as zod types it. The public types are structural, so that they hold for any copy of zod. */
export function asZod(schema: { readonly _zod: object }): Zod {
  return schema as Zod;
}

/** Throws an error with zod's `issues` unless the value is valid. */
export function parse(schema: Zod, value: unknown): unknown {
  return z.parse(schema, value);
}

/** Copies a schema with some of its definition replaced. A spread would call the getter of a default. */
export function rebuild(schema: Zod, changes: Partial<Def>): Zod {
  return z.core.clone(schema, z.core.util.mergeDefs(schema._zod.def, changes));
}

/** What a `z.lazy()` stands for. zod keeps it, where calling the getter might make a new schema each time. */
export function lazyTarget(schema: Zod): Zod | undefined {
  return defOf(schema).getter && (schema as z.core.$ZodLazy)._zod.innerType;
}

/** The schema one step nearer to what is stored: inside a wrapper, a codec or a `z.lazy()`. */
export function innerOf(schema: Zod): Zod | undefined {
  const def = defOf(schema);
  return def.innerType ?? def.in ?? lazyTarget(schema);
}

export interface Unwrapped {
  /** What is stored. */
  readonly core: Zod;
  readonly nullable: boolean;
  readonly optional: boolean;
  readonly defaulted: boolean;
  /** Whether a codec stands between the domain value and `core`. */
  readonly coded: boolean;
}

/** Peels wrappers and codecs off a schema, down to what is stored. */
export function unwrap(schema: Zod): Unwrapped {
  const wrappers: Def["type"][] = [];
  let core = schema;
  for (let inner = innerOf(core); inner; inner = innerOf(core)) {
    wrappers.push(defOf(core).type);
    core = inner;
  }
  return {
    core,
    nullable: wrappers.includes("nullable"),
    // Of optional() and nonoptional(), the outer one decides.
    optional: wrappers.find((type) => type === "optional" || type === "nonoptional") === "optional",
    defaulted: wrappers.some((type) => type === "default" || type === "prefault" || type === "catch"),
    coded: wrappers.includes("pipe"),
  };
}

const SINGLE_PARTS = [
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
const LISTS_OF_PARTS = ["options", "items"] as const;

/** The schemas directly inside one. */
function partsOf(schema: Zod): Zod[] {
  const def = defOf(schema);
  return [
    lazyTarget(schema),
    ...SINGLE_PARTS.map((key) => def[key]),
    ...LISTS_OF_PARTS.flatMap((key) => def[key] ?? []),
    ...Object.values(def.shape ?? {}),
  ].filter((part) => !!part);
}

/** The schemas directly inside one, each passed through `change`, as changes for `rebuild`. */
export function mapParts(schema: Zod, change: (part: Zod) => Zod): Partial<Def> {
  const def = defOf(schema);
  const parts: Partial<Def> = {};
  for (const key of SINGLE_PARTS) if (def[key]) parts[key] = change(def[key]);
  for (const key of LISTS_OF_PARTS) if (def[key]) parts[key] = def[key].map((part) => change(part));
  if (def.shape) parts.shape = Object.fromEntries(Object.entries(def.shape).map(([key, part]) => [key, change(part)]));
  return parts;
}

/** A getter may make a new schema at each call, so that a search would never end. */
const MAX_PARTS = 50_000;

/** Whether the schema, or any schema inside it, passes the test. `sides` says which sides of codecs to look at. */
export function contains(
  schema: Zod,
  test: (def: Def, schema: Zod) => boolean,
  sides: "both" | "stored" = "both",
): boolean {
  const seen = new Set([schema]);
  for (const each of seen) {
    const def = defOf(each);
    if (test(def, each)) return true;
    if (seen.size > MAX_PARTS) break;
    const parts = sides === "stored" && def.in ? [def.in] : partsOf(each);
    for (const part of parts) seen.add(part);
  }
  return false;
}

/** Whether a schema gives something from which its input cannot be made again. */
export function isOneWay({ type, in: stored, out, reverseTransform }: Def): boolean {
  if (type === "transform" || type === "success" || type === "promise") return true;
  if (!stored || !out || reverseTransform) return false;
  // A plain pipe changes nothing, unless it coerces to another type.
  const target = defOf(unwrap(out).core);
  return !!target.coerce && target.type !== defOf(unwrap(stored).core).type;
}

/**
 * The definition that gives a schema one of the `formats`, or without them any: its own for `z.uuid()`, and a check's
 * for `z.string().uuid()`.
 */
export function formatOf(schema: Zod, formats?: readonly string[]): Def | undefined {
  const def = defOf(schema);
  const candidates = [def, ...def.checks?.map(defOf) ?? []];
  return candidates.find(({ format }) => format && (!formats || formats.includes(format)));
}

interface Class {
  readonly prototype: object;
}

/** The class of a `z.instanceof()` schema. A copy made by `refine()` or `describe()` does not have it itself. */
export function classOf(schema: Zod): Class | undefined {
  const { bag, parent } = schema._zod;
  return bag.Class as Class | undefined ?? (parent && classOf(parent));
}
