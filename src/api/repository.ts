import type { Statement } from "../seam/statement.ts";
import type { ChangeSet } from "./change_set.ts";
import type { Aggregate, Draft, Id } from "./definition.ts";
import type { FieldName, Found, OrderBy, Probe, ViewOf, Where } from "./filters.ts";
import type { Sql } from "./sql.ts";
import type { Store } from "./store.ts";

/** @internal */
export interface Visibility {
  /** Includes soft-deleted aggregates. */
  readonly withDeleted?: boolean | undefined;
}

/** @internal */
export interface Projection<K> extends Visibility {
  /** Loads only these fields of the root. */
  readonly select?: readonly K[];
}

/** @internal */
export interface Locking {
  /** Locks the roots until the transaction ends. */
  readonly lock?: "update" | "share" | undefined;
}

/** @internal */
export interface Filtering<D> extends Visibility {
  /** The filter. Without it, every aggregate matches. */
  readonly where?: Where<D> | undefined;
}

/** @internal */
export interface From {
  /** SQL that selects root rows, or at least their id columns. Their order holds unless `orderBy` is given. */
  readonly from?: Sql | undefined;
}

/** @internal */
export interface Sorted<D, K> extends Filtering<D>, Projection<K> {
  /** The sort. The id breaks ties. */
  readonly orderBy?: OrderBy<D> | undefined;
}

/** What `find` takes. `K` names the selected fields. */
export interface Query<D, K = never> extends Sorted<D, K>, From, Locking {
  /** The most aggregates to load. */
  readonly limit?: number | undefined;
  /** How many to skip first. */
  readonly offset?: number | undefined;
}

/** @internal */
export interface Paging<D, K> extends Sorted<D, K>, From {
  /** The page's number, from 0. Default: 0. */
  readonly page?: number | undefined;
  /** How many aggregates a page has. */
  readonly size: number;
}

/** @internal */
export interface Matching {
  /** Whether every value of the example must match (the default), or any. */
  readonly match?: "all" | "any";
  /** How text matches. Default: `equals`. */
  readonly text?: "equals" | "contains" | "startsWith" | "endsWith";
  /** Ignores the case of text. */
  readonly ignoreCase?: boolean;
}

/** A page without a count. */
export interface Slice<T> {
  /** The aggregates of the page. */
  items: T[];
  /** Whether a later page has any. */
  hasNext: boolean;
}

/** A page, and how many there are. */
export interface Page<T> extends Slice<T> {
  /** How many aggregates match. */
  total: number;
  /** How many pages they fill. */
  totalPages: number;
}

/** A step of keyset paging. */
export interface Scroll<T> {
  /** The aggregates of the step. */
  items: T[];
  /** The `after` of the next step, or `undefined` at the end. */
  next: string | undefined;
}

/** The reading methods of a repository. `D` is `typeof definition`, or the aggregate's type. Each is one statement. */
export interface ReadRepository<D> {
  /** The aggregate with the id, or `undefined`. */
  findById<K extends FieldName<D> = never>(
    id: Id<D>,
    options?: Projection<K> & Locking,
  ): Promise<Found<D, K> | undefined>;
  /** The aggregate with the id. Throws {@linkcode NotFoundError}. */
  getById<K extends FieldName<D> = never>(id: Id<D>, options?: Projection<K> & Locking): Promise<Found<D, K>>;
  /** The aggregates that exist, each once, in the order asked. */
  findAllById<K extends FieldName<D> = never>(
    ids: Iterable<Id<D>>,
    options?: Projection<K> & Locking,
  ): Promise<Found<D, K>[]>;
  /** Whether an aggregate has the id. */
  existsById(id: Id<D>, options?: Visibility): Promise<boolean>;
  /** The aggregates that match, by default in id order. */
  find<K extends FieldName<D> = never>(query?: Query<D, K>): Promise<Found<D, K>[]>;
  /** The one aggregate that matches, or `undefined`. Throws {@linkcode QueryError} if two do. */
  findOne<K extends FieldName<D> = never>(query?: Sorted<D, K> & From & Locking): Promise<Found<D, K> | undefined>;
  /** The aggregates that have the example's values. Each element of a collection must match some child. */
  findByExample<K extends FieldName<D> = never>(
    example: Probe<ViewOf<D>>,
    options?: Omit<Query<D, K>, "where" | "from"> & Matching,
  ): Promise<Found<D, K>[]>;
  /** How many aggregates match. */
  count(query?: Filtering<D> & From): Promise<number>;
  /** Whether any aggregate matches. */
  exists(query?: Filtering<D> & From): Promise<boolean>;
  /** One page, with the total. */
  page<K extends FieldName<D> = never>(query: Paging<D, K>): Promise<Page<Found<D, K>>>;
  /** One page, without counting. */
  slice<K extends FieldName<D> = never>(query: Paging<D, K>): Promise<Slice<Found<D, K>>>;
  /** The aggregates after a cursor. On an indexed order, a late step costs what the first does. */
  scroll<K extends FieldName<D> = never>(
    query: Sorted<D, K> & { readonly size: number; readonly after?: string | undefined },
  ): Promise<Scroll<Found<D, K>>>;
  /** Every match, loaded `chunkSize` (by default 500) at a time. It holds no connection between chunks. */
  stream<K extends FieldName<D> = never>(
    query?: Sorted<D, K> & { readonly limit?: number | undefined; readonly chunkSize?: number | undefined },
  ): AsyncIterable<Found<D, K>>;
}

