// The statements that lock roots, and that check that they are still there.
import type { Model } from "../mapping/model.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { LockMode } from "../seam/dialect_writes.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, builder, finish, statement } from "../sql/builder.ts";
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
  if (selection.where !== undefined && b.readsOthers) {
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
  return statement(dialect, (b) => {
    const count = `select count(*) as _n from (${lockSql(b, model, selection, {}, mode)}) _l`;
    const expected = b.bind(dialect.param(selection.ids.length));
    return `select ${dialect.fail("miss", "_n")} from (${count}) _c where _n <> ${expected}`;
  });
}
