// The two sides of a comparison: a field as it loads, and a value to compare it with. Filters, sorts, cursors and id
// lookups all get their SQL for either from here, so that they agree with each other.
import { itemAt } from "../collections.ts";
import type { Column } from "../mapping/model.ts";
import { once } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import type { Comparator, SortKey } from "../seam/dialect_values.ts";
import { microsOf } from "../seam/time.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { source } from "../sql/source.ts";
import { readSql } from "../sql/tables.ts";
import { compareCells, familyOf } from "../values/kinds.ts";
import { combine, type Condition, parenthesized } from "./conditions.ts";

/** A longer list of texts is bound as a table, like any other list. */
const MAX_PLAIN_LIST = 64;
/** Up to this many times are looked for one by one, which an index can serve. */
const MAX_SEPARATE_TIMES = 8;
/** Past this many values, a list is planned afresh, and PostgreSQL is kept from expecting it to outgrow its memory. */
const BULK_LIST = 200;
const LONG_LIST = 10_000;

/** One side of a comparison: an expression whose values are of the column's type. */
export interface Side {
  readonly column: Column;
  readonly sql: string;
  /** Set when it is the same for every row, as a default is. */
  readonly cell?: Cell;
}

/**
 * Writing the SQL may bind values, and PostgreSQL refuses one that is never used. So it waits until it is asked for.
 */
function lazySide(column: Column, write: () => string): Side {
  const written = once(write);
  return {
    column,
    get sql() {
      return written();
    },
  };
}

/**
 * What is stored for a field, in the current row of its own table. defaults.ts says where a default stands in for it.
 */
export function fieldSide(b: Builder, column: Column): Side {
  return lazySide(column, () => readSql(b, column));
}

/** A cell in the place of a field. */
export function constantSide(b: Builder, column: Column, cell: Cell): Side {
  const { dialect, bind } = b;
  const side = lazySide(column, () => {
    const stored = encodeForComparing(b, column, cell);
    return dialect.constant?.(column, stored, bind) ?? dialect.value(column, stored, bind);
  });
  return Object.assign(side, { cell });
}

/** Binds a cell, as the database spells it, to be compared with a field. It may be out of the column's range. */
export function valueSide(b: Builder, { column, sql }: Side, stored: Cell): Side {
  return { column, sql: b.dialect.value(column, stored, b.bind, sql) };
}

/** Hand-written SQL in a filter, as a condition or as a value. Nothing tells which tables it reads. */
export function handWritten(b: Builder, fragment: unknown): Condition {
  b.readsOthers = true;
  return parenthesized(render(b, fragment));
}

/**
 * Most sides are their own single key. A decimal that SQLite keeps as text has several, and one of them is reversed.
 */
export function sortKeys(b: Builder, { column, sql }: Side): readonly SortKey[] {
  return b.dialect.sortKeys(column, sql);
}

/** Keys that are equal just where the loaded values are. Sort keys may tell apart what a load does not. */
export function loadedKeys(b: Builder, side: Side): readonly SortKey[] {
  const loaded = b.dialect.loaded?.(side.column, side.sql);
  return loaded ? [loaded] : sortKeys(b, side);
}

/** Compares a field's key with a value's. The usual comparison comes first, as it may give a parameter its type. */
export function compareKeys(field: SortKey, comparator: Comparator, value: SortKey): string {
  const usual = `${field.sql} ${comparator} ${value.sql}`;
  if (!field.instead || !value.instead) return usual;
  return `case when not (${field.instead.when}) then ${usual} else ${field.instead.sql} ${comparator} ${value.instead.sql} end`;
}

/** The keys of one side as a row value. A reversed key changes sides, since `a < b` then needs `key(b) < key(a)`. */
function rowOfKeys(own: readonly SortKey[], other: readonly SortKey[]): SortKey {
  if (own.length === 1) return itemAt(own, 0);
  return { sql: tuple(own.map((key, i) => key.reversed ? itemAt(other, i).sql : key.sql)) };
}

/**
 * To make its limits, a dialect may look the column up in its table. One that hand-written SQL gives may not be there.
 */
function isOfItsTable({ column, cell }: Side): boolean {
  const { table } = column;
  return cell === undefined && table.columns[column.at] === column && !column.readSql && !table.statements.select;
}

/** Compares a field with any expression by what they load as, however either is spelt. */
export function compareSides(b: Builder, field: Side, comparator: Comparator, value: Side): Condition {
  const left = loadedKeys(b, field);
  const right = loadedKeys(b, value);
  const exact = compareKeys(rowOfKeys(left, right), comparator, rowOfKeys(right, left));
  const indexable = isOfItsTable(field) && b.dialect.narrow?.(field.column, field.sql, comparator, value.sql);
  return indexable ? combine("and", [indexable, exact]) : exact;
}

