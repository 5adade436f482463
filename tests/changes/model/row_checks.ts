/** Checks the rows that a save left, as plain SQL reads them. */

import assert from "node:assert/strict";
import { type Element, subtree } from "./elements.ts";
import { isFrozen, isKnownByValue, isPositional, type Layout, type Table } from "./shapes.ts";
import type { Contents, Row } from "./tables.ts";

export function checkNoOrphans({ rows }: Contents, aggregates: readonly Element[]): void {
  const elements = aggregates.flatMap((root) => subtree(root));
  assert.deepEqual(
    rows.map(({ table, mark }) => `${table} ${mark}`).sort(),
    elements.map(({ table, mark }) => `${table.name} ${mark}`).sort(),
    "there is a row for each element, and no orphan",
  );
}

export function checkSameRows(one: Contents, other: Contents): void {
  const texts = ({ rows }: Contents) => rows.map(({ table, text }) => `${table} ${text}`).sort();
  assert.deepEqual(texts(one), texts(other), "both strategies leave the same rows");
}

/** `edited` has the marks of the rows that are new, or whose own values have changed. */
export function checkDefaultsStored({ rows }: Contents, edited: ReadonlySet<unknown>): void {
  for (const { table, mark, text } of rows.filter(({ isBlank }) => isBlank)) {
    assert.ok(!edited.has(mark), `${table} ${text} was written, but has a NULL in place of its default`);
  }
}

/** Whether a save may have withheld the references of a table, to write the rows that they lead to. */
function mayWithhold(layout: Layout, { entity: { reference } }: Table, written: Row[]): boolean {
  return !!reference && written.some(({ table }) => table === layout[reference.target]?.name);
}

/** Checks that no row was written for nothing. `idle` has the marks of those whose elements are as they were. */
export function checkWrites(layout: Layout, before: Contents, after: Contents, idle: ReadonlySet<unknown>): void {
  const written = before.rows.filter(({ mark }) => after.written.has(mark));
  const isWritten = ({ name }: Table) => written.some(({ table }) => table === name);
  for (const table of layout.filter((each) => isWritten(each) && !mayWithhold(layout, each, written))) {
    const times = (rows: Row[], text: string) =>
      rows.filter((row) => row.table === table.name && row.text === text).length;
    // When id-less parents move, one row may come to read just as another did.
    const parents = table.children.length ? [...table.above, table] : table.above;
    const mayTradePlaces = parents.some((each) => isPositional(each) && isWritten(each));
    // So may a new row that leaves a column to the database, or an insert-only one that goes to another aggregate.
    const mayRecur = isFrozen(table) || [...table.scalars.values()].some((field) => field.default === "database");
    // So may equal elements, if a draft makes them differ in a value that the save ignores.
    const ignoresValues = table.entity.audited || [...table.scalars.values()].some(({ write }) => write !== "always");
    const mayBeTwins = isKnownByValue(table) && ignoresValues;
    for (const { mark, text } of written.filter((row) => row.table === table.name)) {
      assert.ok(!idle.has(mark), `${table.name} ${text} was written, but its element is unchanged`);
      if (mayTradePlaces || mayRecur || mayBeTwins || !times(after.rows, text)) continue;
      const surplus = times(before.rows, text) - times(after.rows, text);
      assert.ok(times(written, text) <= surplus, `${table.name} ${text} was written, but is still there`);
    }
  }
}
