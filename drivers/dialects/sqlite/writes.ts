// How SQLite writes rows, checks that a write hit them, and finds the ids that it has made.
import {
  type Bind,
  type ColumnInfo,
  type CountedUpdate,
  type DialectWrites,
  type MadeIds,
  type Param,
  type Statement,
  STOP_SIGN,
  type TableInfo,
  type WriteOptions,
} from "../../../src/seam/mod.ts";
import { ALL_FOREIGN_KEYS, TARGET_COLUMN, triggers } from "./catalog.ts";
import { quote, tableName } from "./names.ts";

/** The text is no JSON path, and the error quotes it. */
function fail(tag: string, n: string): string {
  return `json_extract('{}', 'rootball:${tag}:' || ${n} || '${STOP_SIGN}')`;
}

/** SQLite allows no write inside a select, so a second statement checks the first. */
function write(statement: Statement, { count, returning, makes, keep, custom }: WriteOptions): Statement[] {
  const written = returning ? { ...statement, sql: `${statement.sql} returning ${returning}` } : statement;
  if (count === undefined || custom) return [written];

  const countCheck = `select ${fail("miss", "changes()")} where changes() <> ${count}`;
  if (!makes) return [written, { sql: countCheck, params: [], needless: { count } }];

  // `madeId` counts back from the highest rowid, so nothing else may have been put above rows whose ids are kept.
  const { column } = makes;
  const hasId = `_rowid_ = last_insert_rowid() and _m.${quote(column.name)} is not null`;
  const isSound = keep ? `${hasId} and _rowid_ = ${highestRowId(column)}` : hasId;
  const lastRow = `select 1 from ${tableName(column.table)} _m where ${isSound}`;
  const idCheck = `select ${fail("id", "0")} where not exists (${lastRow})`;
  return [written, { sql: `${countCheck} union all ${idCheck}`, params: [] }];
}

function highestRowId({ table }: ColumnInfo): string {
  return `(select max(_rowid_) from ${tableName(table)})`;
}

/** The rows that the batch has inserted have the highest rowids, one after another. */
function madeId({ column, count }: MadeIds, n: string): string {
  const rowId = `${highestRowId(column)} - ${count - 1} + ${n}`;
  return `(select _m.${quote(column.name)} from ${tableName(column.table)} _m where _rowid_ = ${rowId})`;
}

/** An insert must name a column. With none to fill, it gives NULL as the rowid, which has one made. */
function insert(table: string, columns: readonly string[], values: readonly string[], from: string): string {
  const target = columns.length ? columns.join(", ") : "_rowid_";
  const list = values.join(", ");
  const source = from ? `select ${list || "null"} from ${from}` : `values (${list})`;
  return `insert into ${table} (${target}) ${source}`;
}

/**
 * Stops the batch if the end of a deferral could hide a broken reference, since that forgets all which are pending: one
 * that was deferred before, one that a trigger makes, or one in a key of which just one side is among the columns.
 */
function checkDeferral(columns: readonly ColumnInfo[]): Statement {
  const params: Param[] = [];
  const bind: Bind = (value) => `?${params.push(value)}`;
  const names = columns.map(({ table, name }) => `(lower(${bind(table.name)}), lower(${bind(name)}))`);
  const isAmong = (table: string, column: string) =>
    `((lower(${table}), lower(${column})) in (values ${names.join()}))`;
  const isOneSided = `${isAmong("_m.name", '_f."from"')} <> ${isAmong('_f."table"', TARGET_COLUMN)}`;
  const reasons = [
    "(select * from pragma_defer_foreign_keys)",
    `exists (select 1 ${ALL_FOREIGN_KEYS} and (_m.sql like '%initially%deferred%' or ${isOneSided}))`,
    triggers(columns.map(({ table }) => table), bind),
  ];
  return { sql: `select ${fail("deferral", "0")} where ${reasons.join(" or ")}`, params };
}

/** A statement writes one table, so foreign keys are deferred. That ends by itself with the transaction. */
function together(updates: readonly CountedUpdate[], endsDeferral: boolean): Statement[] {
  const defer = (state: string) => ({ sql: `pragma defer_foreign_keys = ${state}`, params: [] });
  const statements = updates.flatMap(({ sql, count }) => {
    const params: Param[] = [];
    return write({ sql: sql((value) => `?${params.push(value)}`), params }, { count });
  });
  if (!endsDeferral) return [defer("on"), ...statements];
  return [checkDeferral(updates.map(({ column }) => column)), defer("on"), ...statements, defer("off")];
}

/** `alias.*` cannot name a table of an enclosing statement. */
function currentRow(table: TableInfo, alias: string): string {
  return `select * from ${tableName(table)} _r where _r._rowid_ = ${alias}._rowid_`;
}

export const writes: DialectWrites = { fail, write, madeId, insert, together, currentRow };
