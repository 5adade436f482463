// Schemas and functions derived from the user's schema: to check drafts, to encode them, and to load.
import * as z from "zod";
import { memo } from "../memo.ts";
import { contains, defOf, isOneWay, mapParts, parse, rebuild, unwrap, type Zod } from "../zod.ts";
import type { Model, Shape } from "./model.ts";

const hasCodec = memo((schema: Zod) => contains(schema, ({ type }) => type === "pipe"));

/** Rewrites a schema from the top down. `change` may answer for a part, or leave it to be copied. */
function rewriter(change: (schema: Zod, rewrite: (part: Zod) => Zod) => Zod | undefined): (schema: Zod) => Zod {
  const open = new Set<Zod>();
  const copy = memo((schema: Zod): Zod => {
    open.add(schema);
    const result = change(schema, rewrite) ??
      (defOf(schema).getter
        ? z.lazy(() => rewrite((schema as z.core.$ZodLazy)._zod.innerType))
        : rebuild(schema, mapParts(schema, rewrite)));
    open.delete(schema);
    return result;
  });
  const rewrite = (schema: Zod): Zod => open.has(schema) ? z.lazy(() => copy(schema)) : copy(schema);
  return rewrite;
}

function withChecksOf(schema: Zod, other: Zod): Zod {
  const { checks } = defOf(other);
  return checks?.length ? rebuild(schema, { checks: [...defOf(schema).checks ?? [], ...checks] }) : schema;
}

/** What the wrappers that mean something else in a draft become. */
function draftWrapper(schema: Zod, inner: (part: Zod) => Zod): Zod | undefined {
  const { type, innerType, out } = defOf(schema);
  // Only a transient field can have a transform, which says nothing of what it gives.
  if (out) return withChecksOf(isOneWay(defOf(out)) ? z.any() : domainSide(out), schema);
  // Freezing would reach the caller's own instances.
  if (type === "readonly") return withChecksOf(inner(innerType!), schema);
  if (type === "prefault") return withChecksOf(z._default(inner(innerType!), () => parse(schema, undefined)), schema);
}

/** A schema that checks domain values: each codec is replaced by its domain side. */
export const domainSide: (schema: Zod) => Zod = rewriter((schema, rewrite) =>
  contains(schema, ({ type }) => type === "pipe" || type === "readonly") ? draftWrapper(schema, rewrite) : schema
);

/** A schema that only decodes and fills in defaults. */
export const unchecked: (schema: Zod) => Zod = rewriter((schema, rewrite) => {
  const { type, getter } = defOf(schema);
  if (!contains(schema, ({ type }) => /^(pipe|default|prefault)$/.test(type))) return z.optional(z.any());
  // A union's checks choose its branch, and the sides of an intersection have to agree.
  if (type === "union" || type === "intersection") return schema;
  return getter ? undefined : rebuild(schema, { ...mapParts(schema, rewrite), checks: [] });
});

/** Copies a schema along its shape, making optional the fields that may be missing from a draft or from a row. */
function relax(schema: Zod, shape: Shape, drafting: boolean): Zod {
  const def = defOf(schema), same = (part: Zod) => relax(part, shape, drafting);
  if (shape.kind === "column" || shape.kind === "transient") return drafting ? domainSide(schema) : schema;
  const wrapper = drafting && draftWrapper(schema, same);
  if (wrapper) return wrapper;
  if (def.getter) return withChecksOf(same((schema as z.core.$ZodLazy)._zod.innerType), schema);
  if (def.innerType) return rebuild(schema, { innerType: same(def.innerType) });
  if (def.in) return rebuild(schema, { in: same(def.in) });
  if (shape.kind === "child") {
    const { table } = shape;
    if (def.shape) return relax(schema, table.shape, drafting);
    return rebuild(
      schema,
      mapParts(schema, (part) => relax(part, part === table.shape.schema ? table.shape : table.slot!, drafting)),
    );
  }
  const fields = shape.fields.map((field) => {
    const part = relax(field.schema, field, drafting);
    return [field.name, (drafting ? field.managed : field.kind === "transient") ? z.optional(part) : part];
  });
  return rebuild(schema, { shape: Object.fromEntries(fields) });
}

/** Compiling costs more than parsing a few times, so a short-lived process is spared it. */
const USES_BEFORE_COMPILING = 20;

function parser(schema: Zod): (value: unknown) => unknown {
  let uses = 0;
  return (value) => {
    if (++uses === USES_BEFORE_COMPILING && !z.config().jitless) schema = z.core.compile(schema);
    return parse(schema, value);
  };
}

const loadSchema = (model: Model) => model.hasTransient ? relax(model.schema, model.shape, false) : model.schema;

export const draftParser = memo((model: Model) => parser(relax(model.schema, model.shape, true)));
export const loadParser = memo((model: Model) => parser(loadSchema(model)));
export const uncheckedParser = memo((model: Model) => parser(unchecked(loadSchema(model))));

/** Takes a checked value to its stored side. It gives that, and what the codec gave before defaults were applied. */
type Encoder = (value: unknown, checked: boolean) => [stored: unknown, given: unknown];

function encoder(schema: Zod, shape: Shape): Encoder {
  const { type, innerType, getter, in: stored, out, reverseTransform } = defOf(schema);
  if (innerType || getter) {
    const inner = encoder(innerType ?? (schema as z.core.$ZodLazy)._zod.innerType, shape);
    const passes = type === "nullable" ? null : type === "optional" ? undefined : schema;
    return (value, checked) => value === passes ? [value, value] : inner(value, checked);
  }
  if (!stored || !out) {
    const nested = shape.kind === "column" && hasCodec(schema);
    return (value) => [nested ? z.encode(schema, value) : value, value];
  }
  const inner = encoder(stored, shape), check = parser(relax(stored, shape, true)), last = !unwrap(stored).coded;
  return (value, checked) => {
    if (hasCodec(out)) value = z.encode(out, value);
    const payload = { value, issues: [] };
    const given = reverseTransform ? reverseTransform(value, payload) : value;
    if (payload.issues.length) {
      throw new z.ZodRealError(payload.issues.map((issue) => z.core.util.finalizeIssue(issue, {}, z.config())));
    }
    const result = inner(checked ? check(given) : given, checked);
    return last ? [result[0], given] : result;
  };
}

/** The encoder of a shape, if it has codecs of its own. Those of an object's fields are not its own. */
export const encoderOf = memo((shape: Shape): Encoder | undefined =>
  shape.coded || shape.kind === "column" && hasCodec(shape.schema) ? encoder(shape.schema, shape) : undefined
);
