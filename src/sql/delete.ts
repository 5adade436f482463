// The statements that delete whole aggregates, or mark them as deleted. Only replaced ones need to know the rows.
import { type Moment, stamp, timeCell } from "../changes/audit.ts";
import { raiseVersion } from "../changes/delta.ts";
import { eachRow, groupBy, newRow, type Row } from "../changes/row.ts";
import type { Cell } from "../changes/scalars.ts";
import type { Table } from "../mapping/model.ts";
import type { Batch } from "./batch.ts";
import { type Builder, chainSql, columnSql, statement, tuple } from "./builder.ts";
import { deleteRows, updateRows } from "./rows.ts";
import { deletedCell, idSql, selectedSql, type Selection } from "./select.ts";
import { amongSql, inputsOf, source } from "./source.ts";

/** Whether the columns hold the id of a selected root. Ids are taken as they are, unless `withDeleted` is false. */
function ownedSql(b: Builder, { model }: Batch, columns: readonly string[], selection: Selection): string {
  const { ids, pinned, withDeleted } = selection, { id } = model.root;
  if (pinned) return b.dialect.locks!.pinned(id, columns);
  if (ids && withDeleted !== false) return amongSql(columns, source(b, inputsOf(id, ids), "lookup"));
  return `${tuple(columns)} in (select ${idSql(b, model).join(", ")} ${selectedSql(b, model, selection, true)})`;
}

/** Deletes a table's rows of the selected aggregates. Its ancestors' rows must still be there. */
export function deleteChildren(batch: Batch, table: Table, selection: Selection): void {
  batch.statements.push(statement(batch.dialect, (b) => {
    const { parent } = table,
      own = (parent ? table.references : table.id).map((column) => columnSql(b, column, table.name));
    const start = `delete from ${b.dialect.table(table)} where`;
    if (!parent?.parent) return `${start} ${ownedSql(b, batch, own, selection)}`;
    const { from, top } = chainSql(b, parent, true);
    const [key, references] = [parent.key, top.references].map((columns) =>
      columns.map((column) => columnSql(b, column))
    );
    return `${start} ${tuple(own)} in (select ${key!.join(", ")} from ${from} where ${
      ownedSql(b, batch, references!, selection)
    })`;
  }));
}

/** Removes the selected aggregates, deepest table first. */
export function addRemovals(batch: Batch, selection: Selection, stored: readonly Row[]): void {
  const { tables, volatile } = batch.model, rows: Row[] = [];
  for (const root of volatile ? stored : []) eachRow(root, (row) => rows.push(row));
  const byTable = groupBy(rows, ({ table }) => table);
  for (const table of tables.toReversed()) {
    if (table.statements.delete) deleteRows(batch, table, byTable.get(table) ?? []);
    else if (table.write !== "never") deleteChildren(batch, table, selection);
  }
}

/** Sets the soft-delete field of the selected roots, by default to deleted, with their stamps and versions. */
export function addMarks(
  batch: Batch,
  selection: Selection,
  stored: readonly Row[],
  moment: Moment,
  cell: Cell = deletedCell(batch.dialect, batch.model) ?? timeCell(batch.model.softDelete!, moment.now),
): void {
  const { dialect, model } = batch, { root, version } = model, { column } = model.softDelete!;
  function marked(match: Row): Row {
    const row = { ...newRow(root, undefined, [...match.cells]), match, changed: [column] };
    row.cells[column.at] = cell;
    stamp(row, moment, true);
    return row;
  }
  if (root.statements.update) return updateRows(batch, root, stored.map((row) => raiseVersion(model, marked(row))));
  const { changed, cells } = marked(newRow(root, undefined, []));
  batch.statements.push(statement(dialect, (b) => {
    const set = changed!.map((each) =>
      `${dialect.quote(each.name)} = ${dialect.value(each, dialect.encode(each, cells[each.at]!), b.bind)}`
    );
    if (version) set.push(`${dialect.quote(version.column.name)} = ${columnSql(b, version.column)} + 1`);
    const where = ownedSql(b, batch, idSql(b, model), selection);
    return `update ${dialect.table(root)} set ${set.join(", ")} where ${where}`;
  }));
}
