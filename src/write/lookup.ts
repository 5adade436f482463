// How an update or a delete finds the stored rows that it is about.
import { groupBy, itemAt, type NonEmpty } from "../collections.ts";
import type { Column, Table } from "../mapping/model.ts";
import { keyWithParent, ownColumns } from "../rows/keys.ts";
import { cellAt, childrenOf, type StoredRow } from "../rows/row.ts";
import { type Builder, equalSql, tuple } from "../sql/builder.ts";
import { amongSql, type Input, type Source, source, type SourceUse } from "../sql/source.ts";
import { columnSql, readSql } from "../sql/tables.ts";
import { oldValues, oldValueSides } from "./old_values.ts";
import { visibleSql } from "./sieves.ts";
import type { Writer } from "./writer.ts";

/**
 * The columns that a row is looked up by. A list with a `localId` has two indexes, one on the local id and one on the
 * position. Both columns are given, so that the row is found at once through whichever the planner picks.
 */
export function keyWithIndex(table: Table): readonly Column[] {
  const hasTwoKeys = table.role === "list" && !table.id.length && table.localId.length > 0;
  return hasTwoKeys ? [...keyWithParent(table), table.slot.column] : keyWithParent(table);
}

/** The two sides of a comparison between a table's rows and some stored values. */
export interface Lookup {
  /** The values, to be bound for `use`. */
  readonly inputs: readonly Input[];
  readonly use: SourceUse;
  readonly tableSide: readonly string[];
  /** Turns the expressions of the bound values into their side. */
  valueSide(values: readonly string[]): string[];
}

/**
 * Compares the columns with the cells of `rows`. A column is compared through `dialect.exact` where `=` would go wrong:
 * `=` never holds for NULL, and in a row without a key a collation could let "a" stand for "A".
 */
export function lookupOf(b: Builder, table: Table, rows: readonly StoredRow[], columns: readonly Column[]): Lookup {
  const inputs = columns.map((column) => {
    const cells = rows.map(({ raw }) => cellAt(raw, column));
    return { column, cells, isExact: !table.key.length && !column.origin || cells.includes(null) };
  });
  const { exact } = b.dialect;
  return {
    inputs,
    use: !table.key.length || inputs.some(({ isExact }) => isExact) ? "table" : "write",
    tableSide: inputs.map(({ column, isExact }) =>
      isExact ? exact(column, readSql(b, column, table.name)) : columnSql(b, column, table.name)
    ),
    valueSide: (values) =>
      inputs.map(({ column, isExact }, i) => isExact ? exact(column, itemAt(values, i)) : itemAt(values, i)),
  };
}

/**
 * Joins a table to the values of its rows. A planner that expects few children to a parent may prefer the parent's
 * index to the id's, and go through all the siblings for each row. Behind "is true" it does not see the back reference.
 */
export function joinSql({ id, references }: Table, tableSide: readonly string[], valueSide: readonly string[]): string {
  const tests = tableSide.map((sql, i) => {
    const test = `${sql} = ${valueSide[i]}`;
    return id.length && i < references.length ? `(${test}) is true` : test;
  });
  return tests.join(" and ");
}

/**
 * Whether a row is one of several with ids. An existing table may repeat an id under other parents, so the back
 * reference is compared too. It is wrapped in `coalesce`, or the planner might use its index and read all siblings for
 * each row.
 */
function amongIdentifiedSql(b: Builder, table: Table, tableSide: readonly string[], { from, values }: Source): string {
  const key = keyWithIndex(table).map((column) => {
    const sql = columnSql(b, column, table.name);
    return table.key.includes(column) ? sql : `coalesce(${sql}, ${sql})`;
  });
  const join = `${from} cross join ${b.dialect.table(table)} where ${joinSql(table, tableSide, values)}`;
  return `${tuple(key)} in (select ${key.join()} from ${join})`;
}

/** Whether the expressions equal a row of the source, in a form that no planner tries to serve from an index. */
function hashedSql(tableSide: readonly string[], { from, values, ordinal }: Source): string {
  // PostgreSQL hashes a subquery that it cannot join, if it believes it to be small. The idle test makes it believe so.
  return `(${tuple(tableSide)} in (select ${values.join()} from ${from} where ${ordinal} * 0 = 0)) is true`;
}

