// From `orderBy` to the terms of a sort, and from those to SQL.
import type { Sql } from "../api/sql.ts";
import { isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { Column, Model, ObjectShape, Shape } from "../mapping/model.ts";
import type { SortKey } from "../seam/dialect_values.ts";
import type { Builder } from "../sql/builder.ts";
import { isSql, render } from "../sql/fragment.ts";
import { familyOf } from "../values/kinds.ts";
import { badQuery } from "./argument.ts";
import { type Side, sortKeys } from "./operands.ts";
import { hasFallback, keysForAll, loadedSide, mayBeNull, storedSide } from "./sort_fields.ts";

/** One field of a sort: a column of the root, or of a one-to-one child. */
export interface Term {
  readonly column: Column;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /**
   * What it goes by: what the field `loaded` as; the column, in a range of `usual` rows where that is the same; or the
   * column as it is `stored`, in all rows.
   */
  readonly by: "loaded" | "usual" | "stored";
  /**
   * How many of the column's first sort keys are the same in every selected row. They are left out of the SQL, since an
   * index cannot serve an order that names them.
   */
  readonly fixed?: number;
}

export type Order = readonly (Term | Sql)[];

/** Reads `"asc"`, `"desc"` or `{ sort, nulls }`. By default nulls are the largest values. */
function columnTerm(column: Column, direction: unknown, path: string): Term {
  const given: Record<string, unknown> = isPlainObject(direction) ? direction : { sort: direction };
  const { sort, nulls, ...others } = given;
  const knowsSort = sort === "asc" || sort === "desc";
  const knowsNulls = !("nulls" in given) || nulls === "first" || nulls === "last";
  if (!knowsSort || !knowsNulls || Object.keys(others).length) {
    throw badQuery(path, `the direction is unknown; use "asc", "desc" or { sort, nulls: "first" or "last" }`);
  }
  const descending = sort === "desc";
  return { column, descending, nullsFirst: nulls ? nulls === "first" : descending, by: "loaded" };
}

function objectTerms({ fields }: ObjectShape, sorting: unknown, path: string): Term[] {
  if (!isPlainObject(sorting)) {
    throw badQuery(path, `cannot sort by ${describe(sorting)}; pass { field: "asc" } or "desc"`);
  }
  return Object.entries(sorting).flatMap(([key, inner]) => {
    const field = fields.find(({ name }) => name === key);
    if (field) return fieldTerms(field, inner, `${path}.${key}`);
    const names = fields.map(({ name }) => name);
    throw badQuery(path, `there is no field "${key}" to sort by; use one of: ${names.join(", ")}`);
  });
}

function fieldTerms(shape: Shape, sorting: unknown, path: string): Term[] {
  if (shape.kind === "column" && shape.column.kind !== "json") return [columnTerm(shape.column, sorting, path)];
  if (shape.kind === "object") return objectTerms(shape, sorting, path);
  if (shape.kind === "child" && shape.table.role === "one") return objectTerms(shape.table.shape, sorting, path);
  throw badQuery(path, "collections, JSON and transient fields have no order; sort by a scalar field");
}

/** A second term for a column could break no tie. */
function withoutRepeats(order: Order): Order {
  const seen = new Set<Column>();
  return order.filter((term) => {
    if (isSql(term)) return true;
    const isFirst = !seen.has(term.column);
    seen.add(term.column);
    return isFirst;
  });
}

/**
 * Only the first term can set its strays apart, and any other would lose its index to them. For text and numbers that
 * price is too high: they stray only in a SQLite column of another type, or of none. An id always keeps its index.
 */
function keepingIndex(term: Term | Sql, position: number): Term | Sql {
  if (isSql(term)) return term;
  const { column } = term;
  const isPlain = ["text", "integer", "fraction"].includes(familyOf(column)) && !hasFallback(column);
  return isPlain && (position > 0 || column.table.id.includes(column)) ? { ...term, by: "stored" } : term;
}

/** Checks a sort, and ends it on the id, so that no two roots tie. */
export function orderOf({ shape, root }: Model, orderBy: unknown = []): Order {
  // Array.from turns a hole into undefined, which is then refused.
  const sortings: unknown[] = Array.isArray(orderBy) ? Array.from(orderBy) : [orderBy];
  const given = sortings.flatMap((sorting): Order =>
    isSql(sorting) ? [sorting] : objectTerms(shape, sorting, root.name)
  );
  const byId = root.id.map((column): Term => ({ column, descending: false, nullsFirst: false, by: "loaded" }));
  return withoutRepeats([...given, ...byId]).map(keepingIndex);
}

export function termSide(b: Builder, { column, by }: Term): Side {
  return by === "loaded" ? loadedSide(b, column) : storedSide(b, column);
}

/** The value by which a term sorts the current root. */
export function termSql(b: Builder, term: Term): string {
  return termSide(b, term).sql;
}

export function termKeys(b: Builder, term: Term, side = termSide(b, term)): readonly SortKey[] {
  return term.by === "loaded" ? keysForAll(b, side) : sortKeys(b, side);
}

/** The two databases put nulls at opposite ends, so the SQL says where they go wherever there may be any. */
function nullsSql({ column, nullsFirst }: Term): string {
  if (!mayBeNull(column)) return "";
  return nullsFirst ? " nulls first" : " nulls last";
}

/** A key that depends on the column's type is two items. The planner drops the one that it finds to be constant. */
function alternativesOf({ sql, instead }: SortKey): string[] {
  if (!instead) return [sql];
  return [`case when ${instead.when} then ${instead.sql} end`, `case when not (${instead.when}) then ${sql} end`];
}

/** A term's items in an ORDER BY, for each sort key. The first key is enough to place the nulls. */
function termItems(b: Builder, term: Term): string[] {
  const items = termKeys(b, term).map((key, i) => {
    const direction = (key.reversed ?? false) === term.descending ? "" : " desc";
    return alternativesOf(key).map((sql) => sql + direction + (i === 0 ? nullsSql(term) : ""));
  });
  return items.slice(term.fixed).flat();
}

/** What follows ORDER BY. */
export function orderSql(b: Builder, order: Order): string {
  return order.flatMap((term) => isSql(term) ? render(b, term) : termItems(b, term)).join(", ");
}
