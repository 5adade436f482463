// How PostgreSQL compares, orders and matches stored values.
import {
  type Bind,
  type ColumnInfo,
  type DialectComparisons,
  itemAt,
  type Pattern,
  type SortKey,
} from "../../../src/seam/mod.ts";
import { KINDS } from "./kinds.ts";
import { arrayText } from "./literals.ts";

function exact({ kind }: ColumnInfo, sql: string): string {
  const value = KINDS[kind].exact?.(sql) ?? sql;
  return `quote_nullable(${value})`;
}

function sortKeys({ kind }: ColumnInfo, sql: string): SortKey[] {
  return [{ sql: KINDS[kind].sortKey?.(sql) ?? sql }];
}

/**
 * A pattern that ignores case has a choice of characters for each letter, which takes a regular expression. ILIKE would
 * fold case by the database's locale; character classes do not depend on it.
 */
function match(sql: string, patterns: readonly Pattern[], bind: Bind): string {
  const needsRegex = patterns.some(hasChoice);
  const operator = needsRegex ? "~" : "like";
  const texts = patterns.map(needsRegex ? regexText : likeText);
  const right = texts.length > 1 ? `any(${bind(arrayText(texts))})` : bind(itemAt(texts, 0));
  return `${sql}::text ${operator} ${right}`;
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

export const comparisons: DialectComparisons = { exact, sortKeys, match };
