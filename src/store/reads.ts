// The reading half of a repository.
import type { Sql } from "../api/sql.ts";
import { checkCount, checkKeys, listOf } from "../checks.ts";
import { describe, NotFoundError, QueryError } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { badQuery, idCells } from "../query/argument.ts";
import { decodeCursor, encodeCursor } from "../query/cursor.ts";
import { exampleFilter } from "../query/example.ts";
import { orderOf, orderSql, type Term } from "../query/order.ts";
import { countSql, pageSql, selectedSql, type Selection } from "../query/select.ts";
import type { Cell } from "../seam/cell.ts";
import { statement } from "../sql/builder.ts";
import { fragment, isSql, render } from "../sql/fragment.ts";
import { valueOfCell } from "../values/kinds.ts";
import type { Context } from "./context.ts";
import { type Fetch, fetchByIds, fetchRows, materialize, snapshotOf } from "./load.ts";

/** Any query, before it is checked. */
type Query = Readonly<Record<string, unknown>>;

const FILTER = "where withDeleted";
const SORTED = `${FILTER} orderBy select`;
const FIND = `${SORTED} from limit offset lock`;
const BY_ID = "select lock withDeleted";
const STREAM_CHUNK = 500;

export function notFound({ root }: Model, cells: readonly Cell[] | undefined): NotFoundError {
  return new NotFoundError(
    `Cannot find ${root.name} ${
      cells?.join("/") ?? "by a malformed id"
    }: no such aggregate is stored; use findById() if it may be missing`,
  );
}

/** The cells of ids, without repeats and without those that no row can have. */
export function distinctIds({ dialect }: Context, model: Model, ids: Iterable<unknown>): Cell[][] {
  const all = listOf(ids, `the ids of ${model.root.name}`).map((id) => idCells(dialect, model, id)).filter((cells) =>
    !!cells
  );
  if (all.length < 2) return all;
  const key = (cells: Cell[]) =>
    JSON.stringify(cells.map((cell, i) => model.root.id[i]!.kind === "uuid" ? String(cell).toLowerCase() : cell));
  return [...new Map(all.map((cells) => [key(cells), cells])).values()];
}

