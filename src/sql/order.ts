// Sorts, and the conditions that resume one after a row.
import { type Cell, describe } from "../changes/scalars.ts";
import { isPlainObject } from "../changes/values.ts";
import type { Column, Model, Shape } from "../mapping/model.ts";
import { badQuery } from "./argument.ts";
import { type Builder, chainSql, linkSql, readSql } from "./builder.ts";
import { compareSql, type Condition } from "./compare.ts";
import { isSql, render, type Sql } from "./fragment.ts";

export interface Term {
  readonly column: Column;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export type Order = readonly (Term | Sql)[];

function termsOf(shape: Shape, spec: unknown, path: string): Term[] {
  if (shape.kind === "child" && shape.table.role === "one") shape = shape.table.shape;
  if (shape.kind === "object") {
    if (!isPlainObject(spec)) throw badQuery(path, `cannot sort by ${describe(spec)}; pass { field: "asc" } or "desc"`);
    return Object.entries(spec).flatMap(([key, inner]) => {
      const field = shape.fields.find(({ name }) => name === key);
      if (!field) {
        throw badQuery(
          path,
          `there is no field "${key}" to sort by; use one of: ${shape.fields.map(({ name }) => name).join(", ")}`,
        );
      }
      return termsOf(field, inner, `${path}.${key}`);
    });
  }
  if (shape.kind !== "column" || shape.column.kind === "json") {
    throw badQuery(path, "collections, JSON and transient fields have no order; sort by a scalar field");
  }
  const given: Record<string, unknown> = isPlainObject(spec) ? spec : { sort: spec };
  const { sort, nulls, ...rest } = given;
  if (
    sort !== "asc" && sort !== "desc" || "nulls" in given && nulls !== "first" && nulls !== "last" ||
    Object.keys(rest).length
  ) {
    throw badQuery(path, `the direction is unknown; use "asc", "desc" or { sort, nulls: "first" or "last" }`);
  }
  return [{
    column: shape.column,
    descending: sort === "desc",
    nullsFirst: nulls ? nulls === "first" : sort === "desc",
  }];
}

/** Checks a sort, and ends it on the id. */
export function orderOf({ shape, root }: Model, orderBy: unknown = []): Order {
  const given = Array.from(Array.isArray(orderBy) ? orderBy : [orderBy])
    .flatMap((spec): Order => isSql(spec) ? [spec] : termsOf(shape, spec, root.name));
  const seen = new Set<Column>();
  return [...given, ...root.id.map((column) => ({ column, descending: false, nullsFirst: false }))]
    .filter((term) => isSql(term) || !seen.has(term.column) && seen.add(term.column));
}

/** A column of the root, or of a one-to-one child. */
export function termSql(b: Builder, { column }: Term): string {
  if (!column.table.parent) return readSql(b, column);
  const { from, top } = chainSql(b, column.table);
  return `(select ${readSql(b, column)} from ${from} where ${linkSql(b, top)})`;
}

function isNullable(column: Column): boolean {
  const { nullable, defaulted, table, readSql } = column;
  return !!table.parent || (nullable || defaulted || !!readSql) && !table.id.includes(column);
}

export function orderSql(b: Builder, order: Order): string {
  return order.flatMap((term) => {
    if (isSql(term)) return render(b, term);
    const nulls = isNullable(term.column) ? ` nulls ${term.nullsFirst ? "first" : "last"}` : "";
    return b.dialect.sortKeys(term.column, termSql(b, term))
      .map(({ sql, reversed = false }) => `${sql}${reversed === term.descending ? "" : " desc"}${nulls}`);
  }).join(", ");
}

/**
 * The rows after the one whose sort values are `last`, as ranges that an index can seek to, each with the terms that
 * still vary in it. Joined with OR they would make the database read from the start of the index.
 */
export function rangesAfter(
  b: Builder,
  order: readonly Term[],
  last: readonly Cell[],
): { where: Condition[]; order: Order }[] {
  const equal: Condition[] = [];
  return order.flatMap((term, i) => {
    const { column, descending, nullsFirst } = term, sql = termSql(b, term), cell = last[i]!;
    const range = (test: Condition, fixed = 0) => ({ where: [...equal, test], order: order.slice(i + fixed) });
    const value = cell === null ? undefined : b.dialect.value(column, cell, b.bind, true);
    const ranges = value === undefined ? nullsFirst ? [range(`${sql} is not null`)] : [] : [
      range(compareSql(b, column, sql, descending ? "<" : ">", value)),
      ...isNullable(column) && !nullsFirst ? [range(`${sql} is null`, 1)] : [],
    ];
    equal.push(value === undefined ? `${sql} is null` : compareSql(b, column, sql, "=", value));
    return ranges;
  });
}
