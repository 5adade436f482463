// The statements that load, count and lock roots.
import type { Sql } from "../api/sql.ts";
import type { Column, Model, Shape, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { readColumns } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, builder, equalSql, finish, statement } from "../sql/builder.ts";
import { render } from "../sql/fragment.ts";
import { inputsOf, type Operand, source } from "../sql/source.ts";
import { chainOf, chainSql, columnSql, readSql, tableSql } from "../sql/tables.ts";
import { argument } from "./argument.ts";
import { type Condition, negate } from "./conditions.ts";
import { type Order, orderOf, orderSql, type Term, termSql } from "./order.ts";
import { rangesAfter } from "./resume.ts";
import { whereSql } from "./where.ts";

/** Which roots a statement is about. Every part that is given must hold. */
export interface Selection {
  /** The cells of each id, followed by the version if `versioned`. */
  readonly ids?: readonly (readonly Operand[])[] | undefined;
  readonly versioned?: boolean;
  readonly where?: unknown;
  readonly from?: Sql | undefined;
  readonly withDeleted?: boolean | undefined;
  /** Only the roots that `lockStatement` has locked. */
  readonly pinned?: boolean;
  /** Nothing at all, unless one of the aggregate's tables has a trigger. */
  readonly ifTriggers?: boolean;
  /** Without it, roots come in the order of `from`, or in none. */
  readonly order?: Order | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  /** The sort values of the root to resume after. */
  readonly after?: readonly Cell[] | undefined;
}

export interface LoadOptions {
  /** Loads only these fields of the root. */
  readonly only?: readonly Shape[] | undefined;
  /** What follows each snapshot: the position of its id, from 1; its sort values; or how many roots match. */
  readonly extra?: "ordinal" | "cursor" | "total" | undefined;
  /** Selects the total, in place of a count. */
  readonly total?: Sql | undefined;
}

/** The cell that marks a root as deleted, unless that is any date. */
export function deletedCell(dialect: Dialect, model: Model): Cell | undefined {
  const { options, root } = model, softDelete = model.softDelete?.shape;
  if (softDelete!.column.kind.startsWith("da")) return undefined;
  const value = options.softDelete!.value ?? true, stored = { ...softDelete!, coded: false };
  try {
    return argument(dialect, softDelete!, value, root.name)[0];
  } catch {
    // Behind a codec, the value may be given for either side.
    return argument(dialect, stored, value, root.name)[0];
  }
}

export function isDeleted(dialect: Dialect, model: Model, cells: readonly (Cell | undefined)[]): boolean {
  const cell = cells[model.softDelete!.shape.column.at] ?? null, mark = deletedCell(dialect, model);
  return mark === undefined ? cell !== null : cell === mark;
}

function visibleSql(b: Builder, model: Model): Condition {
  const { column } = model.softDelete!.shape, sql = columnSql(b, column), cell = deletedCell(b.dialect, model);
  return cell === undefined ? `${sql} is null` : negate(`${sql} = ${b.dialect.value(column, cell, b.bind)}`);
}

export function idSql(b: Builder, { root }: Model): string[] {
  return root.id.map((column) => columnSql(b, column));
}

function fromSql(from: string, where: readonly Condition[]): string {
  const tests = where.filter((test) => test !== "true");
  return `from ${from}${tests.length ? ` where ${tests.join(" and ")}` : ""}`;
}

