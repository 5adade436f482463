// Finds the parts of a filter that hold no condition, which a delete refuses.
import { isPlainObject } from "../collections.ts";
import { MAX_NESTING } from "./place.ts";
import { isLogicWord } from "./where.ts";

/**
 * A level of nesting takes at most three steps here, so a filter that goes deeper is refused when it is compiled. The
 * search can stop there, and so it ends even for a filter that contains itself.
 */
const MAX_STEPS = 4 * MAX_NESTING;

const NEGATIONS = ["NOT", "none"];

/** `key` is what the part stands under in the filter around it, and `negated` whether its opposite is what counts. */
function isOrHasEmpty(part: unknown, key: string, steps: number, negated: boolean): boolean {
  if (steps > MAX_STEPS) return false;
  if (Array.isArray(part)) {
    // Under any other key an array holds values, as in `in: []`.
    if (!isLogicWord(key)) return false;
    // `OR: []` matches no row, but its opposite matches all, as do `AND: []` and `NOT: []`.
    if (part.length === 0) return key !== "OR" || negated;
    return part.some((filter) => isOrHasEmpty(filter, "", steps + 1, negated));
  }
  // What follows `equals` is a value, even if it is `{}`.
  if (!isPlainObject(part) || key === "equals") return false;
  const conditions = Object.entries(part).filter(([name]) => name !== "ignoreCase");
  // `some: {}` and `none: {}` ask whether a collection has elements.
  if (conditions.length === 0) return key !== "some" && key !== "none";
  return conditions.some(([name, inner]) => isOrHasEmpty(inner, name, steps + 1, negated !== NEGATIONS.includes(name)));
}

/**
 * Whether a filter has a part with no condition in it, which would match every row or none by mistake: `{}`,
 * `{ status: {} }` or `{ AND: [] }`.
 */
export function hasEmptyPart(filter: unknown): boolean {
  return isOrHasEmpty(filter, "", 0, false);
}
