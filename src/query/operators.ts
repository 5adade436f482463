// The operators on one value, such as `{ gt: 5 }`. A new one needs its type in api/filters.ts, and an entry here.
// Four of them also apply to a whole object; whole_objects.ts says what they mean there.
import type { TextComparison } from "../api/filters.ts";
import { isPlainObject } from "../collections.ts";
import type { ColumnShape } from "../mapping/model.ts";
import { isSql } from "../sql/fragment.ts";
import { badQuery, undefinedValue } from "./argument.ts";
import {
  amongFragment,
  amongValues,
  compareWithBound,
  compareWithFragment,
  isText,
  matchText,
  type Subject,
} from "./compare.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import type { Side } from "./operands.ts";
import { deeper, type Place } from "./place.ts";

/** Stands among the operators in a filter, but only changes how those beside it compare. */
const IGNORE_CASE = "ignoreCase";

/** Text has every operator that there is, so the compiler asks for an entry for each key of its filter. */
type OperatorName = Exclude<keyof TextComparison<unknown, unknown>, typeof IGNORE_CASE>;

/** Makes the condition for what the filter gives the operator. That is unchecked, but not `undefined`. */
type Operator = (subject: Subject, given: unknown) => Condition;

const OPERATORS: Readonly<Record<OperatorName, Operator>> = {
  equals: (subject, value) => isSql(value) ? compareWithFragment(subject, "=", value) : amongValues(subject, [value]),
  not: (subject, filter) => negate(subjectCondition(deeper(subject), filter)),
  in: (subject, list) => inList(subject, "in", list),
  notIn: (subject, list) => negate(inList(subject, "notIn", list)),
  lt: (subject, bound) => compareWithBound(subject, "<", bound),
  lte: (subject, bound) => compareWithBound(subject, "<=", bound),
  gt: (subject, bound) => compareWithBound(subject, ">", bound),
  gte: (subject, bound) => compareWithBound(subject, ">=", bound),
  between,
  like: (subject, text) => matchText(subject, "like", text),
  contains: (subject, text) => matchText(subject, "contains", text),
  startsWith: (subject, text) => matchText(subject, "startsWith", text),
  endsWith: (subject, text) => matchText(subject, "endsWith", text),
};

function inList(subject: Subject, operator: OperatorName, list: unknown): Condition {
  if (isSql(list)) return amongFragment(subject, list);
  if (!Array.isArray(list)) throw badQuery(subject.path, `"${operator}" needs an array`);
  return amongValues(subject, list);
}

function between(subject: Subject, bounds: unknown): Condition {
  if (!Array.isArray(bounds) || bounds.length !== 2) throw badQuery(subject.path, `"between" needs [lowest, highest]`);
  const [lowest, highest] = bounds;
  return combine("and", [compareWithBound(subject, ">=", lowest), compareWithBound(subject, "<=", highest)]);
}

/** Every key that an object of operators may have. */
const KEYS: readonly string[] = [...Object.keys(OPERATORS), IGNORE_CASE];

function isOperatorName(key: string): key is OperatorName {
  return Object.hasOwn(OPERATORS, key);
}

/**
 * Whether a filter is an object of operators, and not a value. Only JSON and what a codec gives can be objects
 * themselves. There `{ theme: "dark" }` is a value, since none of its keys is an operator.
 */
function holdsOperators({ coded, column }: ColumnShape, filter: unknown): filter is Record<string, unknown> {
  if (!isPlainObject(filter)) return false;
  const mayBeValue = coded || column.kind === "json";
  return !mayBeValue || Object.keys(filter).some((key) => KEYS.includes(key));
}

/** The subject as the operators see it. Without an `ignoreCase` of their own, those below a `not` inherit it. */
function withCaseOf(subject: Subject, operators: Record<string, unknown>): Subject {
  if (!Object.hasOwn(operators, IGNORE_CASE)) return subject;
  const ignoreCase = operators[IGNORE_CASE];
  if (typeof ignoreCase !== "boolean" || !isText(subject)) {
    throw badQuery(subject.path, `"ignoreCase" takes true or false, on a text field; remove it`);
  }
  return { ...subject, ignoreCase };
}

function applyOperator(subject: Subject, name: string, given: unknown): Condition {
  if (!isOperatorName(name)) throw badQuery(subject.path, `"${name}" is no operator; use one of: ${KEYS.join(", ")}`);
  if (given === undefined) throw badQuery(subject.path, undefinedValue());
  return OPERATORS[name](subject, given);
}

function subjectCondition(outer: Subject, filter: unknown): Condition {
  if (!holdsOperators(outer.shape, filter)) return applyOperator(outer, "equals", filter);
  const subject = withCaseOf(outer, filter);
  const operators = Object.entries(filter).filter(([name]) => name !== IGNORE_CASE);
  return combine("and", operators.map(([name, given]) => applyOperator(subject, name, given)));
}

/** The condition for the filter of one value: a value to equal, or operators that must all hold. */
export function valueCondition(place: Place, shape: ColumnShape, field: Side, filter: unknown): Condition {
  const { b, path, depth, hoisted } = place;
  return subjectCondition({ b, path, depth, hoisted, shape, field, ignoreCase: false }, filter);
}
