// The statements that delete whole aggregates, or mark them as deleted, without knowing their rows.
import type { Cell } from "../changes/scalars.ts";
import type { Column, Table } from "../mapping/model.ts";
import type { Batch } from "./batch.ts";
import { type Builder, chainSql, columnSql, statement, tuple } from "./builder.ts";
import { idSql, selectedSql, type Selection } from "./select.ts";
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

/** Sets columns of the selected roots, and raises their versions. */
export function markRoots(batch: Batch, cells: ReadonlyMap<Column, Cell>, selection: Selection): void {
  const { dialect, model: { root, version } } = batch;
  batch.statements.push(statement(dialect, (b) => {
    const set = [...cells].map(([column, cell]) =>
      `${dialect.quote(column.name)} = ${dialect.value(column, dialect.encode(column, cell), b.bind)}`
    );
    if (version) set.push(`${dialect.quote(version.column.name)} = ${columnSql(b, version.column)} + 1`);
    return `update ${dialect.table(root)} set ${set.join(", ")} where ${
      ownedSql(b, batch, idSql(b, batch.model), selection)
    }`;
  }));
}
