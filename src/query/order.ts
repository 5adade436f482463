// From `orderBy` to the terms of a sort, and from those to SQL.
import type { Sql } from "../api/sql.ts";
import { isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { Column, Model, ObjectShape, Shape } from "../mapping/model.ts";
import type { Builder } from "../sql/builder.ts";
import { isSql, render } from "../sql/fragment.ts";
import { badQuery } from "./argument.ts";
import { fieldSideFromRoot, mayBeNull, sortKeys } from "./operands.ts";

/** One field of a sort: a column of the root, or of a one-to-one child. */
export interface Term {
  readonly column: Column;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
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
  return { column, descending, nullsFirst: nulls ? nulls === "first" : descending };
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

/** Checks a sort, and ends it on the id, so that no two roots tie. */
export function orderOf({ shape, root }: Model, orderBy: unknown = []): Order {
  // Array.from turns a hole into undefined, which is then refused.
  const sortings: unknown[] = Array.isArray(orderBy) ? Array.from(orderBy) : [orderBy];
  const given = sortings.flatMap((sorting): Order =>
    isSql(sorting) ? [sorting] : objectTerms(shape, sorting, root.name)
  );
  const byId = root.id.map((column) => ({ column, descending: false, nullsFirst: false }));
  return withoutRepeats([...given, ...byId]);
}

/** The value by which a term sorts the current root. */
export function termSql(b: Builder, { column }: Term): string {
  return fieldSideFromRoot(b, column).sql;
}

/** The two databases put nulls at opposite ends, so the SQL says where they go wherever there may be any. */
function nullsSql({ column, nullsFirst }: Term): string {
  if (!mayBeNull(column)) return "";
  return nullsFirst ? " nulls first" : " nulls last";
}

/** A term's items in an ORDER BY, one for each sort key. The first key is enough to place the nulls. */
function termItems(b: Builder, term: Term): string[] {
  const keys = sortKeys(b, fieldSideFromRoot(b, term.column));
  const items = keys.map(({ sql, reversed = false }, i) => {
    const directed = reversed === term.descending ? sql : `${sql} desc`;
    return i === 0 ? directed + nullsSql(term) : directed;
  });
  return items.slice(term.fixed);
}

/** What follows ORDER BY. */
export function orderSql(b: Builder, order: Order): string {
  return order.flatMap((term) => isSql(term) ? render(b, term) : termItems(b, term)).join(", ");
}
