// What a field that is sorted by loads as, for the current root.
import type { Column, Shape, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import type { SortKey } from "../seam/dialect_values.ts";
import type { Builder } from "../sql/builder.ts";
import { chainSql, linkSql, parentLink, tableSql } from "../sql/tables.ts";
import { combine, type Condition } from "./conditions.ts";
import { fallsBack, makeFallbacks, mayFallBack } from "./defaults.ts";
import { type Given, givenCell, givenField, givenRows, wayTo, wayToChild } from "./given.ts";
import { encodeForComparing, fieldSide, type Side, sortKeys } from "./operands.ts";
import { type Place, rootPlace } from "./place.ts";

/**
 * A default such as the present time would move its rows between one page and the next, and a stream might never pass
 * them. So sorts keep the first value that it gave.
 */
const keptFallbacks = memo((shape: Shape) => mayFallBack(shape) && shape.name ? makeFallbacks(shape) : []);

function wayToTable(table: Table): Shape[] {
  return table.parent ? [...wayToTable(table.parent), ...wayToChild(table)] : [];
}

/** The shapes from the root down to a column. */
const wayToColumn = memo((column: Column): readonly Shape[] => {
  const inTable = wayTo(column.table.shape, (shape) => shape.kind === "column" && shape.column === column);
  return [...wayToTable(column.table), ...inTable];
});

export function hasFallback(column: Column): boolean {
  return !column.table.id.includes(column) && wayToColumn(column).some((shape) => keptFallbacks(shape).length > 0);
}

/** The cell at the end of a way, in the value that is given for its start. */
function cellOnWay([shape, ...rest]: readonly Shape[], given: Given | undefined): Cell {
  if (!shape || !given) return null;
  if (shape.kind === "column") return givenCell(shape, given);
  if (shape.kind === "child") return cellOnWay(rest, givenRows(shape, given)[0]);
  return cellOnWay(rest, givenField(shape, given, rest[0]?.name ?? ""));
}

function loadedSql(place: Place, column: Column, way: readonly Shape[]): string {
  const { b } = place;
  const [shape, ...rest] = way;
  if (!shape) return fieldSide(b, column).sql;
  const inner = loadedSql(place, column, rest);
  const stored = shape.kind === "child"
    ? `(select ${inner} from ${tableSql(b, shape.table)} where ${linkSql(b, parentLink(shape.table))})`
    : inner;
  const arms = keptFallbacks(shape).map((fallback) => {
    const cell = encodeForComparing(b, column, cellOnWay(way, fallback));
    return `when ${fallsBack(place, shape, fallback)} then ${b.dialect.value(column, cell, b.bind)}`;
  });
  return arms.length ? `case ${arms.join(" ")} else ${stored} end` : stored;
}

function placeOf(b: Builder, { table, field }: Column): Place {
  return rootPlace(b, [table.path, ...field].join("."));
}

/** What is stored for a field of the root, or of a one-to-one child. */
export function storedSide(b: Builder, column: Column): Side {
  const { sql } = fieldSide(b, column);
  if (column.table.parent) return { column, sql: `(select ${sql} ${chainSql(b, column.table)})` };
  return { column: hasFallback(column) ? besideDefault(column) : column, sql };
}

const besideDefault = memo((column: Column): Column => ({ ...column, besideDefault: true }));

/** A statement binds each default once. Some of its ranges leave a term out, and must leave no value unused. */
const writtenBy = memo((_: Builder) => new Map<Column, string>());

/** What such a field loads as. */
export function loadedSide(b: Builder, column: Column): Side {
  if (!hasFallback(column)) return storedSide(b, column);
  const written = writtenBy(b);
  const sql = written.get(column) ?? loadedSql(placeOf(b, column), column, wayToColumn(column));
  written.set(column, sql);
  return { column, sql };
}

/** Keys that place every row, though no plain index may serve them. */
export function keysForAll(b: Builder, side: Side): SortKey[] {
  return sortKeys(b, side).map(({ strays, ...key }) => strays ? { ...key, sql: strays.sql } : key);
}

/** Whether any root may be misplaced by what its column holds. No index serves a child's field in any case. */
export function mayStray(b: Builder, column: Column): boolean {
  if (column.table.parent || column.readSql) return false;
  return hasFallback(column) || sortKeys(b, fieldSide(b, column)).some(({ strays }) => strays);
}

/** The roots that their column misplaces: those that load a fallback, or hold an unusual spelling. */
export function straysOf(b: Builder, column: Column): Condition {
  const place = placeOf(b, column);
  const way = hasFallback(column) ? wayToColumn(column) : [];
  const fallingBack = way.flatMap((shape) => keptFallbacks(shape).map((each) => fallsBack(place, shape, each)));
  const spelt = sortKeys(b, fieldSide(b, column)).flatMap(({ strays }) => strays?.where ?? []);
  return combine("or", [...fallingBack, ...spelt]);
}

/** Whether a field may be NULL for some root. That of a one-to-one child is, wherever the child is absent. */
export function mayBeNull(column: Column): boolean {
  if (column.table.parent) return true;
  if (column.table.id.includes(column)) return false;
  return column.nullable || column.defaulted || !!column.readSql;
}
