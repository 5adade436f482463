// From an example to a filter: `{ shipTo: { city: "Oslo" }, tags: ["a"] }` asks for that city, and for some tag "a".
import type { Matching } from "../api/repository.ts";
import { entriesOf, isObject, isOneOf, isPlainObject } from "../collections.ts";
import type { ChildTable, ColumnShape, Model, ObjectShape, Shape } from "../mapping/model.ts";
import { badQuery } from "./argument.ts";

const MATCHES = ["all", "any"] as const;
const TEXT_OPERATORS = ["equals", "contains", "startsWith", "endsWith"] as const;

/** The checked options, and the root's name for messages. */
interface Rules extends Required<Matching> {
  readonly name: string;
}

function rulesOf({ root: { name } }: Model, options: Readonly<Record<string, unknown>>): Rules {
  const { match = "all", text = "equals", ignoreCase = false } = options;
  if (isOneOf(MATCHES, match) && isOneOf(TEXT_OPERATORS, text) && typeof ignoreCase === "boolean") {
    return { name, match, text, ignoreCase };
  }
  const operators = TEXT_OPERATORS.join(", ");
  throw badQuery(name, `"match" is "all" or "any", "text" is one of ${operators}, and "ignoreCase" is a boolean`);
}

/** Each value goes under an operator, so that an object in an example is never read as operators itself. */
function columnFilters({ text, ignoreCase }: Rules, { column, coded }: ColumnShape, value: unknown): unknown[] {
  if (column.element && !coded && (Array.isArray(value) || value instanceof Set)) {
    return Array.from(value, (item) => ({ some: { equals: item } }));
  }
  // The options for text do not apply to an enum, or to what a codec makes.
  const isFreeText = column.kind === "text" && !coded && !column.core._zod.values;
  return [isFreeText ? { [text]: value, ignoreCase } : { equals: value }];
}

/** Each element of the example must match one stored element in all of its values, whatever its position or key. */
function childFilters(rules: Rules, { role, shape }: ChildTable, value: unknown): unknown[] {
  if (role === "one") return filtersOf(rules, shape, value);
  if (!isObject(value)) return [value];
  return entriesOf(value).map(([, element]) => {
    const filters = filtersOf(rules, shape, element);
    return { some: shape.kind === "column" ? filters[0] : { AND: filters } };
  });
}

function objectFilters(rules: Rules, shape: ObjectShape, value: unknown): unknown[] {
  if (!isPlainObject(value)) return [value];
  const fieldOf = (key: string) => shape.fields.find(({ name }) => name === key);
  // Behind a codec, an embedded value with other keys than the stored fields is a whole domain value.
  const isDomainValue = shape.coded && shape.name !== "" && !Object.keys(value).every(fieldOf);
  if (isDomainValue) return [{ equals: value }];
  return Object.entries(value).flatMap(([key, inner]) => {
    const field = fieldOf(key);
    if (!field) throw badQuery(rules.name, `there is no field "${key}" for the example to match; remove it`);
    return filtersOf(rules, field, inner).map((filter) => ({ [key]: filter }));
  });
}

/**
 * One filter for each value that the example gives, so that `match: "any"` can ask for any one of them. What cannot be
 * taken apart is passed on as it is, and is compared or refused when the filter is compiled.
 */
function filtersOf(rules: Rules, shape: Shape, value: unknown): unknown[] {
  if (value === null || value === undefined) return [value];
  switch (shape.kind) {
    case "column":
      return columnFilters(rules, shape, value);
    case "child":
      return childFilters(rules, shape.table, value);
    case "object":
      return objectFilters(rules, shape, value);
    case "transient":
      return [value];
  }
}

/** The filter for the aggregates that are like the example. An empty example matches all, also with `match: "any"`. */
export function exampleFilter(model: Model, example: unknown, options: Readonly<Record<string, unknown>>): unknown {
  const rules = rulesOf(model, options);
  if (!isPlainObject(example)) {
    throw badQuery(rules.name, "an example is a plain object; pass some of the aggregate's fields");
  }
  const filters = filtersOf(rules, model.shape, example);
  return rules.match === "any" && filters.length ? { OR: filters } : { AND: filters };
}
