import type { Column, Table } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";

/** One row of an aggregate: either as it is stored, or as a draft wants it. */
export interface Row {
  readonly table: Table;
  readonly parent: Row | undefined;
  /** The rows of each of `table.children`, in order. */
  readonly children: Row[][];
  /** By column, in the one spelling that compares. A draft leaves `undefined` what it omits. */
  cells: (Cell | undefined)[];
  /** Of a stored row: by column, as the database spelt it. */
  raw: Cell[] | undefined;
  /** Of a stored row: the columns that a codec over several would write differently than they are stored. */
  drifted: Column[] | undefined;
  /** Of a draft row: its index or key in the draft, and the first field that only an insert may omit. */
  place: PropertyKey | undefined;
  omitted: readonly string[] | undefined;
  /** The stored row that a draft row continues, and the other way round. */
  match: Row | undefined;
  /** Of a matched draft row: the columns that differ. */
  changed: Column[] | undefined;
  /**
   * Of a matched draft row that cannot simply be updated. `reinsert`: its match is deleted, and it is inserted.
   * `overwrite`: it takes over the row of another element, so it brings its insert-only values along.
   */
  move: "reinsert" | "overwrite" | undefined;
}

const NO_CHILDREN: Row[][] = [];

export function newRow(table: Table, parent: Row | undefined, cells: Row["cells"], raw?: Cell[]): Row {
  return {
    table,
    parent,
    children: table.children.length ? table.children.map(() => []) : NO_CHILDREN,
    cells,
    raw,
    drifted: undefined,
    place: undefined,
    omitted: undefined,
    match: undefined,
    changed: undefined,
    move: undefined,
  };
}

/** Visits a row, then the rows below it. */
export function eachRow(row: Row, visit: (row: Row) => void): void {
  visit(row);
  for (const rows of row.children) for (const child of rows) eachRow(child, visit);
}

/** The way from the root to a row, then on along `field`. */
export function pathOf(row: Row, field: readonly PropertyKey[] = []): PropertyKey[] {
  const own = [...row.table.field, ...row.place === undefined ? [] : [row.place], ...field];
  return row.parent ? pathOf(row.parent, own) : own;
}

/** A value that is the same for rows that agree in the columns. Like PostgreSQL, it ignores the case of a UUID. */
export function keyOf(cells: Row["cells"], columns: readonly Column[]): Cell {
  if (columns.length === 1) return keyCell(cells, columns[0]!);
  return JSON.stringify(columns.map((column) => keyCell(cells, column)));
}

function keyCell(cells: Row["cells"], { kind, at }: Column): Cell {
  return (kind === "uuid" ? (cells[at] as string)?.toLowerCase() : cells[at]) ?? null;
}

export function hasId({ table, cells }: Row): boolean {
  for (const { at } of table.id) if (cells[at] === undefined || cells[at] === null) return false;
  return table.id.length > 0;
}

/** The table and the id of a row's root, for messages. */
export function labelOf(row: Row): string {
  while (row.parent) row = row.parent;
  return hasId(row) ? `${row.table.name} ${row.table.id.map(({ at }) => row.cells[at]).join("/")}` : row.table.name;
}

/** The entity's own columns: neither back references nor the index or key. */
export function ownColumns(table: Table): readonly Column[] {
  return table.shape.columns;
}

function compareCells({ kind }: Column, a: Cell | undefined, b: Cell | undefined): number {
  if (a === b) return 0;
  if (a === null || a === undefined) return 1;
  if (b === null || b === undefined) return -1;
  if (kind === "bigint" || kind === "decimal") {
    // Digits past a double's precision decide by their text, backwards for negative numbers.
    return +a - +b || (a < b === +a >= 0 ? -1 : 1);
  }
  return a < b ? -1 : 1;
}

/** Orders the cells of rows by the columns, the same way whatever the database's collation. */
export function compareBy(columns: readonly Column[], a: Row["cells"], b: Row["cells"]): number {
  for (const column of columns) {
    const order = compareCells(column, a[column.at], b[column.at]);
    if (order) return order;
  }
  return 0;
}
