// Errors that name a row's place: "Cannot save orders 42: lines.3.quantity: …".
import { invalid, type ValidationError } from "../errors.ts";
import type { Table } from "../mapping/model.ts";
import { valueOfCell } from "../values/kinds.ts";
import { hasId, type Keyed } from "./keys.ts";
import { cellAt, childrenOf, rootOf, type StoredRow } from "./row.ts";

/** A row of a draft, at any stage of a save. */
export interface Placed extends Keyed {
  readonly parent: Placed | undefined;
  readonly place: PropertyKey | undefined;
}

/** A root's table and, if it has one yet, its id. */
export function labelOf(root: Keyed): string {
  const { table, cells } = root;
  return hasId(root) ? `${table.name} ${table.id.map(({ at }) => cells[at]).join("/")}` : table.name;
}

function stepsTo({ field }: Table, place: PropertyKey | undefined): PropertyKey[] {
  return place === undefined ? [...field] : [...field, place];
}

/** The way from the root of a draft to a row. */
export function pathOf(row: Placed): PropertyKey[] {
  return row.parent ? [...pathOf(row.parent), ...stepsTo(row.table, row.place)] : [];
}

/** Stops a save because of one field of a row. */
export function cannotSave(row: Placed, field: readonly string[], problem: string): never {
  throw invalid(`Cannot save ${labelOf(rootOf(row))}`, [...pathOf(row), ...field], problem);
}

function storedPlace(row: StoredRow): PropertyKey | undefined {
  const { table, parent, raw } = row;
  if (!parent || table.role === "root" || table.role === "one") return undefined;
  if (table.role !== "map") return childrenOf(parent, table).indexOf(row);
  try {
    return String(valueOfCell(table.slot.column, cellAt(raw, table.slot.column)));
  } catch {
    // The key itself is what does not load.
    return undefined;
  }
}

function storedPath(row: StoredRow): PropertyKey[] {
  const own = stepsTo(row.table, storedPlace(row));
  return row.parent ? [...storedPath(row.parent), ...own] : own;
}

/** The error for a stored row, one of whose fields does not load. */
export function loadError(row: StoredRow, field: readonly string[], problem: unknown): ValidationError {
  const { table, raw } = rootOf(row);
  return invalid(`Cannot load ${labelOf({ table, cells: raw })}`, [...storedPath(row), ...field], problem, "load");
}
