// Tells rows apart, and orders them, by some of their columns.
import type { Column, Table } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import { compareCells, keyCell } from "../values/kinds.ts";
import { cellAt, type Cells } from "./row.ts";

/** Enough of a row to know its id. */
export interface Keyed {
  readonly table: Table;
  readonly cells: Cells;
}

/** Whether the table has an id, and the row has all of it. */
export function hasId({ table, cells }: Keyed): boolean {
  return table.id.length > 0 && table.id.every((column) => cellAt(cells, column) !== null);
}

/** A key for a `Map`, which is the same for rows that agree in the columns. */
export function keyOf(cells: Cells, columns: readonly Column[]): Cell {
  const only = columns[0];
  if (only && columns.length === 1) return keyCell(only, cellAt(cells, only));
  return JSON.stringify(columns.map((column) => keyCell(column, cellAt(cells, column))));
}

export function idKey({ table, cells }: Keyed): Cell {
  return keyOf(cells, table.id);
}

/** Whether two rows have the same cells in the columns. */
export function agree(a: Cells, b: Cells, columns: readonly Column[]): boolean {
  for (const column of columns) if (cellAt(a, column) !== cellAt(b, column)) return false;
  return true;
}

/** Orders two rows by the columns, the same way whatever the database's collation. */
export function compareBy(columns: readonly Column[], a: Cells, b: Cells): number {
  for (const column of columns) {
    const order = compareCells(column, cellAt(a, column), cellAt(b, column));
    if (order) return order;
  }
  return 0;
}

/** The entity's own columns: neither back references nor the index or key. */
export function ownColumns(table: Table): readonly Column[] {
  return table.shape.columns;
}

/** What singles out a row among its siblings whatever its id: its local id, or else its key in a map. */
export function localKey(table: Table): readonly Column[] | undefined {
  if (table.localId.length) return table.localId;
  return table.role === "map" ? table.slot.columns : undefined;
}

/** The columns that a write looks for a stored row by. They include its parent, so it stays inside its aggregate. */
export function keyWithParent({ key, references, columns }: Table): readonly Column[] {
  return key.length ? [...new Set([...references, ...key])] : columns;
}

/** Whether a table holds the elements of a list or a set that have no identity. */
export function isKnownByValue({ id, localId, role }: Table): boolean {
  return !id.length && !localId.length && (role === "list" || role === "set");
}
