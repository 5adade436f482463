// Makes a model in three steps: read the layout, link it, and add what concerns the aggregate as a whole.
import * as z from "zod";
import { MappingError } from "../errors.ts";
import { familyOf } from "../values/kinds.ts";
import { contains, type Def, defOf, type Zod } from "../zod.ts";
import { linkRoot, withDescendants } from "./link.ts";
import type { Column, ColumnShape, Model, RootTable, Shape, SoftDelete, Table } from "./model.ts";
import type { AnyOptions } from "./options.ts";
import { checkTables, reinsertProblem, storedField } from "./refusals.ts";
import { readRoot } from "./tables.ts";

/** `indexed` names the fields of an index on the root, if it needs one. */
export function buildModel(name: string, schema: Zod, options: AnyOptions, indexed?: readonly string[]): Model {
  const layout = readRoot(name, schema, options, indexed);
  const root = linkRoot(layout);
  const tables = withDescendants<Table>(root);

  checkTables(tables);
  const problem = options.strategy === "reinsert" ? reinsertProblem(tables) : undefined;
  if (problem) throw new MappingError(name, problem);
  if (options.events && typeof options.events.pull !== "function") {
    throw new MappingError(name, `"events" needs a function "pull"`);
  }

  const shapes = tables.flatMap((table) => shapesIn(table.shape));
  return {
    schema,
    options,
    root,
    shape: root.shape,
    tables,
    idFields: layout.idFields.map((field) => storedField(name, root.shape.fields, field.name, "id")),
    version: options.version === undefined ? undefined : rootColumn(root, options.version, "version"),
    softDelete: options.softDelete && softDeleteOf(root, options.softDelete),
    converts: shapes.some(convertsWhenLoaded) || contains(schema, convertsWhenParsed),
    volatile: tables.some(isVolatile),
    hasTransient: shapes.some(({ kind }) => kind === "transient"),
  };
}

/** The columns that each option can name, and the words for them in a message. */
const ROOT_COLUMNS = {
  version: { needs: "integer", takes: (column) => familyOf(column) === "integer" },
  softDelete: {
    needs: "boolean, string or date",
    takes: (column) => column.kind === "boolean" || column.kind === "text" || familyOf(column) === "time",
  },
} satisfies Record<string, { needs: string; takes: (column: Column) => boolean }>;

/** The field of the root that an option names for Rootball to write. */
function rootColumn(root: RootTable, name: string, option: keyof typeof ROOT_COLUMNS): ColumnShape {
  const { needs, takes } = ROOT_COLUMNS[option];
  const shape = storedField(root.path, root.shape.fields, name, option);
  if (shape.kind === "column") {
    const { column } = shape;
    if (takes(column) && column.write === "always" && !root.id.includes(column)) return shape;
  }
  throw new MappingError(`${root.path}.${name}`, `"${option}" needs a writable ${needs} field other than the id`);
}

function softDeleteOf(root: RootTable, { field, value }: NonNullable<AnyOptions["softDelete"]>): SoftDelete {
  const shape = rootColumn(root, field, "softDelete");
  if (canMeanDeleted(shape, value)) return { shape, value };
  throw new MappingError(
    `${root.path}.${field}`,
    `"softDelete" needs a "value" of the field's type for a string, and for a date a nullable field and no "value"`,
  );
}

function canMeanDeleted({ column, coded, schema }: ColumnShape, value: SoftDelete["value"]): boolean {
  if (column.kind === "boolean") return typeof value !== "string";
  // Any time means deleted, and NULL means not.
  if (familyOf(column) === "time") return column.nullable && value === undefined;
  // A codec may store a boolean as text, such as "Y" and "N".
  return typeof value === "string" || coded && z.safeEncode(schema, value ?? true).success;
}

/** A shape and those of its fields, at any depth of embedding. */
function shapesIn(shape: Shape): Shape[] {
  return shape.kind === "object" ? [shape, ...shape.fields.flatMap(shapesIn)] : [shape];
}

/** A one-to-one child without a row loads as its default. A JSON document loses the keys that its schema lacks. */
function convertsWhenLoaded(shape: Shape): boolean {
  if (shape.kind === "child") return shape.container === "object" && shape.defaulted;
  return shape.kind === "column" && isDocument(shape.column);
}

function isDocument({ kind, element }: Column): boolean {
  return kind === "json" && !element;
}

/** `overwrite` is zod's name for checks that change the value, such as `.trim()`. */
function convertsWhenParsed({ type, coerce, checks = [] }: Def): boolean {
  return type === "pipe" || type === "catch" || !!coerce || checks.some((each) => defOf(each).check === "overwrite");
}

/** What Rootball only reads, or reaches through the user's SQL, may be a view of anything, or be set by a trigger. */
function isVolatile({ write, columns, statements }: Table): boolean {
  if (write === "never" || Object.keys(statements).length > 0) return true;
  return columns.some((column) => column.write === "never" || column.readSql);
}
