// Puts the writes of a save in an order that satisfies immediate foreign keys and unique indexes.
import { awaitsId, type Delta, sizeOf } from "../changes/delta.ts";
import { groupBy } from "../collections.ts";
import type { Table } from "../mapping/model.ts";
import { checkStatement } from "../query/select.ts";
import { compareBy, type Row } from "../rows/row.ts";
import type { Operand } from "../sql/source.ts";
import { type Batch, newValue } from "./batch.ts";
import { deleteChildren } from "./delete.ts";
import { deleteRows, insertRows, parkRows, updateRows } from "./rows.ts";

/** Moves out of the way each row of a list that leaves an index which another row is to take. */
function park(batch: Batch, table: Table, updates: Row[], inserts: Row[], vacated: Row[]): void {
  const { column } = table.slot!, { at } = column;
  const movers = updates.filter(({ changed }) => changed!.some((each) => each === column || each.origin));
  const leaving = [...movers.map(({ match }) => match!), ...vacated];
  if (!leaving.length) return;
  const arrivals = groupBy([...movers, ...inserts], ({ parent }) => parent!.match);
  const wanted = new Map([...arrivals].map(([parent, rows]) => [parent, new Set(rows.map(({ cells }) => cells[at]))]));
  const blocking = leaving.filter(({ parent, cells }) => wanted.get(parent)?.has(cells[at]));
  if (!blocking.length) return;
  let highest = 0;
  for (const parent of new Set(blocking.map((row) => row.parent!))) {
    for (const side of [parent, parent.match!]) {
      for (const { cells } of side.children[table.nth]!) highest = Math.max(highest, cells[at] as number);
    }
  }
  parkRows(batch, table, blocking, highest + 1);
  // A row that keeps its index under another parent has to be given it again.
  for (const { match } of blocking) if (match && !match.changed!.includes(column)) match.changed!.push(column);
}

/** The id of a draft's root, as it is or will be stored. */
export function rootId(batch: Batch, root: Row): Operand[] {
  return root.table.id.map((column) => newValue(batch, root, column));
}

/** `locked` tells that the transaction already holds the stored roots. */
export function addSaves(batch: Batch, deltas: readonly Delta[], locked: boolean): void {
  const { dialect, model } = batch, { root, version } = model;
  const existing = deltas.filter(({ before }) => before), upwards = [...model.tables].reverse();
  const byTable = (rows: (delta: Delta) => Row[]) => groupBy(deltas.flatMap(rows), ({ table }) => table);
  const deletes = byTable(({ deletes }) => deletes), vacated = byTable(({ vacated }) => vacated);
  const updates = byTable(({ updates }) => updates), inserts = byTable(({ inserts }) => inserts);

  // The update of a single root checks and locks it. Several have to be locked in id order first.
  if (existing.length && !locked && (existing.length > 1 || !updates.has(root) || root.statements.update)) {
    const ids = existing.map(({ before }) =>
      [...root.id, ...version?.columns ?? []].map(({ at }) => before!.raw![at]!)
    );
    const selection = { ids, versioned: !!version, withDeleted: true };
    batch.statements.push(checkStatement(dialect, model, selection, deltas.some(sizeOf) ? "write" : undefined));
  }
  // Two batches that insert the same ids would otherwise wait for each other.
  const roots = groupBy(inserts.get(root) ?? [], awaitsId);
  roots.get(false)?.sort((a, b) => compareBy(root.id, a.cells, b.cells));

  const each = (rows: Map<Table, Row[]>, write: typeof deleteRows, table: Table) =>
    rows.has(table) && write(batch, table, rows.get(table)!);
  each(updates, updateRows, root);
  if (roots.size) insertRows(batch, root, [...roots.values()].flat());

  const reinserted = existing.filter(({ reinsert }) => reinsert).map(({ after }) => rootId(batch, after));
  for (const table of upwards) {
    if (reinserted.length && table.parent && !table.statements.delete) {
      deleteChildren(batch, table, { ids: reinserted });
    } else each(deletes, deleteRows, table);
  }
  for (const table of model.tables.slice(1)) {
    if (table.role === "list") {
      park(batch, table, updates.get(table) ?? [], inserts.get(table) ?? [], vacated.get(table) ?? []);
    }
    each(updates, updateRows, table);
    each(inserts, insertRows, table);
  }
  for (const table of upwards) each(vacated, deleteRows, table);
}