export function reads(context: Context, model: Model) {
  const { dialect, scope } = context, { root, shape, tables } = model, { statements = {} } = model.options;

  function fieldsOf(select: unknown): Shape[] {
    const names = listOf(select as unknown[], `"select"`);
    if (!names.length) throw badQuery(root.name, `"select" is empty; name a field, or leave it out`);
    return names.map((name) => {
      const field = shape.fields.find((each) => each.name === name && each.kind !== "transient");
      if (!field) {
        throw badQuery(root.name, `there is no stored field ${describe(name)} to select; name one of the root's`);
      }
      return field;
    });
  }

  /** Checks a query, and splits it into which roots and how to fetch them. */
  function check(given: Query | undefined, allowed: string): [Selection, Fetch] {
    const { where, withDeleted, from, orderBy, limit, offset, select, lock } = checkKeys(
      given,
      allowed.split(" "),
      `a query of ${root.name}`,
    );
    if (lock !== undefined && lock !== "update" && lock !== "share") {
      throw badQuery(root.name, `"lock" is unknown; use "update" or "share"`);
    }
    if (withDeleted !== undefined && typeof withDeleted !== "boolean") {
      throw badQuery(root.name, `"withDeleted" takes true or false`);
    }
    if (from !== undefined && !isSql(from)) throw badQuery(root.name, `"from" needs SQL; use sql\`…\``);
    return [{
      where,
      withDeleted,
      from,
      order: allowed === BY_ID || from && orderBy === undefined ? undefined : orderOf(model, orderBy),
      limit: limit === undefined ? limit : checkCount(limit, "limit", 0),
      offset: offset === undefined ? offset : checkCount(offset, "offset", 0),
    }, { only: select === undefined ? select : fieldsOf(select), lock, stale: true }];
  }

  const isWhole = ({ where, from }: Selection) => where === undefined && !from;
  const aggregates = (rows: readonly ArrayLike<unknown>[], { only }: Fetch) =>
    materialize(context, model, rows.map((row) => snapshotOf(model, row)), only);

  /** Hands an unfiltered query over to the replacement for `findAll`, if there is one. */
  function routed(selection: Selection): Selection {
    if (!statements.findAll || !isWhole(selection)) return selection;
    const { order, limit, offset = 0, withDeleted } = selection;
    const [orderBy, page] = [fragment((b) => orderSql(b, order!)), fragment((b) => pageSql(b, selection))];
    return { from: statements.findAll({ orderBy, limit, offset, page }), withDeleted };
  }

  async function list(selection: Selection, fetch: Fetch): Promise<unknown[]> {
    return await aggregates(await fetchRows(context, model, routed(selection), fetch), fetch);
  }

  function storedId(cells: readonly Cell[]): unknown {
    const values = cells.map((cell, i) => valueOfCell(root.id[i]!, cell));
    return values.length > 1 ? values : values[0];
  }

  async function byIds(
    ids: Cell[][],
    query: Query | undefined,
    from: (ids: unknown[]) => Sql | undefined,
  ): Promise<unknown[]> {
    const [{ withDeleted }, fetch] = check(query, BY_ID);
    const selection = { ids, withDeleted, from: model.volatile && ids.length ? from(ids.map(storedId)) : undefined };
    const snapshots = await fetchByIds(context, model, selection, fetch);
    return await materialize(context, model, snapshots.filter((snapshot) => !!snapshot), fetch.only);
  }

  async function findById(id: unknown, query?: Query): Promise<unknown> {
    return (await byIds(distinctIds(context, model, [id]), query, ([id]) => statements.findById?.({ id })))[0];
  }

  async function exists(selection: Selection): Promise<boolean> {
    const query = statement(dialect, (b) => `select 1 ${selectedSql(b, model, selection)} limit 1`);
    return (await scope.read([query], true))[0]!.rows.length > 0;
  }

  function paged(query: Query): [Selection & { limit: number; offset: number }, Fetch] {
    const [selection, fetch] = check(query, `${SORTED} from page size`), limit = checkCount(query?.size, "size", 1);
    const offset = checkCount(checkCount(query.page ?? 0, "page", 0) * limit, "page × size", 0);
    return [{ ...selection, limit, offset }, fetch];
  }

  async function chunk(
    selection: Selection,
    fetch: Fetch,
    size: number,
    after: unknown,
  ): Promise<{ items: unknown[]; next: string | undefined }> {
    const order = selection.order as Term[];
    if (order.some(isSql)) {
      throw badQuery(root.name, "a scroll or a stream cannot resume after SQL in orderBy; sort by fields");
    }
    const last = after === undefined ? after : decodeCursor(dialect, model, order, after);
    const rows = await fetchRows(context, model, { ...selection, after: last, limit: size + 1 }, {
      ...fetch,
      extra: "cursor",
    });
    const next = rows.length > size
      ? encodeCursor(order, JSON.parse(rows[size - 1]![tables.length] as string))
      : undefined;
    return { items: await aggregates(rows.slice(0, size), fetch), next };
  }

  return {
    findById,
    async getById(id: unknown, query?: Query) {
      const found = await findById(id, query);
      if (found === undefined) throw notFound(model, idCells(dialect, model, id));
      return found;
    },
    findAllById: async (ids: Iterable<unknown>, query?: Query) =>
      await byIds(distinctIds(context, model, ids), query, (ids) => statements.findAllById?.({ ids })),
    async existsById(id: unknown, query?: Query) {
      const [{ withDeleted }] = check(query, "withDeleted"), ids = distinctIds(context, model, [id]);
      return ids.length > 0 &&
        await exists({ ids, withDeleted, from: statements.existsById?.({ id: storedId(ids[0]!) }) });
    },
    find: async (query?: Query) => await list(...check(query, FIND)),
    async findOne(query?: Query) {
      const [selection, fetch] = check(query, `${SORTED} from lock`);
      const rows = await fetchRows(context, model, { ...selection, limit: 2 }, fetch);
      if (rows.length > 1) {
        throw new QueryError(`Cannot find one ${root.name}: at least two match; narrow the filter, or use find()`);
      }
      return (await aggregates(rows, fetch))[0];
    },
    async findByExample(example: unknown, query?: Query) {
      const [selection, fetch] = check(query, "withDeleted orderBy select limit offset lock match text ignoreCase");
      return await list({ ...selection, where: exampleFilter(model, example, query ?? {}) }, fetch);
    },
    async count(query?: Query) {
      const [selection] = check(query, `${FILTER} from`), custom = isWhole(selection) && statements.count?.();
      const count = statement(dialect, (b) => custom ? render(b, custom) : countSql(b, model, selection));
      return Number((await scope.read([count], true))[0]!.rows[0]![0]);
    },
    exists: async (query?: Query) => await exists(check(query, `${FILTER} from`)[0]),
    async page(query: Query) {
      const [selection, fetch] = paged(query), { limit, offset } = selection;
      const counted = !isWhole(selection) ? undefined : statements.count?.() ??
        (statements.findAll && fragment((b) => countSql(b, model, selection)));
      const rows = await fetchRows(context, model, routed(selection), { ...fetch, extra: "total", total: counted });
      const total = Number(rows[0]![tables.length]),
        items = await aggregates(rows.filter((row) => row[tables.length + 1] !== null), fetch);
      return { items, total, totalPages: Math.ceil(total / limit), hasNext: offset + limit < total };
    },
    async slice(query: Query) {
      const [selection, fetch] = paged(query), { limit } = selection;
      const rows = await fetchRows(context, model, routed({ ...selection, limit: limit + 1 }), fetch);
      return { items: await aggregates(rows.slice(0, limit), fetch), hasNext: rows.length > limit };
    },
    scroll: async (query: Query) =>
      await chunk(...check(query, `${SORTED} size after`), checkCount(query?.size, "size", 1), query.after),
    async *stream(query?: Query) {
      const [selection, fetch] = check(query, `${SORTED} limit chunkSize`),
        size = checkCount(query?.chunkSize ?? STREAM_CHUNK, "chunkSize", 1);
      for (let left = selection.limit ?? Infinity, after: string | undefined; left > 0; left -= size) {
        const { items, next } = await chunk(selection, fetch, Math.min(size, left), after);
        yield* items;
        if (!(after = next)) return;
      }
    },
  };
}
