// The statements that delete whole aggregates, or mark them as deleted. They go by the roots alone, unless a table has
// a custom statement, which is called for each row and so needs the rows to have been loaded.
import { type Moment, withStamps } from "../changes/audit.ts";
import { type ContinuedRow, unchangedRoot, withCell } from "../changes/next_row.ts";
import { revised } from "../changes/next_rows.ts";
import { groupBy } from "../collections.ts";
import type { Column, Model, SoftDelete } from "../mapping/model.ts";
import { idSql } from "../query/selection.ts";
import { notDeletedSql } from "../query/soft_delete.ts";
import { allRows, type BaselineRow, cellAt, loneRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { stopIf, stopWhere } from "../sql/guards.ts";
import { columnSql } from "../sql/tables.ts";
import type { Constraints } from "./constraints.ts";
import { customUpdate } from "./custom.ts";
import { type DeleteOrder, deleteOrder } from "./delete_order.ts";
import { clearStatements, deleteStatements } from "./delete_rows.ts";
import { NOTHING_MADE } from "./made_ids.ts";
import { checkHiddenStatement, loadedRowsSql, ownedSql, type Owners, realRowsSql, realRowsTest } from "./owners.ts";
import type { Sieve } from "./sieves.ts";
import type { Writer } from "./writer.ts";

/** The aggregates to delete or to mark. */
export interface AggregateWrite {
  readonly dialect: Dialect;
  readonly model: Model;
  readonly owners: Owners;
  /** Their rows, if they were loaded, as they are for custom statements. */
  readonly roots: readonly BaselineRow[];
  /** What has been learnt of the tables. */
  readonly sieve: Sieve;
  readonly constraints: Constraints | undefined;
}

export function hasCustomDelete({ tables }: Model): boolean {
  return tables.some(({ statements }) => statements.delete);
}

function writerOf({ dialect, model, sieve }: AggregateWrite): Writer {
  return { dialect, model, made: NOTHING_MADE, returning: false, checksValues: false, sieve, endsDeferral: false };
}

/** Selects how many aggregates there are. The count of a delete would not do: through a view's trigger it is 0. */
export function countStatement(target: AggregateWrite): Statement {
  const { dialect, model, owners } = target;
  return statement(dialect, (b) => `select count(*) from ${realRowsSql(b, writerOf(target), owners, model.root)}`);
}

function unlinkStatement(writer: Writer, owners: Owners, { table, names }: DeleteOrder["unlinks"][number]): Statement {
  const { quote } = writer.dialect;
  const assignments = names.map((name) => `${quote(name)} = null`).join(", ");
  const isSet = names.map((name) => `${quote(table.name)}.${quote(name)} is not null`).join(" and ");
  return statement(writer.dialect, (b) => {
    const where = `${realRowsTest(b, writer, owners, table)} and ${isSet}`;
    return `update ${b.dialect.table(table)} set ${assignments} where ${where}`;
  });
}

/** Deletes all that a load of the aggregates would see, other than what is read-only. */
export function deleteAggregates(target: AggregateWrite): Statement[] {
  const { model, owners, roots, constraints } = target;
  const writer = writerOf(target);
  const { unlinks, tables } = deleteOrder(model, constraints);
  const written = tables.filter(({ write }) => write !== "never");
  const mayHide = written.filter(({ parent, statements }) => parent && statements.select && !statements.delete);
  const rowsByTable = groupBy(hasCustomDelete(model) ? roots.flatMap(allRows) : [], ({ table }) => table);
  const deletes = written.flatMap((table) => {
    if (!table.statements.delete) return clearStatements(writer, table, owners);
    const rows = rowsByTable.get(table);
    return rows ? deleteStatements(writer, { verb: "delete", table, rows }) : [];
  });
  return [
    ...mayHide.map((table) => checkHiddenStatement(writer, table, owners)),
    ...unlinks.map((unlink) => unlinkStatement(writer, owners, unlink)),
    ...deletes,
  ];
}

/** Stops the batch if any of the aggregates is not marked as deleted. */
export function checkMarked(target: AggregateWrite, softDelete: SoftDelete): Statement {
  const { dialect, model, owners } = target;
  return stopIf(dialect, "miss", (b) => {
    const roots = loadedRowsSql(b, writerOf(target), owners, model.root);
    return `select count(*) as _n from ${roots} and ${notDeletedSql(b, softDelete)}`;
  });
}

/** Sets a column of the roots, as a soft delete and its undoing do, with their stamps and versions. */
export function markAggregates(target: AggregateWrite, column: Column, cell: Cell, moment: Moment): Statement[] {
  const { dialect, model, owners, roots } = target;
  const { root, version } = model;
  const marked = (stored: BaselineRow): ContinuedRow => withCell(unchangedRoot(stored), column, cell);
  const { update } = root.statements;
  if (update) {
    return roots.map((stored) => customUpdate(writerOf(target), update, revised(model, marked(stored), moment)));
  }

  // The new cells are the same for every root, so a blank one shows them.
  const { changed, cells } = withStamps(marked(loneRow(root, [])), moment, true);
  return [statement(dialect, (b) => {
    const assignments = changed.map((each) => {
      const value = dialect.value(each, dialect.encode(each, cellAt(cells, each)), b.bind);
      return `${dialect.quote(each.name)} = ${value}`;
    });
    if (version) assignments.push(`${dialect.quote(version.column.name)} = ${columnSql(b, version.column)} + 1`);
    const where = ownedSql(b, model, owners, idSql(b, model));
    return `update ${dialect.table(root)} set ${assignments.join(", ")} where ${where}`;
  })];
}

/** Stops the batch if one of the aggregate's tables has a trigger, or a foreign key with an action. */
export function checkNoTriggers(dialect: Dialect, { tables }: Model): Statement {
  return stopWhere(dialect, "triggers", ({ bind }) => dialect.triggers(tables, bind));
}