function rootRows(
  b: Builder,
  model: Model,
  selection: Selection,
  real = false,
): { from: string; where: Condition[]; ordinal: string } {
  const { root, version } = model, { dialect } = b, where: Condition[] = [], id = idSql(b, model);
  let from = tableSql(b, root, real ? "real" : "loaded"), ordinal = "1";
  if (selection.from) {
    const given = root.id.map(({ name }) => `_q.${dialect.quote(name)}`), names = id.map((_, i) => `_k${i}`);
    const numbered = given.map((sql, i) => `${sql} as ${names[i]}`).join(", ");
    from = `(select ${names}, min(_n) as _n from (select ${numbered}, row_number() over () as _n from ` +
      `(${render(b, selection.from)}) _q) _r group by ${names}) _s join ${from} on ` +
      equalSql(id, names.map((name) => `_s.${name}`));
    ordinal = "_s._n";
  }
  if (selection.ids) {
    const columns = selection.versioned ? [...root.id, version!.column] : root.id;
    const ids = source(b, inputsOf(columns, selection.ids), "lookup");
    if (ids.from) from = `${ids.from} cross join ${selection.from ? `(${from})` : from}`;
    where.push(equalSql(columns.map((column) => columnSql(b, column)), ids.values));
    ordinal = ids.ordinal;
  }
  if (selection.where !== undefined) where.push(whereSql(b, model, selection.where));
  if (selection.pinned) where.push(dialect.locks!.pinned(root.id, id));
  if (selection.ifTriggers) where.push(dialect.triggers(model.tables, b.bind));
  if (model.softDelete && !selection.withDeleted) where.push(visibleSql(b, model));
  return { from, where, ordinal };
}

/** The FROM and WHERE of the selected roots, in no order and without a limit. */
export function selectedSql(b: Builder, model: Model, selection: Selection, real = false): string {
  const { from, where } = rootRows(b, model, selection, real);
  return fromSql(from, where);
}

export function pageSql({ dialect, bind }: Builder, { limit, offset }: Selection): string {
  if (limit === undefined && !offset) return "";
  const number = (value: number) => bind(dialect.param(value));
  return ` limit ${number(limit ?? Number.MAX_SAFE_INTEGER)}${offset ? ` offset ${number(offset)}` : ""}`;
}

function snapshotSql(b: Builder, model: Model, only?: readonly Shape[]): string {
  const { dialect } = b, read = (column: Column) => dialect.read(column, readSql(b, column));
  const wanted = only &&
    new Set<Column | Table>([...model.root.id, ...only.flatMap((field) => [...field.columns, ...field.tables])]);
  const texts = model.tables.map((table) => {
    if (!table.parent) {
      return dialect.array(table.columns.map((column) => wanted?.has(column) === false ? "null" : read(column)));
    }
    let top: Table = table;
    while (top.parent!.parent) top = top.parent!;
    if (wanted?.has(top) === false) return "'[]'";
    // A back reference is read from the ancestor itself where that is joined, so the two are sure to be spelt alike.
    const chain = chainOf(table).joins.map(({ to }) => to);
    const values = readColumns(table).map((column) =>
      read(column.origin && chain.includes(column.origin.table) ? column.origin : column)
    );
    const arrays = (values.length ? values : ["1"]).map(dialect.aggregate);
    return `(select ${dialect.array(arrays)} ${chainSql(b, table)})`;
  });
  // SQLite names a column without an alias by its whole text, which the client then has to hash.
  return texts.map((sql, at) => `${sql} as _s${at}`).join(", ");
}

const constantSql = memo((_: Model) => new WeakMap<Dialect, string>());

function wholeSnapshotSql(b: Builder, model: Model): string {
  // Replacements and readSql may bind values, and may differ from call to call.
  if (model.volatile) return snapshotSql(b, model);
  const known = constantSql(model);
  if (!known.has(b.dialect)) known.set(b.dialect, snapshotSql(b, model));
  return known.get(b.dialect)!;
}

