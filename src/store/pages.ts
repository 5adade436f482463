// The reading methods of a repository that give aggregates a part at a time.
import type { Page, Scroll, Slice } from "../api/repository.ts";
import type { Sql } from "../api/sql.ts";
import { checkCount } from "../checks.ts";
import type { Model } from "../mapping/model.ts";
import { badQuery } from "../query/argument.ts";
import { decodeCursor, encodeCursor } from "../query/cursor.ts";
import { countSql, loadChunk, loadPage, pageOf, snapshotOf, sortValuesOf } from "../query/load.ts";
import type { Term } from "../query/order.ts";
import type { Selection } from "../query/selection.ts";
import { fragment, isSql } from "../sql/fragment.ts";
import type { Context } from "./context.ts";
import { fetchList, materialize, readRows } from "./load.ts";
import { type AnyQuery, type CheckedQuery, checkPage, checkQuery } from "./queries.ts";
import { isUnfiltered, throughFindAll } from "./reads.ts";

const STREAM_CHUNK = 500;

/** What tells a page's total where counting its selection would not: a replaced `findAll` selects just the page. */
function totalSql(model: Model, selection: Selection): Sql | undefined {
  const { statements } = model.root;
  if (!isUnfiltered(selection)) return undefined;
  return statements.count?.() ?? (statements.findAll && fragment((b) => countSql(b, model, selection)));
}

export async function page(context: Context, model: Model, query?: AnyQuery): Promise<Page<unknown>> {
  const checked = checkPage(model, query);
  const { window: { limit, offset }, fetch: { only, stale } } = checked;
  const counted = totalSql(model, checked.selection);
  const { selection, window } = throughFindAll(model, checked.selection, checked.window);
  const load = loadPage({ dialect: context.dialect, model, only }, selection, window, counted);
  const { rows, total } = pageOf(model, await readRows(context, [load], { stale }));
  const items = await materialize(context, model, rows.map((row) => snapshotOf(model, row)), only);
  return { items, total, totalPages: Math.ceil(total / limit), hasNext: offset + limit < total };
}

/** It loads one more aggregate than it gives, to learn whether there is a next page. So does a step of a scroll. */
export async function slice(context: Context, model: Model, query?: AnyQuery): Promise<Slice<unknown>> {
  const checked = checkPage(model, query);
  const { limit } = checked.window;
  const { selection, window } = throughFindAll(model, checked.selection, { ...checked.window, limit: limit + 1 });
  const snapshots = await fetchList(context, model, selection, window, checked.fetch);
  const items = await materialize(context, model, snapshots.slice(0, limit), checked.fetch.only);
  return { items, hasNext: snapshots.length > limit };
}

function resumableOrder({ root }: Model, { window: { order = [] } }: CheckedQuery): readonly Term[] {
  if (order.every((term): term is Term => !isSql(term))) return order;
  throw badQuery(root.name, "a scroll or a stream cannot resume after SQL in orderBy; sort by fields");
}

async function step(
  context: Context,
  model: Model,
  query: CheckedQuery,
  size: number,
  cursor: unknown,
): Promise<Scroll<unknown>> {
  const { dialect } = context;
  const { only, stale } = query.fetch;
  const order = resumableOrder(model, query);
  const after = cursor === undefined ? undefined : decodeCursor(dialect, model, order, cursor);
  const load = loadChunk({ dialect, model, only }, query.selection, { order, limit: size + 1, after });
  const rows = await readRows(context, [load], { stale });
  const next = rows.length > size ? encodeCursor(order, sortValuesOf(model, rows[size - 1])) : undefined;
  const snapshots = rows.slice(0, size).map((row) => snapshotOf(model, row));
  return { items: await materialize(context, model, snapshots, only), next };
}

export async function scroll(context: Context, model: Model, query?: AnyQuery): Promise<Scroll<unknown>> {
  const checked = checkQuery(model, "scroll", query);
  return await step(context, model, checked, checkCount(query?.size, "size", 1), query?.after);
}

export async function* stream(context: Context, model: Model, query?: AnyQuery): AsyncGenerator<unknown> {
  const checked = checkQuery(model, "stream", query);
  const size = checkCount(query?.chunkSize ?? STREAM_CHUNK, "chunkSize", 1);
  let cursor: string | undefined;
  for (let left = checked.window.limit ?? Infinity; left > 0; left -= size) {
    const { items, next } = await step(context, model, checked, Math.min(size, left), cursor);
    yield* items;
    if (!next) return;
    cursor = next;
  }
}
