// How SQLite writes rows, checks that a write hit them, and finds the ids that it has made.
import type { ColumnInfo, DialectWrites, MadeIds, Statement, WriteOptions } from "../../../src/seam/mod.ts";
import { STOP_SIGN } from "../../../src/seam/mod.ts";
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

export const writes: DialectWrites = { fail, write, madeId, insert };
