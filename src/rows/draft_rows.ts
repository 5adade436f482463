// From a draft to draft rows. zod checks it, and then its codecs take each value to its stored side.
import { entriesOf, isObject, itemAt } from "../collections.ts";
import { describe, invalid, ValidationError } from "../errors.ts";
import { encoderOf } from "../mapping/encoders.ts";
import {
  type ChildShape,
  type Column,
  type ColumnShape,
  isCollection,
  type MapTable,
  type Model,
  type ObjectShape,
  type Shape,
  type Table,
} from "../mapping/model.ts";
import { draftParser } from "../mapping/parsers.ts";
import type { Cell } from "../seam/cell.ts";
import { encodeValue, isOwnCell } from "../values/kinds.ts";
import { isKnownByValue } from "./keys.ts";
import { pathOf } from "./messages.ts";
import { type DraftRow, NONE } from "./row.ts";

/** A row that is still being filled. */
interface OpenRow extends DraftRow {
  readonly children: readonly OpenRow[][];
  readonly cells: (Cell | undefined)[];
  omitted: readonly string[] | undefined;
  defaulted: readonly (Column | Table)[];
}

/** Where a walk through a draft is. After a failure, that is the place to name. */
interface Walk {
  readonly checked: boolean;
  row: OpenRow;
  /** The way from the row's entity to the current value. */
  field: string[];
}

function openRow(table: Table, parent: OpenRow | undefined, place: PropertyKey | undefined): OpenRow {
  const children = table.children.length ? table.children.map(() => []) : NONE;
  return {
    table,
    parent,
    children,
    cells: new Array(table.columns.length),
    place,
    omitted: undefined,
    defaulted: NONE,
  };
}

function asObject(value: unknown): Record<string, unknown> {
  if (!isObject(value)) throw new Error(`expected an object, but found ${describe(value)}`);
  return value;
}

/** The entities in the value of a child field, one for each row. */
function itemsOf({ container }: ChildShape, value: unknown): readonly unknown[] {
  if (container === "object") return [value];
  return Array.isArray(value) ? value : entriesOf(Object(value)).map(([, item]) => item);
}

function putColumn({ row }: Walk, shape: ColumnShape, value: unknown): void {
  const { column } = shape;
  // In JSON, null is a value like any other, unless the schema gives it to NULL.
  const isNull = value === null && (shape.nullable || column.kind !== "json");
  if (isNull) row.cells[column.at] = null;
  else if (value !== undefined) row.cells[column.at] = encodeValue(column, value);
}

function putObject(walk: Walk, shape: ObjectShape, value: unknown, given: unknown): void {
  const { cells } = walk.row;
  const fields = asObject(value);
  const givenFields: Record<string, unknown> = given ? Object(given) : fields;
  for (const field of shape.fields) {
    const item = fields[field.name];
    if (field.kind === "column" && !field.coded && !field.defaulted && isOwnCell(field.column, item)) {
      cells[field.column.at] = item;
      continue;
    }
    walk.field.push(field.name);
    put(walk, field, item, givenFields[field.name]);
    walk.field.pop();
  }
}

/** Adds a row under `parent`, and moves the walk to it. */
function enterChild(walk: Walk, parent: OpenRow, table: Table, place: PropertyKey | undefined): void {
  walk.row = openRow(table, parent, place);
  parent.children[table.nth]?.push(walk.row);
}

function putItems(walk: Walk, parent: OpenRow, shape: ChildShape, value: unknown, given: unknown): void {
  const { table } = shape;
  const items = itemsOf(shape, value);
  const givenItems = itemsOf(shape, given ?? items);
  for (let i = 0; i < items.length; i++) {
    enterChild(walk, parent, table, i);
    if (table.role === "list") walk.row.cells[table.slot.column.at] = i;
    put(walk, table.shape, items[i], givenItems[i]);
  }
}

function putEntries(
  walk: Walk,
  parent: OpenRow,
  shape: ChildShape,
  table: MapTable,
  value: unknown,
  given: unknown,
): void {
  const isRecord = shape.container === "record";
  const { kind } = table.slot.column;
  // An object's keys are strings, also where its schema says that they are numbers.
  const hasNumberKeys = isRecord && (kind === "int" || kind === "double");
  const givenRecord: Record<PropertyKey, unknown> = Object(given ?? value);
  const givenItems = isRecord ? NONE : itemsOf(shape, given ?? value);
  entriesOf(Object(value)).forEach(([key, item], i) => {
    enterChild(walk, parent, table, String(key));
    put(walk, table.slot, hasNumberKeys ? Number(key) : key, key);
    // zod may give a record's keys in another order than it got them.
    const givenItem = isRecord ? givenRecord[key] ?? item : givenItems[i];
    put(walk, table.shape, item, givenItem);
  });
}

