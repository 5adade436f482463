// The rows of one aggregate, as a tree. What is stored and what a draft wants are two types, and neither ever changes.
import type { ChildTable, Column, Table } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";

/** A row's cells, by `column.at`. A draft leaves `undefined` what it omits. */
export type Cells = readonly (Cell | undefined)[];

/** What makes rows of one type a tree. */
export interface Tree<Row> {
  readonly table: Table;
  readonly parent: Row | undefined;
  /** The rows of each of `table.children`, in order. */
  readonly children: readonly (readonly Row[])[];
}

/** A row as it is in the database. */
export interface StoredRow extends Tree<StoredRow> {
  /** By column, as the database spelt it. */
  readonly raw: readonly Cell[];
}

/** A stored row that is ready to be compared with a draft's. */
export interface BaselineRow extends Tree<BaselineRow> {
  /** By column, as the database spelt it. */
  readonly raw: readonly Cell[];
  /** The cells that a draft would have for the row, if it were loaded and saved unchanged. */
  readonly cells: readonly Cell[];
  /** The columns that one codec reads together, and would write otherwise than they are stored. */
  readonly drifted: readonly Column[];
}

/** A row as a draft wants it. Its back references are left out, since `parent` tells them. */
export interface DraftRow extends Tree<DraftRow> {
  /** By column, in the one spelling that compares. A list's index is the element's position. */
  readonly cells: Cells;
  /** Its position or key in the draft's collection, for messages. */
  readonly place: PropertyKey | undefined;
  /** The first field that the draft leaves out although only a new row may. */
  readonly omitted: readonly string[] | undefined;
  /** The insert-only columns and tables that the draft leaves out, and that therefore have zod's defaults. */
  readonly defaulted: readonly (Column | Table)[];
}

/** Shared by the many rows that have nothing in one of their lists. */
export const NONE: readonly never[] = [];

/** A row's cell, with NULL for one that is left out. */
export function cellAt(cells: Cells, { at }: Column): Cell {
  return cells[at] ?? null;
}

export function childrenOf<Row>(row: Pick<Tree<Row>, "children">, table: ChildTable): readonly Row[] {
  return row.children[table.nth] ?? NONE;
}

/** Visits a row, then the rows below it. */
export function eachRow<Row extends Tree<Row>>(row: Row, visit: (row: Row) => void): void {
  visit(row);
  for (const rows of row.children) for (const child of rows) eachRow(child, visit);
}

/** A row and all below it, parents first. */
export function allRows<Row extends Tree<Row>>(root: Row): Row[] {
  const rows: Row[] = [];
  eachRow(root, (row) => rows.push(row));
  return rows;
}

export function rootOf<Row extends { readonly parent: Row | undefined }>(row: Row): Row {
  return row.parent ? rootOf(row.parent) : row;
}

/** Makes a tree of the same form. `make` gives each new row from the old one and its place in the new tree. */
export function mapRows<From extends Tree<From>, To>(
  row: From,
  make: (row: From, tree: Tree<To>) => To,
  parent?: To,
): To {
  const children: To[][] = [];
  const made = make(row, { table: row.table, parent, children });
  for (const rows of row.children) children.push(rows.map((child) => mapRows(child, make, made)));
  return made;
}

/** The row and the column that hold a column's value: an ancestor's for a back reference, or else the same. */
export function ownerOf<Row extends Tree<Row>>(row: Row, column: Column): [Row, Column] {
  return column.target && row.parent ? ownerOf(row.parent, column.target) : [row, column];
}

/** A row that is known by its cells alone, without its parent or children. */
export function loneRow(table: Table, cells: readonly Cell[]): BaselineRow {
  return { table, parent: undefined, children: NONE, raw: cells, cells, drifted: NONE };
}
