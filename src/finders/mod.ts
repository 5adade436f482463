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

import { listOf } from "../checks.ts";
import { describe, QueryError } from "../errors.ts";
import { modelOfRepository } from "../store/repository.ts";
import { type Base, finderOf, methodOf } from "./methods.ts";
import { parseName } from "./parse.ts";
import type { Checked, DefinitionOf, Finders } from "./types.ts";

export type { Finders };

function checkName(repository: object, name: unknown): string {
  if (typeof name === "string" && !(name in repository)) return name;
  throw new QueryError(`Cannot derive ${describe(name)}: a name is a string that no method has yet; leave it out`);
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
  const derived = listOf(names, "the names of finders()").map((given) => {
    const name = checkName(repository, given);
    return finderOf(name, parseName(model, name));
  });
  const methodsOn = (base: Base) => Object.fromEntries(derived.map((finder) => [finder.name, methodOf(base, finder)]));
  // Here `extend` is only known to be a function, so its result takes the type that the signature promises.
  return repository.extend(methodsOn);
}
