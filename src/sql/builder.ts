// Puts one statement together: its text, and the values that the text binds.
import { QueryError } from "../errors.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Bind, Param, Statement } from "../seam/statement.ts";

/** Collects the values of one statement while its text is put together. */
export interface Builder {
  readonly dialect: Dialect;
  readonly params: readonly Param[];
  readonly bind: Bind;
  /** Set once so many rows are bound that a plan made for a few must not be reused. */
  bulk: boolean;
  /** Set once the text looks beyond the root's own row: at children, or through hand-written SQL. */
  readsOthers: boolean;
}

export function builder(dialect: Dialect): Builder {
  const params: Param[] = [];
  const bind: Bind = (value) => {
    params.push(value);
    return dialect.placeholder(params.length);
  };
  return { dialect, params, bind, bulk: false, readsOthers: false };
}

/**
 * A builder for a part of a statement that a dialect puts together, and whose values the dialect therefore collects.
 */
export function builderOn(dialect: Dialect, bind: Bind): Builder {
  return { dialect, params: [], bind, bulk: false, readsOthers: false };
}

export function finish({ dialect, params, bulk }: Builder, sql: string): Statement {
  if (params.length > dialect.maxParams) {
    throw new QueryError(`Cannot bind ${params.length} separate values in one statement; pass them as a list to "in"`);
  }
  return bulk ? { sql, params, bulk } : { sql, params };
}

/** The statement whose text `write` gives. */
export function statement(dialect: Dialect, write: (b: Builder) => string): Statement {
  const b = builder(dialect);
  return finish(b, write(b));
}

/** One expression as it is, or several as a row value. */
export function tuple(values: readonly string[]): string {
  const list = values.join(", ");
  return values.length === 1 ? list : `(${list})`;
}

/** Whether each expression on the left equals the one at its position on the right. */
export function equalSql(left: readonly string[], right: readonly string[]): string {
  return left.map((sql, i) => `${sql} = ${right[i]}`).join(" and ");
}
