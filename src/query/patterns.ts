// From the text in a filter to a pattern, which each dialect then spells in its own way.
import { describe } from "../errors.ts";
import type { Pattern } from "../seam/dialect_values.ts";
import { checkText } from "../values/scalars.ts";
import { badQuery } from "./argument.ts";

/** SQLite refuses a pattern of 50,000 bytes, and one character may become ten of them. */
const MAX_LENGTH = 4000;

/** By their upper case, the letters that changing the case of their partners never gives: `Σ` lowers to `σ` only. */
const THIRD_CASE: Readonly<Record<string, string>> = { Σ: "ς", SS: "ẞ" };

/** The characters that one character of the text matches. */
type Spellings = (character: string) => readonly string[];

function sameCase(character: string): string[] {
  return [character];
}

/** A pattern matches letter by letter, so a case that is several letters is left out, as `SS` is for `ß`. */
function everyCase(character: string): string[] {
  const upper = character.toUpperCase();
  const cases = [character.toLowerCase(), upper, upper.toLowerCase(), THIRD_CASE[upper] ?? character, character];
  return [...new Set(cases)].filter((each) => [...each].length === 1);
}

/** Text in which `%` and `_` are ordinary characters. */
function literal(text: string, spellings: Spellings): Pattern {
  return Array.from(text, (character) => spellings(character));
}

/** Text in which `%` and `_` are wildcards, and a backslash makes the next character an ordinary one. */
function withWildcards(text: string, spellings: Spellings): Pattern {
  const tokens: readonly string[] = text.match(/\\.|./gsu) ?? [];
  return tokens.map((token) => {
    if (token === "%" || token === "_") return token;
    if (token === "\\") throw new Error("the pattern ends in a backslash; double it");
    return spellings(token.startsWith("\\") ? token.slice(1) : token);
  });
}

/** The operators that match by a pattern. `equals` does so only to ignore case. */
export type PatternOperator = "equals" | "like" | "contains" | "startsWith" | "endsWith";

const PATTERNS: Readonly<Record<PatternOperator, (text: string, spellings: Spellings) => Pattern>> = {
  equals: literal,
  like: withWildcards,
  contains: (text, spellings) => ["%", ...literal(text, spellings), "%"],
  startsWith: (text, spellings) => [...literal(text, spellings), "%"],
  endsWith: (text, spellings) => ["%", ...literal(text, spellings)],
};

/** Checks the text that an operator was given, and makes its pattern. */
export function patternOf(
  operator: PatternOperator,
  text: unknown,
  { ignoreCase, path }: { readonly ignoreCase: boolean; readonly path: string },
): Pattern {
  try {
    if (typeof text !== "string") throw new Error(`"${operator}" needs a string, but found ${describe(text)}`);
    checkText(text);
    if (text.includes("\0") || text.length > MAX_LENGTH) {
      throw new Error(`a pattern has at most ${MAX_LENGTH} characters and no NUL; shorten it`);
    }
    return PATTERNS[operator](text, ignoreCase ? everyCase : sameCase);
  } catch (error) {
    throw badQuery(path, error);
  }
}
