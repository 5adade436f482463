// Hooks, and the frame that every write runs in.
import type { Hooks } from "../api/lifecycle.ts";
import type { Moment } from "../changes/audit.ts";
import { AfterCommitError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { classOf, defOf, type Zod } from "../zod.ts";
import type { Context } from "./context.ts";
import { type EventSource, publish } from "./events.ts";

type HookName = Exclude<keyof Hooks, "order">;

/** The hooks of one name, in order. A class root's own method is one of them. */
export function hooksOf({ options }: Context, model: Model, name: HookName): Hooks[] {
  if (!options.hooks && !model.options.hooks && !model.shape.coded) return [];
  const all = [options.hooks ?? [], model.options.hooks ?? []].flat().filter((hooks) => hooks[name]);
  const known = model.shape.coded && classOf(defOf(model.schema).out ?? model.schema as Zod);
  if (model.shape.coded && (!known || name in known.prototype)) {
    all.push({
      [name]: (root: Hooks, context: never) =>
        typeof root[name] === "function" ? (root[name] as (context: unknown) => unknown)(context) : undefined,
    });
  }
  return all.sort((a, b) => (a.order ?? 0) - (b.order ?? 0));
}

/** A hook such as `(order) => order.seenAt = new Date()` returns something, but nothing that can be a root. */
function isRoot(result: unknown): boolean {
  return typeof result === "object" && !!result && ![Array, Date, Map, Set].some((type) => result instanceof type);
}

/** Calls hooks on one aggregate, and gives its replacement if they may return one. */
export async function runHooks(
  context: Context,
  model: Model,
  name: HookName,
  hooks: readonly Hooks[],
  aggregate: unknown,
  more?: object,
): Promise<unknown> {
  const given = { table: model.root.name, store: context.storeOf(context), actor: actorOf(context), ...more };
  for (const each of hooks) {
    const result = await each[name]!(aggregate, given as never);
    if ((name === "beforeSave" || name === "afterLoad") && isRoot(result)) aggregate = result;
  }
  return aggregate;
}

function actorOf({ options: { actor } }: Context): unknown {
  return typeof actor === "function" ? actor() : actor;
}

/** The clock and the actor are each asked once for a write, and only if it needs them. */
export function momentOf(context: Context): Moment {
  let now: Date | undefined, actor: [unknown] | undefined;
  return {
    get now() {
      now ??= context.options.clock?.() ?? new Date();
      if (now instanceof Date && !Number.isNaN(+now)) return now;
      throw new QueryError(`Cannot use what "clock" gave as the time; return a valid Date`);
    },
    get actor() {
      return (actor ??= [actorOf(context)])[0];
    },
  };
}

/** What a write leaves to be done once it has succeeded. */
export interface Written {
  /** Each `root` holds the stored id once `aggregates` has been called. */
  readonly sources: readonly EventSource[];
  aggregates(context: Context): unknown[];
  readonly hook: "afterSave" | "afterDelete";
  readonly more?: (i: number) => object;
}

/**
 * Runs a write, then its after-hooks, then hands over its events. Inside a transaction all of it is one savepoint.
 * Outside one, the write gets a transaction only if it `locks`, and what fails after its commit says so.
 */
export async function perform(
  outer: Context,
  model: Model,
  { locks, single }: { locks: boolean; single: boolean },
  write: (context: Context) => Promise<Written>,
): Promise<unknown[]> {
  const { scope } = outer;
  let aggregates: unknown[] | undefined;

  async function afterHooks(context: Context, { hook, more }: Written, all: unknown[]): Promise<unknown[]> {
    const hooks = hooksOf(context, model, hook);
    for (const [i, each] of hooks.length ? all.entries() : []) {
      await runHooks(context, model, hook, hooks, each, more?.(i));
    }
    return all;
  }

  if (scope.fate) {
    return await scope.transaction(async (inner) => {
      const context = { ...outer, scope: inner }, written = await write(context);
      aggregates = written.aggregates(context);
      if (model.options.events) publish(context, model, written.sources, aggregates);
      return await afterHooks(context, written, aggregates);
    });
  }
  const written = !locks ? await write(outer) : await scope.transaction(async (inner) => {
    const context = { ...outer, scope: inner }, written = await write(context);
    aggregates = written.aggregates(context);
    return written;
  }, { isolation: "read committed" });
  try {
    return await afterHooks(outer, written, aggregates ??= written.aggregates(outer));
  } catch (error) {
    throw new AfterCommitError(model.root.name, single ? aggregates?.[0] : aggregates, error);
  } finally {
    if (model.options.events) await publish(outer, model, written.sources, aggregates);
  }
}
