// The statements that delete whole aggregates, or mark them as deleted. Only replaced ones need to know the rows.
import { type Moment, stamp, timeCell } from "../changes/audit.ts";
import { raiseVersion } from "../changes/delta.ts";
import { groupBy } from "../collections.ts";
import type { Table } from "../mapping/model.ts";
import { deletedCell, idSql, selectedSql, type Selection } from "../query/select.ts";
import { eachRow, newRow, type Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { type Builder, statement, tuple } from "../sql/builder.ts";
import { amongSql, inputsOf, source } from "../sql/source.ts";
import { chainOf, columnSql, joinsSql } from "../sql/tables.ts";
import type { Batch } from "./batch.ts";
import { deleteRows, updateRows } from "./rows.ts";

/** Whether the columns hold the id of a selected root. Without `withDeleted`, the ids are stored ones. */
function ownedSql(b: Builder, { model }: Batch, columns: readonly string[], selection: Selection): string {
  const { ids, pinned, withDeleted } = selection, { id } = model.root;
  if (pinned) return b.dialect.locks!.pinned(id, columns);
  // A collation may take a caller's text for an id that the back references spell differently.
  const exact = withDeleted === undefined || withDeleted && id.every(({ kind }) => kind !== "text");
  if (ids && exact) return amongSql(columns, source(b, inputsOf(id, ids), "lookup"));
  return `${tuple(columns)} in (select ${idSql(b, model).join(", ")} ${selectedSql(b, model, selection, true)})`;
}

/** Deletes a table's rows of the selected aggregates. Its ancestors' rows must still be there. */
export function deleteChildren(batch: Batch, table: Table, selection: Selection): void {
  batch.statements.push(statement(batch.dialect, (b) => {
    const chain = table.parent && chainOf(table),
      to = chain?.joins[0]?.to,
      start = `delete from ${b.dialect.table(table)} where`;
    /** Tests the part of a table's back reference that is the key of `to`. */
    const refers = (from: Table, to: Table, test: (columns: string[]) => string, alias?: string) => {
      const columns = (from.parent ? from.references : from.id).map((column) => columnSql(b, column, alias));
      const rest = columns.splice(to.key.length).map((sql) => `${sql} is not null`);
      return [test(columns), ...rest].join(" and ");
    };
    const owned = (columns: string[]) => ownedSql(b, batch, columns, selection), { root } = batch.model;
    if (!to?.parent) return `${start} ${refers(table, root, owned, table.name)}`;
    const select = `select ${to.key.map((column) => columnSql(b, column))} ${joinsSql(b, chainOf(to), "real")} where ${
      refers(chain!.toRoot.from, root, owned)
    }`;
    return `${start} ${refers(table, to, (columns) => `${tuple(columns)} in (${select})`, table.name)}`;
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
  cell: Cell = deletedCell(batch.dialect, batch.model) ?? timeCell(batch.model.softDelete!.shape, moment.now),
): void {
  const { dialect, model } = batch, { root, version } = model, { column } = model.softDelete!.shape;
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