/** Whether some of the rows have an equal sibling that is not among them. */
function leavesTwins(table: Table, rows: readonly StoredRow[]): boolean {
  const textOf = ({ raw }: StoredRow) => JSON.stringify(ownColumns(table).map(({ at }) => raw[at]));
  return [...groupBy(rows, ({ parent }) => parent)].some(([parent, own]) => {
    const wanted = new Set(own.map(textOf));
    const siblings = parent && table.parent ? childrenOf(parent, table) : [];
    return siblings.filter((row) => wanted.has(textOf(row))).length > own.length;
  });
}

/**
 * Picks as many of some equal rows as are wanted. They differ only in where they lie, so this counts them off: among
 * equal ones, each wanted row adds 1 to a running sum, and then each stored row takes 1 away. For two wanted of three
 * stored, the stored rows have the sums 1, 0 and -1, and those that are not negative are picked.
 */
function amongTwinsSql(b: Builder, table: Table, tableSide: readonly string[], wanted: Source, near: string): string {
  const { dialect } = b;
  const place = dialect.rowId.map((name) => `${dialect.quote(table.name)}.${name}`);
  const names = (of: readonly string[], stem: string) => of.map((_, i) => stem + i).join();
  const named = (of: readonly string[], stem: string) => of.map((sql, i) => `${sql} as ${stem}${i}`).join();
  const storedColumns = `${named(place, "_p")}, -1 as _n, ${named(tableSide, "_k")}`;
  const storedRows = `select ${storedColumns} from ${dialect.table(table)} where ${near}`;
  const wantedRows = `select ${place.map(() => "null").join()}, 1, ${wanted.values.join()} from ${wanted.from}`;
  const sum = `sum(_n) over (partition by ${names(tableSide, "_k")} order by _n desc rows unbounded preceding)`;
  const summed = `select *, ${sum} as _s from (${storedRows} union all ${wantedRows}) _u`;
  return `${tuple(place)} in (select ${names(place, "_p")} from (${summed}) _d where _s >= 0)`;
}

interface Sides {
  readonly tableSide: readonly string[];
  readonly wanted: Source;
  /** What else must hold for a row to be one that a load sees. */
  readonly visible: readonly string[];
}

/**
 * Whether a row is one of several that have no key. Only the back reference has an index, so a join would read all
 * siblings for each row. This reads the children of their parents once, and looks each up among the wanted values.
 */
function amongKeylessSql(
  b: Builder,
  table: Table,
  rows: readonly StoredRow[],
  { tableSide, wanted, visible }: Sides,
): string {
  const onePerParent = [...new Map(rows.map((row) => [row.parent, row])).values()];
  const parents = lookupOf(b, table, onePerParent, table.references);
  const near = [amongSql(parents.tableSide, source(b, parents.inputs)), ...visible].join(" and ");
  if (leavesTwins(table, rows)) return amongTwinsSql(b, table, tableSide, wanted, near);
  return `${near} and ${hashedSql(tableSide, wanted)}`;
}

/** Whether a row of the table is one of the stored `rows`, and still has its stored values in the `checked` columns. */
export function amongRowsSql(
  b: Builder,
  writer: Writer,
  table: Table,
  rows: NonEmpty<StoredRow>,
  checked: readonly Column[],
): string {
  const { inputs, use, tableSide, valueSide } = lookupOf(b, table, rows, keyWithIndex(table));
  const old = oldValues(rows, checked);
  const bound = source(b, [...inputs, ...old], use);
  const wanted = { ...bound, values: valueSide(bound.values) };
  const visible = visibleSql(b, writer.sieve, table);
  if (!table.key.length) return amongKeylessSql(b, table, rows, { tableSide, wanted, visible });
  const isSeveralChildren = wanted.from && table.id.length && table.parent;
  const found = isSeveralChildren ? amongIdentifiedSql(b, table, tableSide, wanted) : amongSql(tableSide, wanted);
  const byKey = [found, ...visible].join(" and ");
  if (!old.length) return byKey;

  const sides = old.map(({ column }, i) => oldValueSides(b, column, bound, inputs.length + i));
  const stored = sides.map((side) => side.table);
  const expected = sides.map((side) => side.value);
  if (!bound.from) return `${byKey} and ${equalSql(stored, expected)}`;
  return `${byKey} and ${hashedSql([...tableSide, ...stored], { ...bound, values: [...wanted.values, ...expected] })}`;
}
