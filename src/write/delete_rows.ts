// The statements that delete from one table: particular rows, or all that it holds of some aggregates.
import type { Table } from "../mapping/model.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { stopIf } from "../sql/guards.ts";
import { customDelete } from "./custom.ts";
import { amongRowsSql } from "./lookup.ts";
import { identifyingColumns } from "./old_values.ts";
import { loadedRowsSql, type Owners, realRowsSql } from "./owners.ts";
import type { Delete } from "./step.ts";
import type { Writer } from "./writer.ts";

export function deleteStatements(writer: Writer, { table, rows }: Delete): Statement[] {
  const { dialect, checksValues } = writer;
  const { delete: custom } = table.statements;
  if (custom) return rows.map((row) => customDelete(writer, custom, row));
  const deleting = statement(dialect, (b) => {
    const among = amongRowsSql(b, writer, table, rows, checksValues ? identifyingColumns(table) : []);
    return `delete from ${dialect.table(table)} where ${among}`;
  });
  return dialect.write(deleting, { count: rows.length });
}

/**
 * Deletes all that a table holds of the owners. Nobody knows how many rows that is, so the check is that none is left.
 */
export function clearStatements(writer: Writer, table: Table, owners: Owners): Statement[] {
  const { dialect } = writer;
  return [
    statement(dialect, (b) => `delete from ${realRowsSql(b, writer, owners, table)}`),
    stopIf(dialect, "miss", (b) => `select count(*) as _n from ${loadedRowsSql(b, writer, owners, table)}`),
  ];
}
