// Rewrites the user's schemas into those that check drafts and loaded rows.
import * as z from "zod";
import { isOneOf } from "../collections.ts";
import { memo } from "../memo.ts";
import { contains, type Def, defOf, isOneWay, lazyTarget, mapParts, parse, rebuild, type Zod } from "../zod.ts";
import type { ChildTable, ObjectShape, Shape } from "./model.ts";

type Rewrite = (schema: Zod) => Zod;

/** Gives what a schema becomes, or `undefined` to have it copied with each of its parts rewritten. */
type Rule = (schema: Zod, rewrite: Rewrite) => Zod | undefined;

function copyWithParts(schema: Zod, rewrite: Rewrite): Zod {
  const target = lazyTarget(schema);
  return target ? z.lazy(() => rewrite(target)) : rebuild(schema, mapParts(schema, rewrite));
}

/** Applies a rule to a schema from the top down, once for each part. */
function rewriter(rule: Rule): Rewrite {
  const underWay = new Set<Zod>();
  const rewriteOnce = memo((schema: Zod): Zod => {
    underWay.add(schema);
    const result = rule(schema, rewrite) ?? copyWithParts(schema, rewrite);
    underWay.delete(schema);
    return result;
  });
  function rewrite(schema: Zod): Zod {
    // A schema that contains itself meets itself before its copy exists, so it refers to that copy lazily.
    return underWay.has(schema) ? z.lazy(() => rewriteOnce(schema)) : rewriteOnce(schema);
  }
  return rewrite;
}

function containsAny(schema: Zod, types: readonly Def["type"][]): boolean {
  return contains(schema, ({ type }) => isOneOf(types, type));
}

/** Keeps the checks of a wrapper that is being replaced, such as those of `.readonly().refine(…)`. */
function withChecksOf(schema: Zod, wrapper: Zod): Zod {
  const { checks } = defOf(wrapper);
  if (!checks?.length) return schema;
  return rebuild(schema, { checks: [...defOf(schema).checks ?? [], ...checks] });
}

/** What a wrapper becomes if it must act otherwise on a draft, which holds domain values, than on what is stored. */
function draftWrapper(schema: Zod, rewrite: Rewrite): Zod | undefined {
  const { type, innerType, out } = defOf(schema);
  // Only a transient field can have a transform. That says nothing of what it gives, so any value passes.
  if (out) return withChecksOf(isOneWay(defOf(out)) ? z.any() : domainSide(out), schema);
  if (!innerType) return undefined;
  // readonly() freezes what it parses, which would reach the caller's own instances.
  if (type === "readonly") return withChecksOf(rewrite(innerType), schema);
  // The value of a prefault() is on the stored side, so the original schema has to decode it.
  if (type === "prefault") return withChecksOf(z._default(rewrite(innerType), () => parse(schema, undefined)), schema);
  return undefined;
}

/** A schema that checks domain values: each codec is replaced by its domain side. */
export const domainSide: (schema: Zod) => Zod = rewriter((schema, rewrite) =>
  containsAny(schema, ["pipe", "readonly"]) ? draftWrapper(schema, rewrite) : schema
);

/** A schema that only decodes and fills in defaults. */
export const unchecked: (schema: Zod) => Zod = rewriter((schema, rewrite) => {
  const { type } = defOf(schema);
  if (!containsAny(schema, ["pipe", "default", "prefault"])) return z.optional(z.any());
  // These keep their checks: a union's choose its branch, and the sides of an intersection have to agree.
  if (type === "union" || type === "intersection") return schema;
  if (type === "lazy") return undefined;
  return rebuild(schema, { ...mapParts(schema, rewrite), checks: [] });
});

/** What is to be parsed: a draft, which may lack managed fields, or loaded rows, which lack transient ones. */
type Input = "draft" | "loaded";

/** Copies a schema along its shape, making optional the fields that the input may lack. */
export function relax(schema: Zod, shape: Shape, input: Input): Zod {
  if (shape.kind === "column" || shape.kind === "transient") return input === "draft" ? domainSide(schema) : schema;

  const relaxInner = (inner: Zod) => relax(inner, shape, input);
  const wrapper = input === "draft" ? draftWrapper(schema, relaxInner) : undefined;
  if (wrapper) return wrapper;
  const target = lazyTarget(schema);
  if (target) return withChecksOf(relaxInner(target), schema);
  const def = defOf(schema);
  if (def.innerType) return rebuild(schema, { innerType: relaxInner(def.innerType) });
  if (def.in) return rebuild(schema, { in: relaxInner(def.in) });

  return shape.kind === "child" ? relaxChild(schema, shape.table, input) : relaxObject(schema, shape, input);
}

function relaxChild(core: Zod, { role, shape, slot }: ChildTable, input: Input): Zod {
  if (role === "one") return relax(core, shape, input);
  // The parts of a collection are its element and, for a map, its key.
  const shapeOf = (part: Zod) => slot && part !== shape.schema ? slot : shape;
  return rebuild(core, mapParts(core, (part) => relax(part, shapeOf(part), input)));
}

function relaxObject(core: Zod, { fields }: ObjectShape, input: Input): Zod {
  const entries = fields.map((field) => {
    const schema = relax(field.schema, field, input);
    const mayLack = input === "draft" ? field.managed : field.kind === "transient";
    return [field.name, mayLack ? z.optional(schema) : schema];
  });
  return rebuild(core, { shape: Object.fromEntries(entries) });
}
