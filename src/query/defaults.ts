// Where a load gives something other than what is stored: a default for NULL, or a catch for what the schema refuses.
import type { ColumnShape, ObjectShape, Shape } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { nothing } from "../rows/assemble.ts";
import { encodeValue, familyOf } from "../values/kinds.ts";
import { defOf, innerOf, parse, unwrap, type Zod } from "../zod.ts";
import { badQuery } from "./argument.ts";
import { hasChild, type Test } from "./children.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { givenCell } from "./given.ts";
import { amongCells, compareWithCell, constantSide, fieldSide, type Side } from "./operands.ts";
import type { Place } from "./place.ts";

/** A value that loads in the place of what some rows hold. */
export interface Fallback {
  /** For rows that hold nothing, or something that the schema refuses. */
  readonly cause: "empty" | "invalid";
  readonly value: unknown;
}

/** No schema takes this, so parsing it gives the value of a catch. */
const INVALID = Symbol("invalid");

function wrappersOf(schema: Zod): Zod[] {
  const inner = innerOf(schema);
  return inner ? [schema, ...wrappersOf(inner)] : [];
}

function isCaught({ schema }: Shape): boolean {
  return wrappersOf(schema).some((wrapper) => defOf(wrapper).type === "catch");
}

function hasDefaultInside(shape: Shape): boolean {
  return shape.kind === "object" && shape.fields.some((field) => field.defaulted || hasDefaultInside(field));
}

/** The fallback with what the schema makes of an input. Where it refuses that, the row does not load at all. */
function fallbackFor({ schema }: Shape, cause: Fallback["cause"], input: unknown): Fallback[] {
  try {
    return [{ cause, value: parse(schema, input) }];
  } catch {
    return [];
  }
}

function whenEmpty(shape: Shape): Fallback[] {
  if (shape.kind === "transient" || shape.kind !== "column" && !shape.vanishes) return [];
  const fallbacks = shape.defaulted ? fallbackFor(shape, "empty", nothing(shape)) : [];
  if (fallbacks.some(({ value }) => value !== null && value !== undefined)) return fallbacks;
  // The defaults of its fields do not apply to an embedded value that is absent.
  return hasDefaultInside(shape) ? [{ cause: "empty", value: null }] : [];
}

/** The fallbacks of a field, for which it calls any default that is a function. At most one applies to a row. */
export function makeFallbacks(shape: Shape): readonly Fallback[] {
  return [...whenEmpty(shape), ...shape.defaulted && isCaught(shape) ? fallbackFor(shape, "invalid", INVALID) : []];
}

export const mayFallBack = memo((shape: Shape) => shape.defaulted || hasDefaultInside(shape));

const current = new Map<Shape, readonly Fallback[]>();

/**
 * A default such as the present time differs from call to call. The statements of one delete must agree on it, so it is
 * kept until the code that writes them has run to its end.
 */
function currentFallbacks(shape: Shape): readonly Fallback[] {
  if (!current.size) queueMicrotask(() => current.clear());
  const fallbacks = current.get(shape) ?? makeFallbacks(shape);
  current.set(shape, fallbacks);
  return fallbacks;
}

/** Whether nothing of a field is stored. */
export function isEmpty(place: Place, shape: Shape): Condition {
  const noCells = shape.columns.map((column) => `${fieldSide(place.b, column).sql} is null`);
  return combine("and", [...noCells, ...shape.tables.map((table) => negate(hasChild(place, table)))]);
}

function cannotTell({ path }: Place): Error {
  const remedy = "use default() in its place, or a sql fragment";
  return badQuery(path, `the database cannot run the checks that decide what catch() replaces; ${remedy}`);
}

