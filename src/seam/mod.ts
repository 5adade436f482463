// All that a driver or a dialect may import.
export { QueryError } from "../errors.ts";
export { type Cell, fromHex, toHex } from "./cell.ts";
export type { ColumnInfo, ColumnKind, TableInfo } from "./columns.ts";
export type { Dialect, MadeIds, Pattern } from "./dialect.ts";
export type { Driver, Failure, Result, Session, TransactionOptions } from "./driver.ts";
export type { Bind, Param, Statement } from "./statement.ts";
