import type { Repository } from "../api/repository.ts";
import type { Store } from "../api/store.ts";
import { checkKeys, listOf } from "../checks.ts";
import { QueryError } from "../errors.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Model } from "../mapping/model.ts";
import { hasEmptyPart } from "../query/empty_filter.ts";
import type { Context } from "./context.ts";
import { remove } from "./deletes.ts";
import type { Intent } from "./drafts.ts";
import { modify } from "./modify.ts";
import { distinctIds, reads } from "./reads.ts";
import { plan, type Save, saveAll } from "./saves.ts";
import { purge, restore } from "./soft_deletes.ts";

type Extension = (base: object, store: Store) => object;

/** How each repository was made, so that it can be made again on a transaction. */
const recipes = new WeakMap<object, { readonly model: Model; readonly extensions: readonly Extension[] }>();

export function modelOfRepository(repository: object): Model {
  return recipes.get(repository)?.model ?? modelOf(repository);
}

function base(context: Context, model: Model): Omit<Record<keyof Repository<unknown>, unknown>, "extend"> {
  const { name } = model.root, ids = (given: Iterable<unknown>) => distinctIds(context, model, given);
  const one = (intent: Intent) => async (draft: unknown, options?: Save["options"]) =>
    (await saveAll(context, { model, intent, single: true, options }, [draft]))[0];
  const many = (intent: Intent) => async (drafts: Iterable<unknown>, options?: Save["options"]) =>
    await saveAll(context, { model, intent, single: false, options }, listOf(drafts, `a batch of ${name}`));
  return {
    ...reads(context, model),
    save: one("save"),
    saveAll: many("save"),
    insert: one("insert"),
    insertAll: many("insert"),
    update: one("update"),
    updateAll: many("update"),
    upsert: one("upsert"),
    modify: modify.bind(undefined, context, model),
    plan: (draft: unknown, options?: Save["options"]) =>
      plan(context, { model, intent: "save", single: true, options }, draft),
    delete: async (aggregate: unknown) => void await remove(context, model, { aggregates: [aggregate], single: true }),
    deleteAll: async (aggregates: Iterable<unknown>) =>
      void await remove(context, model, {
        aggregates: listOf(aggregates, `deleteAll() of ${name}, which is not clear()`),
      }),
    deleteById: async (id: unknown) =>
      await remove(context, model, { selection: { ids: ids([id]) }, single: true }) > 0,
    deleteAllById: async (given: Iterable<unknown>) => await remove(context, model, { selection: { ids: ids(given) } }),
    async deleteWhere(query: { where?: unknown }) {
      const { where } = checkKeys(query, ["where"], `deleteWhere() of ${name}`);
      if (where === undefined || hasEmptyPart(where)) {
        throw new QueryError(
          `Cannot delete ${name}: the filter, or a part of it, is empty; give a condition, or use clear()`,
        );
      }
      return await remove(context, model, { selection: { where } });
    },
    clear: () => remove(context, model, { selection: {} }),
    restore: async (target: unknown, options?: { value?: unknown }) =>
      await restore(context, model, target, checkKeys(options, ["value"], "restore()").value),
    purge: async (target: unknown) => await purge(context, model, target),
  };
}

/** A repository for a definition, or one like an existing repository. */
export function createRepository(context: Context, store: Store, source: object): object {
  const model = modelOfRepository(source);
  function finish(methods: object, extensions: readonly Extension[]): object {
    const repository: object = {
      ...methods,
      extend: (extension: Extension) =>
        finish({ ...repository, ...extension(repository, store) }, [...extensions, extension]),
    };
    recipes.set(repository, { model, extensions });
    return repository;
  }
  return (recipes.get(source)?.extensions ?? []).reduce(
    (repository, extension) => (repository as { extend(extension: Extension): object }).extend(extension),
    finish(base(context, model), []),
  );
}
