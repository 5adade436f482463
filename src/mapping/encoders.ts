// Takes domain values back through their codecs, to the side that is stored.
import * as z from "zod";
import { memo } from "../memo.ts";
import { contains, type Def, defOf, lazyTarget, unwrap, type Zod } from "../zod.ts";
import type { Shape } from "./model.ts";
import { parser } from "./parsers.ts";
import { relax } from "./rewrite.ts";

/**
 * Takes a value to its stored side. If `checked`, what each codec gives is parsed as a draft, which also fills in
 * defaults. So there are two results: the value to store, and what the last codec gave before that parse, which still
 * shows the fields that were left out.
 */
type Encoder = (value: unknown, checked: boolean) => [stored: unknown, given: unknown];

const hasCodec = memo((schema: Zod) => contains(schema, ({ type }) => type === "pipe"));

/** The encoder of a shape, if it has codecs of its own. Those of an object's fields belong to the fields' shapes. */
export const encoderOf = memo((shape: Shape): Encoder | undefined => {
  const hasOwnCodec = shape.coded || shape.kind === "column" && hasCodec(shape.schema);
  return hasOwnCodec ? encoder(shape.schema, shape) : undefined;
});

function encoder(schema: Zod, shape: Shape): Encoder {
  const { type, innerType, in: stored, out: domain, reverseTransform } = defOf(schema);
  const wrapped = innerType ?? lazyTarget(schema);
  if (wrapped) return wrapperEncoder(type, encoder(wrapped, shape));
  if (stored && domain) return codecEncoder({ stored, domain, reverseTransform }, shape);
  // The parts of a JSON column have no shapes of their own, so zod encodes them all at once.
  if (shape.kind === "column" && hasCodec(schema)) return (value) => [z.encode(schema, value), value];
  return (value) => [value, value];
}

/** The codec inside a `nullable()` or an `optional()` never sees the value that the wrapper allows. */
function wrapperEncoder(type: Def["type"], inner: Encoder): Encoder {
  if (type !== "nullable" && type !== "optional") return inner;
  const absent = type === "nullable" ? null : undefined;
  return (value, checked) => value === absent ? [value, value] : inner(value, checked);
}

interface Codec {
  readonly stored: Zod;
  readonly domain: Zod;
  /** zod's name for a codec's `encode`. A plain pipe has none. */
  readonly reverseTransform: Def["reverseTransform"];
}

function codecEncoder(codec: Codec, shape: Shape): Encoder {
  const inner = encoder(codec.stored, shape);
  const check = parser(relax(codec.stored, shape, "draft"));
  const isLastCodec = !unwrap(codec.stored).coded;
  return (value, checked) => {
    const given = runBackwards(codec, value);
    const result = inner(checked ? check(given) : given, checked);
    return isLastCodec ? [result[0], given] : result;
  };
}

/** One step of `z.encode`, which as a whole would refuse a stored side that lacks managed fields. */
function runBackwards({ domain, reverseTransform }: Codec, value: unknown): unknown {
  const input = hasCodec(domain) ? z.encode(domain, value) : value;
  if (!reverseTransform) return input;
  const payload: z.core.ParsePayload = { value: input, issues: [] };
  const output = reverseTransform(input, payload);
  if (!payload.issues.length) return output;
  throw new z.ZodRealError(payload.issues.map((issue) => z.core.util.finalizeIssue(issue, {}, z.config())));
}
