// `some`, `every` and `none`: the filters of a collection, whether it is a child table or an array column.
import type { Quantifiers } from "../api/filters.ts";
import { isPlainObject } from "../collections.ts";
import type { ColumnShape } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { defOf, unwrap } from "../zod.ts";
import { badQuery } from "./argument.ts";
import type { Test } from "./children.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { elementSide, type Side } from "./operands.ts";
import { valueCondition } from "./operators.ts";
import type { Place } from "./place.ts";

/** What a quantifier needs of a collection. */
export interface Collection {
  /** Whether any of its elements passes the test. */
  hasElement(test: Test): string;
  /** The condition for the filter of one element. */
  elementCondition(inside: Place, filter: unknown): Condition;
}

/** EXISTS is never unknown, so a plain NOT is right for it, and a planner can make an anti-join of that. */
function notFound(found: string): Condition {
  return found.startsWith("exists") ? `not ${found}` : negate(found);
}

type QuantifierName = keyof Quantifiers<unknown>;

const QUANTIFIERS: Readonly<Record<QuantifierName, (collection: Collection, test: Test) => Condition>> = {
  some: (collection, test) => collection.hasElement(test),
  every: (collection, test) => notFound(collection.hasElement((inside) => negate(test(inside)))),
  none: (collection, test) => notFound(collection.hasElement(test)),
};

function isQuantifierName(key: string): key is QuantifierName {
  return Object.hasOwn(QUANTIFIERS, key);
}

/** Any element passes `{}`, so `some: {}` means "not empty". That holds for JSON too, where `{}` could be a value. */
function elementTest(collection: Collection, filter: unknown): Test {
  const isEmpty = isPlainObject(filter) && Object.keys(filter).length === 0;
  return (inside) => isEmpty ? "true" : collection.elementCondition(inside, filter);
}

/** The condition for a filter of quantifiers, which must all hold. */
export function collectionCondition(place: Place, collection: Collection, filter: unknown): Condition {
  if (isPlainObject(filter)) {
    const names = Object.keys(filter);
    if (names.every(isQuantifierName)) {
      return combine("and", names.map((name) => QUANTIFIERS[name](collection, elementTest(collection, filter[name]))));
    }
  }
  throw badQuery(place.path, "a collection is filtered with some, every or none; use one of them");
}

export function hasQuantifier(filter: unknown): boolean {
  return isPlainObject(filter) && Object.keys(filter).some(isQuantifierName);
}

/** If a column holds an array or a set of scalars, the shape that one of them would have in a column of its own. */
const elementShape = memo(({ column: array }: ColumnShape): ColumnShape | undefined => {
  const def = defOf(array.core);
  const schema = def.element ?? def.valueType;
  if (!array.element || !schema) return undefined;
  // An element is spelt as JSON spells it, whatever `storedAs` the column has.
  const column = { ...array, ...array.element, element: undefined, storedAs: undefined };
  return { ...unwrap(schema), kind: "column", name: "", schema, managed: false, column, columns: [column], tables: [] };
});

/** A column as a collection, if it holds an array or a set of scalars. */
export function arrayCollection(place: Place, shape: ColumnShape, array: Side): Collection | undefined {
  const inner = elementShape(shape);
  if (!inner) return undefined;
  const { from, element } = elementSide(place.b, array, inner.column);
  return {
    hasElement: (test) => `exists (select 1 from ${from} where ${test(place)})`,
    elementCondition: (inside, filter) => valueCondition(inside, inner, element, filter),
  };
}
