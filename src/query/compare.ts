// The comparisons that operators are made of: with a list of values, with a bound, and with a pattern.
import { itemAt } from "../collections.ts";
import type { ColumnShape } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import type { Comparator } from "../seam/dialect_values.ts";
import { isSql } from "../sql/fragment.ts";
import { familyOf } from "../values/kinds.ts";
import { badQuery, comparedCells } from "./argument.ts";
import { combine, type Condition } from "./conditions.ts";
import { equalsAny } from "./documents.ts";
import { compareWithCell, isNull, type Side } from "./operands.ts";
import { patternOf, type PatternOperator } from "./patterns.ts";
import type { Place } from "./place.ts";
import { amongSql, compareWithSql } from "./sql_operands.ts";

/** The one value that a filter is about: a column, or an element of an array column. */
export interface Subject extends Place {
  readonly shape: ColumnShape;
  readonly field: Side;
  readonly ignoreCase: boolean;
}

export function isText({ field }: Subject): boolean {
  return familyOf(field.column) === "text";
}

function cellOf({ b, shape, path, ignoreCase }: Subject, value: unknown): Cell {
  // Where case is ignored, "OPEN" is a fair value for an enum that has only "open".
  const strict = !ignoreCase;
  return itemAt(comparedCells(b.dialect, shape, value, path, strict), 0);
}

/** Whether the value is a number such as 2.5 and the field an integer. It has no cell, but the answer is clear. */
function fallsBetweenIntegers({ shape }: Subject, value: unknown): value is number {
  return shape.column.kind === "int" && !shape.coded && Number.isFinite(value) && !Number.isInteger(value);
}

function amongIgnoringCase(subject: Subject, cells: readonly Cell[]): Condition {
  const { b, field } = subject;
  const patterns = cells.map((cell) => patternOf("equals", cell, subject));
  return b.dialect.match(field.sql, patterns, b.bind);
}

/** Whether the subject equals one of the values, which may include null. */
export function amongValues(subject: Subject, values: readonly unknown[]): Condition {
  const { b, field, ignoreCase } = subject;
  // Array.from turns a hole into undefined, which is then refused.
  const possible = Array.from(values).filter((value) => !fallsBetweenIntegers(subject, value));
  const cells = possible.map((value) => cellOf(subject, value));
  const filled = cells.filter((cell) => cell !== null);

  const tests: Condition[] = [];
  if (filled.length) tests.push(ignoreCase ? amongIgnoringCase(subject, filled) : equalsAny(subject, field, filled));
  // In a JSON column the cell of null may be the document `null`, but a NULL there loads as null too.
  const wantsNull = cells.includes(null) || (field.column.kind === "json" && values.includes(null));
  if (wantsNull) tests.push(isNull(b, field));
  return combine("or", tests);
}

function checkKeepsCase({ path, ignoreCase }: Subject): void {
  if (ignoreCase) throw badQuery(path, `"ignoreCase" does not apply to a sql fragment; fold the case in a sql filter`);
}

/** Compares the subject with the value that hand-written SQL gives. */
export function compareWithFragment(subject: Subject, comparator: Comparator, fragment: unknown): Condition {
  checkKeepsCase(subject);
  return compareWithSql(subject.b, subject.field, comparator, fragment);
}

/** Whether the subject is among the values that hand-written SQL gives. */
export function amongFragment(subject: Subject, fragment: unknown): Condition {
  checkKeepsCase(subject);
  return amongSql(subject.b, subject.field, fragment);
}

/** The integer that lets the same integers pass: `< 2.5` is `< 3`, and `<= 2.5` is `<= 2`. */
function integerBound(comparator: Comparator, bound: number): number {
  return comparator === "<" || comparator === ">=" ? Math.ceil(bound) : Math.floor(bound);
}

/** Compares the subject with one end of a range, which is a value or hand-written SQL. */
export function compareWithBound(subject: Subject, comparator: Exclude<Comparator, "=">, bound: unknown): Condition {
  const { b, field, path, ignoreCase } = subject;
  if (isSql(bound)) return compareWithFragment(subject, comparator, bound);
  if (bound === null || field.column.kind === "json" || ignoreCase) {
    throw badQuery(path, `null, JSON and "ignoreCase" have no order; compare with equals, not or in`);
  }
  const value = fallsBetweenIntegers(subject, bound) ? integerBound(comparator, bound) : bound;
  return compareWithCell(b, field, comparator, cellOf(subject, value));
}

/** Whether the subject matches the pattern that the operator makes of the text. */
export function matchText(subject: Subject, operator: PatternOperator, text: unknown): Condition {
  const { b, field, path } = subject;
  if (!isText(subject)) throw badQuery(path, `"${operator}" needs a text field; use another operator`);
  return b.dialect.match(field.sql, [patternOf(operator, text, subject)], b.bind);
}
