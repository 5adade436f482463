// Names a model's columns and tables in SQL, and joins children to the rows that own them.
import type { ChildTable, Column, Table } from "../mapping/model.ts";
import type { Builder } from "./builder.ts";
import { render, verbatim } from "./fragment.ts";

/** Past this many columns in a key, see `keyColumnSql`. */
const LONG_KEY = 3;

/** Always qualified, because SQLite reads an unknown quoted name as a string. */
export function columnSql({ dialect }: Builder, column: Column, alias = column.table.alias): string {
  return `${dialect.quote(alias)}.${dialect.quote(column.name)}`;
}

/** A column as it is loaded, filtered and sorted: through its `readSql`. */
export function readSql(b: Builder, column: Column, alias?: string): string {
  const plain = columnSql(b, column, alias);
  if (!column.readSql) return plain;
  b.readsOthers = true;
  const custom = typeof column.readSql === "string" ? column.readSql : column.readSql(verbatim(plain));
  return `(${typeof custom === "string" ? custom : render(b, custom)})`;
}

/** Which rows a FROM clause has: those that a load sees, through a replaced `select`, or the table's own. */
export type Reach = "loaded" | "real";

/** A table in a FROM clause. */
export function tableSql(b: Builder, table: Table, reach: Reach = "loaded", alias = table.alias): string {
  const { select } = table.statements;
  const source = select && reach === "loaded" ? `(${render(b, select())})` : b.dialect.table(table);
  const name = b.dialect.quote(alias);
  return source === name ? source : `${source} ${name}`;
}

/**
 * Below a long chain of parents without ids, every level repeats the same key columns. A planner that sees them all
 * as equal tries every order of joining the levels, so `coalesce` hides the equality from it.
 */
function keyColumnSql(b: Builder, column: Column, alias: string | undefined): string {
  const sql = columnSql(b, column, alias);
  return column.origin && column.table.key.length > LONG_KEY ? `coalesce(${sql}, ${sql})` : sql;
}

/** One step from a table up to its parent, or to a further ancestor whose key its back reference starts with. */
export interface Link {
  readonly from: ChildTable;
  readonly to: Table;
}

/** Whether a row of `from` belongs to the current row of `to`. */
export function linkSql(b: Builder, { from, to }: Link, fromAlias?: string, toAlias?: string): string {
  const tests = from.references.map((reference, i) => {
    const sql = columnSql(b, reference, fromAlias);
    const key = to.key[i];
    // Where fields share a table, the rest of the reference is null in the rows of the other fields.
    return key ? `${sql} = ${keyColumnSql(b, key, toAlias)}` : `${sql} is not null`;
  });
  return tests.join(" and ");
}

/** The link to a table's own parent. */
export function parentLink(table: ChildTable): Link {
  return { from: table, to: table.parent };
}

/** The way from a table up to the root: the joins between child tables, then the link to the root itself. */
export interface Chain {
  readonly table: ChildTable;
  readonly joins: readonly Link[];
  readonly toRoot: Link;
}

/**
 * Ancestors without an id are passed over where possible, since their children repeat their keys. A planner may run
 * a join on such a key as a loop over both sides, which is quadratic in a large aggregate.
 */
function linkUpFrom(table: ChildTable): Link {
  let to = table.parent;
  if (table.write === "never") return { from: table, to };
  while (to.parent && !to.id.length && !to.statements.select) to = to.parent;
  return { from: table, to };
}

export function chainOf(table: ChildTable): Chain {
  const joins: Link[] = [];
  let link = linkUpFrom(table);
  while (link.to.parent) {
    joins.push(link);
    link = linkUpFrom(link.to);
  }
  return { table, joins, toRoot: link };
}

/**
 * The FROM clause of a chain, without the root. It goes from the top down, because PostgreSQL plans the first eight
 * tables on their own, and would read them whole unless they include the one that leads to the root.
 */
export function joinsSql(b: Builder, { toRoot, joins }: Chain, reach: Reach = "loaded"): string {
  const first = tableSql(b, toRoot.from, reach);
  const others = joins.toReversed().map((link) => ` join ${tableSql(b, link.from, reach)} on ${linkSql(b, link)}`);
  return `from ${first}${others.join("")}`;
}

/** The FROM and WHERE of a table's rows under the current root. */
export function chainSql(b: Builder, table: ChildTable): string {
  const chain = chainOf(table);
  return `${joinsSql(b, chain)} where ${linkSql(b, chain.toRoot)}`;
}
