// Roots that a subquery has picked, such as those of one page, and how the query around it gets at their columns.
import type { Model, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { type Builder, equalSql } from "../sql/builder.ts";
import { isSql } from "../sql/fragment.ts";
import { columnSql, tableSql } from "../sql/tables.ts";
import type { Order } from "./order.ts";
import { idSql } from "./selection.ts";

/** How a subquery hands its roots to the query around it. */
export interface Handover {
  /** What the subquery selects of each root. */
  readonly list: string;
  /** The name of the subquery. */
  readonly alias: string;
  /** What has to follow it in the FROM clause, so that the root's columns go by their usual names. */
  readonly join: string;
}

/** Whether a load of the table has hand-written SQL, which may name any column of the root. */
function isReadByHand({ columns, statements }: Table): boolean {
  return statements.select !== undefined || columns.some(({ readSql }) => readSql);
}

const hasHandWrittenReads = memo(({ tables }: Model) => tables.some(isReadByHand));

function mappedColumns(b: Builder, { root }: Model): Handover {
  // A field that is only read may share its column with another.
  const columns = new Set(root.columns.map((column) => columnSql(b, column)));
  return { list: [...columns].join(", "), alias: b.dialect.quote(root.alias), join: "" };
}

/** The outer join keeps the one row of a page past the end, which has no root. */
function idsToJoinAgain(b: Builder, model: Model): Handover {
  const id = idSql(b, model);
  const on = equalSql(id, id.map((_, i) => `_picked._rootball_k${i}`));
  return {
    list: id.map((sql, i) => `${sql} as _rootball_k${i}`).join(", "),
    alias: "_picked",
    join: ` left join ${tableSql(b, model.root)} on ${on}`,
  };
}

/**
 * Where a role may be granted only some columns, `*` would be refused, so the subquery names the mapped ones. Nothing
 * tells which others hand-written SQL needs. If there is any, the subquery gives ids, and the table is joined to those.
 */
export function handoverOf(b: Builder, model: Model, order: Order = []): Handover {
  const { root } = model;
  // A replaced select has chosen its columns itself.
  if (!b.dialect.grantsColumns || root.statements.select) {
    const alias = b.dialect.quote(root.alias);
    return { list: `${alias}.*`, alias, join: "" };
  }
  return hasHandWrittenReads(model) || order.some(isSql) ? idsToJoinAgain(b, model) : mappedColumns(b, model);
}
