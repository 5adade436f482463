// From a draft to rows.
import { entriesOf } from "../collections.ts";
import { describe, invalid, ValidationError } from "../errors.ts";
import { encoderOf } from "../mapping/encoders.ts";
import type { ChildShape, Column, Model, Shape, Table } from "../mapping/model.ts";
import { draftParser } from "../mapping/parsers.ts";
import type { Cell } from "../seam/cell.ts";
import { encodeValue } from "../values/kinds.ts";
import { newRow, pathOf, type Row } from "./row.ts";

type Fields = Record<string, unknown> | undefined;

/** The state of one walk. `field` is the way from the current row's entity to the current value. */
interface Walk {
  readonly checked: boolean;
  row: Row;
  field: string[];
}

/** The entities in the value of a child field, one for each row. */
function itemsOf(container: ChildShape["container"], value: unknown): readonly unknown[] {
  if (container === "object") return [value];
  return Array.isArray(value) ? value : entriesOf(value as object).map(([, item]) => item);
}

/** Most values are text or integers, and are stored as they are. */
function isOwnCell({ kind }: Column, value: unknown): value is Cell {
  if (kind === "int") return Number.isSafeInteger(value) && !Object.is(value, -0);
  return (kind === "text" || kind === "uuid") && typeof value === "string" && value.isWellFormed();
}

function putChildren(walk: Walk, { table, container }: ChildShape, value: unknown, given: unknown): void {
  const { row: parent, field } = walk, rows = parent.children[table.nth]!;
  if (container === "record" && given && Object.hasOwn(given, "__proto__")) {
    throw new Error(`a record cannot have the key "__proto__"; use z.map()`);
  }
  const keys = table.role === "map" ? entriesOf(value as object).map(([key]) => key) : undefined;
  const values = itemsOf(container, value);
  // zod may give a record's keys in another order than it got them.
  const givens = given === undefined || given === null
    ? values
    : container === "record"
    ? keys!.map((key, i) => (given as Fields)![key as string] ?? values[i])
    : itemsOf(container, given);
  walk.field = [];
  for (let i = 0; i < values.length; i++) {
    const row = walk.row = rows[i] = newRow(table, parent, new Array(table.columns.length));
    if (container !== "object") row.place = keys ? String(keys[i]) : i;
    if (keys) {
      const numeric = container === "record" && /^(int|double)$/.test(table.slot!.column.kind);
      put(walk, table.slot!, numeric ? Number(keys[i]) : keys[i], keys[i]);
    }
    put(walk, table.shape, values[i], givens[i]);
  }
  walk.row = parent;
  walk.field = field;
}

/** Spreads a checked value over the current row. `given` is the same value before zod filled in its defaults. */
function put(walk: Walk, shape: Shape, value: unknown, given: unknown): void {
  const { row } = walk, { kind } = shape;
  if (kind === "transient" || shape.managed && value === undefined) return;
  if (given === undefined && !shape.managed && (shape.defaulted || kind === "child" && shape.container !== "object")) {
    if ([...shape.columns, ...shape.tables].some(({ write }) => write === "always")) row.omitted ??= [...walk.field];
  }
  const encode = shape.coded || kind === "column" && shape.column.kind === "json" ? encoderOf(shape) : undefined;
  if (encode) [value, given] = encode(value, walk.checked);
  if (kind === "column") {
    const { column } = shape;
    // In JSON, null is a value like any other, unless the schema gives it to NULL.
    const isNull = value === null && (shape.nullable || column.kind !== "json");
    row.cells[column.at] = value === undefined ? undefined : isNull ? null : encodeValue(column, value);
  } else if (value === undefined || value === null) {
    for (const { at } of shape.columns) row.cells[at] = null;
  } else if (kind === "child") {
    if (shape.table.write !== "never") putChildren(walk, shape, value, given);
  } else {
    if (typeof value !== "object") throw new Error(`expected an object, but found ${describe(value)}`);
    for (const field of shape.fields) {
      const item = (value as Fields)![field.name];
      if (field.kind === "column" && !field.coded && !field.defaulted && isOwnCell(field.column, item)) {
        row.cells[field.column.at] = item;
        continue;
      }
      walk.field.push(field.name);
      put(walk, field, item, given ? (given as Fields)![field.name] : item);
      walk.field.pop();
    }
  }
}

/** Checks a draft and turns it into rows. It never changes the draft. */
export function flatten(model: Model, draft: unknown, checked = true): Row {
  const root = newRow(model.root, undefined, new Array(model.root.columns.length));
  const walk: Walk = { checked, row: root, field: [] };
  try {
    if (typeof draft !== "object" || draft === null) {
      throw new Error(`expected an object, but found ${describe(draft)}`);
    }
    put(walk, model.shape, checked ? draftParser(model)(draft) : draft, draft);
  } catch (error) {
    if (error instanceof ValidationError) throw error;
    throw invalid(`Cannot save ${model.root.name}`, pathOf(walk.row, walk.field), error);
  }
  return root;
}

/** The cells of `shape.columns` for a value, which need only be of the right type. */
export function cellsOf(shape: Shape, value: unknown): (Cell | undefined)[] {
  const table: Table = shape.columns[0]!.table, row = newRow(table, undefined, []);
  put({ checked: false, row, field: [] }, shape, value, value);
  return shape.columns.map(({ at }) => row.cells[at]);
}

/** A root's fields, unchecked: the draft itself, or what its codec makes of it. */
export function fieldsOf(model: Model, draft: unknown): Record<string, unknown> {
  try {
    return Object(encoderOf(model.shape)?.(draft, false)[0] ?? draft);
  } catch (error) {
    throw invalid(`Cannot write ${model.root.name}`, [], error);
  }
}

/** How many rows a draft has, as far as can be told without checking or encoding it. */
export function countRows(shape: Shape, value: unknown): number {
  if (shape.coded || !value || typeof value !== "object") return 0;
  if (shape.kind === "object") {
    return shape.fields.reduce((sum, field) => sum + countRows(field, (value as Fields)![field.name]), 0);
  }
  if (shape.kind !== "child" || shape.table.write === "never") return 0;
  const { table, container } = shape, items = itemsOf(container, value);
  if (!table.children.length) return items.length;
  return items.reduce<number>((sum, item) => sum + 1 + countRows(table.shape, item), 0);
}
