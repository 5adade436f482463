/**
 * Stores domain-driven-design aggregates, written as zod schemas, in relational tables. An aggregate loads in one
 * query, and saves in one atomic batch that writes only what changed.
 *
 * @example
 * ```ts
 * import { createClient } from "@libsql/client";
 * import { z } from "zod";
 * import { aggregate, createStore } from "@rootball/core";
 * import { libsqlDriver } from "@rootball/core/libsql";
 * import { createSchema } from "@rootball/core/schema";
 *
 * const Order = z.object({ id: z.uuid(), version: z.int(), lines: z.array(z.object({ sku: z.string() })) });
 * const orderAggregate = aggregate("orders", Order, { version: "version" });
 *
 * const store = createStore(libsqlDriver(createClient({ url: ":memory:" })));
 * await createSchema(store, [orderAggregate]);
 * const orders = store.repository(orderAggregate);
 *
 * const order = await orders.save({ lines: [{ sku: "fern" }] });
 * order.lines.push({ sku: "moss" });
 * await orders.save(order);
 * ```
 *
 * @module
 */

export {
  AfterCommitError,
  ConstraintError,
  DatabaseError,
  type Issue,
  MappingError,
  NotFoundError,
  OptimisticLockError,
  QueryError,
  RootballError,
  ValidationError,
} from "./src/errors.ts";
export { aggregate } from "./src/mapping/aggregate.ts";
export type { Options, RootStatements, RowWrite, TableStatements } from "./src/mapping/options.ts";
export type { Aggregate, Definition, Draft, Id, Schema } from "./src/mapping/types.ts";
export { type ChangeSet, diff, type RowChange } from "./src/changes/change_set.ts";
export type { Direction, OrderBy, Where } from "./src/sql/criteria.ts";
export { type Sql, sql, type SqlTag } from "./src/sql/fragment.ts";
export { columns, type JoinOptions, tables } from "./src/sql/joins.ts";
export type {
  EventContext,
  Events,
  EventWriter,
  HookContext,
  Hooks,
  SaveContext,
  Subscriber,
} from "./src/store/lifecycle.ts";
export type {
  Page,
  Plan,
  Query,
  ReadRepository,
  Repository,
  SaveOptions,
  Scroll,
  Slice,
} from "./src/store/repository_types.ts";
export { createStore, type QueryEvent, type Store, type StoreOptions } from "./src/store/store.ts";

// The seam, for driver authors.
export type { Cell } from "./src/changes/scalars.ts";
export type { ColumnInfo, ColumnKind, TableInfo } from "./src/mapping/model.ts";
export type { Bind, Dialect, MadeIds, Param, Pattern, Statement } from "./src/sql/dialect.ts";
export type { Driver, Failure, Result, Session, TransactionOptions } from "./src/store/driver.ts";
