// From a filter to a condition, through embedded values and into children.
import { isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { ChildShape, ChildTable, Column, ColumnShape, Model, ObjectShape, Shape } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { isSql } from "../sql/fragment.ts";
import { columnSql, linkSql, parentLink, readSql, tableSql } from "../sql/tables.ts";
import { defOf, unwrap } from "../zod.ts";
import { argument, badQuery } from "./argument.ts";
import {
  checkNesting,
  combine,
  compareSql,
  type Condition,
  fragmentSql,
  MAX_NESTING,
  negate,
  valueCondition,
  weightOf,
} from "./compare.ts";

const LOGIC = ["AND", "OR", "NOT"];
const EQUALITY = ["equals", "not", "in", "notIn"];
const QUANTIFIERS = ["some", "every", "none"];

interface Place {
  readonly b: Builder;
  readonly path: string;
  readonly depth: number;
  /** The WITH of the outermost subquery, once inside it. */
  readonly hoisted?: string[];
}

function isEmpty(filter: unknown): boolean {
  return isPlainObject(filter) && !Object.keys(filter).length;
}

function deeper(place: Place, key?: string): Place {
  const path = key === undefined ? place.path : `${place.path}.${key}`;
  checkNesting(path, place.depth + 1);
  return { ...place, path, depth: place.depth + 1 };
}

/** Whether the current row has a child in the table that meets the condition. */
function hasChild(place: Place, table: ChildTable, condition: (inside: Place) => Condition = () => "true"): string {
  const { b, hoisted = [] } = place, test = String(condition({ ...place, hoisted })), from = tableSql(b, table);
  b.readsOthers = true;
  if (!place.hoisted || !weightOf(test)) {
    const start = place.hoisted || !hoisted.length ? "" : `with ${hoisted.join(", ")} `;
    return `exists (${start}select 1 from ${from} where ${test === "true" ? "" : `${test} and `}${
      linkSql(b, parentLink(table))
    })`;
  }
  // Subqueries that stand side by side in a WITH do not add up on the parser's stack.
  const name = `_f${hoisted.length}`, list = (columns: readonly Column[]) => columns.map((each) => columnSql(b, each));
  hoisted.push(`${name} as (select ${list(table.references).join(", ")} from ${from} where ${test})`);
  return `${tuple(list(table.parent!.key))} in (select * from ${name})`;
}

function quantified(
  place: Place,
  filter: unknown,
  exists: (place: Place, condition: (inside: Place) => Condition) => string,
  element: (inside: Place, filter: unknown) => Condition,
): Condition {
  if (!isPlainObject(filter) || Object.keys(filter).some((key) => !QUANTIFIERS.includes(key))) {
    throw badQuery(place.path, "a collection is filtered with some, every or none; use one of them");
  }
  return combine(
    "and",
    Object.entries(filter).map(([word, inner]) => {
      const test = (inside: Place) => isEmpty(inner) ? "true" : element(inside, inner);
      const found = exists(place, (inside) => word === "every" ? negate(test(inside)) : test(inside));
      return word === "some" ? found : found.startsWith("exists") ? `not ${found}` : negate(found);
    }),
  );
}

/** The shape of one element of an array column. */
const elementShape = memo(({ column }: ColumnShape): ColumnShape => {
  const { element, valueType } = defOf(column.core), schema = (element ?? valueType)!;
  const own = { ...column, ...column.element, element: undefined, storedAs: undefined };
  return {
    ...unwrap(schema),
    name: "",
    schema,
    managed: false,
    kind: "column",
    column: own,
    columns: [own],
    tables: [],
  };
});

function columnCondition(place: Place, shape: ColumnShape, filter: unknown): Condition {
  const { b, path, depth } = place, sql = readSql(b, shape.column), { element } = shape.column;
  if (!element || !isPlainObject(filter) || !Object.keys(filter).some((key) => QUANTIFIERS.includes(key))) {
    return valueCondition(b, shape, sql, filter, path, depth);
  }
  const { from, value } = b.dialect.elements(element.kind, sql);
  return quantified(
    place,
    filter,
    (inside, condition) => `exists (select 1 from ${from} where ${condition(inside)})`,
    (_, inner) => valueCondition(b, elementShape(shape), value, inner, path, depth),
  );
}

/** Whether an embedded value is equal to `value`, or is absent. */
function objectEquals(place: Place, shape: ObjectShape, value: unknown): Condition {
  const { b, path } = place;
  if (value !== null && (shape.tables.length || !shape.columns.length)) {
    throw badQuery(path, "a value with children cannot be compared as a whole; filter its fields");
  }
  const cells = value === null ? [] : argument(b.dialect, shape, value, path);
  return combine("and", [
    ...shape.columns.map((column, i) => {
      const sql = readSql(b, column), cell = cells[i] ?? null;
      return cell === null
        ? `${sql} is null`
        : compareSql(b, column, sql, "=", b.dialect.value(column, cell, b.bind, true));
    }),
    ...shape.tables.map((table) => negate(hasChild(place, table))),
  ]);
}

function objectCondition(place: Place, shape: ObjectShape, filter: unknown, child?: ChildShape): Condition {
  const fieldOf = (key: string) => shape.fields.find(({ name, kind }) => name === key && kind !== "transient");
  const isKnown = (key: string) => fieldOf(key) || LOGIC.includes(key) || EQUALITY.includes(key);
  const inside = (condition: (place: Place) => Condition) =>
    child ? hasChild(place, child.table, condition) : condition(place);
  const equals = (value: unknown) =>
    child && value === null
      ? negate(hasChild(place, child.table))
      : inside((place) =>
        objectEquals(place, child?.coded ? { ...shape, schema: child.schema, coded: true } : shape, value)
      );
  if (isSql(filter)) return inside(({ b }) => fragmentSql(b, filter));
  if (filter === null && shape.name + (child?.name ?? "")) return equals(null);
  if ((child ?? shape).coded && typeof filter === "object" && filter) {
    if (!isPlainObject(filter) || shape.name && !Object.keys(filter).every(isKnown)) return equals(filter);
  }
  if (!isPlainObject(filter)) {
    throw badQuery(place.path, `expected a filter, but found ${describe(filter)}; pass an object`);
  }

  const entries = Object.entries(filter),
    isWhole = ([key]: [string, unknown]) => !fieldOf(key) && EQUALITY.includes(key);
  const wholes = entries.filter(isWhole).map(([operator, value]) => {
    const values = /in$/i.test(operator) ? value : [value];
    if (!Array.isArray(values)) throw badQuery(place.path, `"${operator}" needs an array`);
    const found = combine("or", Array.from(values, equals));
    return operator.startsWith("not") ? negate(found) : found;
  });
  const parts = entries.filter((entry) => !isWhole(entry));
  if (wholes.length && !parts.length) return combine("and", wholes);
  const own = inside((place) =>
    combine(
      "and",
      parts.map(([key, value]) => {
        const field = fieldOf(key);
        if (field) {
          return condition(
            field.kind === "column" ? { ...place, path: `${place.path}.${key}` } : deeper(place, key),
            field,
            value,
          );
        }
        if (!LOGIC.includes(key)) {
          const names = shape.fields.filter(({ name }) => fieldOf(name)).map(({ name }) => name);
          throw badQuery(place.path, `there is no stored field "${key}"; use one of: ${names.join(", ")}`);
        }
        const each = Array.from(Array.isArray(value) ? value : [value], (one) =>
          objectCondition(deeper(place), shape, one));
        return key === "AND" ? combine("and", each) : key === "OR" ? combine("or", each) : negate(combine("or", each));
      }),
    )
  );
  return combine("and", [...wholes, own]);
}

function condition(place: Place, shape: Shape, filter: unknown): Condition {
  if (shape.kind === "column") return columnCondition(place, shape, filter);
  if (shape.kind !== "child") return objectCondition(place, shape as ObjectShape, filter);
  const { table } = shape;
  if (table.role === "one") return objectCondition(place, table.shape as ObjectShape, filter, shape);
  return quantified(
    place,
    filter,
    (inside, test) => hasChild(inside, table, test),
    (inside, inner) => condition(inside, table.shape, inner),
  );
}

export function whereSql(b: Builder, model: Model, filter: unknown): Condition {
  return objectCondition({ b, path: model.root.name, depth: 0 }, model.shape, filter);
}

/** Whether a filter has a part with no condition in it, which would match every row or none by mistake. */
export function hasEmptyPart(filter: unknown, key = "", depth = 0): boolean {
  // A level has at most three steps here. Compiling the filter refuses one that is deeper.
  if (depth > 4 * MAX_NESTING) return false;
  const below = (inner: unknown, name?: string) => hasEmptyPart(inner, name, depth + 1);
  if (Array.isArray(filter)) {
    return LOGIC.includes(key) && (key !== "OR" && !filter.length || filter.some((each) => below(each)));
  }
  if (!isPlainObject(filter) || key === "equals") return false;
  const entries = Object.entries(filter).filter(([name]) => name !== "ignoreCase");
  return entries.length ? entries.some(([name, inner]) => below(inner, name)) : key !== "some" && key !== "none";
}
