// The statement for each form of load, and how to read its rows. Each row is one root: its snapshot, then any extras.
import type { Sql } from "../api/sql.ts";
import type { Model, Shape } from "../mapping/model.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, statement } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { columnSql } from "../sql/tables.ts";
import { type Order, orderSql, type Term, termSql } from "./order.ts";
import { handoverOf } from "./picked_roots.ts";
import { type Range, rangesAfter, rangesFromStart } from "./resume.ts";
import {
  fromSql,
  type IdSelection,
  pageSql,
  type Roots,
  type Selection,
  selectRoots,
  type Window,
} from "./selection.ts";
import { oneRowSql, snapshotSql } from "./snapshot_sql.ts";

/** What to load of each root. */
export interface Load {
  readonly dialect: Dialect;
  readonly model: Model;
  /** Only these fields of the root. */
  readonly only?: readonly Shape[] | undefined;
}

type Rows = Result["rows"];

export function snapshotOf({ tables }: Model, row: ArrayLike<unknown>): Snapshot {
  return tables.map(({ at }) => String(row[at]));
}

function extraOf({ tables }: Model, row: ArrayLike<unknown> | undefined, nth: number): unknown {
  return row?.[tables.length + nth];
}

/**
 * Conditions that always hold, and make the planner expect one root. It multiplies the cost of the children's
 * subqueries by the roots that it expects, and above some cost it compiles them first, which can take seconds.
 *
 * They name both the root and its `position`, so they are tested only once the two are joined. The plan that finds the
 * roots is then still made for their true number.
 */
function oneRootSql(b: Builder, { root, tables }: Model, position: string): string[] {
  if (tables.length === 1) return [];
  return oneRowSql(b, `case when ${columnSql(b, root.id[0])} is null then 0 else ${position} end`);
}

/** Loads the roots with some ids, each followed by the position of its id. `condition` may narrow them further. */
export function loadByIds(load: Load, selection: IdSelection, condition?: (b: Builder) => string): Statement {
  const { dialect, model, only } = load;
  return statement(dialect, (b) => {
    const list = snapshotSql(b, model, only);
    const roots = selectRoots(b, model, selection);
    const given = condition ? [condition(b)] : [];
    const oneRoot = selection.ids.length > 1 ? oneRootSql(b, model, roots.ordinal) : [];
    return `select ${list}, ${roots.ordinal} ${fromSql(roots, ...given, ...oneRoot)}`;
  });
}

/** The snapshots that `loadByIds` gave, each at the position of its id. */
export function snapshotsById(model: Model, rows: Rows): (Snapshot | undefined)[] {
  const snapshots: Snapshot[] = [];
  for (const row of rows) snapshots[Number(extraOf(model, row, 0)) - 1] = snapshotOf(model, row);
  return snapshots;
}

function sortSql(b: Builder, roots: Roots, { from, ids }: Selection, { order }: Window): string {
  if (order) return ` order by ${orderSql(b, order)}`;
  return from && !ids ? ` order by ${roots.ordinal}` : "";
}

/** A page of roots as a subquery that stands in for their table, so that no child of another root is read. */
interface Limited {
  readonly table: string;
  /** What has to follow the table in the FROM clause. */
  readonly join: string;
  readonly where: readonly string[];
  /** Not NULL for any root of the page. */
  readonly position: string;
  /** The ORDER BY that restores the page's order outside the subquery. */
  readonly sort: string;
}

/** The first page of each range of roots. Together they hold the page that is wanted. */
function rootsIn(b: Builder, model: Model, roots: Roots, order: Order, ranges: readonly Range[], page: string): Roots {
  const { list, alias, join } = handoverOf(b, model, order);
  const pages = ranges.map((range) => {
    const rows = `select ${list} ${fromSql(roots, ...range.where)} order by ${orderSql(b, range.order)}${page}`;
    return `select * from (${rows}) _b`;
  });
  return { from: `(${pages.join(" union all ")}) ${alias}${join}`, where: [], ordinal: "1" };
}

/** Roots among which are all up to the end of the window, and that an index can find. */
function leadingRoots(b: Builder, model: Model, roots: Roots, { order, limit, offset = 0 }: Window): Roots {
  if (!order || limit === undefined) return roots;
  const ranges = rangesFromStart(b, order);
  const end = Math.min(offset + limit, Number.MAX_SAFE_INTEGER);
  return ranges ? rootsIn(b, model, roots, order, ranges, pageSql(b, { limit: end })) : roots;
}

