// The statements that lock roots, and that check that they are still there.
import type { Model } from "../mapping/model.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { LockMode } from "../seam/dialect_writes.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, builder, equalSql, finish, statement } from "../sql/builder.ts";
import { expectRows, stopIf } from "../sql/guards.ts";
import { amongSql, inputsOf, source } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { orderOf, orderSql } from "./order.ts";
import { fromSql, type IdSelection, idSql, pageSql, type Selection, selectRoots, type Window } from "./selection.ts";

function selectIds(b: Builder, model: Model, selection: Selection): { sql: string; ordinal: string } {
  const roots = selectRoots(b, model, selection, "real");
  return { sql: `select ${idSql(b, model).join(", ")} ${fromSql(roots)}`, ordinal: roots.ordinal };
}

/** Selects the ids of roots and locks them. Id order keeps two calls from deadlocking, but a page needs its own. */
function lockSql(b: Builder, model: Model, selection: Selection, window: Window, mode: LockMode | undefined): string {
  const { locks, quote } = b.dialect;
  const { sql, ordinal } = selectIds(b, model, selection);
  if (!mode || !locks) return sql;
  const page = pageSql(b, window);
  const order = page ? window.order : orderOf(model);
  const sort = order ? orderSql(b, order) : ordinal;
  return `${sql} order by ${sort}${page} ${locks.clause(mode, quote(model.root.alias))}`;
}

export interface Locked<S extends Selection> {
  /** What locks the roots. A database without row locks needs nothing. */
  readonly statements: readonly Statement[];
  /** Just those roots, for the statements that follow. */
  readonly selection: S;
  readonly window: Window;
}

/**
 * Locks the selected roots. Their children must be read by a later statement, since one that has waited for a lock
 * still sees the other tables as they were when it began.
 */
export function lockRoots<S extends Selection>(
  dialect: Dialect,
  model: Model,
  mode: LockMode,
  selection: S,
  window: Window = {},
): Locked<S> {
  const { locks } = dialect;
  if (!locks) return { statements: [], selection, window };
  const b = builder(dialect);
  const statements = [finish(b, locks.pin(lockSql(b, model, selection, window, mode)))];
  // For the same reason, a filter that looks beyond the root's row has to be asked again.
  if (selection.where !== undefined && b.readsOthers || model.root.statements.select) {
    const again = { where: selection.where, withDeleted: true, pinned: true };
    statements.push(statement(dialect, (b) => locks.pin(selectIds(b, model, again).sql)));
  }
  const pinned = { ...selection, where: undefined, withDeleted: true, pinned: true };
  return { statements, selection: pinned, window: { order: window.order } };
}

/** Stops the batch unless each of the ids has its row, at its version. With a `mode` it also locks them. */
export function checkRoots(
  dialect: Dialect,
  model: Model,
  selection: IdSelection,
  mode: LockMode | undefined,
): Statement {
  return expectRows(dialect, selection.ids.length, (b) => `from (${lockSql(b, model, selection, {}, mode)}) _l`);
}

/** Stops the batch if one of the ids leads to a root that is spelt otherwise than a save would spell it. */
export function checkUsualIds(dialect: Dialect, model: Model, selection: IdSelection): Statement {
  return stopIf(dialect, "miss", (b) => {
    const isUsual = amongSql(idSql(b, model), source(b, inputsOf(model.root.id, selection.ids), "lookup"));
    return `select count(*) as _n ${fromSql(selectRoots(b, model, selection, "real"), `not (${isUsual})`)}`;
  });
}

/**
 * Stops the batch if a selected root can be read but not locked. A write would otherwise take it for missing, and
 * report that or do nothing.
 */
export function checkLockable(dialect: Dialect, model: Model, selection: Selection): Statement[] {
  const { locks } = dialect;
  const mayPassOver = locks?.mayPassOver?.(model.root);
  if (!locks || !mayPassOver) return [];
  return [stopIf(dialect, "denied", (b) => {
    const same = equalSql(model.root.id.map((column) => columnSql(b, column, "_l")), idSql(b, model));
    const locked = `select 1 from ${dialect.table(model.root)} _l where ${same} ${locks.clause("share", "_l")}`;
    const roots = selectRoots(b, model, selection, "real");
    return `select count(*) as _n ${fromSql(roots, mayPassOver, `not exists (${locked})`)}`;
  })];
}

/**
 * Makes a write to the children of unversioned roots visible on the roots themselves. A rival under "repeatable read"
 * would otherwise get their locks, go on to read the children of its older snapshot, and merge its change with this
 * one.
 */
export function traceStatements(dialect: Dialect, model: Model, ids: IdSelection["ids"]): Statement[] {
  const { locks } = dialect;
  if (!locks?.trace) return [];
  const pin = statement(dialect, (b) => locks.pin(selectIds(b, model, { ids, withDeleted: true }).sql));
  return [pin, { sql: locks.trace(model.root.id), params: [] }];
}
