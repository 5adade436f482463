import { QueryError } from "../errors.ts";
import type { Column, Table } from "../mapping/model.ts";
import type { Bind, Dialect, Param, Statement } from "./dialect.ts";
import { render, verbatim } from "./fragment.ts";

/** Collects the values of one statement while its text is put together. */
export interface Builder {
  readonly dialect: Dialect;
  readonly params: Param[];
  readonly bind: Bind;
  bulk: boolean;
  /** Set once a filter looks beyond the root's own row. */
  readsOthers: boolean;
}

export function builder(dialect: Dialect): Builder {
  const params: Param[] = [];
  return { dialect, params, bind: (value) => dialect.placeholder(params.push(value)), bulk: false, readsOthers: false };
}

export function finish({ dialect, params, bulk }: Builder, sql: string): Statement {
  if (params.length > dialect.maxParams) {
    throw new QueryError(`Cannot bind ${params.length} separate values in one statement; pass them as a list to "in"`);
  }
  return bulk ? { sql, params, bulk } : { sql, params };
}

export function statement(dialect: Dialect, write: (b: Builder) => string): Statement {
  const b = builder(dialect);
  return finish(b, write(b));
}

export function tuple(values: readonly string[]): string {
  return values.length === 1 ? values[0]! : `(${values.join(", ")})`;
}

/** Always qualified, because SQLite reads an unknown quoted name as a string. */
export function columnSql({ dialect }: Builder, column: Column, table = column.table.alias): string {
  return `${dialect.quote(table)}.${dialect.quote(column.name)}`;
}

/** A column as it is loaded, filtered and sorted: through its `readSql`. */
export function readSql(b: Builder, column: Column, table?: string): string {
  const plain = columnSql(b, column, table), { readSql } = column;
  if (!readSql) return plain;
  b.readsOthers = true;
  const custom = typeof readSql === "string" ? readSql : readSql(verbatim(plain));
  return `(${typeof custom === "string" ? custom : render(b, custom)})`;
}

/** A table in a FROM clause: the table itself when `real`, or else whatever stands in for it. */
export function tableSql(b: Builder, table: Table, real = false, alias = table.alias): string {
  const { select } = table.statements, quoted = b.dialect.quote(alias);
  const source = select && !real ? `(${render(b, select())})` : b.dialect.table(table);
  return source === quoted ? source : `${source} ${quoted}`;
}

/** Whether a row of the table belongs to the current row of its parent, or of an ancestor whose key it repeats. */
export function linkSql(b: Builder, table: Table, alias?: string, parentAlias?: string, to = table.parent!): string {
  return table.references.map((column, i) => {
    // In a shared table, the rest of the reference is null in the rows of other fields.
    if (!to.key[i]) return `${columnSql(b, column, alias)} is not null`;
    const key = columnSql(b, to.key[i], parentAlias);
    // Down a long chain of id-less parents, a planner that sees every level's key as equal tries every join order.
    return `${columnSql(b, column, alias)} = ${
      to.key.length > 3 && to.key[i].origin ? `coalesce(${key}, ${key})` : key
    }`;
  }).join(" and ");
}

/**
 * A table, and the ancestors that lead from it to the root. Those without an id are passed over where possible: the
 * planner may run a join on their keys as a loop over both sides, which is quadratic in a large aggregate.
 */
export function chainOf(table: Table): Table[] {
  let above = table.parent;
  while (above && !above.id.length && !above.statements.select && table.write !== "never") above = above.parent;
  return above ? [table, ...chainOf(above)] : [table];
}

/** The FROM clause of a table's chain, without the root. */
export function joinsSql(b: Builder, table: Table, real = false): string {
  const parts = chainOf(table).slice(0, -1).map((to, i, chain) =>
    tableSql(b, to, real) + (i ? ` on ${linkSql(b, chain[i - 1]!, undefined, undefined, to)}` : "")
  );
  return `from ${parts.join(" join ")}`;
}

/** The FROM and WHERE of a table's rows under the current root. */
export function chainSql(b: Builder, table: Table): string {
  const [top, root] = chainOf(table).slice(-2);
  return `${joinsSql(b, table)} where ${linkSql(b, top!, undefined, undefined, root)}`;
}
