// How PostgreSQL matches text with patterns.
import { type Bind, itemAt, type Pattern } from "../../../src/seam/mod.ts";
import { amongItems } from "./lists.ts";
import { arrayText } from "./literals.ts";

/** A pattern without wildcards: the choice of characters for each of its letters. */
type Word = readonly (readonly string[])[];

/** Words whose choices never partly overlap, so that one character can stand for each choice. */
interface Family {
  /** For each character, the choice that it belongs to, as sorted text. */
  readonly choices: Map<string, string>;
  readonly words: Word[];
}

/**
 * A pattern that ignores case has a choice of characters for each letter, which takes a regular expression. ILIKE would
 * fold case by the database's locale; character classes do not depend on it.
 */
export function match(sql: string, patterns: readonly Pattern[], bind: Bind): string {
  if (patterns.length > 1 && patterns.every(isWord)) return matchWords(sql, patterns, bind);
  return matchEach(sql, patterns, bind);
}

function matchEach(sql: string, patterns: readonly Pattern[], bind: Bind): string {
  const needsRegex = patterns.some(hasChoice);
  const operator = needsRegex ? "~" : "like";
  const texts = patterns.map(needsRegex ? regexText : likeText);
  const right = texts.length > 1 ? `any(${bind(arrayText(texts))})` : bind(itemAt(texts, 0));
  return `${sql}::text ${operator} ${right}`;
}

function isWord(pattern: Pattern): pattern is Word {
  return pattern.every((token) => typeof token !== "string");
}

/** Adds a word to a family, unless one of its choices partly overlaps another, as those of `ı` and `i` do. */
function admit({ choices, words }: Family, word: Word): boolean {
  const added = new Map<string, string>();
  for (const characters of word) {
    const choice = [...characters].sort().join("");
    for (const character of characters) {
      if ((choices.get(character) ?? added.get(character) ?? choice) !== choice) return false;
      added.set(character, choice);
    }
  }
  for (const [character, choice] of added) choices.set(character, choice);
  words.push(word);
  return true;
}

/** Turns each character of the text into the first of its choice, and looks the result up. */
function matchFamily(sql: string, { choices, words }: Family, bind: Bind): string {
  const firstOf = (character: string) => itemAt([...choices.get(character) ?? character], 0);
  const replaced = [...choices.keys()].filter((character) => firstOf(character) !== character);
  const folded = `translate(${sql}::text, ${bind(replaced.join(""))}, ${bind(replaced.map(firstOf).join(""))})`;
  const texts = words.map((word) => word.map((characters) => firstOf(itemAt(characters, 0))).join(""));
  return amongItems(folded, "text", texts, bind);
}

/** The server keeps 32 compiled expressions. With one for each word, it would compile all of them for every row. */
function matchWords(sql: string, words: readonly Word[], bind: Bind): string {
  const families: Family[] = [];
  const overlapping: Word[] = [];
  for (const word of words) {
    if (families.some((family) => admit(family, word))) continue;
    const family: Family = { choices: new Map(), words: [] };
    if (admit(family, word)) families.push(family);
    else overlapping.push(word);
  }
  const tests = families.map((family) => matchFamily(sql, family, bind));
  if (overlapping.length) tests.push(matchEach(sql, overlapping, bind));
  return `(${tests.join(" or ")})`;
}

function hasChoice(pattern: Pattern): boolean {
  return pattern.some((token) => typeof token !== "string" && token.length > 1);
}

function likeText(pattern: Pattern): string {
  const parts = pattern.map((token) => typeof token === "string" ? token : token.join("").replace(/[\\%_]/, "\\$&"));
  return parts.join("");
}

function regexText(pattern: Pattern): string {
  return `^${pattern.map(regexPart).join("")}$`;
}

function regexPart(token: Pattern[number]): string {
  if (token === "%") return ".*";
  if (token === "_") return ".";
  const characters = token.join("");
  return token.length > 1 ? `[${characters}]` : characters.replace(/[\\^$.|?*+()[\]{}]/, "\\$&");
}