function limited(b: Builder, model: Model, roots: Roots, window: Window, sort: string, page: string): Limited {
  const { list, alias, join } = handoverOf(b, model, window.order);
  const ordinal = window.order ? "1" : roots.ordinal;
  const position = `${alias}._rootball_n`;
  return {
    table: `(select ${list}, ${ordinal} as _rootball_n ${fromSql(roots)}${sort}${page}) ${alias}`,
    join,
    where: oneRootSql(b, model, position),
    position,
    sort: window.order ? sort : ` order by ${position}`,
  };
}

/** The FROM, WHERE and ORDER BY of a query on the page. */
function fromLimitedSql({ table, join, where, sort }: Limited): string {
  return fromSql({ from: table + join, where }) + sort;
}

/**
 * A load of any number of roots takes them from a subquery too, where `oneRootSql` has something to say. An offset
 * keeps the planner from merging the subquery, and so that low estimate away from the filter's plan.
 */
function unlimitedSql({ dialect }: Builder, { tables }: Model): string {
  return dialect.fewRows && tables.length > 1 ? " offset 0" : "";
}

/** Loads the selected roots, in order. */
export function loadList({ dialect, model, only }: Load, selection: Selection, window: Window = {}): Statement {
  return statement(dialect, (b) => {
    const list = snapshotSql(b, model, only);
    const roots = selectRoots(b, model, selection);
    const page = pageSql(b, window) || unlimitedSql(b, model);
    const sort = sortSql(b, roots, selection, window);
    if (!page) return `select ${list} ${fromSql(roots)}${sort}`;
    const inner = limited(b, model, leadingRoots(b, model, roots, window), window, sort, page);
    return `select ${list} ${fromLimitedSql(inner)}`;
  });
}

/** Loads a page, with how many roots are selected in all. `total` is SQL that tells that in place of a count. */
export function loadPage(load: Load, selection: Selection, window: Window, total: Sql | undefined): Statement {
  const { dialect, model, only } = load;
  return statement(dialect, (b) => {
    const list = snapshotSql(b, model, only);
    const roots = selectRoots(b, model, selection);
    const page = pageSql(b, window);
    const sort = sortSql(b, roots, selection, window);
    const inner = limited(b, model, leadingRoots(b, model, roots, window), window, sort, page);
    const counted = total
      ? `select cast((${render(b, total)}) as text) as _total `
      : `select cast(count(*) as text) as _total ${fromSql(roots)}`;
    // The outer join gives the total even for a page past the end, whose one row then has no position.
    const table = `(${counted}) _c left join ${inner.table} on true`;
    return `select ${list}, _c._total, cast(${inner.position} as text) ${fromLimitedSql({ ...inner, table })}`;
  });
}

/** What `loadPage` gave. */
export function pageOf(model: Model, rows: Rows): { readonly rows: Rows; readonly total: number } {
  return { rows: rows.filter((row) => extraOf(model, row, 1) !== null), total: Number(extraOf(model, rows[0], 0)) };
}

/** One step of a scroll. */
export interface Chunk {
  readonly order: readonly Term[];
  readonly limit: number;
  /** The sort values of the root to resume after. */
  readonly after: readonly Cell[] | undefined;
}

/** Loads one step of a scroll, each root followed by its sort values. */
export function loadChunk({ dialect, model, only }: Load, selection: Selection, chunk: Chunk): Statement {
  return statement(dialect, (b) => {
    const list = snapshotSql(b, model, only);
    const roots = selectRoots(b, model, selection);
    const page = pageSql(b, chunk);
    const sort = sortSql(b, roots, selection, chunk);
    const ranges = chunk.after ? rangesAfter(b, chunk.order, chunk.after) : rangesFromStart(b, chunk.order);
    const near = ranges ? rootsIn(b, model, roots, chunk.order, ranges, page) : roots;
    const inner = limited(b, model, near, chunk, sort, page);
    const sortValues = dialect.array(chunk.order.map((term) => dialect.read(term.column, termSql(b, term))));
    return `select ${list}, ${sortValues} ${fromLimitedSql(inner)}`;
  });
}

/** The sort values in a row that `loadChunk` gave. */
export function sortValuesOf(model: Model, row: ArrayLike<unknown> | undefined): Cell[] {
  return JSON.parse(String(extraOf(model, row, 0)));
}

export function countSql(b: Builder, model: Model, selection: Selection): string {
  return `select count(*) ${fromSql(selectRoots(b, model, selection))}`;
}

export function existsSql(b: Builder, model: Model, selection: Selection): string {
  return `select 1 ${fromSql(selectRoots(b, model, selection))} limit 1`;
}
