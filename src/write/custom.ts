// The user's replacements for write statements.
import type { Sql } from "../api/sql.ts";
import { lookupColumns } from "../changes/change_set.ts";
import { awaitsId, keptCell } from "../changes/delta.ts";
import type { Column } from "../mapping/model.ts";
import { entityOf } from "../rows/assemble.ts";
import { newRow, type Row } from "../rows/row.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { fragment, render } from "../sql/fragment.ts";
import { type Operand, source } from "../sql/source.ts";
import { type Batch, newValue, storedValue } from "./batch.ts";

/** The replacement's statement for one row. `next` gives its new values, unless it is deleted. */
export function customStatement(
  batch: Batch,
  verb: "insert" | "update" | "delete",
  row: Row,
  stored: Row | undefined,
  next = (column: Column): Operand => newValue(batch, row, column),
): Statement {
  const { table } = row, current = (column: Column) => storedValue(batch, stored!, column);
  const fragments = (columns: readonly Column[], value: (column: Column) => Operand): Record<string, Sql> =>
    Object.fromEntries(columns.map((column) => [
      column.name,
      fragment((b) => source(b, [{ column, cells: [value(column)] }]).values[0]!),
    ]));
  const cells = row.raw ?? table.columns.map((column) => keptCell(row, column) ?? row.cells[column.at] ?? null);
  const entity = entityOf(newRow(table, undefined, cells, cells));
  if (table.shape.kind === "object") {
    for (const { name, kind } of table.shape.fields) {
      if (kind === "child") delete (entity as Record<string, unknown>)[name];
    }
  }
  const written = table.columns.filter((column) =>
    column.write !== "never" && !(column === table.id[0] && !row.raw && awaitsId(row))
  );
  const custom = table.statements[verb]!({
    entity,
    parent: fragments(table.references, verb === "delete" ? current : next),
    key: stored ? fragments(lookupColumns(table), current) : {},
    values: verb === "delete" ? {} : fragments(written, next),
  });
  return statement(batch.dialect, (b) => render(b, custom));
}
