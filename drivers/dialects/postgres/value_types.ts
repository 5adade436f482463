// Gives the values of hand-written SQL their types, where the server has nothing to infer them from.
//
// A value is bound without a type, so that a string can stand against a uuid and a number against text. Among nothing
// but other such values, as in `greatest($1, $2)`, the server takes it for text, or refuses it. Only there is it cast,
// and only if the result meets nothing that may be text.
import { isPlainObject, type Token, tokensOf } from "../../../src/seam/mod.ts";
import { typedLike } from "./probes.ts";
import { BOUNDARIES, hasNames, joinsColumns, type Meeting, meetingOf, NOTHING, UNKNOWN } from "./surroundings.ts";

/** The tokens between two commas. */
type Item = readonly Token[];

/** Expressions that take one type together. */
interface Peers {
  readonly items: readonly Item[];
  /** Set where the server would refuse a value without a type, so that a string needs one too. */
  readonly required?: boolean;
  /** What their result meets, if it has their type. */
  readonly meets?: Meeting;
}

/** Functions whose arguments all take one type. */
const UNIFYING = /^(greatest|least|coalesce|nullif|min|max)$/;

/** Functions that take any type, or several, for an argument. */
const POLYMORPHIC = new RegExp(
  "^(pg_typeof|concat(_ws)?|format|num_(non)?nulls|unnest|cardinality|to_jsonb?|jsonb?_(build_(array|object)|agg)|" +
    "array_(agg|length|lower|upper|ndims|to_string|to_json)|sum|avg|count|to_char|date_(trunc|part))$",
);

/** Those of them whose first argument has a fixed type, and those whose later ones have. */
const FIXED_FIRST = ["concat_ws", "format", "date_trunc", "date_part"];
const FIXED_LATER = ["array_length", "array_lower", "array_upper", "array_to_string", "array_to_json", "to_char"];