function putChildren(walk: Walk, shape: ChildShape, value: unknown, given: unknown): void {
  const { table } = shape;
  if (shape.container === "record" && given && Object.hasOwn(given, "__proto__")) {
    throw new Error(`a record cannot have the key "__proto__"; use z.map()`);
  }
  const { row: parent, field } = walk;
  walk.field = [];
  if (table.role === "one") {
    enterChild(walk, parent, table, undefined);
    put(walk, table.shape, value, given ?? value);
  } else if (table.role === "map") putEntries(walk, parent, shape, table, value, given);
  else putItems(walk, parent, shape, value, given);
  walk.row = parent;
  walk.field = field;
}

/** Whether a draft that leaves the field out would replace what is stored with a default, or empty a collection. */
function isErasedIfOmitted(shape: Shape): boolean {
  if (shape.managed || !shape.defaulted && !isCollection(shape)) return false;
  return [...shape.columns, ...shape.tables].some(({ write }) => write === "always");
}

function noteOmission({ row, field }: Walk, shape: Shape): void {
  if (isErasedIfOmitted(shape)) row.omitted ??= [...field];
  const filled = [...shape.defaulted ? shape.columns : NONE, ...shape.tables].filter(({ write }) => write === "insert");
  if (filled.length) row.defaulted = [...row.defaulted, ...filled];
}

/** Whether a table's rows are inside an element that is known by nothing but what it holds. */
function describesElement({ parent }: Table): boolean {
  return !!parent && (isKnownByValue(parent) || describesElement(parent));
}

/** Read-only rows are never written. They only help to tell elements apart, so what is wrong with them is no error. */
function putReadOnly(walk: Walk, shape: ChildShape, value: unknown, given: unknown): void {
  if (!describesElement(shape.table)) return;
  try {
    putChildren({ ...walk }, shape, value, given);
  } catch {
    walk.row.children[shape.table.nth]?.splice(0);
  }
}

/** Spreads the stored side of a value over the current row, and new rows below it. */
function putStored(walk: Walk, shape: Shape, value: unknown, given: unknown): void {
  if (shape.kind === "column") putColumn(walk, shape, value);
  else if (value === undefined || value === null) {
    for (const { at } of shape.columns) walk.row.cells[at] = null;
  } else if (shape.kind === "object") putObject(walk, shape, value, given);
  else if (shape.kind === "child") {
    (shape.table.write === "never" ? putReadOnly : putChildren)(walk, shape, value, given);
  }
}

/** Encodes and spreads a value. `given` is the same value before zod filled in defaults, and shows what was omitted. */
function put(walk: Walk, shape: Shape, value: unknown, given: unknown): void {
  if (shape.kind === "transient" || shape.managed && value === undefined) return;
  if (given === undefined) noteOmission(walk, shape);
  const mayHaveCodec = shape.coded || shape.kind === "column" && shape.column.kind === "json";
  const encode = mayHaveCodec && encoderOf(shape);
  if (encode) putStored(walk, shape, ...encode(value, walk.checked));
  else putStored(walk, shape, value, given);
}

/** Turns a draft into rows, without changing it. Unless `checked`, its values need only be of the right types. */
export function draftRows(model: Model, draft: unknown, checked = true): DraftRow {
  const root = openRow(model.root, undefined, undefined);
  const walk: Walk = { checked, row: root, field: [] };
  try {
    const given = asObject(draft);
    put(walk, model.shape, checked ? draftParser(model)(given) : given, given);
  } catch (error) {
    if (error instanceof ValidationError) throw error;
    throw invalid(`Cannot save ${model.root.name}`, [...pathOf(walk.row), ...walk.field], error);
  }
  return root;
}

/** The cells of `shape.columns` for a value, which need only be of the right type. */
export function cellsOf(shape: Shape, value: unknown): (Cell | undefined)[] {
  const row = openRow(itemAt(shape.columns, 0).table, undefined, undefined);
  put({ checked: false, row, field: [] }, shape, value, value);
  return shape.columns.map(({ at }) => row.cells[at]);
}

/** A root's fields, unchecked: the draft itself, or what its codec makes of it. */
export function fieldsOf(model: Model, draft: unknown): Record<string, unknown> {
  try {
    const checked = false;
    const [storedSide] = encoderOf(model.shape)?.(draft, checked) ?? [];
    return Object(storedSide ?? draft);
  } catch (error) {
    throw invalid(`Cannot write ${model.root.name}`, [], error);
  }
}

/** How many rows a draft has below its root, as far as can be told without checking or encoding it. */
export function countRows(shape: Shape, value: unknown): number {
  if (shape.coded || !isObject(value)) return 0;
  if (shape.kind === "object") return shape.fields.reduce((sum, field) => sum + countRows(field, value[field.name]), 0);
  if (shape.kind !== "child" || shape.table.write === "never") return 0;
  const { table } = shape;
  const items = itemsOf(shape, value);
  if (!table.children.length) return items.length;
  return items.reduce<number>((sum, item) => sum + 1 + countRows(table.shape, item), 0);
}