/** @internal */
export interface Strategy {
  /** Overrides the aggregate's strategy. */
  readonly strategy?: "diff" | "reinsert";
}

/** How one aggregate is saved. */
export interface SaveOptions<D> extends Strategy {
  /** The loaded aggregate that the draft is a copy of. It spares reading what is stored. */
  readonly baseline?: Aggregate<D>;
}

/** What a save would do. */
export interface Plan {
  /** The rows that it would write. */
  readonly changes: ChangeSet;
  /** The batch that it would send, or none if nothing has changed. */
  readonly statements: readonly Statement[];
}

/**
 * Loads and stores whole aggregates. `D` is `typeof definition`. A write is atomic, and returns what is then stored.
 */
export interface Repository<D> extends ReadRepository<D> {
  /** Inserts a draft that has no version (with no version field: no id), and updates any other. */
  save(draft: Draft<D>, options?: SaveOptions<D>): Promise<Aggregate<D>>;
  /** Saves drafts in one batch. */
  saveAll(drafts: Iterable<Draft<D>>, options?: Strategy): Promise<Aggregate<D>[]>;
  /** Inserts, even if the draft has an id. */
  insert(draft: Draft<D>): Promise<Aggregate<D>>;
  /** Inserts drafts in one batch. */
  insertAll(drafts: Iterable<Draft<D>>): Promise<Aggregate<D>[]>;
  /** Updates an aggregate that exists. */
  update(draft: Draft<D>, options?: SaveOptions<D>): Promise<Aggregate<D>>;
  /** Updates drafts in one batch. */
  updateAll(drafts: Iterable<Draft<D>>, options?: Strategy): Promise<Aggregate<D>[]>;
  /** Inserts or updates by id. A given version is checked; a versioned draft without one inserts or conflicts. */
  upsert(draft: Draft<D>, options?: SaveOptions<D>): Promise<Aggregate<D>>;
  /** Loads, calls `change`, saves, and on a conflict starts over, by default up to 500 times. It loses no update. */
  modify(
    id: Id<D>,
    change: (aggregate: Aggregate<D>) => Changed<D> | Promise<Changed<D>>,
    options?: { readonly retries?: number },
  ): Promise<Aggregate<D>>;
  /** What `save` would write. It writes nothing. */
  plan(draft: Draft<D>, options?: SaveOptions<D>): Promise<Plan>;
  /** Deletes an aggregate, checking its version. */
  delete(aggregate: Aggregate<D>): Promise<void>;
  /** Deletes aggregates in one batch, checking their versions. */
  deleteAll(aggregates: Iterable<Aggregate<D>>): Promise<void>;
  /** Deletes by id, and tells whether the aggregate was there. */
  deleteById(id: Id<D>): Promise<boolean>;
  /** Deletes by id, and tells how many were there. */
  deleteAllById(ids: Iterable<Id<D>>): Promise<number>;
  /** Deletes the aggregates that match, and tells how many. An empty filter is refused. */
  deleteWhere(query: { readonly where: Where<D> }): Promise<number>;
  /** Deletes every aggregate, and tells how many. */
  clear(): Promise<number>;
  /**
   * Undoes a soft delete. The field goes back to `value`, or else to its default, false or null. Given an aggregate,
   * it checks the version.
   */
  restore(target: Id<D> | Aggregate<D>, options?: { readonly value?: string }): Promise<Aggregate<D>>;
  /** Removes the rows, soft-deleted or not, and tells whether they were there. It checks an aggregate's version. */
  purge(target: Id<D> | Aggregate<D>): Promise<boolean>;
  /** A repository with more methods. `tx.repository(extended)` gives the same methods inside a transaction. */
  extend<M extends object>(methods: (base: this, store: Store) => M): this & M;
}

/** @internal */
export type Changed<D> = Draft<D> | void | null | number | string | boolean | bigint;
