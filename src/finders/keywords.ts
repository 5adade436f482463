// The keywords that may follow a field in a finder's name: what each means, and which fields it suits.
import type { Shape } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import type { ColumnKind } from "../seam/columns.ts";
import { familyOf } from "../values/kinds.ts";
import { parse } from "../zod.ts";
import type { Word } from "./types.ts";

export type Filter = Record<string, unknown>;

export interface Keyword {
  /** What the field has to offer: equality, an order, text, a boolean, or being null. */
  readonly needs: "value" | "order" | "text" | "boolean" | "null";
  /** How many of the method's arguments it takes. */
  readonly arity: 0 | 1 | 2;
  readonly operators: (first?: unknown, second?: unknown) => Filter;
}

/**
 * They are tried in this order. An argument always goes under an operator that takes a value, so that an object from
 * a request is never read as operators itself. That is why `Not` is `notIn`: `not` would take `{ gt: 0 }` as a filter.
 */
export const KEYWORDS: Readonly<Record<Word, Keyword>> = {
  "": { needs: "value", arity: 1, operators: (value) => ({ equals: value }) },
  Not: { needs: "value", arity: 1, operators: (value) => ({ notIn: [value] }) },
  In: { needs: "value", arity: 1, operators: (values) => ({ in: values }) },
  NotIn: { needs: "value", arity: 1, operators: (values) => ({ notIn: values }) },
  Between: { needs: "order", arity: 2, operators: (lowest, highest) => ({ between: [lowest, highest] }) },
  LessThan: { needs: "order", arity: 1, operators: (bound) => ({ lt: bound }) },
  LessThanEqual: { needs: "order", arity: 1, operators: (bound) => ({ lte: bound }) },
  GreaterThan: { needs: "order", arity: 1, operators: (bound) => ({ gt: bound }) },
  GreaterThanEqual: { needs: "order", arity: 1, operators: (bound) => ({ gte: bound }) },
  Before: { needs: "order", arity: 1, operators: (bound) => ({ lt: bound }) },
  After: { needs: "order", arity: 1, operators: (bound) => ({ gt: bound }) },
  Like: { needs: "text", arity: 1, operators: (pattern) => ({ like: pattern }) },
  NotLike: { needs: "text", arity: 1, operators: (pattern) => ({ not: { like: pattern } }) },
  StartingWith: { needs: "text", arity: 1, operators: (text) => ({ startsWith: text }) },
  EndingWith: { needs: "text", arity: 1, operators: (text) => ({ endsWith: text }) },
  Containing: { needs: "text", arity: 1, operators: (text) => ({ contains: text }) },
  True: { needs: "boolean", arity: 0, operators: () => ({ equals: true }) },
  False: { needs: "boolean", arity: 0, operators: () => ({ equals: false }) },
  Null: { needs: "null", arity: 0, operators: () => ({ equals: null }) },
  NotNull: { needs: "null", arity: 0, operators: () => ({ not: null }) },
};

/** The shape of one row of a child field, or else the field itself. */
export function entityOf(field: Shape): Shape {
  return field.kind === "child" ? field.table.shape : field;
}

function isListColumn(field: Shape): boolean {
  return field.kind === "column" && field.column.element !== undefined;
}

/** Whether a field holds many values, in a child table or in one column. */
export function isCollection(field: Shape): boolean {
  return field.kind === "child" ? field.table.role !== "one" : isListColumn(field);
}

/** The kind of a field's value, or of each of its elements, if that is held by one column. */
function kindOf(field: Shape): ColumnKind | undefined {
  const shape = entityOf(field);
  return shape.kind === "column" ? (shape.column.element ?? shape.column).kind : undefined;
}

function holdsScalars(field: Shape): boolean {
  const kind = kindOf(field);
  return kind !== undefined && kind !== "json";
}

function holdsText(field: Shape): boolean {
  const kind = kindOf(field);
  return kind !== undefined && familyOf({ kind }) === "text";
}

/** The schema is asked, and not the column, since a codec may store a boolean as something else, such as "Y". */
function takesTrue({ schema }: Shape): boolean {
  try {
    return parse(domainSide(schema), true) === true;
  } catch {
    return false;
  }
}

function offers(field: Shape, needs: Keyword["needs"]): boolean {
  switch (needs) {
    case "value":
      // An object is compared as a whole only if it is a single one, with all of it in one row.
      return kindOf(field) !== undefined || !isCollection(field) && !entityOf(field).tables.length;
    case "order":
      return holdsScalars(field);
    case "text":
      return holdsText(field);
    case "boolean":
      return holdsScalars(field) && !isCollection(field) && takesTrue(entityOf(field));
    case "null":
      return !isCollection(field) || isListColumn(field);
  }
}

/**
 * A filter reads a key as a field before it reads it as an operator. On an object that has a field named `in`, the
 * keyword `In` would thus filter by that field.
 */
function isHiddenByField(field: Shape, keyword: Keyword): boolean {
  const shape = entityOf(field);
  const operators = keyword.operators();
  return shape.kind === "object" && shape.fields.some(({ name }) => Object.hasOwn(operators, name));
}

/** What a keyword means on a field, or `undefined` if it does not suit it. */
export function keywordOn(field: Shape, written: Keyword): Keyword | undefined {
  // On a collection, `Containing` asks for an element that equals the argument.
  const keyword = written === KEYWORDS.Containing && isCollection(field) ? KEYWORDS[""] : written;
  return offers(field, keyword.needs) && !isHiddenByField(field, keyword) ? keyword : undefined;
}

export function canIgnoreCase(field: Shape, { needs }: Keyword): boolean {
  return holdsText(field) && (needs === "value" || needs === "text");
}