/** The condition for one check of a column. Only the limits of a number can be told. */
function passesCheck(place: Place, field: Side, check: object): Condition {
  const { column } = field;
  const { check: name, value, inclusive }: { check?: string; value?: unknown; inclusive?: boolean } = check;
  const isLimit = name === "greater_than" || name === "less_than";
  if (isLimit && (familyOf(column) === "fraction" || column.kind === "bigint" || Number.isSafeInteger(value))) {
    const comparator = `${name === "less_than" ? "<" : ">"}${inclusive ? "=" : ""}` as const;
    return compareWithCell(place.b, field, comparator, encodeValue(column, value));
  }
  // A stored value that is no integer, or no time, does not get as far as its check.
  if (name === "number_format" && column.kind === "int" || name === "string_format" && familyOf(column) === "time") {
    return "true";
  }
  throw cannotTell(place);
}

function isColumnInvalid(place: Place, { column }: ColumnShape): Condition {
  const { core } = column.element ?? column;
  const def = defOf(core);
  const field = fieldSide(place.b, column);
  const checks = [...def.check ? [def] : [], ...def.checks?.map(defOf) ?? []];
  const choices = [...core._zod.values ?? []].filter((choice) => choice !== null);
  if (column.kind === "json") {
    const isPlainList = column.element && !choices.length && !def.checks?.length && !defOf(column.core).checks?.length;
    if (isPlainList || def.type === "unknown" || def.type === "any") return "false";
    throw cannotTell(place);
  }
  const tests = checks.map((check) => passesCheck(place, field, check));
  if (choices.length) tests.push(amongCells(place.b, field, choices.map((choice) => encodeValue(column, choice))));
  return tests.length ? combine("and", [`${field.sql} is not null`, negate(combine("and", tests))]) : "false";
}

function isObjectInvalid(place: Place, shape: ObjectShape): Condition {
  const tests = shape.fields.filter((field) => field.kind !== "transient" && !isCaught(field)).flatMap((field) => {
    const isRequired = !field.nullable && !field.optional && !field.defaulted;
    const canLack = field.kind === "column" || field.kind === "child" && field.vanishes;
    return [isInvalid(place, field), ...isRequired && canLack ? [isEmpty(place, field)] : []];
  });
  const invalid = combine("or", tests);
  return shape.vanishes ? combine("and", [negate(isEmpty(place, shape)), invalid]) : invalid;
}

/** Whether something is stored for a field that its schema, but for a catch, refuses. */
function isInvalid(place: Place, shape: Shape): Condition {
  const schemas = [...wrappersOf(shape.schema), ...shape.kind === "column" ? [] : [unwrap(shape.schema).core]];
  if (shape.coded || schemas.some((schema) => defOf(schema).checks?.length)) throw cannotTell(place);
  if (shape.kind === "column") return isColumnInvalid(place, shape);
  if (shape.kind === "object") return isObjectInvalid(place, shape);
  if (shape.kind === "transient") return "false";
  return hasChild(place, shape.table, (inside) => isInvalid(inside, shape.table.shape));
}

/** Whether the fallback applies to the current row. */
export function fallsBack(place: Place, shape: Shape, { cause }: Fallback): Condition {
  return cause === "empty" ? isEmpty(place, shape) : isInvalid(place, shape);
}

/**
 * Applies a test to what a field loads as: to what is stored where that loads, and to each fallback where it does not.
 * So the test sees the plain column, and can use its index:
 *
 *     (status is null) is not true and <test of status> or status is null and <test of 'open'>
 */
export function asLoaded(place: Place, shape: Shape, test: Test): Condition {
  if (place.given || !mayFallBack(shape)) return test(place);
  const stored = [test(place)];
  const others: Condition[] = [];
  for (const fallback of currentFallbacks(shape)) {
    const applies = fallsBack(place, shape, fallback);
    if (applies === "false") continue;
    stored.push(negate(applies));
    const passes = test({ ...place, given: { value: fallback.value } });
    if (passes !== "false") others.push(passes === "true" ? applies : combine("and", [applies, passes]));
  }
  return combine("or", [combine("and", stored), ...others]);
}

/** A column at a place: its cell in the current row, or what a fallback gives for it. */
export function sideAt({ b, given }: Place, shape: ColumnShape): Side {
  return given ? constantSide(b, shape.column, givenCell(shape, given)) : fieldSide(b, shape.column);
}
