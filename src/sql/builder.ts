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
  const custom = typeof readSql === "string" ? readSql : readSql(verbatim(plain));
  return `(${typeof custom === "string" ? custom : render(b, custom)})`;
}

/** A table in a FROM clause: the table itself when `real`, or else whatever stands in for it. */
export function tableSql(b: Builder, table: Table, real = false, alias = table.alias): string {
  const { select } = table.statements, quoted = b.dialect.quote(alias);
  const source = select && !real ? `(${render(b, select())})` : b.dialect.table(table);
  return source === quoted ? source : `${source} ${quoted}`;
}

/** Whether a row of the table belongs to the current row of its parent. */
export function linkSql(b: Builder, table: Table, alias?: string, parentAlias?: string): string {
  return table.references.map((column, i, { length }) => {
    const key = columnSql(b, table.parent!.key[i]!, parentAlias);
    // Down a long chain of id-less parents, a planner that sees every level's key as equal tries every join order.
    return `${columnSql(b, column, alias)} = ${
      length > 3 && table.parent!.key[i]!.origin ? `coalesce(${key}, ${key})` : key
    }`;
  }).join(" and ");
}

/** Joins a table to its ancestors, up to the root's child, which is `top`. */
export function chainSql(b: Builder, table: Table, real = false): { from: string; top: Table } {
  let from = tableSql(b, table, real), top = table;
  for (; top.parent!.parent; top = top.parent!) from += ` join ${tableSql(b, top.parent!, real)} on ${linkSql(b, top)}`;
  return { from, top };
}
