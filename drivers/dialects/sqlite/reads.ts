// How values get out of SQLite: exactly, inside JSON arrays.
import type { ColumnInfo, ColumnKind, DialectReads, Elements } from "../../../src/seam/mod.ts";
import { KINDS } from "./kinds.ts";

/** A little under the 127 arguments that a function takes. */
const MAX_ARGUMENTS = 120;

/** json_insert takes two arguments for each value. */
const MAX_APPENDED = MAX_ARGUMENTS / 2;

function read({ kind }: ColumnInfo, sql: string): string {
  return KINDS[kind].read?.(sql) ?? sql;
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

function elements(kind: ColumnKind, sql: string): Elements {
  const element = "_e.value";
  return { from: `json_each(${sql}) _e`, value: KINDS[kind].fromElement?.(element) ?? element };
}

export const reads: DialectReads = { read, array, aggregate: (value) => `json_group_array(${value})`, elements };
