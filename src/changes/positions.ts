// Gives the elements of a list their indexes.
import { itemAt } from "../collections.ts";
import type { Column, ListTable, Table } from "../mapping/model.ts";
import { cannotSave } from "../rows/messages.ts";
import { allRows, type BaselineRow, cellAt, type DraftRow, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";

/**
 * Whether rows refer to a table's elements by their index, which is so for a list without identity that has children.
 */
export function isPositional(table: Table): table is ListTable {
  return table.role === "list" && table.children.length > 0 && table.key.includes(table.slot.column);
}

/** The column in which a table repeats the index of a list above it, if it does. */
export function repeatOf({ slot }: ListTable, below: Table): Column | undefined {
  return below.references.find(({ origin }) => origin === slot.column);
}

/** The tables below a list whose rows repeat its index, parents first. */
export function tablesRepeating(list: ListTable, above: Table = list): Table["children"] {
  return above.children.flatMap((table) => repeatOf(list, table) ? [table, ...tablesRepeating(list, table)] : []);
}

/**
 * Whether Rootball's own statements reach the elements of a list, and all the rows that a move of one has to change.
 */
export function hasPlainTables(list: ListTable): boolean {
  const written = [list, ...tablesRepeating(list)].filter(({ write }) => write !== "never");
  return written.every(({ statements }) => !statements.update);
}

function isRising(indexes: readonly Cell[]): indexes is readonly number[] {
  return indexes.every((index, i) => Number.isInteger(index) && (i === 0 || Number(index) > Number(indexes[i - 1])));
}

/** Whether read-only rows refer to one of the elements. They would stay at its index if it left. */
function anchorsReadOnlyRows(table: ListTable, stored: readonly StoredRow[]): boolean {
  const readOnly = new Set<Table>(tablesRepeating(table).filter(({ write }) => write === "never"));
  return readOnly.size > 0 && stored.some((element) => allRows(element).some((row) => readOnly.has(row.table)));
}

/** Indexes that leave each stored element where it is. A new element takes one that none of them had. */
function anchoredIndexes(
  { slot: { column } }: ListTable,
  used: ReadonlySet<Cell>,
  drafts: readonly DraftRow[],
  partners: readonly (BaselineRow | undefined)[],
): number[] {
  const indexes: number[] = [];
  for (const [position, partner] of partners.entries()) {
    const previous = indexes.at(-1) ?? -Infinity;
    let index = partner ? Number(cellAt(partner.cells, column)) : Math.max(previous + 1, 0);
    while (!partner && used.has(index)) index++;
    if (index <= previous) {
      const problem = "it cannot move, as readOnly rows refer to the elements of this list by their index";
      cannotSave(itemAt(drafts, position), [], `${problem}; keep their order, or map an "id" or a "localId"`);
    }
    indexes.push(index);
  }
  return indexes;
}

/** The stored indexes are reused, so a list with gaps, or one that starts at 1, is not rewritten. */
export function listIndexes(
  table: ListTable,
  stored: readonly BaselineRow[],
  drafts: readonly DraftRow[],
  partners: readonly (BaselineRow | undefined)[],
): readonly Cell[] {
  const indexes = stored.map(({ cells }) => cellAt(cells, table.slot.column));
  const isSameList = partners.length === stored.length && partners.every((partner, i) => partner === stored[i]);
  if (isSameList) return indexes;
  if (anchorsReadOnlyRows(table, stored)) return anchoredIndexes(table, new Set(indexes), drafts, partners);
  const reusable: readonly number[] = isRising(indexes) ? indexes : [];
  const firstNew = (reusable.at(-1) ?? -1) + 1;
  return partners.map((_, i) => reusable[i] ?? firstNew + i - reusable.length);
}
