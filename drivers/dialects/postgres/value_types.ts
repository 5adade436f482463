// Gives the values of hand-written SQL their types, where the server has nothing to infer them from.
//
// A value is bound without a type, so that a string can stand against a uuid and a number against text. Among nothing
// but other such values, as in `greatest($1, $2)`, the server takes it for text, or refuses it. Only there is it cast.
import { isPlainObject, type Token, tokensOf } from "../../../src/seam/mod.ts";

/** The tokens between two commas. */
type Item = readonly Token[];

/** Expressions that take one type together. */
interface Peers {
  readonly items: readonly Item[];
  /** Set where the server would refuse a value without a type, so that a string needs one too. */
  readonly required?: boolean;
}

/** Functions whose arguments all take one type. */
const UNIFYING = /^(greatest|least|coalesce|nullif|generate_series)$/;

/** Functions that take any type, or several, for an argument. */
const POLYMORPHIC = new RegExp(
  "^(pg_typeof|concat(_ws)?|format|num_(non)?nulls|unnest|cardinality|to_jsonb?|jsonb?_(build_(array|object)|agg)|" +
    "array_(agg|length|lower|upper|ndims|to_string|to_json)|min|max|sum|avg|count|to_char|date_(trunc|part))$",
);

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
function inCall(name: string, brackets: Token): Peers[] {
  const items = listOf(brackets);
  if (UNIFYING.test(name) || name === "array") return [{ items }];
  if (name === "extract") return [{ items: split(brackets.inside, /^from$/).slice(1) }];
  return POLYMORPHIC.test(name) ? items.map((item) => ({ items: [item], required: true })) : [];
}

/** The peers on both sides of the operator at `i`. */
function aroundOperator(tokens: readonly Token[], i: number): Peers[] {
  const textAt = (offset: number) => tokens[i + offset]?.text ?? "";
  const itemAt = (offset: number) => i + offset < 0 ? [] : tokens.slice(i + offset, i + offset + 1);
  const operator = textAt(0);
  const leftAt = textAt(-1) === "not" ? -2 : -1;
  const left = itemAt(leftAt);
  if (ARITHMETIC.test(operator)) {
    if (textAt(1) === "interval" || textAt(2) === "::" && textAt(3) === "interval") return [{ items: [left] }];
    return textAt(2) === "::" ? [] : [{ items: [left, itemAt(1)] }];
  }
  if (TIGHTER.test(textAt(leftAt - 1))) return [];
  if (operator === "is" && [textAt(1), textAt(2)].includes("null")) {
    return COMPARISON.test(textAt(-2)) ? [] : [{ items: [left], required: true }];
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

function peersIn(tokens: readonly Token[], typesTables: boolean): Peers[] {
  return tokens.flatMap((token, i) => {
    if (token.text === "case") return [resultsOfCase(tokens.slice(i))];
    if (!token.inside.length) return aroundOperator(tokens, i);
    const before = tokens[i - 1]?.text ?? "";
    const isTable = typesTables && /^(from|join|lateral|as)$/.test(before);
    const own = isTable ? inColumns(token.inside) : inCall(before, token);
    return [...own, ...peersIn(token.inside, typesTables)];
  });
}

function scalarsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value.flatMap(scalarsOf) : value === null ? [] : [value];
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

export function typeValues(sql: string, values: ReadonlyMap<string, unknown>): string {
  const tokens = tokensOf(sql);
  const isCompound = tokens.some(({ text }) => SET_OPERATION.test(text));
  const peers = [...isCompound ? inColumns(tokens) : [], ...peersIn(tokens, !CAST_OF_NAME.test(sql))];
  const casts = new Map<number, string>();
  for (const each of peers) {
    const keepsDates = each.items.length > 1 && CAST_TO_LOCAL.test(sql);
    for (const [{ at }, type] of typesOf(each, values)) {
      if (!keepsDates || !type.startsWith("timestamptz")) casts.set(at, `::${type}`);
    }
  }
  return sql.replace(/\$\d+/g, (placeholder, at: number) => placeholder + (casts.get(at) ?? ""));
}
