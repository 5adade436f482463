// From deltas to steps, in an order that satisfies immediate foreign keys and unique indexes on list positions.
import { type Delta, sizeOf } from "../changes/delta.ts";
import { awaitsId, type ContinuedRow, type NextRow } from "../changes/next_row.ts";
import { groupBy, isNonEmpty } from "../collections.ts";
import { type ChildTable, childTables, type Model, type Table } from "../mapping/model.ts";
import { compareBy, keyOf } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import type { StoredRow } from "../rows/row.ts";
import { insertSteps } from "./insert_steps.ts";
import { keyWithIndex } from "./lookup.ts";
import { parkBlockers } from "./parking.ts";
import type { Step, TableWork } from "./step.ts";

/** What the order depends on besides the deltas. */
export interface Circumstances {
  /** Whether the transaction already holds the locks of the stored roots. */
  readonly isLocked: boolean;
  /** Whether the aggregate's tables are known to have defaults in columns that only some new rows leave out. */
  readonly hasDefaults: boolean;
}

function workByTable(deltas: readonly Delta[]): (table: Table) => TableWork {
  function byTable<Row extends { readonly table: Table }>(rowsOf: (delta: Delta) => readonly Row[]) {
    return groupBy(deltas.flatMap(rowsOf), ({ table }) => table);
  }
  const deletes = byTable((delta) => delta.deletes);
  const vacated = byTable((delta) => delta.vacated);
  const updates = byTable((delta) => delta.updates);
  const inserts = byTable((delta) => delta.inserts);
  return (table) => ({
    deletes: deletes.get(table) ?? [],
    vacated: vacated.get(table) ?? [],
    updates: updates.get(table) ?? [],
    inserts: inserts.get(table) ?? [],
  });
}

function storedRoots(deltas: readonly Delta[]): StoredRow[] {
  return deltas.flatMap(({ root }) => root.stored ?? []);
}

function deleteSteps(table: Table, rows: readonly StoredRow[]): Step[] {
  return isNonEmpty(rows) ? [{ verb: "delete", table, rows }] : [];
}

function updateSteps(table: Table, rows: readonly ContinuedRow[]): Step[] {
  return isNonEmpty(rows) ? [{ verb: "update", table, rows }] : [];
}

/** Refuses to update stored rows that share a key. One statement would give them all the values of one of them. */
function checkDistinct(table: ChildTable, updates: readonly ContinuedRow[]): void {
  if (table.id.length || table.statements.update || !isNonEmpty(updates)) return;
  const key = keyWithIndex(table);
  if (new Set(updates.map(({ stored }) => keyOf(stored.raw, key))).size === updates.length) return;
  const names = key.map(({ name }) => name).join(", ");
  cannotSave(updates[0], [], `two rows of ${table.name} have the same ${names}; mend them, or save with "reinsert"`);
}

/** The update of a single root checks and locks it. Several roots have to be locked in id order before any is written. */
function checkSteps({ root }: Model, deltas: readonly Delta[], work: TableWork): Step[] {
  const roots = storedRoots(deltas);
  const updateSuffices = roots.length === 1 && work.updates.length === 1 && !root.statements.update;
  return !roots.length || updateSuffices ? [] : [{ verb: "check", roots, locks: deltas.some(sizeOf) }];
}

/** In id order, since two batches that insert the same ids in different orders would wait for each other. */
function newRoots({ root }: Model, { inserts }: TableWork): NextRow[] {
  const withId = inserts.filter((row) => !awaitsId(row)).sort((a, b) => compareBy(root.id, a.cells, b.cells));
  return [...withId, ...inserts.filter(awaitsId)];
}

function removalSteps(table: ChildTable, work: TableWork, reinserted: readonly StoredRow[]): Step[] {
  const isCleared = reinserted.length > 0 && !table.statements.delete;
  return isCleared ? [{ verb: "clear", table, roots: reinserted }] : deleteSteps(table, work.deletes);
}

/** A child table's steps: those that write its rows, and those that delete its vacated rows at the end. */
function childSteps(table: ChildTable, planned: TableWork, hasDefaults: boolean): { writes: Step[]; last: Step[] } {
  checkDistinct(table, planned.updates);
  const { steps, work } = table.role === "list" ? parkBlockers(table, planned) : { steps: [], work: planned };
  return {
    writes: [...steps, ...updateSteps(table, work.updates), ...insertSteps(table, work.inserts, hasDefaults)],
    last: deleteSteps(table, work.vacated),
  };
}

export function orderWrites(model: Model, deltas: readonly Delta[], { isLocked, hasDefaults }: Circumstances): Step[] {
  const { root } = model;
  const workOf = workByTable(deltas);
  const rootWork = workOf(root);
  const tables = childTables(model);
  const reinserted = storedRoots(deltas.filter(({ strategy }) => strategy === "reinsert"));
  const children = tables.map((table) => childSteps(table, workOf(table), hasDefaults));
  return [
    // 1. The roots, whose locks guard all that follows.
    ...isLocked ? [] : checkSteps(model, deltas, rootWork),
    ...updateSteps(root, rootWork.updates),
    ...insertSteps(root, newRoots(model, rootWork), hasDefaults),
    // 2. Rows that nothing refers to any more go, children first, and free their unique values.
    ...tables.toReversed().flatMap((table) => removalSteps(table, workOf(table), reinserted)),
    // 3. Updates and inserts, parents first.
    ...children.flatMap(({ writes }) => writes),
    // 4. The parents whose children have now moved away go.
    ...children.toReversed().flatMap(({ last }) => last),
  ];
}
