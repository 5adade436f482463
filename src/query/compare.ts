// The conditions on one value.
import { isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { Column, ColumnShape } from "../mapping/model.ts";
import type { Pattern } from "../seam/dialect.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { isSql, render } from "../sql/fragment.ts";
import { source } from "../sql/source.ts";
import { checkText } from "../values/scalars.ts";
import { argument, badQuery } from "./argument.ts";

const RANGES: Record<string, string> = { lt: "<", lte: "<=", gt: ">", gte: ">=" };
const TEXT = ["like", "contains", "startsWith", "endsWith"];
const OPERATORS = ["equals", "not", "in", "notIn", ...Object.keys(RANGES), "between", ...TEXT, "ignoreCase"];
export const MAX_NESTING = 64;
/** SQLite refuses patterns of 50,000 bytes, and a character may become ten. */
const MAX_PATTERN = 4000;
/** The letters that changing the case of their partners never gives. */
const THIRD_CASE: Record<string, string> = { Σ: "ς", SS: "ẞ" };

/** SQLite's parser has a stack of 100, so a group that nests this deep is written as one flat CASE. */
const MAX_PARENTHESES = 4;
/** SQLite's expressions may be 1,000 deep, and each operand of a list is a level, so a longer one is split. */
const MAX_OPERANDS = 64;

/** Tests, of which the first that holds gives the outcome. The last always holds. */
type Arms = readonly (readonly [test: string, outcome: boolean])[];

/** A condition in parentheses, which nest `levels` deep, and the same condition as the arms of a CASE. */
class Group {
  constructor(readonly sql: string, readonly levels = 1, readonly arms?: Arms, readonly negated = false) {}
  toString(): string {
    return this.negated ? `${this.sql} is not true` : this.sql;
  }
}
export type Condition = string | Group;

/** Roughly how much of the parser's stack the SQL takes, or 0 if too little to matter. */
export function weightOf(sql: string): number {
  const open = [0];
  let most = 0;
  for (const [token] of sql.matchAll(/\((select)?|\)/g)) {
    if (token === ")") open.pop();
    else most = Math.max(most, open[open.length] = (open.at(-1) ?? 0) + (token === "(" ? 4 : 8));
  }
  return most > 24 ? most : 0;
}

function armsOf(condition: Condition): Arms {
  return condition instanceof Group && condition.arms || [[String(condition), true], ["true", false]];
}

function shallow(condition: Condition): Condition {
  if (!(condition instanceof Group) || condition.levels < MAX_PARENTHESES) return condition;
  const arms = armsOf(condition), cases = arms.map(([test, outcome]) => `when ${test} then ${outcome}`);
  return new Group(`(case ${cases.join(" ")} end)`, 2, arms);
}

export function combine(word: "and" | "or", given: readonly Condition[]): Condition {
  if (given.length < 2) return given[0] ?? String(word === "and");
  if (given.length > MAX_OPERANDS) {
    const size = Math.ceil(given.length / MAX_OPERANDS);
    const parts = Array.from(
      { length: Math.ceil(given.length / size) },
      (_, i) => given.slice(i * size, (i + 1) * size),
    );
    return combine(word, parts.map((part) => combine(word, part)));
  }
  // The first operand takes the least room on the stack.
  const operands = given.map(shallow).map((each) => [each, weightOf(String(each))] as const)
    .sort(([, a], [, b]) => b - a).map(([each]) => each);
  const arms = operands.map(armsOf);
  const deepest = arms.reduce((best, { length }, i) => length > arms[best]!.length ? i : best, 0);
  const others = operands.filter((_, i) => i !== deepest).join(` ${word} `);
  return new Group(
    `(${operands.join(` ${word} `)})`,
    1 + Math.max(...operands.map((each) => each instanceof Group ? each.levels : 0)),
    [word === "or" ? [others, true] : [`(${others}) is not true`, false], ...arms[deepest]!],
  );
}

/** Unlike SQL's NOT, this is true where the condition is unknown because of a NULL. */
export function negate(given: Condition): Group {
  const condition = shallow(given), arms = armsOf(condition).map(([test, outcome]) => [test, !outcome] as const);
  if (!(condition instanceof Group)) return new Group(`(${condition})`, 1, arms, true);
  return condition.negated
    ? new Group(`(${condition})`, condition.levels + 1, arms, true)
    : new Group(condition.sql, condition.levels, arms, true);
}

export function checkNesting(path: string, depth: number): void {
  if (depth > MAX_NESTING) throw badQuery(path, `a filter nests at most ${MAX_NESTING} deep; flatten it`);
}

export function fragmentSql(b: Builder, value: unknown): Group {
  b.readsOthers = true;
  return new Group(`(${render(b, value)})`);
}

export function compareSql(
  { dialect }: Builder,
  column: Column,
  sql: string,
  operator: string,
  value: string,
): Condition {
  const left = dialect.sortKeys(column, sql), right = dialect.sortKeys(column, value);
  const side = (own: typeof left, other: typeof left) =>
    tuple(own.map((key, i) => (key.reversed ? other[i]! : key).sql));
  const narrowed = dialect.narrow?.(column, sql, operator, value);
  return combine("and", [...narrowed ? [narrowed] : [], `${side(left, right)} ${operator} ${side(right, left)}`]);
}

function patternOf(operator: string, text: unknown, ignoreCase: boolean, path: string): Pattern {
  try {
    if (typeof text !== "string") throw new Error(`"${operator}" needs a string, but found ${describe(text)}`);
    if (checkText(text).includes("\0") || text.length > MAX_PATTERN) {
      throw new Error(`a pattern has at most ${MAX_PATTERN} characters and no NUL; shorten it`);
    }
    const tokens = (text.match(operator === "like" ? /\\.|./gsu : /./gsu) ?? []).map((token) => {
      if (operator === "like") {
        if (token === "%" || token === "_") return token;
        if (token === "\\") throw new Error("the pattern ends in a backslash; double it");
        token = token.replace(/^\\/, "");
      }
      const upper = token.toUpperCase();
      const cases = ignoreCase ? [token.toLowerCase(), upper, upper.toLowerCase(), THIRD_CASE[upper] ?? token] : [];
      return [...new Set([...cases, token])].filter((each) => [...each].length === 1);
    });
    const open = (other: string) => operator === "contains" || operator === other ? ["%" as const] : [];
    return [...open("endsWith"), ...tokens, ...open("startsWith")];
  } catch (error) {
    throw badQuery(path, error);
  }
}

/** Compiles the filter of one value, whose SQL is `sql`. */
export function valueCondition(
  b: Builder,
  shape: ColumnShape,
  sql: string,
  filter: unknown,
  path: string,
  depth: number,
  inheritedCase = false,
): Condition {
  checkNesting(path, depth);
  const { dialect, bind } = b, { column } = shape, { kind } = column;
  const keys = isPlainObject(filter) ? Object.keys(filter) : undefined;
  // An object is a value only where the field's values can be objects.
  const isOperators = keys && (!shape.coded && kind !== "json" || keys.some((key) => OPERATORS.includes(key)));
  const { ignoreCase = inheritedCase, ...operators } = isOperators
    ? filter as Record<string, unknown>
    : { equals: filter };
  const isText = kind === "text" || kind === "uuid";
  if (
    keys?.includes("ignoreCase") && (typeof (filter as { ignoreCase: unknown }).ignoreCase !== "boolean" || !isText)
  ) {
    throw badQuery(path, `"ignoreCase" takes true or false, on a text field; remove it`);
  }
  const cell = (value: unknown) => argument(dialect, shape, value, path, !ignoreCase)[0]!;
  const fractional = (value: unknown) =>
    kind === "int" && !shape.coded && Number.isFinite(value) && !Number.isInteger(value);

  // A list that takes its type from the left side is shorter, and the only way for an array's element, which has no
  // column of that type.
  const isPlainList = ({ length }: readonly unknown[]) =>
    column.table.columns[column.at] === column
      ? isText && length <= MAX_OPERANDS
      : kind !== "bigint" && dialect.sortKeys(column, sql)[0]!.sql === sql;

  function among(values: readonly unknown[]): Condition {
    const all = Array.from(values).filter((value) => !fractional(value)).map(cell);
    const cells = all.filter((each) => each !== null), tests: Condition[] = [];
    if (ignoreCase && cells.length) {
      tests.push(dialect.match(sql, cells.map((text) => patternOf("equals", text, true, path)), bind));
    } else if (cells.length === 1 && kind !== "json") {
      tests.push(compareSql(b, column, sql, "=", dialect.value(column, cells[0]!, bind, sql)));
    } else if (cells.length && isPlainList(cells)) {
      tests.push(`${sql} ${dialect.inList(cells, false, bind)}`);
    } else if (cells.length) {
      const { from, values: [value] } = source(b, [{ column, cells }], "table");
      const [left, right] = [sql, value!].map((side) => dialect.sortKeys(column, side).map((key) => key.sql));
      tests.push(`${tuple(left!)} in (select ${right!.join(", ")} from ${from})`);
    }
    if (cells.length < all.length || values.includes(null) && kind === "json") tests.push(`${sql} is null`);
    return combine("or", tests);
  }

  function range(operator: string, value: unknown): Condition {
    if (isSql(value)) return compareSql(b, column, sql, operator, fragmentSql(b, value).sql);
    if (value === null || kind === "json" || ignoreCase) {
      throw badQuery(path, `null, JSON and "ignoreCase" have no order; compare with equals, not or in`);
    }
    if (fractional(value)) value = (operator === "<" || operator === ">=" ? Math.ceil : Math.floor)(value as number);
    return compareSql(b, column, sql, operator, dialect.value(column, cell(value), bind, sql));
  }

  const conditions = Object.entries(operators).map(([operator, value]) => {
    if (!OPERATORS.includes(operator)) {
      throw badQuery(path, `"${operator}" is no operator; use one of: ${OPERATORS.join(", ")}`);
    }
    if (value === undefined) cell(value);
    if (operator === "equals") return isSql(value) ? range("=", value) : among([value]);
    if (operator === "not") return negate(valueCondition(b, shape, sql, value, path, depth + 1, ignoreCase as boolean));
    if (RANGES[operator]) return range(RANGES[operator], value);
    if (TEXT.includes(operator)) {
      if (!isText) throw badQuery(path, `"${operator}" needs a text field; use another operator`);
      return dialect.match(sql, [patternOf(operator, value, ignoreCase as boolean, path)], bind);
    }
    if (operator === "between") {
      if (!Array.isArray(value) || value.length !== 2) throw badQuery(path, `"between" needs [lowest, highest]`);
      return combine("and", [range(">=", value[0]), range("<=", value[1])]);
    }
    if (!isSql(value) && !Array.isArray(value)) throw badQuery(path, `"${operator}" needs an array`);
    const found = isSql(value) ? `${sql} in ${fragmentSql(b, value)}` : among(value);
    return operator === "in" ? found : negate(found);
  });
  return combine("and", conditions);
}
