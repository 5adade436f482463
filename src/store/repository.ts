// Binds the reading and writing functions to one store and one aggregate, as the methods of a repository.
import type { Repository } from "../api/repository.ts";
import type { Store } from "../api/store.ts";
import { checkKeys, listOf } from "../checks.ts";
import { QueryError } from "../errors.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Model } from "../mapping/model.ts";
import { hasEmptyPart } from "../query/empty_filter.ts";
import { distinctIds } from "../query/ids.ts";
import type { Context } from "./context.ts";
import { purge, remove } from "./delete.ts";
import type { DeleteCall } from "./delete_call.ts";
import type { Intent } from "./drafts.ts";
import { modify } from "./modify.ts";
import { page, scroll, slice, stream } from "./pages.ts";
import { count, exists, existsById, find, findAllById, findByExample, findById, findOne, getById } from "./reads.ts";
import { restore } from "./restore.ts";
import { plan, save } from "./save.ts";
import type { Save } from "./save_call.ts";

type Methods = Readonly<Record<string, unknown>>;
type Extension = (base: Methods, store: Store) => object;

interface Extensible extends Methods {
  extend(extension: Extension): Extensible;
}

/** How each repository was made, so that it can be made again on a transaction. */
const recipes = new WeakMap<object, { readonly model: Model; readonly extensions: readonly Extension[] }>();

/** The model of a repository, or of a definition. */
export function modelOfRepository(repository: object): Model {
  return recipes.get(repository)?.model ?? modelOf(repository);
}

async function saved(context: Context, call: Save, drafts: readonly unknown[]): Promise<unknown[]> {
  const result = await save(context, call, drafts);
  if (result.outcome !== "saved") throw result.error;
  return result.aggregates;
}

function savingMethods(context: Context, model: Model) {
  const one = (intent: Intent) => async (draft: unknown, options?: Save["options"]) => {
    const [aggregate] = await saved(context, { model, intent, single: true, options }, [draft]);
    return aggregate;
  };
  const many = (intent: Intent) => async (drafts: Iterable<unknown>, options?: Save["options"]) =>
    await saved(context, { model, intent, single: false, options }, listOf(drafts, `a batch of ${model.root.name}`));
  return {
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
  };
}

function deletingMethods(context: Context, model: Model) {
  const { name } = model.root;
  const one = (target: DeleteCall["target"]) => remove(context, { model, target, single: true });
  const many = (target: DeleteCall["target"]) => remove(context, { model, target, single: false });
  const byIds = (ids: Iterable<unknown>) => ({ selection: { ids: distinctIds(context.dialect, model, ids) } });
  return {
    async delete(aggregate: unknown): Promise<void> {
      await one({ aggregates: [aggregate] });
    },
    async deleteAll(aggregates: Iterable<unknown>): Promise<void> {
      await many({ aggregates: listOf(aggregates, `deleteAll() of ${name}, which is not clear()`) });
    },
    deleteById: async (id: unknown) => await one(byIds([id])) > 0,
    deleteAllById: async (ids: Iterable<unknown>) => await many(byIds(ids)),
    async deleteWhere(query: { readonly where?: unknown }): Promise<number> {
      const { where } = checkKeys(query, ["where"], `deleteWhere() of ${name}`);
      if (where === undefined || hasEmptyPart(where)) {
        throw new QueryError(
          `Cannot delete ${name}: the filter, or a part of it, is empty; give a condition, or use clear()`,
        );
      }
      return await many({ selection: { where } });
    },
    clear: () => many({ selection: {} }),
    restore: async (target: unknown, options?: { readonly value?: unknown }) =>
      await restore(context, model, target, checkKeys(options, ["value"], "restore()").value),
    purge: purge.bind(undefined, context, model),
  };
}

function readingMethods(context: Context, model: Model) {
  function bound<Args extends unknown[], R>(read: (context: Context, model: Model, ...args: Args) => R) {
    return (...args: Args) => read(context, model, ...args);
  }
  return {
    findById: bound(findById),
    getById: bound(getById),
    findAllById: bound(findAllById),
    existsById: bound(existsById),
    find: bound(find),
    findOne: bound(findOne),
    findByExample: bound(findByExample),
    count: bound(count),
    exists: bound(exists),
    page: bound(page),
    slice: bound(slice),
    scroll: bound(scroll),
    stream: bound(stream),
  };
}

/** A repository with some methods, which remembers the extensions that gave them. */
function repositoryOf(store: Store, model: Model, methods: Methods, extensions: readonly Extension[]): Extensible {
  const repository: Extensible = {
    ...methods,
    extend: (extension) =>
      repositoryOf(store, model, { ...repository, ...extension(repository, store) }, [...extensions, extension]),
  };
  recipes.set(repository, { model, extensions });
  return repository;
}

/** A repository for a definition, or one like an existing repository. */
export function createRepository(context: Context, store: Store, source: object): object {
  const model = modelOfRepository(source);
  const methods: Record<Exclude<keyof Repository<unknown>, "extend">, unknown> = {
    ...readingMethods(context, model),
    ...savingMethods(context, model),
    ...deletingMethods(context, model),
  };
  let repository = repositoryOf(store, model, methods, []);
  for (const extension of recipes.get(source)?.extensions ?? []) repository = repository.extend(extension);
  return repository;
}