const COMPARISON = /^(=|<>|!=|<|<=|>|>=|@>|<@|&&)$/;
const ARITHMETIC = /^[-+*/%]$/;
/** What binds an operand more tightly than a comparison does. */
const TIGHTER = /^(::|\[|\.|at|collate|[-+*/%^|&#~]+>*)$/;
const SET_OPERATION = /^(union|intersect|except)$/;
const AFTER_SELECT_LIST = /^(from|where|group|having|order|limit|offset)$/;
/** A cast of a column, by which the author gives a derived table its types. */
const CAST_OF_NAME = /(?<![$\w])[a-z_]\w*"?\s*::|\bcast\s*\(\s*[a-z_"][\w."]*\s+as\b/i;
/** A cast that would turn an instant into the session's local time, where its text gives UTC. */
const CAST_TO_LOCAL = /(::|\bas\s)\s*(timestamp|date|time|text|varchar)\b/i;

function split(tokens: readonly Token[], separator: RegExp): Item[] {
  const items: Token[][] = [[]];
  for (const token of tokens) {
    if (separator.test(token.text)) items.push([]);
    else items.at(-1)?.push(token);
  }
  return items;
}

function listOf(token: Token | undefined): Item[] {
  return split(token?.inside ?? [], /^,$/);
}

/** The peers in the brackets of a call, or of `array[…]`. */
function inCall(name: string, brackets: Token, meets: Meeting): Peers[] {
  const items = listOf(brackets);
  if (UNIFYING.test(name)) return [{ items, meets }];
  // A column that an array is compared with does not have the type of its elements.
  if (name === "array") return [{ items, meets: meets.with === "column" ? UNKNOWN : meets }];
  if (name === "generate_series") return [{ items }];
  if (name === "extract") return [{ items: split(brackets.inside, /^from$/).slice(1) }];
  if (!POLYMORPHIC.test(name)) return [];
  const free = items.slice(FIXED_FIRST.includes(name) ? 1 : 0, FIXED_LATER.includes(name) ? 1 : undefined);
  return free.map((item) => ({ items: [item], required: true }));
}

/** The peers on both sides of the operator at `i`. */
function aroundOperator(tokens: readonly Token[], i: number): Peers[] {
  const textAt = (offset: number) => tokens[i + offset]?.text ?? "";
  const itemAt = (offset: number) => i + offset < 0 ? [] : tokens.slice(i + offset, i + offset + 1);
  const operator = textAt(0);
  const leftAt = textAt(-1) === "not" ? -2 : -1;
  const left = itemAt(leftAt);
  if (ARITHMETIC.test(operator)) {
    // In `document - $1 - $2`, the first value belongs to the operator before it.
    if (["+", "-"].includes(operator) && TIGHTER.test(textAt(-2))) return [];
    if (textAt(1) === "interval" || textAt(2) === "::" && textAt(3) === "interval") return [{ items: [left] }];
    return textAt(2) === "::" ? [] : [{ items: [left, itemAt(1)] }];
  }
  if (TIGHTER.test(textAt(leftAt - 1))) return [];
  if (operator === "is" && [textAt(1), textAt(2)].includes("null")) {
    const isOperand = COMPARISON.test(textAt(-2)) || ["like", "ilike", "?"].includes(textAt(-2));
    return isOperand ? [] : [{ items: [left], required: true }];
  }
  if (operator === "between") return TIGHTER.test(textAt(4)) ? [] : [{ items: [left, itemAt(1), itemAt(3)] }];
  if (operator === "in") return [{ items: [left, ...listOf(tokens[i + 1])] }];
  if (!COMPARISON.test(operator) || TIGHTER.test(textAt(2))) return [];
  return [{ items: [left, ...["any", "all"].includes(textAt(1)) ? listOf(tokens[i + 2]) : [itemAt(1)]] }];
}

/** The results of the CASE that `tokens` start with. Of one with another inside it, some result is no lone value. */
function resultsOfCase(tokens: readonly Token[]): Peers {
  const [body = []] = split(tokens, /^end$/);
  const arms = split(body, /^when$/).slice(1);
  return { items: arms.flatMap((arm) => split(arm, /^(then|else)$/).slice(1)) };
}

/** The rows of a VALUES, or the select list as one row, without its aliases. */
function rowsOf([first, ...rest]: Item): Item[][] {
  if (first?.text === "all") return rowsOf(rest);
  if (first?.text === "values") return rest.filter(({ text }) => text === "(").map(listOf);
  if (first?.text !== "select") return [[]];
  const [list = []] = split(rest, AFTER_SELECT_LIST);
  return [split(list, /^,$/).map((item) => item[1]?.text === "as" ? item.slice(0, 1) : item)];
}

/** The peers in each column of a query. An insert is none, and takes its types from its table. */
function inColumns(query: readonly Token[]): Peers[] {
  const rows = split(query, SET_OPERATION).flatMap(rowsOf);
  return (rows[0] ?? []).map((_, i) => ({ items: rows.map((row) => row[i] ?? []) }));
}

/** The position after the END of the CASE at `start`. */
function afterCase(tokens: readonly Token[], start: number): number {
  return tokens.findIndex(({ text }, i) => i > start && text === "end") + 1 || tokens.length;
}

/** Whether brackets after this token hold the arguments of a function. */
function isFunction(text: string): boolean {
  return /^["_\p{L}]/u.test(text) && !BOUNDARIES.has(text) && text !== "in";
}

/** What the brackets at `i` meet, together with the name of their function if they have one. */
function meetingOfBrackets(tokens: readonly Token[], i: number, outer: Meeting): Meeting {
  return meetingOf(tokens, isFunction(tokens[i - 1]?.text ?? "") ? i - 1 : i, i + 1, outer);
}

/** What an expression meets that stands by itself in brackets after the word `before`, given what those meet. */
function meetingInside(before: string, { inside }: Token, ofBrackets: Meeting): Meeting {
  if (UNIFYING.test(before) || before === "array") return hasNames(inside) ? UNKNOWN : ofBrackets;
  if (before === "unnest") return ofBrackets;
  if (POLYMORPHIC.test(before)) return NOTHING;
  // Any other function may be one that takes text.
  return isFunction(before) && !["any", "all"].includes(before) ? UNKNOWN : ofBrackets;
}

/** `outer` is what the tokens meet as a whole, and `ofTables` what the columns of a derived table do. */
function peersIn(tokens: readonly Token[], outer: Meeting, ofTables: Meeting): Peers[] {
  return tokens.flatMap((token, i): Peers[] => {
    if (token.text === "case") {
      return [{ ...resultsOfCase(tokens.slice(i)), meets: meetingOf(tokens, i, afterCase(tokens, i), outer) }];
    }
    if (!token.inside.length) return aroundOperator(tokens, i);
    const before = tokens[i - 1]?.text ?? "";
    if (/^(from|join|lateral|as)$/.test(before)) {
      const columns = inColumns(token.inside).map((peers) => ({ ...peers, meets: ofTables }));
      return [...columns, ...peersIn(token.inside, ofTables, ofTables)];
    }
    const meets = meetingOfBrackets(tokens, i, outer);
    const within = meetingInside(before, token, meets);
    return [...inCall(before, token, meets), ...peersIn(token.inside, within, ofTables)];
  });
}

function scalarsOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value.flatMap(scalarsOf);
  return value === null ? [] : [value];
}

/** As for a literal, the narrowest that holds them all. */
function numberType(numbers: readonly (number | bigint)[]): string {
  const fit = (bits: number) => numbers.every((n) => Number.isInteger(Number(n)) && Math.abs(Number(n)) < 2 ** bits);
  if (fit(31)) return "integer";
  return fit(63) ? "bigint" : "numeric";
}

/** The type that all of the scalars have. */
function commonType(scalars: readonly unknown[]): string | undefined {
  if (scalars.every((value) => typeof value === "string")) return "text";
  if (scalars.every((value) => typeof value === "number" || typeof value === "bigint")) return numberType(scalars);
  if (scalars.every((value) => typeof value === "boolean")) return "boolean";
  if (scalars.every((value) => value instanceof Date)) return "timestamptz";
  if (scalars.every((value) => value instanceof Uint8Array)) return "bytea";
  return scalars.every(isPlainObject) ? "jsonb" : undefined;
}

/** The type of each placeholder among peers, if they are nothing but placeholders and NULL. */
function typesOf({ items, required }: Peers, values: ReadonlyMap<string, unknown>): [Token, string][] {
  if (items.some((item) => item.length !== 1)) return [];
  const tokens = items.flat().filter(({ text }) => text !== "null");
  if (!tokens.every(({ text }) => values.has(text))) return [];
  const given = tokens.map(({ text }) => values.get(text));
  const type = commonType(scalarsOf(given));
  if (!type || type === "text" && !required && !given.some(Array.isArray)) return [];
  return tokens.map((token, i) => [token, Array.isArray(given[i]) ? `${type}[]` : type]);
}

/** Text takes these as they would be spelt without a type. A date or a document would be respelt. */
const ASSIGNABLE_TYPES = ["integer", "bigint", "numeric", "boolean"];

/** A placeholder with what gives it the right type: its own, or that of the column which its peers meet. */
function typed(placeholder: string, type: string, meeting: Meeting, sql: string): string {
  const own = `${placeholder}::${type}`;
  switch (meeting.with) {
    case "nothing":
      return own;
    case "target":
      return ASSIGNABLE_TYPES.includes(type) ? own : placeholder;
    case "column":
      return typedLike(meeting.name.map(({ at, text }) => sql.slice(at, at + text.length)).join(""), placeholder);
    case "unknown":
      return placeholder;
  }
}

export function typeValues(sql: string, values: ReadonlyMap<string, unknown>): string {
  const tokens = tokensOf(sql);
  const isCompound = tokens.some(({ text }) => SET_OPERATION.test(text));
  const ofTables = CAST_OF_NAME.test(sql) || joinsColumns(tokens) ? UNKNOWN : NOTHING;
  const peers = [...isCompound ? inColumns(tokens) : [], ...peersIn(tokens, NOTHING, ofTables)];
  const replacements = new Map<number, string>();
  for (const each of peers) {
    const keepsDates = each.items.length > 1 && CAST_TO_LOCAL.test(sql);
    for (const [{ at, text }, type] of typesOf(each, values)) {
      if (keepsDates && type.startsWith("timestamptz")) continue;
      replacements.set(at, typed(text, type, each.meets ?? NOTHING, sql));
    }
  }
  return sql.replace(/\$\d+/g, (placeholder, at: number) => replacements.get(at) ?? placeholder);
}
