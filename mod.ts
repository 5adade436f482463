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
export { diff } from "./src/changes/diff.ts";
export { aggregate } from "./src/mapping/aggregate.ts";
export { sql, type SqlTag } from "./src/sql/fragment.ts";
export { columns, type JoinOptions, tables } from "./src/sql/joins.ts";
export { createStore } from "./src/store/store.ts";

export type { ChangeSet, RowChange } from "./src/api/change_set.ts";
export type { Aggregate, Definition, Draft, Id, Schema } from "./src/api/definition.ts";
export type { Direction, OrderBy, Where } from "./src/api/filters.ts";
export type {
  EventContext,
  Events,
  EventWriter,
  HookContext,
  Hooks,
  SaveContext,
  Subscriber,
} from "./src/api/lifecycle.ts";
export type { Options, RootStatements, RowWrite, TableStatements } from "./src/api/options.ts";
export type {
  Page,
  Plan,
  Query,
  ReadRepository,
  Repository,
  SaveOptions,
  Scroll,
  Slice,
} from "./src/api/repository.ts";
export type { Sql } from "./src/api/sql.ts";
export type { QueryEvent, Store, StoreOptions } from "./src/api/store.ts";

// The seam, for driver authors.
export type {
  Bind,
  Cell,
  ColumnInfo,
  ColumnKind,
  Dialect,
  Driver,
  Failure,
  MadeIds,
  Param,
  Pattern,
  Result,
  Session,
  Statement,
  TableInfo,
  TransactionOptions,
} from "./src/seam/mod.ts";