const HOLDS: Readonly<Record<Comparator, (order: number) => boolean>> = {
  "=": (order) => order === 0,
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

/**
 * The answer for a constant, where it is plain. With it `status = 'sent'` stays all of the filter for a field whose
 * default is another word, and keeps its index.
 */
function knownAnswer({ column, cell: own }: Side, comparator: Comparator, cell: Cell): boolean | undefined {
  if (own === undefined) return undefined;
  if (own === null) return false;
  const isNumber = ["int", "bigint", "double", "boolean"].includes(column.kind);
  if (!isNumber && (column.kind !== "text" || comparator !== "=")) return undefined;
  return HOLDS[comparator](compareCells(column, own, cell));
}

/** A cell as the database spells it, with the digits that storing it would drop. */
export function encodeForComparing({ dialect }: Builder, column: Column, cell: Cell): Cell {
  const comparing = true;
  return dialect.encode(column, cell, comparing);
}

/** Compares what a field loads as with a cell other than NULL. */
export function compareWithCell(b: Builder, field: Side, comparator: Comparator, cell: Cell): Condition {
  const known = knownAnswer(field, comparator, cell);
  if (known !== undefined) return String(known);
  return b.dialect.compare?.(field.column, field.sql, comparator, cell, b.bind) ??
    compareSides(b, field, comparator, valueSide(b, field, encodeForComparing(b, field.column, cell)));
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

function amongByKeys(b: Builder, field: Side, given: readonly Cell[]): Condition {
  const { column } = field;
  const cells = given.map((cell) => encodeForComparing(b, column, cell));
  if (takesPlainList(b, field, cells)) {
    const negated = false;
    return `${field.sql} ${b.dialect.inList(cells, negated, b.bind)}`;
  }
  const { from, values, ordinal } = source(b, [{ column, cells }], "table");
  const left = sortKeys(b, field).map((key) => key.sql);
  const right = sortKeys(b, { column, sql: itemAt(values, 0) }).map((key) => key.sql);
  // Under a NOT, PostgreSQL hashes the list only if it believes it to be small. The idle test makes it believe so.
  const idle = cells.length > LONG_LIST ? ` where ${ordinal} * 0 = 0` : "";
  return `${tuple(left)} in (select ${right.join(", ")} from ${from}${idle})`;
}

/** No index serves what a time loads as, but one does serve the range from the earliest to the latest. */
function withinTimes(b: Builder, field: Side, cells: readonly Cell[]): Condition[] {
  const isEarlier = (a: Cell, other: Cell) => microsOf(String(a)) < microsOf(String(other));
  const earliest = cells.reduce((found, cell) => isEarlier(cell, found) ? cell : found);
  const latest = cells.reduce((found, cell) => isEarlier(found, cell) ? cell : found);
  return [compareWithCell(b, field, ">=", earliest), compareWithCell(b, field, "<=", latest)];
}

/** Whether what a field loads as equals one of the cells. There is at least one, and none is NULL. */
export function amongCells(b: Builder, field: Side, cells: readonly Cell[]): Condition {
  const { column } = field;
  const known = knownAnswer(field, "=", itemAt(cells, 0));
  if (known !== undefined) return String(cells.some((cell) => knownAnswer(field, "=", cell)));
  const isTime = familyOf(column) === "time";
  // JSON goes by a table even alone: PostgreSQL cannot make its sort key of a bound value that has no type.
  if (column.kind !== "json" && cells.length <= (isTime ? MAX_SEPARATE_TIMES : 1)) {
    return combine("or", cells.map((cell) => compareWithCell(b, field, "=", cell)));
  }
  if (cells.length > BULK_LIST) b.bulk = true;
  const among = b.dialect.among?.(column, field.sql, cells, b.bind) ?? amongByKeys(b, field, cells);
  return isTime ? combine("and", [...withinTimes(b, field, cells), among]) : among;
}

/** Whether a field loads as null or absent. JSON has a null of its own, which does too. */
export function isNull(b: Builder, field: Side): Condition {
  const { column, cell } = field;
  if (cell !== undefined) return String(cell === null || column.kind === "json" && cell === "null");
  const { documents } = b.dialect;
  if (column.kind !== "json" || !documents) return `${field.sql} is null`;
  return combine("or", [`${field.sql} is null`, documents.among(documents.of(column, field.sql), ["null"], b.bind)]);
}
