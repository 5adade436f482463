// The reading methods of a repository that find aggregates by id or by filter, or count them.
import type { Sql } from "../api/sql.ts";
import { itemAt } from "../collections.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { exampleFilter } from "../query/example.ts";
import { distinctIds, type IdCells, idCells, idForStatement } from "../query/ids.ts";
import { countSql, existsSql } from "../query/load.ts";
import { orderSql } from "../query/order.ts";
import { pageSql, type Selection, type Window } from "../query/selection.ts";
import { statement } from "../sql/builder.ts";
import { fragment, render } from "../sql/fragment.ts";
import { notFound } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { fetchByIds, fetchList, materialize, readRows } from "./load.ts";
import { type AnyQuery, type CheckedQuery, checkQuery } from "./queries.ts";

/** `replaced` gives the user's replacement for the statement, if there is one. */
async function findByIds(
  context: Context,
  model: Model,
  ids: readonly IdCells[],
  query: AnyQuery | undefined,
  replaced: (ids: () => unknown[]) => Sql | undefined,
): Promise<unknown[]> {
  const { selection: { withDeleted }, fetch } = checkQuery(model, "byId", query);
  const from = ids.length ? replaced(() => ids.map((id) => idForStatement(model, id))) : undefined;
  const snapshots = await fetchByIds(context, model, { ids, withDeleted, from }, fetch);
  return await materialize(context, model, snapshots.filter((snapshot) => !!snapshot), fetch.only);
}

export async function findById(context: Context, model: Model, id: unknown, query?: AnyQuery): Promise<unknown> {
  const ids = distinctIds(context.dialect, model, [id]);
  const [found] = await findByIds(
    context,
    model,
    ids,
    query,
    (given) => model.root.statements.findById?.({ id: given()[0] }),
  );
  return found;
}

export async function getById(context: Context, model: Model, id: unknown, query?: AnyQuery): Promise<unknown> {
  const found = await findById(context, model, id, query);
  if (found === undefined) throw notFound(model, idCells(context.dialect, model, id));
  return found;
}

export async function findAllById(
  context: Context,
  model: Model,
  ids: Iterable<unknown>,
  query?: AnyQuery,
): Promise<unknown[]> {
  const distinct = distinctIds(context.dialect, model, ids);
  return await findByIds(
    context,
    model,
    distinct,
    query,
    (given) => model.root.statements.findAllById?.({ ids: given() }),
  );
}

export function isUnfiltered({ where, from }: Selection): boolean {
  return where === undefined && !from;
}

/** Hands an unfiltered query over to the replacement for `findAll`, if there is one, which then sorts and pages. */
export function throughFindAll(
  { root }: Model,
  selection: Selection,
  window: Window,
): { selection: Selection; window: Window } {
  const { order = [], limit, offset = 0 } = window;
  if (!root.statements.findAll || !isUnfiltered(selection)) return { selection, window };
  const orderBy = fragment((b) => orderSql(b, order));
  const page = fragment((b) => pageSql(b, window));
  const from = root.statements.findAll({ orderBy, limit, offset, page });
  return { selection: { from, withDeleted: selection.withDeleted }, window: {} };
}

async function list(context: Context, model: Model, query: CheckedQuery): Promise<unknown[]> {
  const { selection, window } = throughFindAll(model, query.selection, query.window);
  return await materialize(
    context,
    model,
    await fetchList(context, model, selection, window, query.fetch),
    query.fetch.only,
  );
}

export async function find(context: Context, model: Model, query?: AnyQuery): Promise<unknown[]> {
  return await list(context, model, checkQuery(model, "find", query));
}

export async function findByExample(
  context: Context,
  model: Model,
  example: unknown,
  query?: AnyQuery,
): Promise<unknown[]> {
  const checked = checkQuery(model, "example", query);
  const where = exampleFilter(model, example, { ...query });
  return await list(context, model, { ...checked, selection: { ...checked.selection, where } });
}

export async function findOne(context: Context, model: Model, query?: AnyQuery): Promise<unknown> {
  const { selection, window, fetch } = checkQuery(model, "findOne", query);
  const snapshots = await fetchList(context, model, selection, { ...window, limit: 2 }, fetch);
  if (snapshots.length > 1) {
    throw new QueryError(`Cannot find one ${model.root.name}: at least two match; narrow the filter, or use find()`);
  }
  const [found] = await materialize(context, model, snapshots, fetch.only);
  return found;
}

export async function count(context: Context, model: Model, query?: AnyQuery): Promise<number> {
  const { selection } = checkQuery(model, "count", query);
  const replaced = isUnfiltered(selection) && model.root.statements.count?.();
  const counting = statement(context.dialect, (b) => replaced ? render(b, replaced) : countSql(b, model, selection));
  const rows = await readRows(context, [counting], { stale: true });
  return Number(itemAt(rows, 0)[0]);
}

async function selectsAny(context: Context, model: Model, selection: Selection): Promise<boolean> {
  const rows = await readRows(context, [statement(context.dialect, (b) => existsSql(b, model, selection))], {
    stale: true,
  });
  return rows.length > 0;
}

export async function exists(context: Context, model: Model, query?: AnyQuery): Promise<boolean> {
  return await selectsAny(context, model, checkQuery(model, "count", query).selection);
}

export async function existsById(context: Context, model: Model, id: unknown, query?: AnyQuery): Promise<boolean> {
  const { withDeleted } = checkQuery(model, "existsById", query).selection;
  const cells = idCells(context.dialect, model, id);
  if (!cells) return false;
  const from = model.root.statements.existsById?.({ id: idForStatement(model, cells) });
  return await selectsAny(context, model, { ids: [cells], withDeleted, from });
}
