// From a filter to a condition: the walk over an object's fields and over AND, OR and NOT, along the model's shapes.
import type { Logic } from "../api/filters.ts";
import { isObject, isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { ChildShape, Model, ObjectShape, Shape, TransientShape } from "../mapping/model.ts";
import type { Builder } from "../sql/builder.ts";
import { isSql } from "../sql/fragment.ts";
import { badQuery } from "./argument.ts";
import { hasChild } from "./children.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { asLoaded, sideAt } from "./defaults.ts";
import { handWritten } from "./operands.ts";
import { atField, deeper, type Place, rootPlace } from "./place.ts";
import { type Collection, collectionCondition, sideCondition } from "./quantifiers.ts";
import { inRowOf, isWholeOperator, objectEquals, type Target, wholeCondition } from "./whole_objects.ts";

type StoredShape = Exclude<Shape, TransientShape>;
type LogicWord = keyof Logic<unknown>;

const LOGIC: Readonly<Record<LogicWord, (conditions: readonly Condition[]) => Condition>> = {
  AND: (conditions) => combine("and", conditions),
  OR: (conditions) => combine("or", conditions),
  NOT: (conditions) => negate(combine("or", conditions)),
};

export function isLogicWord(key: string): key is LogicWord {
  return Object.hasOwn(LOGIC, key);
}

/** The condition under which a root matches the filter. Throws `QueryError` if the filter is malformed. */
export function whereSql(b: Builder, model: Model, filter: unknown): Condition {
  return objectCondition(rootPlace(b, model.root.name), { shape: model.shape }, filter);
}

function isStored(shape: Shape): shape is StoredShape {
  return shape.kind !== "transient";
}

function storedField({ fields }: ObjectShape, key: string): StoredShape | undefined {
  const field = fields.find(({ name }) => name === key);
  return field && isStored(field) ? field : undefined;
}

/**
 * Whether a filter is itself a value for the object to equal. Null is, for a field; a root or an element cannot be
 * absent. Behind a codec, so is an object that cannot be a filter of the stored fields: an instance of `Money`, or
 * `{ euros: 5 }` for an embedded value that is stored as `{ cents }`.
 */
function isWholeValue({ shape, child }: Target, filter: unknown): boolean {
  const isEmbedded = shape.name !== "";
  if (filter === null) return isEmbedded || !!child?.name;
  if (!(child ?? shape).coded || !isObject(filter)) return false;
  if (!isPlainObject(filter)) return true;
  const isFilterKey = (key: string) => !!storedField(shape, key) || isLogicWord(key) || isWholeOperator(key);
  return isEmbedded && !Object.keys(filter).every(isFilterKey);
}

function objectCondition(place: Place, target: Target, filter: unknown): Condition {
  if (isSql(filter)) return inRowOf(place, target, ({ b, given }) => given?.rowless ? "false" : handWritten(b, filter));
  if (isWholeValue(target, filter)) return objectEquals(place, target, filter);
  if (!isPlainObject(filter)) {
    throw badQuery(place.path, `expected a filter, but found ${describe(filter)}; pass an object`);
  }

  // Operators on the whole object stay outside a child's subquery, since `{ equals: null }` holds where it has no row.
  const onWhole: Condition[] = [];
  const onParts: [key: string, filter: unknown][] = [];
  for (const [key, given] of Object.entries(filter)) {
    // A field that is named like an operator wins over it.
    if (isWholeOperator(key) && !storedField(target.shape, key)) {
      onWhole.push(wholeCondition(place, target, key, given));
    } else onParts.push([key, given]);
  }
  if (onWhole.length && !onParts.length) return combine("and", onWhole);

  const parts = inRowOf(place, target, (inside) => {
    const conditions = onParts.map(([key, given]) => keyCondition(inside, target.shape, key, given));
    return combine("and", conditions);
  });
  return combine("and", [...onWhole, parts]);
}

/** The condition for one key of an object's filter: a field, or else AND, OR or NOT. */
function keyCondition(place: Place, shape: ObjectShape, key: string, given: unknown): Condition {
  const field = storedField(shape, key);
  if (field) {
    const inside = atField(place, shape, key);
    // A column ends the walk, so it is no level of nesting.
    return shapeCondition(field.kind === "column" ? inside : deeper(inside), field, given);
  }
  if (!isLogicWord(key)) {
    const names = shape.fields.filter(isStored).map(({ name }) => name);
    throw badQuery(place.path, `there is no stored field "${key}"; use one of: ${names.join(", ")}`);
  }
  const filters: readonly unknown[] = Array.isArray(given) ? given : [given];
  return LOGIC[key](Array.from(filters, (filter) => objectCondition(deeper(place), { shape }, filter)));
}

function shapeCondition(place: Place, shape: StoredShape, filter: unknown): Condition {
  return asLoaded(place, shape, (inside) => kindCondition(inside, shape, filter));
}

function kindCondition(place: Place, shape: StoredShape, filter: unknown): Condition {
  switch (shape.kind) {
    case "column":
      return sideCondition(place, shape, sideAt(place, shape), filter);
    case "object":
      return objectCondition(place, { shape }, filter);
    case "child":
      return childCondition(place, shape, filter);
  }
}

function childCondition(place: Place, child: ChildShape, filter: unknown): Condition {
  const { table } = child;
  if (table.role === "one") return objectCondition(place, { shape: table.shape, child }, filter);
  const rows: Collection = {
    hasElement: (test) => hasChild(place, table, test),
    elementCondition: (inside, elementFilter) => shapeCondition(inside, table.shape, elementFilter),
  };
  return collectionCondition(place, rows, filter);
}
