// Hooks and domain events, and the frame that every write runs in.
import { idOf } from "../changes/assemble.ts";
import type { Moment } from "../changes/audit.ts";
import type { ChangeSet } from "../changes/change_set.ts";
import type { Row } from "../changes/row.ts";
import { isPlainObject } from "../changes/values.ts";
import { AfterCommitError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { classOf, defOf, type Zod } from "../mapping/zod.ts";
import type { Batch } from "../sql/batch.ts";
import { type Context, reportError } from "./context.ts";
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
  /** Reads the events that are yet to be published. It must not change the aggregate. */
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

/** The inside of an {@linkcode EventWriter}. */
export interface EventWriterInside extends EventWriter {
  write(batch: Batch, sources: readonly EventSource[], now: Date): void;
}

export interface EventSource {
  /** What the caller passed. */
  readonly argument: unknown;
  readonly root: Row;
  readonly events: readonly unknown[];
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
    if ((name === "beforeSave" || name === "afterLoad") && typeof result === "object" && result) aggregate = result;
  }
  return aggregate;
}

/** Copies plain data, so that a hook cannot reach the caller's argument. Class instances cannot be copied. */
export function copyOf(value: unknown, seen = new Map<unknown, unknown>()): unknown {
  if (typeof value !== "object" || !value) return value;
  if (seen.has(value)) return seen.get(value);
  seen.set(value, value);
  const copy = (item: unknown) => copyOf(item, seen),
    entry = ([key, item]: [unknown, unknown]) => [key, copy(item)] as const;
  const made = Array.isArray(value)
    ? value.map(copy)
    : isPlainObject(value)
    ? Object.fromEntries(Object.entries(value).map(entry))
    : value.constructor === Map
    ? new Map([...value as Map<unknown, unknown>].map(entry))
    : value.constructor === Set
    ? new Set([...value as Set<unknown>].map(copy))
    : value.constructor === Date
    ? new Date(+value)
    : value;
  seen.set(value, made);
  return made;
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

export function pullEvents({ options: { events } }: Model, aggregate: unknown): unknown[] {
  return [...events?.pull(aggregate) ?? []];
}

export function addEvents(
  { options: { outbox } }: Context,
  batch: Batch,
  sources: readonly EventSource[],
  moment: Moment,
): void {
  const some = outbox ? sources.filter(({ events }) => events.length) : [];
  if (some.length) (outbox as EventWriterInside).write(batch, some, moment.now);
}

async function publish(
  context: Context,
  model: Model,
  sources: readonly EventSource[],
  aggregates: readonly unknown[],
): Promise<void> {
  const attempt = async (task: () => unknown) => {
    try {
      await task();
    } catch (error) {
      reportError(context.options, error);
    }
  };
  for (const { argument, events } of sources) {
    if (events.length) await attempt(() => model.options.events!.clear?.(argument));
  }
  for (const [i, { root, events }] of sources.entries()) {
    for (const event of events) {
      for (const subscriber of [...context.subscribers]) {
        await attempt(() =>
          subscriber(event, { table: model.root.name, id: idOf(model, root), aggregate: aggregates[i] })
        );
      }
    }
  }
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

  async function finish(context: Context, written: Written): Promise<unknown[]> {
    const { sources, hook, more } = written, hooks = hooksOf(context, model, hook);
    try {
      aggregates ??= written.aggregates(context);
      if (hooks.length) {
        for (const [i, each] of aggregates.entries()) await runHooks(context, model, hook, hooks, each, more?.(i));
      }
      return aggregates;
    } finally {
      if (model.options.events) await context.scope.afterCommit(() => publish(outer, model, sources, aggregates ?? []));
    }
  }

  if (scope.fate) {
    return await scope.transaction(async (inner) => {
      const context = { ...outer, scope: inner };
      return await finish(context, await write(context));
    });
  }
  const written = !locks ? await write(outer) : await scope.transaction(async (inner) => {
    const context = { ...outer, scope: inner }, written = await write(context);
    aggregates = written.aggregates(context);
    return written;
  }, { isolation: "read committed" });
  try {
    return await finish(outer, written);
  } catch (error) {
    throw new AfterCommitError(model.root.name, single ? aggregates?.[0] : aggregates, error);
  }
}
