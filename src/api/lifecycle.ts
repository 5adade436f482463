// The types of hooks and domain events.
import type { ChangeSet } from "./change_set.ts";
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
  /** Empties them on the argument of the save or delete, after the commit, unless it has gained more since. */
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
