// Finds and calls hooks.
import type { ChangeSet } from "../api/change_set.ts";
import type { HookContext, Hooks } from "../api/lifecycle.ts";
import type { Model } from "../mapping/model.ts";
import { classOf, defOf } from "../zod.ts";
import { actorOf, type Context } from "./context.ts";
import { partsOf, replacementOf } from "./replacements.ts";

export type HookName = Exclude<keyof Hooks, "order">;

/** The hooks of one name, in the order in which they run. */
export interface HookChain {
  readonly name: HookName;
  readonly hooks: readonly Hook[];
}

/** What some hooks are told besides the table, the store and the actor. */
export interface HookDetails {
  readonly isNew?: boolean;
  readonly changes?: ChangeSet;
}

interface Hook {
  readonly order: number;
  call(aggregate: unknown, context: HookContext): unknown;
}

/** A class root's own method counts as a hook, unless its class is known to have none of that name. */
function methodHooks({ shape, schema }: Model, name: HookName): Hook[] {
  if (!shape.coded) return [];
  const rootClass = classOf(defOf(schema).out ?? schema);
  if (rootClass && !(name in rootClass.prototype)) return [];
  function call(root: unknown, context: HookContext): unknown {
    const method: unknown = Object(root)[name];
    return typeof method === "function" ? method.call(root, context) : undefined;
  }
  return [{ order: 0, call }];
}

/** Gives `undefined` if there are none, so that a call without hooks waits for nothing. */
export function hooksOf({ options }: Context, model: Model, name: HookName): HookChain | undefined {
  if (!options.hooks && !model.options.hooks && !model.shape.coded) return undefined;
  const given = [options.hooks ?? [], model.options.hooks ?? []].flat().flatMap((owner): Hook[] => {
    const hook: Hook["call"] | undefined = owner[name];
    return hook
      ? [{ order: owner.order ?? 0, call: (aggregate, context) => hook.call(owner, aggregate, context) }]
      : [];
  });
  const hooks = [...given, ...methodHooks(model, name)].sort((a, b) => a.order - b.order);
  return hooks.length ? { name, hooks } : undefined;
}

/** Calls hooks on one aggregate, and gives it, or its replacement if they may return one. */
export async function runHooks(
  context: Context,
  model: Model,
  { name, hooks }: HookChain,
  aggregate: unknown,
  details?: HookDetails,
): Promise<unknown> {
  const given = { table: model.root.name, store: context.storeOf(context), actor: actorOf(context), ...details };
  const mayReplace = name === "beforeSave" || name === "afterLoad";
  let current = aggregate;
  for (const hook of hooks) {
    const formerParts = name === "beforeSave" ? partsOf(current) : undefined;
    const result = await hook.call(current, given);
    if (mayReplace) current = replacementOf(current, result, formerParts);
  }
  return current;
}
