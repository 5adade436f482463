// What a model's column demands of the live column that stores it.
import { isOneOf } from "../collections.ts";
import type { Column, Model, Shape, Stamp, Table } from "../mapping/model.ts";
import type { AnyOptions } from "../mapping/options.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Ddl } from "../seam/dialect_catalog.ts";
import { type ValueType, valueType } from "../values/value_type.ts";
import { defOf, unwrap } from "../zod.ts";
import type { LiveColumn } from "./catalog.ts";
import type { RealColumn } from "./real_tables.ts";

/** The types of zod whose JSON is always an object or an array. */
const DOCUMENT_TYPES = ["object", "array", "tuple", "record", "map", "set"] as const;

const JSON_TYPES = ["json", "jsonb"] as const;

/** The audit fields that always get a value. Those for the actor stay empty in a store that has none. */
const CLOCK_ROLES: readonly Stamp["role"][] = ["createdAt", "updatedAt"];

/**
 * Whether a document has the form of an array type, such as `text[]` or `jsonb[]`, or of a composite type. An array
 * type takes any number of dimensions, so only the innermost elements count.
 */
function fitsStructure(ddl: Ddl, column: Column, value: ValueType, type: string): boolean {
  const def = defOf(value.core);
  if (type === "composite") return def.type === "object" && value.structured === true;
  if (!type.endsWith("[]")) {
    // As an element of an array of text, a document would come back as a string.
    return value.kind === "json" ? isOneOf(JSON_TYPES, type) : ddl.accepts({ ...column, ...value }, type);
  }
  const inner = def.type === "set" ? def.valueType : def.element;
  if (!inner || !(value.structured || value.element)) return false;
  const element = valueType(unwrap(inner).core);
  return fitsStructure(ddl, column, element, type) || fitsStructure(ddl, column, element, type.slice(0, -"[]".length));
}

/**
 * Whether a live column of the `type` holds every value as it is. A dialect refuses some types for JSON only because
 * they would alter a bare number, as SQLite does in a column declared `json`. A document is never a bare number, so
 * whatever holds a list of scalars as JSON text holds it too.
 */
export function acceptsType({ ddl }: Dialect, column: Column, type: string): boolean {
  if (ddl.accepts(column, type)) return true;
  if (column.structured && fitsStructure(ddl, column, column, type)) return true;
  const isDocument = column.kind === "json" && isOneOf(DOCUMENT_TYPES, defOf(column.core).type);
  return isDocument && !type.endsWith("[]") && ddl.accepts({ ...column, element: { kind: "text" } }, type);
}

/** Whether a load would refuse a NULL in the column. A back reference or a list's position is no field's value. */
export function needsValue({ column, required }: RealColumn): boolean {
  const isPosition = column.table.role === "list" && column === column.table.slot.column;
  return required && !column.defaulted && !column.origin && !isPosition;
}

/** Whether a column can hold NULL only because a draft may leave out its own field, and not a value around it. */
function isOnlyOptional({ table, field }: Column): boolean {
  let shape: Shape = table.shape;
  for (const name of field) {
    if (shape.kind !== "object") return false;
    const isEmbedded = shape !== table.shape;
    if (isEmbedded && (shape.nullable || shape.optional)) return false;
    const inner: Shape | undefined = shape.fields.find((each) => each.name === name);
    if (!inner) return false;
    shape = inner;
  }
  return field.length > 0 && shape.optional && !shape.nullable;
}

/** Whether Rootball gives the column a value in every insert: it is a version, or a time of auditing. */
function isSupplied(models: readonly Model[], column: Column): boolean {
  const isVersion = models.some(({ version }) => version?.column === column);
  return isVersion ||
    column.table.stamps.some(({ role, shape }) => shape.column === column && CLOCK_ROLES.includes(role));
}

/**
 * Whether an insert may leave NULL in the column. A field is often optional only so that the column's default, or
 * Rootball, can supply it: `createdAt: z.date().optional()` suits a column that is `not null default now()`.
 */
export function mayWriteNull(models: readonly Model[], { column, required }: RealColumn, live: LiveColumn): boolean {
  if (required || live.setByTrigger) return false;
  if (!isOnlyOptional(column)) return true;
  return !live.filled && !isSupplied(models, column);
}

/** The options that the user gave for a table. */
function optionsOf(models: readonly Model[], table: Table): AnyOptions | undefined {
  if (table.role === "root") return models.find(({ root }) => root === table)?.options;
  let options = optionsOf(models, table.parent);
  for (const name of table.field) options = options?.fields?.[name];
  return options;
}

/**
 * Whether the user has said that the database makes the id. Integer ids are the database's by default, but then the
 * caller may be giving every one, and the column needs no default.
 */
export function needsMadeId(models: readonly Model[], { column, made }: RealColumn): boolean {
  return made && Boolean(optionsOf(models, column.table)?.generate);
}
