// All that a driver or a dialect may import.
export { isOneOf, isPlainObject, itemAt } from "../collections.ts";
export { QueryError } from "../errors.ts";
export { type Cell, fromHex, toHex } from "./cell.ts";
export { type ColumnInfo, type ColumnKind, elementColumn, type TableInfo } from "./columns.ts";
export type * from "./dialect.ts";
export type * from "./dialect_catalog.ts";
export type * from "./dialect_constraints.ts";
export type * from "./dialect_values.ts";
export type * from "./dialect_writes.ts";
export type { Driver, Failure, Result, Session, TransactionOptions } from "./driver.ts";
export type { Bind, Param, Statement } from "./statement.ts";
export { STOP_SIGN } from "./stop.ts";
export { writesRows } from "./writes_rows.ts";
export { isEpoch, microsOf, roundDown, type TimeBound, timeBounds } from "./time.ts";
export { type Token, tokensOf } from "./tokens.ts";
