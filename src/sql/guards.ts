// Statements that stop their batch when an assumption does not hold.
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, statement } from "./builder.ts";

/**
 * What a batch can be stopped for.
 *
 * - `miss`: a write did not hit its rows, or they are not as they were read.
 * - `defaults`: a column that only some new rows leave out has a default.
 * - `hidden`: a replaced `select` hides rows that have the keys of an aggregate's own.
 * - `denied`: a root that can be read cannot be locked.
 * - `triggers`: a table that a delete reaches has a trigger, or a foreign key with an action.
 * - `actions`: a foreign key among an aggregate's own tables has an action.
 * - `deferral`: foreign keys that a shift defers could not safely be made immediate again.
 * - `id`: the database made no id that the next statements could refer to.
 * - `isolation`: a write under an old snapshot could miss that of a rival.
 */
export type StopTag =
  | "miss"
  | "defaults"
  | "hidden"
  | "denied"
  | "triggers"
  | "actions"
  | "deferral"
  | "id"
  | "isolation";

/** Stops the batch if the number `_n` that `count` selects passes `test`. */
export function stopIf(
  dialect: Dialect,
  tag: StopTag,
  count: (b: Builder) => string,
  test = (_: Builder) => "_n > 0",
): Statement {
  // The failing expression takes the number, or a planner could evaluate it ahead of the test.
  return statement(dialect, (b) => `select ${dialect.fail(tag, "_n")} from (${count(b)}) _c where ${test(b)}`);
}

export function stopWhere(dialect: Dialect, tag: StopTag, condition: (b: Builder) => string): Statement {
  return stopIf(dialect, tag, (b) => `select count(*) as _n where ${condition(b)}`);
}

/** Stops the batch unless `rows`, which is a FROM clause and its WHERE, has exactly so many. */
export function expectRows(dialect: Dialect, expected: number, rows: (b: Builder) => string): Statement {
  return stopIf(
    dialect,
    "miss",
    (b) => `select count(*) as _n ${rows(b)}`,
    (b) => `_n <> ${b.bind(dialect.param(expected))}`,
  );
}
