// Describes an element without an id by all that it holds: its own cells, and those of the rows below it.
import { type ChildTable, type Column, isStamp, type Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { agree, hasId, idKey, keyOf, localKey, ownColumns } from "../rows/keys.ts";
import { type BaselineRow, cellAt, type Cells, childrenOf, type DraftRow, type Tree } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";

/** A row of either side. */
export interface Element extends Tree<Element> {
  readonly cells: Cells;
}

/**
 * Which values of an element to look at: `all` of them, those that a draft is `given` by the user and so not stamps or
 * read-only values, or those that are `writable` by an update and so not insert-only values either.
 */
export type View = "all" | "given" | "writable";

/** The columns that keep the value of their insert, other than stamps. */
const insertOnlyColumns = memo((table: Table) =>
  ownColumns(table).filter((column) => column.write === "insert" && !isStamp(column))
);

/** A map's key counts as a value of its entry. A list's index shows in the order of the rows. */
const columnsByView = memo((table: Table): Record<View, readonly Column[]> => {
  const all = table.role === "map" ? [table.slot.column, ...ownColumns(table)] : ownColumns(table);
  const writable = all.filter(({ write }) => write === "always");
  return { all, given: [...writable, ...insertOnlyColumns(table)], writable };
});

function tablesIn(table: Table, view: View): Table["children"] {
  return table.children.filter(({ write }) =>
    write === "always" || view === "all" || view === "given" && write === "insert"
  );
}

/** Whether the views of a table's elements differ. */
export const keepsValues: (table: Table) => boolean = memo((table: Table) =>
  ownColumns(table).some(({ write }) => write !== "always") ||
  table.children.some((child) => child.write !== "always" || keepsValues(child))
);

/** A quick test for equal elements. It misses those in which a set or a map has another order. */
export function isSameInOrder(stored: BaselineRow, draft: DraftRow): boolean {
  const { table } = stored;
  if (!agree(stored.cells, draft.cells, columnsByView(table).all)) return false;
  for (const child of table.children) {
    if (!areSameInOrder(childrenOf(stored, child), childrenOf(draft, child))) return false;
  }
  return true;
}

export function areSameInOrder(stored: readonly BaselineRow[], drafts: readonly DraftRow[]): boolean {
  return stored.length === drafts.length && stored.every((row, i) => {
    const draft = drafts[i];
    return draft !== undefined && isSameInOrder(row, draft);
  });
}

function signatureBelow(element: Element, table: ChildTable, view: View): string {
  const signatures = childrenOf(element, table).map((child) => signatureOf(child, view));
  return `(${(table.role === "list" ? signatures : signatures.sort()).join()})`;
}

/** A text that is the same for elements that are equal in the view. */
export function signatureOf(element: Element, view: View): string {
  const own = JSON.stringify(columnsByView(element.table)[view].map(({ at }) => element.cells[at]));
  return own + tablesIn(element.table, view).map((table) => signatureBelow(element, table, view)).join("");
}

/** Visits each value of an element, at any depth, that is not NULL. An id is one value, however many columns it has. */
export function eachValue(element: Element, visit: (column: Column, cell: Cell) => void): void {
  const { id } = element.table;
  if (id[0] && hasId(element)) visit(id[0], idKey(element));
  for (const column of columnsByView(element.table).all) {
    const cell = cellAt(element.cells, column);
    if (cell !== null && !id.includes(column)) visit(column, cell);
  }
  for (const table of tablesIn(element.table, "all")) {
    for (const child of childrenOf(element, table)) eachValue(child, visit);
  }
}

function gives({ cells, defaulted }: DraftRow, column: Column): boolean {
  return cells[column.at] !== undefined && !defaulted.includes(column);
}

/** Whether a draft gives any insert-only value or rows of its own, as one that was loaded does if it has them. */
export function givesInsertOnly(draft: DraftRow): boolean {
  return insertOnlyColumns(draft.table).some((column) => gives(draft, column)) ||
    draft.table.children.some((table) => table.write === "insert" && !draft.defaulted.includes(table));
}

export function holdsInsertOnly(stored: BaselineRow): boolean {
  return insertOnlyColumns(stored.table).some((column) => cellAt(stored.raw, column) !== null) ||
    stored.table.children.some((table) => table.write === "insert" && childrenOf(stored, table).length > 0);
}

/** Whether a draft leaves out an insert-only value, at any depth, and so says nothing about it. */
export function omitsInsertOnly(draft: DraftRow): boolean {
  return draft.defaulted.length > 0 || insertOnlyColumns(draft.table).some((column) => !gives(draft, column)) ||
    tablesIn(draft.table, "writable").some((table) => childrenOf(draft, table).some(omitsInsertOnly));
}

/**
 * The rows of a child table that continue each other whatever they hold: the one of each side, or those with one key.
 */
function boundPairs(table: ChildTable, draft: DraftRow, stored: BaselineRow): [DraftRow, BaselineRow][] {
  const key = table.role === "one" ? [] : localKey(table);
  if (!key || table.id.length) return [];
  const byKey = new Map(childrenOf(stored, table).map((row) => [keyOf(row.cells, key), row]));
  return childrenOf(draft, table).flatMap((row) => {
    const partner = byKey.get(keyOf(row.cells, key));
    return partner ? [[row, partner]] : [];
  });
}

/**
 * Whether a draft gives another value, at any depth, for something that an update would keep. It may be another
 * element.
 */
export function contradicts(draft: DraftRow, stored: BaselineRow): boolean {
  const differs = (column: Column) => gives(draft, column) && draft.cells[column.at] !== stored.cells[column.at];
  const creation = draft.table.stamps.filter(({ role }) => role === "createdAt").map(({ shape }) => shape.column);
  if (insertOnlyColumns(draft.table).some(differs) || creation.some(differs)) return true;
  return tablesIn(draft.table, "given").some((table) => contradictsBelow(draft, stored, table));
}

function contradictsBelow(draft: DraftRow, stored: BaselineRow, table: ChildTable): boolean {
  if (table.write === "always") {
    return keepsValues(table) && boundPairs(table, draft, stored).some((pair) => contradicts(...pair));
  }
  if (draft.defaulted.includes(table)) return false;
  return signatureBelow(draft, table, "given") !== signatureBelow(stored, table, "given");
}
