// Which roots a statement is about. Loads, counts, locks and deletes all find their roots here.
import type { Sql } from "../api/sql.ts";
import type { Model } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import { type Builder, builder, equalSql, tuple } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { amongSql, inputsOf, type Operand, source } from "../sql/source.ts";
import { columnSql, type Reach, tableSql } from "../sql/tables.ts";
import type { Condition } from "./conditions.ts";
import { hasSought, type IdCells } from "./ids.ts";
import type { Order } from "./order.ts";
import { notDeletedSql } from "./soft_delete.ts";
import { searchByIds } from "./sought_ids.ts";
import { whereSql } from "./where.ts";

/** Every part that is given must hold. */
export interface Selection {
  /** The cells of each root's id. */
  readonly ids?: readonly (readonly Operand[])[] | undefined;
  /** For each of `ids`, the version that the root has to be at. */
  readonly versions?: readonly Cell[] | undefined;
  /** The user's filter. */
  readonly where?: unknown;
  /** The user's SQL, which selects the roots' ids. */
  readonly from?: Sql | undefined;
  readonly withDeleted?: boolean | undefined;
  /** Only the roots that an earlier statement of the transaction has locked. */
  readonly pinned?: boolean | undefined;
}

export interface IdSelection extends Selection {
  readonly ids: readonly (readonly Operand[])[];
}

/** In what order to take the selected roots, and which part of them. */
export interface Window {
  /** Without it, roots come in the order of the selection's `from`, or in none. */
  readonly order?: Order | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

/** The selected roots, as the parts of a query. */
export interface Roots {
  readonly from: string;
  readonly where: readonly Condition[];
  /** A root's position among the given ids, or else in the user's SQL, from 1. */
  readonly ordinal: string;
}

export function idSql(b: Builder, { root }: Model): string[] {
  return root.id.map((column) => columnSql(b, column));
}

/** Joins the user's SQL to the roots. A root that it gives several times counts once, where it comes first. */
function amongQuery(b: Builder, model: Model, roots: Roots, query: Sql): Roots {
  const { id } = model.root;
  const keys = id.map((_, i) => `_k${i}`);
  const given = id.map(({ name }, i) => `_q.${b.dialect.quote(name)} as ${keys[i]}`).join(", ");
  const numbered = `select ${given}, row_number() over () as _n from (${render(b, query)}) _q`;
  const distinct = `select ${keys.join()}, min(_n) as _n from (${numbered}) _r group by ${keys.join()}`;
  const on = equalSql(idSql(b, model), keys.map((key) => `_s.${key}`));
  return { from: `(${distinct}) _s join ${roots.from} on ${on}`, where: roots.where, ordinal: "_s._n" };
}

function amongIds(b: Builder, { root, version }: Model, roots: Roots, selection: IdSelection): Roots {
  const { ids, versions } = selection;
  const versionInputs = version && versions ? [{ column: version.column, cells: versions }] : [];
  const given = source(b, [...inputsOf(root.id, ids), ...versionInputs], "lookup");
  const columns = [...root.id, ...versionInputs.map(({ column }) => column)];
  const test = equalSql(columns.map((column) => columnSql(b, column)), given.values);
  const joined = selection.from ? `(${roots.from})` : roots.from;
  const from = given.from ? `${given.from} cross join ${joined}` : roots.from;
  return { from, where: [...roots.where, test], ordinal: given.ordinal };
}

function amongSought(b: Builder, model: Model, roots: Roots, ids: readonly IdCells[], reach: Reach): Roots {
  const { from, test, ordinal } = searchByIds(b, model, ids, reach);
  return { from: from ? `${from} cross join ${roots.from}` : roots.from, where: [...roots.where, test], ordinal };
}

/** Keeps those of the roots that are at the version which is given at the position of their id. */
function atVersions(b: Builder, { version }: Model, roots: Roots, { versions }: Selection): Roots {
  if (!version || !versions) return roots;
  const { column } = version;
  const given = source(b, [{ cells: versions.map((_, i) => i + 1) }, { column, cells: versions }], "table");
  return { ...roots, where: [...roots.where, amongSql([roots.ordinal, columnSql(b, column)], given)] };
}

function hasIds(selection: Selection): selection is IdSelection {
  return selection.ids !== undefined;
}

/** Whether the columns hold the id of a root that the transaction has locked. Only a database with row locks pins. */
export function pinnedSql({ dialect }: Builder, { root }: Model, columns: readonly string[]): string {
  if (!dialect.locks) throw new TypeError("Expected a dialect with locks");
  return dialect.locks.pinned(root.id, columns);
}

/**
 * Whether the current row of the root's real table is one that its replaced `select` gives, and passes the filter
 * there.
 */
function loadableSql(b: Builder, model: Model, filter: unknown): string {
  const { root } = model;
  const id = idSql(b, model);
  if (filter !== undefined) {
    return `${tuple(id)} in (select ${id.join(", ")} from ${tableSql(b, root)} where ${whereSql(b, model, filter)})`;
  }
  const same = equalSql(root.id.map((column) => columnSql(b, column, "_s")), id);
  return `exists (select 1 from ${tableSql(b, root, "loaded", "_s")} where ${same})`;
}

export function selectRoots(b: Builder, model: Model, selection: Selection, reach: Reach = "loaded"): Roots {
  let roots: Roots = { from: tableSql(b, model.root, reach), where: [], ordinal: "1" };
  if (selection.from) roots = amongQuery(b, model, roots, selection.from);
  if (selection.ids && hasSought(selection.ids)) {
    roots = atVersions(b, model, amongSought(b, model, roots, selection.ids, reach), selection);
  } else if (hasIds(selection)) {
    roots = amongIds(b, model, roots, selection);
  }
  const where = [...roots.where];
  if (reach === "real" && model.root.statements.select) where.push(loadableSql(b, model, selection.where));
  else if (selection.where !== undefined) where.push(whereSql(b, model, selection.where));
  if (selection.pinned) where.push(pinnedSql(b, model, idSql(b, model)));
  if (model.softDelete && !selection.withDeleted) where.push(notDeletedSql(b, model.softDelete));
  return { from: roots.from, where, ordinal: roots.ordinal };
}

/** The FROM and WHERE clauses. */
export function fromSql({ from, where }: Pick<Roots, "from" | "where">, ...more: readonly Condition[]): string {
  const tests = [...where, ...more].filter((test) => test !== "true");
  return tests.length ? `from ${from} where ${tests.join(" and ")}` : `from ${from}`;
}

/** The LIMIT and OFFSET clauses, if any, after a space. SQLite takes no offset without a limit. */
export function pageSql({ dialect, bind }: Builder, { limit, offset }: Window): string {
  if (limit === undefined && !offset) return "";
  const limited = ` limit ${bind(dialect.param(limit ?? Number.MAX_SAFE_INTEGER))}`;
  return offset ? `${limited} offset ${bind(dialect.param(offset))}` : limited;
}

/** Whether a selection's filter looks beyond the root's own row. Refuses a filter that is malformed. */
export function looksBeyondRoot(dialect: Dialect, model: Model, { where }: Selection): boolean {
  const b = builder(dialect);
  if (where !== undefined) whereSql(b, model, where);
  return b.readsOthers;
}
