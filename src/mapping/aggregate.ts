// Definitions, and the model that is kept behind each.
import type { Definition, Schema } from "../api/definition.ts";
import type { Exact, Options } from "../api/options.ts";
import { isObject } from "../collections.ts";
import { QueryError } from "../errors.ts";
import { asZod, type Zod } from "../zod.ts";
import { buildModel } from "./build.ts";
import type { Model } from "./model.ts";
import type { AnyOptions } from "./options.ts";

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
  models.set(definition, buildModel(table, asZod(schema), definition.options as AnyOptions));
  return definition;
}

/** Like `aggregate`, for a table of Rootball's own that needs an index on the fields `indexed`, in that order. */
export function indexedAggregate(
  table: string,
  schema: Zod,
  options: AnyOptions,
  indexed: readonly string[],
): Definition {
  const definition = Object.freeze({ table, schema, options });
  models.set(definition, buildModel(table, schema, options, indexed));
  return definition;
}

export function modelOf(definition: unknown): Model {
  const model = isObject(definition) ? models.get(definition) : undefined;
  if (!model) throw new QueryError("Expected a definition; make one with aggregate(table, schema)");
  return model;
}
