// Compares an embedded value or a one-to-one child as a whole: with null, or with a value that has all of its fields.
import type { Identity } from "../api/filters.ts";
import type { ChildShape, ObjectShape } from "../mapping/model.ts";
import { argument, badQuery } from "./argument.ts";
import { hasChild, type Test } from "./children.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { compareSides, fieldSide, valueSide } from "./operands.ts";
import type { Place } from "./place.ts";

/** The object that a filter is about. */
export interface Target {
  readonly shape: ObjectShape;
  /** Its field, if it is a one-to-one child whose table the walk has yet to enter. */
  readonly child?: ChildShape;
}

/** Applies a test in the row that holds the object: the current one, or the child's. */
export function inRowOf(place: Place, { child }: Target, test: Test): Condition {
  return child ? hasChild(place, child.table, test) : test(place);
}

/** Whether the object in the current row equals the value. It equals null when nothing of it is stored. */
function rowEquals(place: Place, shape: ObjectShape, value: unknown): Condition {
  const { b, path } = place;
  if (value !== null && (shape.tables.length || !shape.columns.length)) {
    throw badQuery(path, "a value with children cannot be compared as a whole; filter its fields");
  }
  const cells = value === null ? [] : argument(b.dialect, shape, value, path);
  const sameColumns = shape.columns.map((column, i) => {
    const field = fieldSide(b, column);
    const cell = cells[i] ?? null;
    return cell === null ? `${field.sql} is null` : compareSides(b, field, "=", valueSide(b, field, cell, "column"));
  });
  const noChildren = shape.tables.map((table) => negate(hasChild(place, table)));
  return combine("and", [...sameColumns, ...noChildren]);
}

/** Whether the object equals the value, or for null is absent. */
export function objectEquals(place: Place, target: Target, value: unknown): Condition {
  const { shape, child } = target;
  if (child && value === null) return negate(hasChild(place, child.table));
  // The codec of a child belongs to its field, and the shape of its row knows nothing of it.
  const encoding = child?.coded ? { ...shape, schema: child.schema, coded: true } : shape;
  return inRowOf(place, target, (inside) => rowEquals(inside, encoding, value));
}

/** The operators that also apply to a whole object. */
export type WholeOperator = keyof Identity<unknown, unknown>;

const WHOLE_OPERATORS: Readonly<Record<WholeOperator, { readonly takesList: boolean; readonly negated: boolean }>> = {
  equals: { takesList: false, negated: false },
  not: { takesList: false, negated: true },
  in: { takesList: true, negated: false },
  notIn: { takesList: true, negated: true },
};

export function isWholeOperator(key: string): key is WholeOperator {
  return Object.hasOwn(WHOLE_OPERATORS, key);
}

export function wholeCondition(place: Place, target: Target, operator: WholeOperator, given: unknown): Condition {
  const { takesList, negated } = WHOLE_OPERATORS[operator];
  const values = takesList ? given : [given];
  if (!Array.isArray(values)) throw badQuery(place.path, `"${operator}" needs an array`);
  const found = combine("or", Array.from(values, (value) => objectEquals(place, target, value)));
  return negated ? negate(found) : found;
}
