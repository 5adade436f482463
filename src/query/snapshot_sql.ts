// The select list that gives a root's snapshot.
//
// Each child table is one flat subquery, joined up to the root. Nothing nests, because SQLite's parser overflows on
// nested aggregates. Nothing is ordered inside an aggregate, because the libSQL server's parser rejects that.
import { itemAt } from "../collections.ts";
import type { ChildTable, Column, Model, Shape, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { readColumns } from "../rows/snapshot.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Builder } from "../sql/builder.ts";
import { type Chain, chainOf, chainSql, columnSql, readSql } from "../sql/tables.ts";

function cellSql(b: Builder, column: Column): string {
  return b.dialect.read(column, readSql(b, column));
}

/**
 * Conditions that hold wherever `value` is not NULL, and make the planner expect one row. The dialect's condition
 * divides its estimate by some hundreds, which is not enough for a large table. A mere repeat would be dropped, so the
 * second condition is about the first.
 */
export function oneRowSql({ dialect }: Builder, value: string): string[] {
  if (!dialect.fewRows) return [];
  const first = dialect.fewRows(value);
  return [first, dialect.fewRows(`(${first})`)];
}

/**
 * Without statistics, a planner expects each root to own a fixed share of all the children. To find so many
 * grandchildren it would read their whole table, and again for each root. If it expects one child it uses an index,
 * and where there is none it still reads the table only once.
 */
function oneChildSql(b: Builder, { joins, toRoot }: Chain): string[] {
  if (!joins.length) return [];
  return oneRowSql(b, columnSql(b, itemAt(toRoot.from.references, 0)));
}

function childSql(b: Builder, table: ChildTable): string {
  const { dialect } = b;
  const chain = chainOf(table);
  const joined = chain.joins.map(({ to }) => to);
  // A back reference is read from the ancestor itself where that is joined, so the two are sure to be spelt alike.
  const sourceOf = (column: Column) => column.origin && joined.includes(column.origin.table) ? column.origin : column;
  const cells = readColumns(table).map((column) => cellSql(b, sourceOf(column)));
  const arrays = (cells.length ? cells : ["1"]).map((cell) => dialect.aggregate(cell));
  const rows = [chainSql(b, table), ...oneChildSql(b, chain)].join(" and ");
  return `(select ${dialect.array(arrays)} ${rows})`;
}

/** The child of the root that a table is, or is below. */
function topOf(table: ChildTable): ChildTable {
  return table.parent.role === "root" ? table : topOf(table.parent);
}

/** A root's column, or a child table, that is not wanted keeps its place in the snapshot, but is empty. */
function selectList(b: Builder, { tables }: Model, isWanted: (part: Column | Table) => boolean): string {
  const texts = tables.map((table) => {
    if (table.role !== "root") return isWanted(topOf(table)) ? childSql(b, table) : "'[]'";
    return b.dialect.array(table.columns.map((column) => isWanted(column) ? cellSql(b, column) : "null"));
  });
  // SQLite names a column without an alias by its whole text, which the client then has to hash.
  return texts.map((sql, at) => `${sql} as _s${at}`).join(", ");
}

const wholeLists = memo((_: Model) => new WeakMap<Dialect, string>());

function wholeList(b: Builder, model: Model): string {
  // A replaced select and a readSql may bind values, and may differ from call to call.
  if (model.volatile) return selectList(b, model, () => true);
  const known = wholeLists(model);
  const list = known.get(b.dialect) ?? selectList(b, model, () => true);
  known.set(b.dialect, list);
  return list;
}

/** A text for each table: of the whole aggregate, or of just its id and the fields in `only`. */
export function snapshotSql(b: Builder, model: Model, only: readonly Shape[] | undefined): string {
  if (!only) return wholeList(b, model);
  const wanted = new Set<Column | Table>([
    ...model.root.id,
    ...only.flatMap((field) => [...field.columns, ...field.tables]),
  ]);
  return selectList(b, model, (part) => wanted.has(part));
}
