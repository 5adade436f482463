// From stored rows to an aggregate.
import { entriesOf } from "../collections.ts";
import { invalid, ValidationError } from "../errors.ts";
import type { ChildShape, ColumnShape, Model, ObjectShape, Shape } from "../mapping/model.ts";
import { loadParser, uncheckedParser } from "../mapping/parsers.ts";
import { unchecked } from "../mapping/rewrite.ts";
import { decodeValue } from "../values/kinds.ts";
import { parse } from "../zod.ts";
import { labelOf, pathOf, type Row } from "./row.ts";

/** What a shape loads as when nothing of it is stored. Null for a required field is left for zod to refuse. */
export function nothing(shape: Pick<Shape, "nullable" | "optional" | "defaulted">): null | undefined {
  return shape.nullable || !(shape.optional || shape.defaulted) ? null : undefined;
}

function getColumn(shape: ColumnShape, row: Row): unknown {
  const { column } = shape, raw = row.raw![column.at]!, { kind } = column;
  if (raw === null) return nothing(shape);
  if (kind === "text" ? typeof raw === "string" : kind === "int" && Number.isSafeInteger(raw)) return raw;
  try {
    return decodeValue(column, raw);
  } catch (error) {
    throw invalid(`Cannot load ${labelOf(row)}`, pathOf(row, column.field), error);
  }
}

function getObject(shape: ObjectShape, row: Row): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  for (const field of shape.fields) {
    const value = field.kind === "column" ? getColumn(field, row) : get(field, row);
    if (value !== undefined) object[field.name] = value;
  }
  return object;
}

/** The stored side of a row's own entity. */
export function entityOf(row: Row): unknown {
  const { shape } = row.table;
  return shape.kind === "column" ? getColumn(shape, row) : getObject(shape, row);
}

function getChildren(shape: ChildShape, parent: Row): unknown {
  const { table, container } = shape, rows = parent.children[table.nth]!;
  if (!rows.length && shape.vanishes) return nothing(shape);
  if (container === "object") return entityOf(rows[0]!);
  if (table.role === "map") {
    const entries = rows.map((row) => {
      const key = getColumn(table.slot!, row);
      row.place = String(key);
      return [key as string, entityOf(row)] as const;
    });
    return container === "map" ? new Map(entries) : Object.fromEntries(entries);
  }
  const items = rows.map((row, i) => (row.place = i, entityOf(row)));
  return container === "set" ? new Set(items) : items;
}

/** The stored side of one field. */
export function get(shape: Shape, row: Row): unknown {
  if (shape.kind === "column") return getColumn(shape, row);
  if (shape.kind === "child") return getChildren(shape, row);
  if (shape.kind === "transient") return undefined;
  const absent = shape.vanishes && shape.columns.every(({ at }) => row.raw![at] === null) &&
    shape.tables.every(({ nth }) => !row.children[nth]!.length);
  return absent ? nothing(shape) : getObject(shape, row);
}

/** Runs a parser over stored values. A failure names the root and the path. */
export function parseStored(
  root: Row,
  parser: (value: unknown) => unknown,
  stored: unknown,
  path: string[] = [],
): unknown {
  try {
    return parser(stored);
  } catch (error) {
    throw error instanceof ValidationError ? error : invalid(`Cannot load ${labelOf(root)}`, path, error);
  }
}

/** The aggregate that stored rows hold. `carry` may add to its stored side first. */
export function assemble(model: Model, root: Row, checked: boolean, carry?: (stored: unknown) => void): unknown {
  const stored = entityOf(root);
  carry?.(stored);
  return parseStored(root, checked ? loadParser(model) : uncheckedParser(model), stored);
}

/** The domain value of a root's id. */
export function idOf(model: Model, root: Row): unknown {
  const values = model.idFields.map((field) => [field.name, parse(unchecked(field.schema), get(field, root))] as const);
  return values.length === 1 ? values[0]![1] : Object.fromEntries(values);
}

/** Copies transient fields from a draft to the stored side of what was saved. A codec's inside is out of reach. */
export function carryTransients(shape: Shape, from: unknown, to: unknown, skip: (value: unknown) => boolean): void {
  if (shape.coded || !from || !to) return;
  if (shape.kind === "object") {
    for (const field of shape.fields) {
      const value = (from as Record<string, unknown>)[field.name], target = to as Record<string, unknown>;
      if (field.kind !== "transient") carryTransients(field, value, target[field.name], skip);
      else if (value !== undefined && !field.coded && !skip(value)) target[field.name] = value;
    }
  } else if (shape.kind === "child" && shape.table.role !== "set") {
    if (shape.container === "object") return carryTransients(shape.table.shape, from, to, skip);
    const sources = new Map(entriesOf(from));
    for (const [key, item] of entriesOf(to)) carryTransients(shape.table.shape, sources.get(key), item, skip);
  }
}
