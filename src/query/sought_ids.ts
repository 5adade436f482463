// Finds roots by ids that may be stored in other spellings, such as a time with microseconds.
//
// Several roots may load with one id. The one that is spelt as a save would spell it wins, and an index finds it at
// once. Without it, a caller's id finds them all, as a filter would. A write of a draft must not reach the wrong one,
// so its root then has to be the only one.
import { itemAt } from "../collections.ts";
import type { Model } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import { type Builder, equalSql } from "../sql/builder.ts";
import { amongSql, inputsOf, type Source, source } from "../sql/source.ts";
import { columnSql, type Reach, tableSql } from "../sql/tables.ts";
import { familyOf } from "../values/kinds.ts";
import { combine, type Condition } from "./conditions.ts";
import type { IdCells } from "./ids.ts";
import { amongCells, compareWithCell, loadedKeys, type Side } from "./operands.ts";

/** Up to this many of a caller's ids are looked for one by one. */
const MAX_SEPARATE_IDS = 200;

export interface Search {
  /** A table to join the roots to, if any. */
  readonly from: string;
  readonly test: Condition;
  /** The position of a root's id, from 1. */
  readonly ordinal: string;
}

/** What the parts of a search for several ids share. */
interface Sought {
  readonly table: string;
  /** The columns of a root's id. */
  readonly fields: readonly Side[];
  readonly ids: readonly IdCells[];
  /** The cells of each id, before the dialect respelt them. */
  readonly cells: readonly (readonly Cell[])[];
  /** The ids as a save would spell them. */
  readonly spelt: Source;
}

/** For each id, whether a root loads with it. */
function testsOf(b: Builder, fields: readonly Side[], ids: readonly (readonly Cell[])[]): Condition[] {
  return ids.map((id) => combine("and", fields.map((field, i) => compareWithCell(b, field, "=", itemAt(id, i)))));
}

function searchEach(tests: readonly Condition[]): Search {
  const positions = tests.map((test, i) => `when ${test} then ${i + 1}`);
  return { from: "", test: combine("or", tests), ordinal: tests.length > 1 ? `case ${positions.join(" ")} end` : "1" };
}

/** Expressions that are equal for ids that load alike. */
function loadedIdSql(b: Builder, id: readonly Side[]): string[] {
  return id.flatMap((side) => loadedKeys(b, side)).map(({ sql, instead }) =>
    instead ? `case when ${instead.when} then ${instead.sql} else ${sql} end` : sql
  );
}

function sqlOf(sides: readonly Side[]): string[] {
  return sides.map(({ sql }) => sql);
}

function named(list: readonly string[], stem: string): string {
  return list.map((sql, i) => `${sql} as ${stem}${i}`).join(", ");
}

function namesOf(list: readonly unknown[], stem: string): string[] {
  return list.map((_, i) => stem + i);
}

/** PostgreSQL tests `when` once, ahead of the scan. SQLite does so only in a table that a limit keeps apart. */
function scanIfSql(when: Condition, table: string, tests: readonly Condition[]): string {
  return `from (select 1 where ${when} limit 1) _g cross join ${table} where ${combine("and", [when, ...tests])}`;
}

/** The bound rows have the columns' types, which may round an id, so each column must be among the ids as given too. */
function amongGiven(b: Builder, { fields, cells }: Sought): Condition[] {
  return fields.map((field, i) => amongCells(b, field, cells.map((id) => itemAt(id, i))));
}

/** Selects each root that is spelt as a save would spell one of the ids. More of the WHERE may follow. */
function usualSql({ table, fields, spelt }: Sought): string {
  const list = `${named(sqlOf(fields), "_k")}, ${spelt.ordinal} as _n`;
  return `select ${list} from ${spelt.from} cross join ${table} where ${equalSql(sqlOf(fields), spelt.values)}`;
}

/**
 * Selects each root that loads with one of the ids: its id as `_k0` and so on, and that one's position as `_n`. A WHERE
 * may follow, in which `_r._alike` is how many roots load with the same id.
 *
 * Each side of the join works out its keys once, and not for each pair.
 */
