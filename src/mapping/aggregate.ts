import * as z from "zod";
import type { Definition, Schema } from "../api/definition.ts";
import type { Exact, Options } from "../api/options.ts";
import { MappingError, QueryError } from "../errors.ts";
import { contains, defOf, unwrap, type Zod } from "../zod.ts";
import type { ColumnShape, Model, ObjectShape, RootTable, Shape, Table } from "./model.ts";
import type { AnyOptions } from "./options.ts";
import { APPLICABLE, checkOptions, checkTables, fieldOf, reinsertProblem } from "./refusals.ts";
import { addTable } from "./tables.ts";

const models = new WeakMap<object, Model>();

/**
 * Maps a zod schema to the root table `table` and to child tables. A field's shape decides how it is stored, and
 * `options` changes the defaults. Throws {@linkcode MappingError} for a model that cannot work.
 *
 * @example
 * ```ts
 * import { z } from "zod";
 * import { aggregate } from "@rootball/core";
 *
 * const Order = z.object({ id: z.uuid(), version: z.int(), lines: z.array(z.object({ sku: z.string() })) });
 * const orders = aggregate("orders", Order, { version: "version", fields: { lines: { localId: "sku" } } });
 * ```
 */
export function aggregate<S extends Schema, const O = unknown>(
  table: string,
  schema: S,
  options?: O & Options<NoInfer<S>> & NoInfer<Exact<O, Options<S>>>,
): Definition<S, O> {
  const definition = Object.freeze({ table, schema, options: (options ?? {}) as O });
  models.set(definition, buildModel(table, schema as unknown as Zod, definition.options as AnyOptions));
  return definition;
}

/** Like `aggregate`, for a table of Rootball's own that needs an index on the root's fields `index`, in that order. */
export function indexedAggregate(
  table: string,
  schema: Zod,
  options: AnyOptions,
  index: readonly string[],
): Definition {
  const definition = Object.freeze({ table, schema, options });
  const model = buildModel(table, schema, options);
  model.root.index = index.flatMap((name) => model.root.columns.filter(({ field }) => field[0] === name));
  models.set(definition, model);
  return definition;
}

export function modelOf(definition: unknown): Model {
  const model = models.get(definition as object);
  if (!model) throw new QueryError("Expected a definition; make one with aggregate(table, schema)");
  return model;
}

function rootColumn(root: Table, name: string, option: string, kinds: RegExp, needs: string): ColumnShape {
  const shape = fieldOf({ table: root, field: [] }, root.shape, name, option);
  if (shape.kind === "column") {
    const { column } = shape;
    if (kinds.test(column.kind) && column.write === "always" && !root.id.includes(column)) return shape;
  }
  throw new MappingError(`${root.path}.${name}`, `"${option}" needs a writable ${needs} field other than the id`);
}

function someShape(shape: Shape, test: (shape: Shape) => boolean): boolean {
  const below = shape.kind === "object" ? shape.fields : shape.kind === "child" ? [shape.table.shape] : [];
  return test(shape) || below.some((each) => someShape(each, test));
}

function buildModel(name: string, schema: Zod, options: AnyOptions): Model {
  const core = schema?._zod && defOf(unwrap(schema).core);
  if (!core?.shape) {
    throw new MappingError(name, "the root must be a zod 4 object, or a z.codec() whose stored side is one");
  }
  checkOptions(name, options, APPLICABLE.root);
  const tables: Table[] = [];
  const root = addTable(
    tables,
    {
      name,
      schema: options.schema,
      path: name,
      field: [],
      role: "root",
      parent: undefined,
      write: "always",
      opaque: false,
    },
    schema,
    options,
    { stem: name, naming: (snake) => options.naming ? options.naming(snake) ?? "" : snake, within: [] },
  );
  const shape = root.shape as ObjectShape;
  if (!root.id.length) throw new MappingError(name, `a root needs an id; name its field with "id"`);
  checkTables(tables);
  const problem = options.strategy === "reinsert" && reinsertProblem(tables);
  if (problem) throw new MappingError(name, problem);
  if (options.events && typeof options.events.pull !== "function") {
    throw new MappingError(name, `"events" needs a function "pull"`);
  }

  const version = options.version === undefined
    ? undefined
    : rootColumn(root, options.version, "version", /int$/, "integer");
  if (version) version.managed = true;
  const softDelete = options.softDelete &&
    rootColumn(root, options.softDelete.field, "softDelete", /^(boolean|text|da)/, "boolean, string or date");
  if (softDelete) {
    const { kind, nullable } = softDelete.column, { value } = options.softDelete!, given = typeof value;
    if (
      kind === "text"
        ? given !== "string" && !(softDelete.coded && z.safeEncode(softDelete.schema, value ?? true).success)
        : kind === "boolean"
        ? given === "string"
        : !nullable || given !== "undefined"
    ) {
      throw new MappingError(
        `${name}.${softDelete.name}`,
        `"softDelete" needs a "value" of the field's type for a string, and for a date a nullable field and no "value"`,
      );
    }
  }
  return {
    schema,
    options,
    root: root as RootTable,
    shape,
    tables,
    idFields: [options.id ?? "id"].flat().map((id) => shape.fields.find((field) => field.name === id)!),
    version,
    softDelete: softDelete && { shape: softDelete, value: options.softDelete!.value },
    converts: someShape(shape, (each) => each.kind === "child" && each.defaulted && each.container === "object") ||
      tables.some(({ columns }) => columns.some(({ kind, element }) => kind === "json" && !element)) ||
      contains(
        schema,
        ({ type, coerce, checks }) =>
          type === "pipe" || type === "catch" || !!coerce ||
          !!checks?.some((each) => defOf(each).check === "overwrite"),
      ),
    volatile: tables.some(({ write, columns, statements }) =>
      write === "never" || Object.keys(statements).length > 0 ||
      columns.some((column) => column.write === "never" || column.readSql)
    ),
    hasTransient: someShape(shape, ({ kind }) => kind === "transient"),
  };
}
