// What an expression of hand-written SQL meets, as far as its tokens tell.
//
// The server takes `greatest($1, $2)` for text. That is wrong in a select list, and right beside a text column.
import type { Token } from "../../../src/seam/mod.ts";

export type Meeting =
  /** Nothing that has a type of its own. */
  | { readonly with: "nothing" }
  /** The column that it is assigned to, which may be of any type. */
  | { readonly with: "target" }
  /** A column that it is compared with, by the tokens of its name. */
  | { readonly with: "column"; readonly name: readonly Token[] }
  /** Something whose type cannot be told. */
  | { readonly with: "unknown" };

export const NOTHING: Meeting = { with: "nothing" };
export const UNKNOWN: Meeting = { with: "unknown" };

/** The words that an expression ends at. */
export const BOUNDARIES: ReadonlySet<string> = new Set(
  // deno-fmt-ignore
  [
    ",", ";", "and", "or", "not", "select", "distinct", "from", "where", "join", "on", "as", "group", "order", "by",
    "having", "limit", "offset", "asc", "desc", "union", "intersect", "except", "values", "set", "returning", "when",
    "then", "else", "exists", "lateral",
  ],
);

const OTHER_WORDS = ["null", "true", "false", "is", "in", "between", "case", "end", "interval", "all"];
const COMPARATORS = ["=", "<>", "!=", "<", "<=", ">", ">="];
const TEXT_OPERATORS = ["like", "ilike", "similar", "~", "~*", "!~", "!~*"];
/** Text has no arithmetic, and a cast says what is wanted. */
const TYPED_OPERATORS = ["+", "-", "*", "/", "%", "::"];

/** Whether the token at `i` may name a column. A word before brackets is a function. */
function isName(tokens: readonly Token[], i: number): boolean {
  const text = tokens[i]?.text ?? "";
  const isCalled = text === "array" || tokens[i + 1]?.text === "(";
  const isKeyword = BOUNDARIES.has(text) || OTHER_WORDS.includes(text);
  return /^["_\p{L}]/u.test(text) && !isKeyword && !isCalled && tokens[i - 1]?.text !== "::";
}

export function hasNames(tokens: readonly Token[]): boolean {
  return tokens.some((token, i) => isName(tokens, i) || hasNames(token.inside));
}

/** Whether the tokens are just the name of a column, such as `o.total`. */
function isColumn(tokens: readonly Token[]): boolean {
  return tokens.length % 2 === 1 && tokens.every(({ text }, i) => i % 2 ? text === "." : isName(tokens, i));
}

/** Whether an expression that follows these tokens is in the list of a SET. */
function endsInSetList(tokens: readonly Token[]): boolean {
  const clauses = ["set", "from", "where", "returning"];
  return tokens.findLast(({ text }) => clauses.includes(text))?.text === "set";
}

/** What the expression from `start` to before `end` meets. `outer` is what the brackets around the tokens meet. */
export function meetingOf(tokens: readonly Token[], start: number, end: number, outer: Meeting): Meeting {
  const first = tokens.findLastIndex(({ text }, i) => i < start && BOUNDARIES.has(text)) + 1;
  const last = tokens.findIndex(({ text }, i) => i >= end && BOUNDARIES.has(text));
  const before = tokens.slice(first, start);
  // A word right after the expression is its alias.
  const after = isName(tokens, end) && !TEXT_OPERATORS.includes(tokens[end]?.text ?? "")
    ? []
    : tokens.slice(end, last < 0 ? undefined : last);
  const operators = [before.at(-1)?.text ?? "", after[0]?.text ?? ""];
  if (operators.some((text) => TYPED_OPERATORS.includes(text))) return NOTHING;
  if (operators.some((text) => TEXT_OPERATORS.includes(text))) return UNKNOWN;

  if (!before.length && !after.length) {
    const isResultOfCase = ["then", "else"].includes(tokens[first - 1]?.text ?? "");
    if (isResultOfCase && hasNames(tokens)) return UNKNOWN;
    // Inside brackets, the name of a column may stand for another one, and the value may be only a part of the result.
    return outer.with === "column" ? UNKNOWN : outer;
  }
  if (!hasNames(before) && !hasNames(after)) return NOTHING;
  const name = before.length ? before.slice(0, -1) : after.slice(1);
  const isCompared = COMPARATORS.includes(operators.join("")) && !(before.length && after.length) && isColumn(name);
  if (!isCompared) return UNKNOWN;
  return endsInSetList(tokens.slice(0, start)) ? { with: "target" } : { with: "column", name };
}

/** Whether a column is compared with another, or with the rows of a query. Either may be a derived table's. */
export function joinsColumns(tokens: readonly Token[]): boolean {
  return tokens.some(({ text, inside }, i) => {
    if (text === "using" || joinsColumns(inside)) return true;
    if (![...COMPARATORS, ...TEXT_OPERATORS, "in"].includes(text)) return false;
    const left = tokens[i - 1]?.text === "not" ? i - 2 : i - 1;
    return isName(tokens, left) && (isName(tokens, i + 1) || tokens[i + 1]?.inside[0]?.text === "select");
  });
}
