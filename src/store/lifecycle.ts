// Hooks, and the frame that every write runs in.
import type { Moment } from "../changes/audit.ts";
import type { ChangeSet } from "../changes/change_set.ts";
import { AfterCommitError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { classOf, defOf, type Zod } from "../mapping/zod.ts";
import type { Context } from "./context.ts";
import { type EventSource, publish } from "./events.ts";
import type { Store } from "./store.ts";

/** What a hook gets after the aggregate. */
export interface HookContext {
  /** The root's table. */
  readonly table: string;
  /** The store to make further calls through. Inside a transaction, it is that transaction. */
  readonly store: Store;
  /** The store's actor. */
  readonly actor: unknown;
}

/** What the hooks of a save get. */
export interface SaveContext extends HookContext {
  /** Whether the aggregate is inserted. Before the write of an unversioned `upsert`, that is not known and is false. */
  readonly isNew: boolean;
}

/** Functions that are called around loads and writes. Each may be async. */
export interface Hooks<T = unknown> {
  /** Lower numbers run first. Ties run the store's hooks, the aggregate's, then a class root's methods. Default: 0. */
  readonly order?: number;
  /** Gets a copy of a plain draft, whose id and version may be absent. It may change it, or return a replacement. */
  beforeSave?(draft: T, context: SaveContext): unknown;
  /** Sees what is about to be written. */
  beforeWrite?(draft: T, context: SaveContext & { readonly changes: ChangeSet }): unknown;
  /** Gets the value that the save returns. */
  afterSave?(saved: T, context: SaveContext): unknown;
  /** Runs before a delete, soft or not. */
  beforeDelete?(aggregate: T, context: HookContext): unknown;
  /** Runs after a delete, soft or not. */
  afterDelete?(aggregate: T, context: HookContext): unknown;
  /** Gets each loaded aggregate. It may return a replacement. */
  afterLoad?(aggregate: T, context: HookContext): unknown;
}

/** Where an aggregate keeps its domain events. */
export interface Events<T = unknown> {
  /** Reads the events that are yet to be published. It must not change the aggregate, which may be a draft. */
  pull(aggregate: T): Iterable<unknown> | undefined;
  /** Empties them on the argument of the save or delete, after the commit. */
  clear?(aggregate: T): void;
}

/** Where an event came from. */
export interface EventContext {
  /** The root's table. */
  readonly table: string;
  /** The root's id. */
  readonly id: unknown;
  /** The aggregate as it was saved or deleted. */
  readonly aggregate: unknown;
}

/** Gets each domain event after the outermost commit. */
export type Subscriber = (event: unknown, context: EventContext) => unknown;

/** Writes events in the batch of their aggregate. Make one with `outbox()` from `/outbox`. */
export interface EventWriter {
  /** Marks the type. */
  readonly [Symbol.toStringTag]: "Outbox";
}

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
