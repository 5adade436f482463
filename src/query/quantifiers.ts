// `some`, `every` and `none`: the filters of a collection, whether it is a child table or an array column.
import * as z from "zod";
import type { Quantifiers } from "../api/filters.ts";
import { isPlainObject } from "../collections.ts";
import type { ColumnShape } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { memo } from "../memo.ts";
import { defOf, unwrap, type Zod } from "../zod.ts";
import { documentType, type ValueType, valueType } from "../values/value_type.ts";
import { badQuery } from "./argument.ts";
import type { Test } from "./children.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { checkNoInnerCatch } from "./documents.ts";
import type { Side } from "./operands.ts";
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

/** Whether a column's filter has quantifiers. For an object that can have a key named `some`, that is a value. */
function hasQuantifier({ schema, column }: ColumnShape, filter: unknown): boolean {
  if (!isPlainObject(filter) || !Object.keys(filter).some(isQuantifierName)) return false;
  const mayBeArray = column.kind === "json" && !["object", "record"].includes(defOf(column.core).type);
  const isMixed = !Object.keys(filter).every(isQuantifierName);
  return mayBeArray && !isMixed || !z.safeParse(domainSide(schema), filter).success;
}

/** How an element of a JSON array is compared. There a string loads as it is spelt, whatever its format. */
function typeInDocument(core: Zod): ValueType {
  const type = valueType(core);
  if (type.kind === "bytes") return documentType(core);
  return defOf(core).type === "string" ? { kind: "text", core } : type;
}

/** If a column holds an array or a set, the shape that one of its elements would have in a column of its own. */
const elementShape = memo(({ column: array }: ColumnShape): ColumnShape | undefined => {
  const def = defOf(array.core);
  const schema = def.element ?? def.valueType;
  if (!schema || def.keyType) return undefined;
  const unwrapped = unwrap(schema);
  // An element is spelt as JSON spells it, and has nothing of the array's own type.
  const blank = { element: undefined, storedAs: undefined, unordered: undefined, structured: undefined };
  const column = { ...array, ...blank, ...array.element ?? typeInDocument(unwrapped.core) };
  return { ...unwrapped, kind: "column", name: "", schema, managed: false, column, columns: [column], tables: [] };
});

function arrayCollection(outer: Place, shape: ColumnShape, array: Side): Collection {
  // The depth keeps the names of nested arrays apart.
  const place = { ...outer, depth: outer.depth + 1 };
  const { dialect } = place.b;
  const { documents } = dialect;
  const inner = elementShape(shape);
  const elements = inner?.column.kind === "json"
    ? documents?.items(documents.of(array.column, array.sql), `_a${place.depth}`)
    : inner && dialect.elements(inner.column.kind, array.sql);
  if (!inner || !elements) {
    throw badQuery(place.path, "some, every and none need an array or a set; compare the whole value with equals");
  }
  checkNoInnerCatch(place, array.column);
  return {
    hasElement: (test) => `exists (select 1 from ${elements.from} where ${test(place)})`,
    elementCondition: (inside, filter) =>
      sideCondition(inside, inner, { column: inner.column, sql: elements.value }, filter),
  };
}

/** An array takes quantifiers, or like any other column is compared as one value. */
export function sideCondition(place: Place, shape: ColumnShape, side: Side, filter: unknown): Condition {
  if (!hasQuantifier(shape, filter)) return valueCondition(place, shape, side, filter);
  return collectionCondition(place, arrayCollection(place, shape, side), filter);
}
