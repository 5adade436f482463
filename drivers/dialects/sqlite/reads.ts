// How values get out of SQLite: exactly, inside JSON arrays.
import { type ColumnInfo, type ColumnKind, type DialectReads, type Elements, isEpoch } from "../../../src/seam/mod.ts";
import { KINDS, readReal } from "./kinds.ts";

/** A little under the 127 arguments that a function takes. */
const MAX_ARGUMENTS = 120;

/** json_insert takes two arguments for each value. */
const MAX_APPENDED = MAX_ARGUMENTS / 2;

export function read(column: ColumnInfo, sql: string): string {
  if (isEpoch(column)) return readReal(sql);
  return KINDS[column.kind].read?.(sql) ?? sql;
}

/** The values that one call cannot take are appended by further ones. The path `$[#]` is the end of the array. */
function array(values: readonly string[]): string {
  const first = values.slice(0, MAX_ARGUMENTS);
  let sql = `json_array(${first.join(", ")})`;
  for (let start = MAX_ARGUMENTS; start < values.length; start += MAX_APPENDED) {
    const appended = values.slice(start, start + MAX_APPENDED).map((value) => `'$[#]', ${value}`);
    sql = `json_insert(${sql}, ${appended.join(", ")})`;
  }
  return sql;
}

/** The JSON of a list, also if it was encoded twice. It is NULL for JSON's null. */
export function listOf(sql: string): string {
  return `${sql} ->> '$'`;
}

export function elementOf(kind: ColumnKind, sql: string): string {
  return KINDS[kind].fromElement?.(sql) ?? sql;
}

function elements(kind: ColumnKind, sql: string): Elements {
  return { from: `json_each(${listOf(sql)}) _e`, value: elementOf(kind, "_e.value") };
}

export const reads: DialectReads = { read, array, aggregate: (value) => `json_group_array(${value})`, elements };