function loadingAsSql(b: Builder, sought: Sought, when: Condition): string {
  const { table, fields, spelt } = sought;
  const loaded = loadedIdSql(b, fields);
  const alike = `count(*) over (partition by ${loaded.join()})`;
  const list = `${named(sqlOf(fields), "_k")}, ${named(loaded, "_l")}, ${alike} as _alike`;
  const stored = `select ${list} ${scanIfSql(when, table, amongGiven(b, sought))}`;

  const given = loadedIdSql(b, fields.map(({ column }, i) => ({ column, sql: itemAt(spelt.values, i) })));
  const wanted = `select distinct ${named(given, "_l")}, ${spelt.ordinal} as _n from ${spelt.from}`;
  const on = equalSql(namesOf(loaded, "_r._l"), namesOf(given, "_w._l"));
  return `select ${namesOf(fields, "_r._k").join()}, _w._n from (${stored}) _r join (${wanted}) _w on ${on}`;
}

/** An index finds each root that is spelt as expected. Others may take a scan, which is made only if one is missing. */
function rootsOfDraftsSql(b: Builder, sought: Sought): string {
  const { fields, spelt } = sought;
  const usual = usualSql(sought);
  const isOneMissing = `(select count(*) from (${usual}) _u) < (select count(*) from ${spelt.from})`;
  const isRespelt = `_r._alike = 1 and not (${amongSql(namesOf(fields, "_r._k"), spelt)})`;
  return `${usual} union all ${loadingAsSql(b, sought, isOneMissing)} where ${isRespelt}`;
}

/** The same for a few of a caller's ids. Each that is missing has a search of its own. */
function rootsOfFewSql(b: Builder, sought: Sought): string {
  const { table, fields, ids, cells, spelt } = sought;
  const tests = testsOf(b, fields, cells);
  // The column's type may have rounded the id.
  const loads = `case ${spelt.ordinal} ${tests.map((test, i) => `when ${i + 1} then ${test}`).join(" ")} end`;
  const columns = fields.map(({ column }) => column);
  const searches = tests.map((test, i) => {
    const isUsual = amongSql(sqlOf(fields), source(b, inputsOf(columns, [itemAt(ids, i)]), "lookup"));
    const isMissing = `not exists (select 1 from ${table} where ${isUsual})`;
    return `select ${sqlOf(fields).join()}, ${i + 1} ${scanIfSql(isMissing, table, [test])}`;
  });
  return [`${usualSql(sought)} and ${loads}`, ...searches].join(" union all ");
}

/** The same for many, which share one search. */
function rootsOfManySql(b: Builder, sought: Sought): string {
  // Naming the position keeps the test from being applied to the whole table, ahead of the join.
  const loads = `case when ${sought.spelt.ordinal} > 0 then ${combine("and", amongGiven(b, sought))} end`;
  const usual = `${usualSql(sought)} and ${loads}`;
  const isOneMissing = `(select count(*) from _usual) < (select count(*) from ${sought.spelt.from})`;
  const others = `${loadingAsSql(b, sought, isOneMissing)} where _w._n not in (select _n from _usual)`;
  return `with _usual as (${usual}) select * from _usual union all ${others}`;
}

/** For other kinds, an index serves the search itself. */
function isCostlyToSearch({ column }: Side): boolean {
  return column.kind === "decimal" || familyOf(column) === "time";
}

export function searchByIds(b: Builder, { root }: Model, ids: readonly IdCells[], reach: Reach): Search {
  const fields = root.id.map((column) => ({ column, sql: columnSql(b, column) }));
  const cells = ids.map((id) => id.sought ?? id);
  const isForDrafts = ids.some(({ isOfDraft }) => isOfDraft);
  const areFew = ids.length <= MAX_SEPARATE_IDS;
  if (!isForDrafts && areFew && !fields.some(isCostlyToSearch)) return searchEach(testsOf(b, fields, cells));

  const spelt = source(b, inputsOf(root.id, ids), "table");
  const sought = { table: tableSql(b, root, reach), fields, ids, cells, spelt };
  const rootsOfGivenSql = areFew ? rootsOfFewSql : rootsOfManySql;
  const roots = isForDrafts ? rootsOfDraftsSql(b, sought) : rootsOfGivenSql(b, sought);
  return { from: `(${roots}) _d`, test: equalSql(sqlOf(fields), namesOf(fields, "_d._k")), ordinal: "_d._n" };
}
