// The two sides of a comparison: a field as it loads, and a value to compare it with. Filters, sorts and cursors all
// get their SQL for either from here, so that they agree with each other.
import { itemAt } from "../collections.ts";
import type { Column } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import type { SortKey } from "../seam/dialect_values.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { source } from "../sql/source.ts";
import { chainSql, readSql } from "../sql/tables.ts";
import { familyOf } from "../values/kinds.ts";
import { combine, type Condition, parenthesized } from "./conditions.ts";

/** A longer list of texts is bound as a table, like any other list. */
const MAX_PLAIN_LIST = 64;

/** One side of a comparison: an expression whose values are of the column's type. */
export interface Side {
  readonly column: Column;
  readonly sql: string;
}

/** What a field loads as, in the current row of its own table. */
export function fieldSide(b: Builder, column: Column): Side {
  return { column, sql: readSql(b, column) };
}

/** What a field of the root, or of a one-to-one child, loads as for the current root. */
export function fieldSideFromRoot(b: Builder, column: Column): Side {
  const field = fieldSide(b, column);
  if (!column.table.parent) return field;
  return { column, sql: `(select ${field.sql} ${chainSql(b, column.table)})` };
}

/** The elements of an array column: a FROM clause, and what the current element loads as. */
export function elementSide(b: Builder, array: Side, column: Column): { from: string; element: Side } {
  const { from, value } = b.dialect.elements(column.kind, array.sql);
  return { from, element: { column, sql: value } };
}

/** Whether a field may be NULL for some root. That of a one-to-one child is, wherever the child is absent. */
export function mayBeNull(column: Column): boolean {
  if (column.table.parent) return true;
  if (column.table.id.includes(column)) return false;
  return column.nullable || column.defaulted || !!column.readSql;
}

/**
 * How finely a value is taken. Against a PostgreSQL `date` column, noon stays noon at its `"own"` precision, and is
 * that day's midnight at the `"column"`'s.
 */
export type Precision = "own" | "column";

/** Binds a cell, as the database spells it, to be compared with a field. It may be out of the column's range. */
export function valueSide(b: Builder, { column, sql }: Side, cell: Cell, precision: Precision): Side {
  const comparing = precision === "own" ? sql : true;
  return { column, sql: b.dialect.value(column, cell, b.bind, comparing) };
}

/** Hand-written SQL in a filter, as a condition or as a value. Nothing tells which tables it reads. */
export function handWritten(b: Builder, fragment: unknown): Condition {
  b.readsOthers = true;
  return parenthesized(render(b, fragment));
}

/** Most sides are their own single key. A decimal that SQLite keeps as text has several, and one of them is reversed. */
export function sortKeys(b: Builder, { column, sql }: Side): readonly SortKey[] {
  return b.dialect.sortKeys(column, sql);
}

export type Comparator = "=" | "<" | "<=" | ">" | ">=";

/** The keys of one side as a row value. A reversed key changes sides, since `a < b` then needs `key(b) < key(a)`. */
function rowOfKeys(own: readonly SortKey[], other: readonly SortKey[]): string {
  return tuple(own.map((key, i) => key.reversed ? itemAt(other, i).sql : key.sql));
}

/** Compares a field with a value by what they mean, however either is spelt. */
export function compareSides(b: Builder, field: Side, comparator: Comparator, value: Side): Condition {
  const left = sortKeys(b, field);
  const right = sortKeys(b, value);
  const exact = `${rowOfKeys(left, right)} ${comparator} ${rowOfKeys(right, left)}`;
  const indexable = b.dialect.narrow?.(field.column, field.sql, comparator, value.sql);
  return indexable ? combine("and", [indexable, exact]) : exact;
}

/**
 * Whether the cells can be bound as a plain list, which takes its type from the left side and compares as it is spelt.
 * For text that is shorter than a table of values. For an array's element it is the only way that gives the right type,
 * since no column of that type exists.
 */
function takesPlainList(b: Builder, field: Side, cells: readonly Cell[]): boolean {
  const { column } = field;
  const isElement = column.table.columns[column.at] !== column;
  if (!isElement) return familyOf(column) === "text" && cells.length <= MAX_PLAIN_LIST;
  // The cell of a big integer is its digits, which a plain list would bind as text.
  return column.kind !== "bigint" && itemAt(sortKeys(b, field), 0).sql === field.sql;
}

/** Whether a field equals one of the cells. There is at least one, and none is NULL. */
export function amongCells(b: Builder, field: Side, cells: readonly Cell[]): Condition {
  const { column } = field;
  // JSON goes by a table even alone: PostgreSQL cannot make its sort key of a bound value that has no type.
  if (cells.length === 1 && column.kind !== "json") {
    return compareSides(b, field, "=", valueSide(b, field, itemAt(cells, 0), "own"));
  }
  if (takesPlainList(b, field, cells)) {
    const negated = false;
    return `${field.sql} ${b.dialect.inList(cells, negated, b.bind)}`;
  }
  const { from, values } = source(b, [{ column, cells }], "table");
  const left = sortKeys(b, field).map((key) => key.sql);
  const right = sortKeys(b, { column, sql: itemAt(values, 0) }).map((key) => key.sql);
  return `${tuple(left)} in (select ${right.join(", ")} from ${from})`;
}
