// The subqueries by which a filter reaches into child tables.
import type { ChildTable } from "../mapping/model.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { columnSql, linkSql, parentLink, tableSql } from "../sql/tables.ts";
import { combine, type Condition, parenthesized, weightOf } from "./conditions.ts";
import { type Given, givenRows, wayToChild } from "./given.ts";
import type { Place } from "./place.ts";

/** Makes a condition on one row or element, at the place inside the subquery that selects it. */
export type Test = (inside: Place) => Condition;

/** The rows of a child table that pass a test. */
interface Matches {
  readonly table: ChildTable;
  readonly from: string;
  readonly test: string;
}

/** `exists (select 1 from lines where <test> and lines.orders_id = orders.id)`, with a WITH if it has entries. */
function existsSql(b: Builder, { table, from, test }: Matches, entries: readonly string[]): string {
  const start = entries.length ? `with ${entries.join(", ")} ` : "";
  const link = linkSql(b, parentLink(table));
  const where = test === "true" ? link : `${test} and ${link}`;
  return `exists (${start}select 1 from ${from} where ${where})`;
}

/**
 * Subqueries inside each other add up on the stack of SQLite's parser, but those side by side in a WITH do not. So
 * this adds `_f0 as (select taxes.lines_id from taxes where <test>)` to the WITH, and the condition is then
 * `lines.id in (select * from _f0)`.
 */
function hoist(b: Builder, { table, from, test }: Matches, entries: string[]): string {
  const name = `_f${entries.length}`;
  const references = table.references.map((column) => columnSql(b, column));
  const parentKey = table.parent.key.map((column) => columnSql(b, column));
  entries.push(`${name} as (select ${references.join(", ")} from ${from} where ${test})`);
  return `${tuple(parentKey)} in (select * from ${name})`;
}

/** Whether a default, which is given for the table's field, has an element that passes the test. */
function hasGivenChild(place: Place, table: ChildTable, given: Given, passes: Test): string {
  const child = wayToChild(table).at(-1);
  const rows = child?.kind === "child" ? givenRows(child, given) : [];
  return String(combine("or", rows.map((row) => parenthesized(String(passes({ ...place, given: row }))))));
}

/** Whether the current row has a child in the table that passes the test, or without a test any child. */
export function hasChild(place: Place, table: ChildTable, passes: Test = () => "true"): string {
  const { b, given } = place;
  if (given) return hasGivenChild(place, table, given, passes);
  const isOutermost = place.hoisted === undefined;
  const hoisted = place.hoisted ?? [];
  const test = String(passes({ ...place, hoisted }));
  const matches = { table, test, from: tableSql(b, table) };
  b.readsOthers = true;
  if (isOutermost) return existsSql(b, matches, hoisted);
  return weightOf(test) > 0 ? hoist(b, matches, hoisted) : existsSql(b, matches, []);
}
