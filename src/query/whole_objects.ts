// Compares an embedded value or a one-to-one child as a whole: with null, or with a value that has all of its fields.
import type { Identity } from "../api/filters.ts";
import type { ChildShape, Column, ObjectShape, Shape } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import { badQuery, comparedCells } from "./argument.ts";
import { hasChild, type Test } from "./children.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { asLoaded, isEmpty, sideAt } from "./defaults.ts";
import { equalsAny } from "./documents.ts";
import { isNull } from "./operands.ts";
import { atField, type Place } from "./place.ts";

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

/** The cell that a value has for each column. */
type Wanted = ReadonlyMap<Column, Cell>;

/** Whether an embedded value loads as null or absent. Unless it vanishes, it is an object even with nothing stored. */
function isAbsent(place: Place, shape: ObjectShape): Condition {
  if (place.given) return String(place.given.value === null || place.given.value === undefined);
  return shape.vanishes ? isEmpty(place, shape) : "false";
}

function partEquals(place: Place, shape: Shape, wanted: Wanted): Condition {
  const cells = shape.columns.map((column) => wanted.get(column) ?? null).filter((cell) => cell !== null);
  if (shape.kind === "column") {
    const field = sideAt(place, shape);
    return cells.length ? equalsAny(place, field, cells) : isNull(place.b, field);
  }
  if (shape.kind !== "object") return "true";
  const tests = shape.fields.map((field) =>
    asLoaded(atField(place, shape, field.name), field, (inside) => partEquals(inside, field, wanted))
  );
  return combine("and", tests);
}

/** Whether the object in the current row equals the value. `encoding` is its shape with any codec around it. */
function rowEquals(place: Place, shape: ObjectShape, encoding: ObjectShape, value: unknown): Condition {
  const { b, path } = place;
  if (value === null) return isAbsent(place, shape);
  if (shape.tables.length || !shape.columns.length) {
    throw badQuery(path, "a value with children cannot be compared as a whole; filter its fields");
  }
  const cells = comparedCells(b.dialect, encoding, value, path);
  return partEquals(place, shape, new Map(shape.columns.map((column, i) => [column, cells[i] ?? null])));
}

/** Whether the object equals the value, or for null is absent. */
export function objectEquals(place: Place, target: Target, value: unknown): Condition {
  const { shape, child } = target;
  if (child && value === null) return negate(hasChild(place, child.table));
  // The codec of a child belongs to its field, and the shape of its row knows nothing of it.
  const encoding = child?.coded ? { ...shape, schema: child.schema, coded: true } : shape;
  return inRowOf(place, target, (inside) => rowEquals(inside, shape, encoding, value));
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
