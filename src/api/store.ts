import type { TransactionOptions } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import type { Definition, Schema } from "./definition.ts";
import type { EventWriter, Hooks, Subscriber } from "./lifecycle.ts";
import type { Repository } from "./repository.ts";
import type { Sql } from "./sql.ts";

/** One statement that was sent. Those that begin and end transactions and savepoints are not reported. */
export interface QueryEvent extends Statement {
  /** In milliseconds. The statements of one batch share its duration. */
  readonly duration: number;
  /** What the statement's batch failed with, if it failed. */
  readonly error?: unknown;
}

/** The second argument of {@linkcode createStore}. */
export interface StoreOptions {
  /** Gets each statement once it has run. */
  readonly onQuery?: ((event: QueryEvent) => void) | undefined;
  /** Gets the errors of subscribers, of `events.clear` and of `onQuery`. Default: `console.error`. */
  readonly onError?: ((error: unknown) => void) | undefined;
  /** Hooks for every aggregate. */
  readonly hooks?: Hooks | readonly Hooks[] | undefined;
  /** The time for audit fields, soft deletes and the outbox. */
  readonly clock?: (() => Date) | undefined;
  /** Who writes, for audit fields, or a function that tells. */
  readonly actor?: unknown;
  /** Writes domain events to a table, in the batch of their aggregate. */
  readonly outbox?: EventWriter | undefined;
  /** `false` skips the schemas' checks, but not their codecs, when loading. */
  readonly validateOnLoad?: boolean | undefined;
  /** How many milliseconds a call waits behind a transaction that makes no progress. Default: 5,000. */
  readonly queueTimeout?: number | undefined;
}

/** The way to a database, or to one transaction in it. */
export interface Store {
  /** The repository of an aggregate. */
  repository<D extends Definition>(definition: D): Repository<D>;
  /** A repository like the given one, with its extensions, that works through this store. */
  repository<R extends { readonly findById: unknown }>(repository: R): R;
  /** Runs `work` in a transaction, which commits unless it throws. Inside a transaction it is a savepoint. */
  transaction<T>(work: (tx: Store) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Read models from hand-written SQL. Joined rows fold into nested objects and arrays. */
  select<T>(schema: Schema<T>, query: Sql): Promise<T[]>;
  /** The one value that the SQL selects. No row counts as NULL. */
  value<T>(schema: Schema<T>, query: Sql): Promise<T>;
  /** Runs a statement, and tells how many rows it wrote. No hooks, audit or version apply. */
  execute(command: Sql): Promise<number>;
  /** Sends the subscriber each domain event after its commit, until the returned function is called. */
  subscribe(subscriber: Subscriber): () => void;
  /** The same store with another actor or clock. */
  with(options: Pick<StoreOptions, "actor" | "clock">): Store;
}
