// The functions that parse a model's drafts and loaded rows. Each is made when it is first needed.
import * as z from "zod";
import { memo } from "../memo.ts";
import { parse, type Zod } from "../zod.ts";
import type { Model } from "./model.ts";
import { relax, unchecked } from "./rewrite.ts";

/** Gives the parsed value, or throws an error with zod's `issues`. */
type Parser = (value: unknown) => unknown;

/** Compiling costs more than parsing a few times, so a short-lived process is spared it. */
const USES_BEFORE_COMPILING = 20;

export function parser(schema: Zod): Parser {
  let current = schema;
  let uses = 0;
  return (value) => {
    uses++;
    if (uses === USES_BEFORE_COMPILING && !z.config().jitless) current = z.core.compile(schema);
    return parse(current, value);
  };
}

function loadSchema({ schema, shape, hasTransient }: Model): Zod {
  return hasTransient ? relax(schema, shape, "loaded") : schema;
}

/** Checks a draft, which holds domain values and may lack managed fields. */
export const draftParser = memo((model: Model): Parser => parser(relax(model.schema, model.shape, "draft")));

/** Checks and decodes what was loaded. */
export const loadParser = memo((model: Model): Parser => parser(loadSchema(model)));

/** Decodes what was loaded without checking it, for `validateOnLoad: false`. */
export const uncheckedParser = memo((model: Model): Parser => parser(unchecked(loadSchema(model))));