/** Selects one row for each root: the texts of its snapshot, then the extra. */
export function loadStatement(
  dialect: Dialect,
  model: Model,
  selection: Selection,
  options: LoadOptions = {},
): Statement {
  return statement(dialect, (b) => {
    const { extra, only } = options, { order, after } = selection, root = dialect.quote(model.root.alias);
    const list = only ? snapshotSql(b, model, only) : wholeSnapshotSql(b, model);
    const { from, where, ordinal } = rootRows(b, model, selection);
    const few = !selection.ids && selection.limit === undefined && model.tables.length > 1 &&
      dialect.fewRows?.(idSql(b, model)[0]!);
    // An offset keeps the low estimate away from the plan of the filter.
    const page = pageSql(b, selection) || (few ? " offset 0" : "");
    const sorting = order ? orderSql(b, order) : selection.from && !selection.ids ? ordinal : "";
    const sorted = sorting && ` order by ${sorting}`;
    let rows = fromSql(from, where), end = sorted, last = extra === "ordinal" ? ordinal : "";
    if (after) {
      const ranges = rangesAfter(b, order as Term[], after).map((range) =>
        `select * from (select ${root}.* ${fromSql(from, [...where, ...range.where])} order by ${
          orderSql(b, range.order)
        }${page}) _b`
      );
      rows = `from (${ranges.join(" union all ")}) ${root}`;
    }
    if (page || extra === "total") {
      // The limit applies before any child is read.
      const position = order ? "1" : ordinal;
      const limited = `(select ${root}.*, ${position} as _rootball_n ${rows}${sorted}${page}) ${root}`;
      if (!order) end = ` order by ${root}._rootball_n`;
      if (extra === "total") {
        // The outer join gives the total even for a page past the end, whose one row then has no id.
        const total = options.total ? `(${render(b, options.total)})` : `count(*)`;
        rows = `from (select cast(${total} as text) as _total ${
          options.total ? "" : rows
        }) _c left join ${limited} on true`;
        last = `_c._total, cast(${root}._rootball_n as text)`;
      } else rows = fromSql(limited, few ? [few] : []);
    }
    if (extra === "cursor") {
      last = dialect.array((order as Term[]).map((term) => dialect.read(term.column, termSql(b, term))));
    }
    return `select ${list}${last && `, ${last}`} ${rows}${end}`;
  });
}

/** Selects a row if one of the aggregate's tables has a trigger. */
export function triggersStatement(dialect: Dialect, { tables }: Model): Statement {
  return statement(dialect, ({ bind }) => `select 1 where ${dialect.triggers(tables, bind)}`);
}

export function countSql(b: Builder, model: Model, selection: Selection): string {
  return `select count(*) ${selectedSql(b, model, selection)}`;
}

export type LockMode = "update" | "write" | "share";

/** Selects the ids of roots and locks them: in id order, unless a page needs its own. */
function lockSql(b: Builder, model: Model, selection: Selection, mode: LockMode | undefined): string {
  const { from, where, ordinal } = rootRows(b, model, selection, true), page = pageSql(b, selection);
  const select = `select ${idSql(b, model).join(", ")} ${fromSql(from, where)}`;
  if (!mode || !b.dialect.locks) return select;
  const sorting = page && !selection.order ? ordinal : orderSql(b, page ? selection.order! : orderOf(model));
  return `${select} order by ${sorting}${page} ${b.dialect.locks.clause(mode, b.dialect.quote(model.root.alias))}`;
}

/**
 * Locks the selected roots. It gives the statements for that, and the selection of just those roots. Their children
 * must be read by a later statement, since one that has waited for a lock still sees the other tables as they were.
 */
export function lock(dialect: Dialect, model: Model, selection: Selection, mode: LockMode): [Statement[], Selection] {
  const { locks } = dialect, { ids, from, order, where } = selection;
  if (!locks) return [[], selection];
  const b = builder(dialect), statements = [finish(b, locks.pin(lockSql(b, model, selection, mode)))];
  // For the same reason, a filter that looks beyond the root's row has to be asked again.
  if (where !== undefined && b.readsOthers) {
    const again = { where, withDeleted: true, pinned: true };
    statements.push(statement(dialect, (b) => locks.pin(lockSql(b, model, again, undefined))));
  }
  return [
    statements,
    { ids, from, order, withDeleted: true, pinned: true },
  ];
}

/** Stops the batch unless each of the ids has its row, at its version. With `mode` it also locks them. */
export function checkStatement(dialect: Dialect, model: Model, selection: Selection, mode?: LockMode): Statement {
  return statement(
    dialect,
    (b) =>
      `select ${dialect.fail("miss", "_n")} from (select count(*) as _n from (${
        lockSql(b, model, selection, mode)
      }) _l) _c ` +
      `where _n <> ${b.bind(dialect.param(selection.ids!.length))}`,
  );
}
