// Sorts, and the conditions that resume one after a row.
import type { Sql } from "../api/sql.ts";
import { isPlainObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { Column, Model, Shape } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import type { Builder } from "../sql/builder.ts";
import { isSql, render } from "../sql/fragment.ts";
import { chainSql, readSql } from "../sql/tables.ts";
import { badQuery } from "./argument.ts";
import type { Condition } from "./compare.ts";

export interface Term {
  readonly column: Column;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** How many of the column's sort keys are the same in every row. An index cannot serve an order that names them. */
  readonly fixed?: number;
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
  return `(select ${readSql(b, column)} ${chainSql(b, column.table)})`;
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
      .map(({ sql, reversed = false }, i) => `${sql}${reversed === term.descending ? "" : " desc"}${i ? "" : nulls}`)
      .slice(term.fixed);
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
    const range = (tests: Condition[], fixed: number) => ({
      where: [...equal, ...tests],
      order: [{ ...term, fixed }, ...order.slice(i + 1)],
    });
    const keys = b.dialect.sortKeys(column, sql), nulls = range([`${keys[0]!.sql} is null`], 1);
    if (cell === null) {
      const ranges = nullsFirst ? [range([`${keys[0]!.sql} is not null`], 0)] : [];
      equal.push(nulls.where.at(-1)!);
      return ranges;
    }
    const value = b.dialect.value(column, cell, b.bind, true), bounds = b.dialect.sortKeys(column, value);
    const ranges = keys.map(({ sql, reversed = false }, k) => {
      const operator = reversed === descending ? ">" : "<";
      const beyond = range([`${sql} ${operator} ${bounds[k]!.sql}`], k);
      equal.push(`${sql} = ${bounds[k]!.sql}`);
      return beyond;
    });
    return isNullable(column) && !nullsFirst ? [...ranges, nulls] : ranges;
  });
}
