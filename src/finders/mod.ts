/**
 * Derives typed query methods from their names.
 *
 * @example
 * ```ts
 * import { createClient } from "@libsql/client";
 * import { z } from "zod";
 * import { aggregate, createStore } from "@rootball/core";
 * import { finders } from "@rootball/core/finders";
 * import { libsqlDriver } from "@rootball/core/libsql";
 * import { createSchema } from "@rootball/core/schema";
 *
 * const Owner = z.object({ id: z.int(), lastName: z.string(), pets: z.array(z.object({ name: z.string() })) });
 * const ownerAggregate = aggregate("owners", Owner);
 * const store = createStore(libsqlDriver(createClient({ url: ":memory:" })));
 * await createSchema(store, [ownerAggregate]);
 *
 * const owners = finders(store.repository(ownerAggregate), ["findByLastName", "countByPets_Name"]);
 * const { items, total } = await owners.findByLastName("Davis", { page: 0, size: 20 });
 * ```
 *
 * @module
 */

import { checkKeys, listOf } from "../checks.ts";
import { describe, QueryError } from "../errors.ts";
import { modelOfRepository } from "../store/repository.ts";
import { derive, type Derived } from "./parse.ts";
import type { Checked, DefinitionOf, Finders } from "./types.ts";

export type { Finders };

type Query = Record<string, unknown>;
type Base =
  & Record<
    "find" | "findOne" | "count" | "exists" | "deleteWhere" | "page" | "slice" | "scroll",
    (query: Query) => Promise<unknown>
  >
  & { stream(query: Query): AsyncIterable<unknown>; extend(methods: (base: Base) => object): unknown };

const SORTED = "orderBy select withDeleted";
/** What the last argument may hold. It never has a filter, which would replace that of the name. */
const OPTIONS: Readonly<Record<string, string>> = {
  find: `${SORTED} limit offset lock page size`,
  findAll: `${SORTED} limit offset lock page size`,
  count: "withDeleted",
  exists: "withDeleted",
  stream: `${SORTED} limit chunkSize`,
  slice: `${SORTED} page size`,
  scroll: `${SORTED} size after`,
};

function method(base: Base, name: string, { prefix, top, arity, where, orderBy }: Derived): unknown {
  function queryOf(args: readonly unknown[]): Query {
    if (args.length < arity || args.length > arity + (prefix === "delete" ? 0 : 1)) {
      throw new QueryError(`Cannot call ${name}() with ${args.length} arguments; its name asks for ${arity}`);
    }
    const options = checkKeys(args[arity] as Query, (OPTIONS[prefix] ?? `${SORTED} lock`).split(" "), `${name}()`);
    const further = options.orderBy === undefined ? [] : [options.orderBy].flat();
    return { ...options, where: where(args), ...orderBy.length && { orderBy: [...orderBy, ...further] } };
  }
  if (prefix === "stream") {
    return async function* (...args: unknown[]) {
      yield* base.stream(queryOf(args));
    };
  }
  return async (...args: unknown[]) => {
    const query = queryOf(args);
    if (top) return await base.find({ ...query, limit: top });
    switch (prefix) {
      case "find":
      case "findAll":
        return await ("size" in query || "page" in query ? base.page(query) : base.find(query));
      case "findFirst":
      case "findTop":
        return (await base.find({ ...query, limit: 1 }) as unknown[])[0];
      case "delete":
        return await base.deleteWhere(query);
      default:
        return await base[prefix as "count"](query);
    }
  };
}

/**
 * Extends a repository with a method for each name, such as `findByLastNameAndAgeGreaterThan`. The parameters and the
 * result follow from the name. A name that cannot be read does not compile, and throws `QueryError` here.
 */
export function finders<R extends { readonly extend: unknown }, const Names extends string>(
  repository: R,
  names: readonly Checked<R, Names>[],
): R & Finders<DefinitionOf<R>, Names> {
  if (typeof repository?.extend !== "function") {
    throw new QueryError(`Cannot derive finders for ${describe(repository)}; pass store.repository(definition)`);
  }
  const model = modelOfRepository(repository);
  const derived = listOf<string>(names, "the names of finders()").map((name) => {
    if (typeof name !== "string" || name in repository) {
      throw new QueryError(`Cannot derive ${describe(name)}: a name is a string that no method has yet; leave it out`);
    }
    return [name, derive(model, name)] as const;
  });
  return (repository as unknown as Base).extend((base) =>
    Object.fromEntries(derived.map(([name, query]) => [name, method(base, name, query)]))
  ) as never;
}
