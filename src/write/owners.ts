// Which rows of a table belong to some aggregates: those that a load of them would see.
import type { Model, Table } from "../mapping/model.ts";
import { hasSought, type IdCells } from "../query/ids.ts";
import { fromSql, idSql, pinnedSql, type Selection, selectRoots } from "../query/selection.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { stopIf } from "../sql/guards.ts";
import { amongSql, inputsOf, source } from "../sql/source.ts";
import { chainOf, columnSql, joinsSql, tableSql } from "../sql/tables.ts";
import { visibleSql } from "./sieves.ts";
import type { Writer } from "./writer.ts";

/** Whole aggregates: those with ids as the database spells them, or those of a caller's selection. */
export type Owners = { readonly storedIds: readonly IdCells[] } | { readonly selection: Selection };

/** The ids that back references can be compared with directly, without a look at the roots. */
function exactIds({ root }: Model, owners: Owners): Selection["ids"] {
  if ("storedIds" in owners) return owners.storedIds;
  const { ids, withDeleted } = owners.selection;
  if (ids && hasSought(ids)) return undefined;
  // A collation may take a caller's text for an id that the back references spell differently.
  return withDeleted && !root.statements.select && root.id.every(({ kind }) => kind !== "text") ? ids : undefined;
}

/** Whether the columns hold the id of one of the owners. */
export function ownedSql(b: Builder, model: Model, owners: Owners, columns: readonly string[]): string {
  const selection = "selection" in owners ? owners.selection : {};
  if (selection.pinned) return pinnedSql(b, model, columns);
  const ids = exactIds(model, owners);
  if (ids) return amongSql(columns, source(b, inputsOf(model.root.id, ids), "lookup"));
  const roots = fromSql(selectRoots(b, model, selection, "real"));
  return `${tuple(columns)} in (select ${idSql(b, model).join(", ")} ${roots})`;
}

/**
 * Tests the part of a back reference that is the key of `to`. Where fields share a table, the rest of it is null in the
 * rows of the other fields.
 */
function refersSql(columns: readonly string[], to: Table, test: (key: readonly string[]) => string): string {
  const rest = columns.slice(to.key.length).map((sql) => `${sql} is not null`);
  return [test(columns.slice(0, to.key.length)), ...rest].join(" and ");
}

/** Whether a row of the table refers to one of the owners, by way of ancestors that must still be there. */
function belongsSql(b: Builder, model: Model, owners: Owners, table: Table): string {
  const owned = (key: readonly string[]) => ownedSql(b, model, owners, key);
  if (table.role === "root") return owned(table.id.map((column) => columnSql(b, column, table.name)));

  const references = table.references.map((column) => columnSql(b, column, table.name));
  const { joins, toRoot } = chainOf(table);
  const above = joins[0]?.to;
  if (!above?.parent) return refersSql(references, model.root, owned);

  const key = above.key.map((column) => columnSql(b, column)).join();
  const top = toRoot.from.references.map((column) => columnSql(b, column));
  const ancestors = `select ${key} ${joinsSql(b, chainOf(above))} where ${refersSql(top, model.root, owned)}`;
  return refersSql(references, above, (own) => `${tuple(own)} in (${ancestors})`);
}

/** What follows FROM to select the rows that a load of the owners sees of a table. */
export function loadedRowsSql(b: Builder, { model }: Writer, owners: Owners, table: Table): string {
  return `${tableSql(b, table, "loaded", table.name)} where ${belongsSql(b, model, owners, table)}`;
}

/** Whether a row of the real table is one of those. */
export function realRowsTest(b: Builder, writer: Writer, owners: Owners, table: Table): string {
  return [belongsSql(b, writer.model, owners, table), ...visibleSql(b, writer.sieve, table)].join(" and ");
}

/** What follows FROM to reach them in the real table. */
export function realRowsSql(b: Builder, writer: Writer, owners: Owners, table: Table): string {
  return `${b.dialect.table(table)} where ${realRowsTest(b, writer, owners, table)}`;
}

/** Stops the batch if the real table has more rows for the owners than a load sees. */
export function checkHiddenStatement(writer: Writer, table: Table, owners: Owners): Statement {
  return stopIf(writer.dialect, "hidden", (b) => {
    const real = `select count(*) from ${realRowsSql(b, writer, owners, table)}`;
    return `select (${real}) - (select count(*) from ${loadedRowsSql(b, writer, owners, table)}) as _n`;
  });
}
