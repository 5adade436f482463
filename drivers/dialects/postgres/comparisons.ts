// How PostgreSQL compares and orders stored values, by what they load as.
import {
  type Bind,
  type Cell,
  type ColumnInfo,
  type Comparator,
  type DialectComparisons,
  elementColumn,
  type SortKey,
} from "../../../src/seam/mod.ts";
import { documents, ifType } from "./documents.ts";
import { amongDoubles, compareDouble, loadedDouble } from "./doubles.ts";
import { isInteger, KINDS } from "./kinds.ts";
import { amongItems } from "./lists.ts";
import { match } from "./patterns.ts";
import { elementOf } from "./reads.ts";
import { amongTimes, compareTime, loadedTime, nearTime, timeKey } from "./times.ts";
import { encode } from "./values.ts";

function exact({ kind }: ColumnInfo, sql: string): string {
  const value = KINDS[kind].exact?.(sql) ?? sql;
  return `quote_nullable(${value})`;
}

function sortKey(column: ColumnInfo, sql: string): SortKey {
  const { time, sortKey: keyOf } = KINDS[column.kind];
  return time ? timeKey(column, sql) : { sql: keyOf?.(sql) ?? sql };
}

/** A list of scalars as an array of what its elements load as. That of a set is sorted, and has no repeats. */
function loadedList(column: ColumnInfo, element: ColumnInfo, sql: string): string {
  const list = ifType(documents.of(column, sql), "array");
  const value = elementOf(element.kind, "_i._value");
  const loaded = KINDS[element.kind].time ? loadedTime(element, value) : sortKey(element, value).sql;
  const from = `from jsonb_array_elements_text(${list}) with ordinality _i(_value, _n)`;
  const items = column.unordered ? `distinct ${loaded} ${from} order by 1` : `${loaded} ${from} order by _i._n`;
  return `case when ${list} is not null then array(select ${items}) end`;
}

function loaded(column: ColumnInfo, sql: string): SortKey | undefined {
  const element = elementColumn(column);
  if (element) return { sql: loadedList(column, element, sql) };
  if (KINDS[column.kind].time) return { sql: loadedTime(column, sql) };
  return column.kind === "double" ? loadedDouble(sql) : undefined;
}

function narrow(column: ColumnInfo, sql: string, comparator: string, value: string): string | undefined {
  return KINDS[column.kind].time ? nearTime(column, sql, comparator, value) : undefined;
}

/** A `char(n)` ignores spaces at the end of the value too. As text it is what it loads as. */
function endsInSpace({ kind }: ColumnInfo, cell: Cell): boolean {
  return kind === "text" && String(cell).endsWith(" ");
}

function compare(column: ColumnInfo, sql: string, comparator: Comparator, cell: Cell, bind: Bind): string | undefined {
  const text = String(cell);
  if (KINDS[column.kind].time) return compareTime(column, sql, comparator, text, bind);
  if (column.kind === "double") return compareDouble(sql, comparator, Number(cell), bind);
  if (column.kind === "boolean") return `${sortKey(column, sql).sql} ${comparator} ${bind(text)}`;
  return endsInSpace(column, cell) ? `${sql}::text ${comparator} ${bind(text)}` : undefined;
}

function among(column: ColumnInfo, sql: string, cells: readonly Cell[], bind: Bind): string | undefined {
  const { kind } = column;
  const texts = cells.map(String);
  const element = elementColumn(column);
  if (element) {
    const lists = texts.map((text) => String(encode(column, text)));
    const convert = (list: string) => loadedList(column, element, list);
    return amongItems(convert(sql), "jsonb", lists, bind, convert);
  }
  if (KINDS[kind].time) return amongTimes(column, sql, texts, bind);
  if (kind === "double") return amongDoubles(sql, cells.map(Number), bind);
  if (isInteger(column) || kind === "decimal" || kind === "boolean") {
    return amongItems(sortKey(column, sql).sql, KINDS[kind].type, texts, bind);
  }
  return cells.some((cell) => endsInSpace(column, cell)) ? amongItems(`${sql}::text`, "text", texts, bind) : undefined;
}

export const comparisons: DialectComparisons = {
  exact,
  sortKeys: (column, sql) => [sortKey(column, sql)],
  loaded,
  narrow,
  compare,
  among,
  match,
  documents,
};
