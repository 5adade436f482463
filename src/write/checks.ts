// The steps that check, before children are written, that a save's baseline still holds.
import { type Delta, sizeOf } from "../changes/delta.ts";
import type { NextRow } from "../changes/next_row.ts";
import { isPositional } from "../changes/positions.ts";
import { groupBy, isNonEmpty } from "../collections.ts";
import { childTables, type Model, type Table } from "../mapping/model.ts";
import { keyOf, ownColumns } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { type BaselineRow, cellAt, type StoredRow } from "../rows/row.ts";
import { keyWithIndex } from "./lookup.ts";
import { checkedByUpdate, identifyingColumns, replacedColumns } from "./old_values.ts";
import type { Step, Verify, Work } from "./step.ts";
import { workIn } from "./work.ts";

export function storedRoots(deltas: readonly Delta[]): StoredRow[] {
  return deltas.flatMap(({ root }) => root.stored ?? []);
}

/** Checks and locks the stored roots. Several have to be locked in id order before any is written. */
export function rootChecks(deltas: readonly Delta[]): Step[] {
  const roots = storedRoots(deltas);
  return roots.length ? [{ verb: "check", roots, locks: deltas.some(sizeOf) }] : [];
}

/** Refuses to update stored rows that share a key. One statement would give them all the values of one of them. */
export function checkDistinct(table: Table, { updates }: Work): void {
  if (table.id.length || !table.key.length || table.statements.update || !isNonEmpty(updates)) return;
  const key = keyWithIndex(table);
  if (new Set(updates.map(({ stored }) => keyOf(stored.raw, key))).size === updates.length) return;
  const names = key.map(({ name }) => name).join(", ");
  cannotSave(updates[0], [], `two rows of ${table.name} have the same ${names}; mend them, or save with "reinsert"`);
}

function verify(table: Table, rows: readonly StoredRow[], columns: Verify["columns"]): Step[] {
  return isNonEmpty(rows) && columns.length ? [{ verb: "verify", table, rows, columns }] : [];
}

/**
 * The elements that are known by their index, and that are not written although rows below them are. If other SQL has
 * renumbered their list, those writes would reach another element's children.
 */
function ancestorChecks({ tables }: Model, work: Work): Step[] {
  if (!tables.some(isPositional)) return [];
  const ancestors = new Set<BaselineRow>();
  const above = (row: NextRow): BaselineRow | undefined => row.parent && (row.parent.stored ?? above(row.parent));
  const parents = [...[...work.updates, ...work.inserts].map(above), ...work.deletes.map(({ parent }) => parent)];
  for (const parent of parents) {
    for (let row = parent; row && !row.table.id.length && !ancestors.has(row); row = row.parent) ancestors.add(row);
  }
  for (const row of [...work.deletes, ...work.vacated, ...work.updates.map(({ stored }) => stored)]) {
    ancestors.delete(row);
  }
  const byTable = groupBy(ancestors, ({ table }) => table);
  return [...byTable].flatMap(([table, rows]) => verify(table, rows, identifyingColumns(table)));
}

/** A custom statement is the user's own SQL, so the values that it replaces are checked ahead of it. */
function customChecks(table: Table, { deletes, vacated, updates }: Work): Step[] {
  const removed = table.statements.delete ? verify(table, [...deletes, ...vacated], identifyingColumns(table)) : [];
  const alike = groupBy(table.statements.update ? updates : [], ({ changed }) => changed.map(({ at }) => at).join());
  const updated = [...alike.values()].flatMap((rows) => {
    const columns = checkedByUpdate(table, rows[0].changed);
    return verify(table, rows.map(({ stored }) => stored), columns);
  });
  return [...removed, ...updated];
}

/** Rows are found by keys that rows which a replaced `select` hides may share, or may have taken along. */
function hiddenChecks(model: Model, deltas: readonly Delta[], work: Work): Step[] {
  return childTables(model).flatMap((table): Step[] => {
    const { select, update, delete: customDelete } = table.statements;
    if (!select || table.write === "never") return [];
    const { deletes, vacated, updates } = workIn(work, table);
    const isCleared = !customDelete && deltas.some(({ strategy }) => strategy === "reinsert");
    const isHit = !customDelete && deletes.length + vacated.length > 0 || !update && updates.length > 0;
    return isCleared || isHit ? [{ verb: "checkHidden", table, roots: storedRoots(deltas) }] : [];
  });
}

/** "reinsert" clears whole tables, and so replaces every value of their rows. */
function clearedChecks(deltas: readonly Delta[]): Step[] {
  const cleared = deltas.flatMap(({ strategy, deletes }) => strategy === "reinsert" ? deletes : []);
  return [...groupBy(cleared, ({ table }) => table)].flatMap(([table, rows]) =>
    table.key.length ? verify(table, rows, replacedColumns(table, ownColumns(table))) : []
  );
}

/** The checks that the writes themselves do not make. Without `checksValues`, the baseline was read under the lock. */
export function baselineChecks(model: Model, deltas: readonly Delta[], work: Work, checksValues: boolean): Step[] {
  const hidden = model.volatile ? hiddenChecks(model, deltas, work) : [];
  if (!checksValues) return hidden;
  const custom = model.volatile ? model.tables.flatMap((table) => customChecks(table, workIn(work, table))) : [];
  return [...hidden, ...ancestorChecks(model, work), ...custom, ...clearedChecks(deltas)];
}

/** Whether a value that one row gives up, by its delete or its update, is one that another row takes. */
function passesValue(table: Table, { deletes, vacated, updates, inserts }: Work): boolean {
  if (deletes.length + vacated.length + updates.length + inserts.length < 2) return false;
  return ownColumns(table).some((column) => {
    const updated = updates.filter(({ changed }) => changed.includes(column));
    const giving = [...deletes, ...vacated, ...updated.map(({ stored }) => stored)];
    const freed = new Set(giving.map(({ cells }) => cellAt(cells, column)));
    freed.delete(null);
    return freed.size > 0 && [...updated, ...inserts].some(({ cells }) => freed.has(cellAt(cells, column)));
  });
}

/**
 * If a row refers to a value that passes from one row to another, a foreign key's action would delete or change it,
 * although the draft keeps it. The database refuses nothing then, so the batch has to ask whether there are such keys.
 */
export function actionChecks(model: Model, work: Work): Step[] {
  const isAtRisk = childTables(model).some((table) => passesValue(table, workIn(work, table)));
  return isAtRisk ? [{ verb: "checkActions" }] : [];
}
