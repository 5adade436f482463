// Joins and negates conditions, in a form that SQLite's parser can hold however deep the filter is.
import { itemAt } from "../collections.ts";

/** SQLite's parser has a stack of 100, so a group that nests this deep is written as one flat CASE. */
const MAX_PARENTHESES = 4;
/** SQLite's expressions may be 1,000 deep, and each operand of `a or b or c` is a level, so a longer list is split. */
const MAX_OPERANDS = 64;

/** Roughly what an open parenthesis, and an open subquery, take of the parser's stack. */
const PARENTHESIS_WEIGHT = 4;
const SUBQUERY_WEIGHT = 8;
/** SQL that takes no more than this is written as it comes. */
const HARMLESS_WEIGHT = 24;

/** One `when … then …` of a CASE. The first arm whose test holds gives the outcome, and the last always holds. */
interface Arm {
  readonly test: string;
  readonly outcome: boolean;
}

interface GroupParts {
  /** The condition in its parentheses, before any negation. */
  readonly sql: string;
  /** How deep the groups in it nest, itself included. */
  readonly levels: number;
  /** The same condition, negation included, as the arms of a CASE. */
  readonly arms: readonly Arm[];
  readonly negated: boolean;
}

/** A condition in parentheses. It is a class so that it can go into a template string. */
class Group {
  constructor(readonly parts: GroupParts) {}

  toString(): string {
    const { sql, negated } = this.parts;
    return negated ? `${sql} is not true` : sql;
  }
}

/** SQL that says whether a row matches, and that can stand beside `and` or `or` as it is. */
export type Condition = string | Group;

/** Roughly how much of the parser's stack the SQL takes at its deepest point, or 0 if too little to matter. */
export function weightOf(sql: string): number {
  // For each parenthesis that is open, the weight of it and of those around it.
  const open: number[] = [];
  let most = 0;
  for (const [token] of sql.matchAll(/\((select)?|\)/g)) {
    if (token === ")") {
      open.pop();
      continue;
    }
    const weight = (open.at(-1) ?? 0) + (token === "(" ? PARENTHESIS_WEIGHT : SUBQUERY_WEIGHT);
    open.push(weight);
    most = Math.max(most, weight);
  }
  return most > HARMLESS_WEIGHT ? most : 0;
}

function armsOf(condition: Condition): readonly Arm[] {
  if (condition instanceof Group) return condition.parts.arms;
  return [{ test: condition, outcome: true }, { test: "true", outcome: false }];
}

function levelsOf(condition: Condition): number {
  return condition instanceof Group ? condition.parts.levels : 0;
}

/** Any SQL as a condition. The parentheses keep an `or` in it from binding to what stands beside it. */
export function parenthesized(inner: string): Condition {
  const sql = `(${inner})`;
  return new Group({ sql, levels: 1, arms: armsOf(sql), negated: false });
}

/**
 * Rewrites a group that nests too deep as a CASE, whose arms stand side by side. With a limit of two levels,
 * `(a or (b and c))` would become:
 *
 *     (case when a then true when (b) is not true then false when c then true when true then false end)
 */
function flattened(condition: Condition): Condition {
  if (levelsOf(condition) < MAX_PARENTHESES) return condition;
  const arms = armsOf(condition);
  const cases = arms.map(({ test, outcome }) => `when ${test} then ${outcome}`);
  // The parenthesis is one level, and the CASE another.
  return new Group({ sql: `(case ${cases.join(" ")} end)`, levels: 2, arms, negated: false });
}

type Connective = "and" | "or";

/** While the parser reads the first operand, no other waits on its stack. So the heaviest goes there. */
function heaviestFirst(operands: readonly Condition[]): Condition[] {
  const weighed = operands.map((operand) => ({ operand, weight: weightOf(String(operand)) }));
  weighed.sort((a, b) => b.weight - a.weight);
  return weighed.map(({ operand }) => operand);
}

/**
 * The operand with the most arms keeps them. The others become one arm before those, which settles the outcome where
 * they can: `a or deep` starts with `when a then true`, and `a and deep` with `when (a) is not true then false`.
 */
function combinedArms(word: Connective, operands: readonly Condition[]): Arm[] {
  const counts = operands.map((operand) => armsOf(operand).length);
  const deepest = counts.indexOf(Math.max(...counts));
  const others = operands.filter((_, i) => i !== deepest).join(` ${word} `);
  const first = word === "or" ? { test: others, outcome: true } : { test: `(${others}) is not true`, outcome: false };
  return [first, ...armsOf(itemAt(operands, deepest))];
}

/** Writes a long list as a short list of groups: 100 operands become 50 pairs, `((a or b) or (c or d) or …)`. */
function combineInParts(word: Connective, conditions: readonly Condition[]): Condition {
  const size = Math.ceil(conditions.length / MAX_OPERANDS);
  const parts: Condition[] = [];
  for (let start = 0; start < conditions.length; start += size) {
    parts.push(combine(word, conditions.slice(start, start + size)));
  }
  return combine(word, parts);
}

/** Joins conditions, as in `(a and b)`. One stays as it is. Of none, `and` is `true` and `or` is `false`. */
export function combine(word: Connective, conditions: readonly Condition[]): Condition {
  if (conditions.length === 0) return word === "and" ? "true" : "false";
  if (conditions.length === 1) return itemAt(conditions, 0);
  if (conditions.length > MAX_OPERANDS) return combineInParts(word, conditions);
  const operands = heaviestFirst(conditions.map(flattened));
  return new Group({
    sql: `(${operands.join(` ${word} `)})`,
    levels: 1 + Math.max(...operands.map(levelsOf)),
    arms: combinedArms(word, operands),
    negated: false,
  });
}

/**
 * The opposite of a condition, as in `(city = 'Oslo') is not true`. Where the city is NULL this holds, while SQL's own
 * `not (city = 'Oslo')` would be unknown, and the row would match neither the filter nor its opposite.
 */
export function negate(given: Condition): Condition {
  if (given === "true" || given === "false") return String(given === "false");
  const condition = flattened(given);
  const arms = armsOf(condition).map(({ test, outcome }) => ({ test, outcome: !outcome }));
  if (condition instanceof Group && !condition.parts.negated) {
    // It has its parentheses already.
    return new Group({ sql: condition.parts.sql, levels: condition.parts.levels, arms, negated: true });
  }
  return new Group({ sql: `(${condition})`, levels: levelsOf(condition) + 1, arms, negated: true });
}
