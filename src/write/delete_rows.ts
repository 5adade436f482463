// The statements that delete from one table: particular rows, or all that it holds of some aggregates.
import type { Table } from "../mapping/model.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { customDelete } from "./custom.ts";
import { amongRowsSql } from "./lookup.ts";
import { belongsSql, type Owners } from "./owners.ts";
import type { Delete } from "./step.ts";
import type { Writer } from "./writer.ts";

export function deleteStatements(writer: Writer, { table, rows }: Delete): Statement[] {
  const { dialect } = writer;
  const { delete: custom } = table.statements;
  if (custom) return rows.map((row) => customDelete(writer, custom, row));
  const deleting = statement(
    dialect,
    (b) => `delete from ${dialect.table(table)} where ${amongRowsSql(b, table, rows)}`,
  );
  return dialect.write(deleting, { count: rows.length });
}

/** Deletes all that a table holds of the owners. */
export function clearStatement({ dialect, model }: Writer, table: Table, owners: Owners): Statement {
  return statement(dialect, (b) => `delete from ${dialect.table(table)} where ${belongsSql(b, model, owners, table)}`);
}
