// From stored rows to an aggregate. The rows give its stored side, which zod then checks and decodes.
import { itemAt } from "../collections.ts";
import { ValidationError } from "../errors.ts";
import type { ChildShape, ColumnShape, Model, ObjectShape, Shape } from "../mapping/model.ts";
import { loadParser, uncheckedParser } from "../mapping/parsers.ts";
import { unchecked } from "../mapping/rewrite.ts";
import { decodeValue, isOwnCell } from "../values/kinds.ts";
import { parse } from "../zod.ts";
import { loadError } from "./messages.ts";
import { cellAt, childrenOf, type StoredRow } from "./row.ts";

/** What a shape loads as when nothing of it is stored. Null for a required field is left for zod to refuse. */
export function nothing(shape: Pick<Shape, "nullable" | "optional" | "defaulted">): null | undefined {
  return shape.nullable || !(shape.optional || shape.defaulted) ? null : undefined;
}

function columnValue(shape: ColumnShape, row: StoredRow): unknown {
  const { column } = shape;
  const raw = cellAt(row.raw, column);
  if (raw === null) return nothing(shape);
  if (isOwnCell(column, raw)) return raw;
  try {
    return decodeValue(column, raw);
  } catch (error) {
    throw loadError(row, column.field, error);
  }
}

function objectValue(shape: ObjectShape, row: StoredRow): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  for (const field of shape.fields) {
    const value = field.kind === "column" ? columnValue(field, row) : fieldValue(field, row);
    if (value !== undefined) object[field.name] = value;
  }
  return object;
}

/** The stored side of a row's entity, with the entities below it. */
export function entityOf(row: StoredRow): unknown {
  const { shape } = row.table;
  return shape.kind === "column" ? columnValue(shape, row) : objectValue(shape, row);
}

function childValue(shape: ChildShape, parent: StoredRow): unknown {
  const { table, container } = shape;
  const rows = childrenOf(parent, table);
  if (!rows.length && shape.vanishes) return nothing(shape);
  if (table.role === "one") return entityOf(itemAt(rows, 0));
  if (table.role === "map") {
    const entries = rows.map((row): [unknown, unknown] => [columnValue(table.slot, row), entityOf(row)]);
    return container === "map" ? new Map(entries) : Object.fromEntries(entries);
  }
  const items = rows.map(entityOf);
  return container === "set" ? new Set(items) : items;
}

function isEmpty(shape: ObjectShape, row: StoredRow): boolean {
  return shape.columns.every((column) => cellAt(row.raw, column) === null) &&
    shape.tables.every((table) => !childrenOf(row, table).length);
}

/** The stored side of one field. */
function fieldValue(shape: Shape, row: StoredRow): unknown {
  switch (shape.kind) {
    case "column":
      return columnValue(shape, row);
    case "object":
      return shape.vanishes && isEmpty(shape, row) ? nothing(shape) : objectValue(shape, row);
    case "child":
      return childValue(shape, row);
    case "transient":
      return undefined;
  }
}

/** Runs zod on a stored value. A failure names the root and the path. */
function decoding(root: StoredRow, field: readonly string[], decode: () => unknown): unknown {
  try {
    return decode();
  } catch (error) {
    throw error instanceof ValidationError ? error : loadError(root, field, error);
  }
}

/** The aggregate with a stored side. Unless `checked`, only codecs and defaults apply. */
export function decodeAggregate(model: Model, root: StoredRow, storedSide: unknown, checked: boolean): unknown {
  const parser = checked ? loadParser(model) : uncheckedParser(model);
  return decoding(root, [], () => parser(storedSide));
}

/** The aggregate that stored rows hold. */
export function assemble(model: Model, root: StoredRow, checked: boolean): unknown {
  return decodeAggregate(model, root, entityOf(root), checked);
}

/** Some of a root's fields. */
export function project(root: StoredRow, fields: readonly Shape[], checked: boolean): unknown {
  const projection: Record<string, unknown> = {};
  for (const field of fields) {
    const storedSide = fieldValue(field, root);
    const schema = checked ? field.schema : unchecked(field.schema);
    const value = decoding(root, [field.name], () => parse(schema, storedSide));
    if (value !== undefined) projection[field.name] = value;
  }
  return projection;
}

/** The domain value of a root's id. A composite one is an object of its fields. */
export function idOf({ idFields }: Model, root: StoredRow): unknown {
  const valueOf = (field: Shape) => parse(unchecked(field.schema), fieldValue(field, root));
  if (idFields.length === 1) return valueOf(itemAt(idFields, 0));
  return Object.fromEntries(idFields.map((field) => [field.name, valueOf(field)]));
}
