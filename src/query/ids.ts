// From the ids that a caller passes, or that a draft holds, to the cells that a statement looks for.
import { listOf } from "../checks.ts";
import { invalid } from "../errors.ts";
import type { Column, Model } from "../mapping/model.ts";
import type { Keyed } from "../rows/keys.ts";
import { cellAt, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Operand } from "../sql/source.ts";
import { familyOf, keyCell, valueOfCell } from "../values/kinds.ts";
import { badQuery, comparedCells, fits } from "./argument.ts";

/** A root's id as the database spells it: a cell for each of its columns. */
export interface IdCells extends ReadonlyArray<Cell> {
  /** Set for an id that may be stored in other spellings too: its cells before the dialect respelt them. */
  readonly sought?: readonly Cell[];
  /** Set when such an id is a draft's, which must lead to one root at most. */
  readonly isOfDraft?: boolean;
}

/** Whether plain equality could miss a row that loads with this cell, or find one that does not. */
function hasOtherSpellings(column: Column, cell: Cell): boolean {
  if (column.kind === "double") return !Number.isSafeInteger(cell);
  if (column.kind === "text") return String(cell).endsWith(" ");
  return column.kind === "decimal" || column.kind === "boolean" || familyOf(column) === "time";
}

/** The cells of an id, or `undefined` if no row can have it. */
export function idCells(dialect: Dialect, { idFields, root }: Model, id: unknown): IdCells | undefined {
  const cells = idFields.flatMap((field) => {
    const path = `${root.name}.${field.name}`;
    const value: unknown = idFields.length > 1 ? Object(id)[field.name] : id;
    if (value === undefined || value === null) throw badQuery(path, `the id is ${value}; pass one`);
    return comparedCells(dialect, field, value, path, false);
  });
  if (!root.id.every((column, i) => fits(column, cells[i] ?? null))) return undefined;
  const comparing = true;
  const spelt = root.id.map((column, i) => dialect.encode(column, cells[i] ?? null, comparing));
  const isSought = root.id.some((column, i) => hasOtherSpellings(column, cells[i] ?? null));
  return isSought ? Object.assign(spelt, { sought: cells }) : spelt;
}

/** Whether some of the ids have to be compared by what the roots load as, so that no back reference need equal them. */
export function hasSought(ids: readonly (readonly Operand[])[]): ids is readonly IdCells[] {
  return ids.some((id) => "sought" in id);
}

/** The ids in the spelling that a save would give them, and in no other. */
export function usualIds(ids: readonly (readonly Operand[])[]): Operand[][] {
  return ids.map((id) => [...id]);
}

/** The cells of ids, without repeats and without those that no row can have. */
export function distinctIds(dialect: Dialect, model: Model, ids: Iterable<unknown>): IdCells[] {
  const { name, id: columns } = model.root;
  const all = listOf(ids, `the ids of ${name}`).map((id) => idCells(dialect, model, id)).filter((cells) => !!cells);
  if (all.length < 2) return all;
  const key = (cells: IdCells) => JSON.stringify(columns.map((column, i) => keyCell(column, cells[i] ?? null)));
  return [...new Map(all.map((cells) => [key(cells), cells])).values()];
}

/** The id of a draft's root. */
export function draftId(dialect: Dialect, { table, cells }: Keyed): IdCells {
  const spelt = table.id.map((column) => {
    try {
      return dialect.encode(column, cellAt(cells, column));
    } catch (error) {
      throw invalid(`Cannot write ${table.name}`, column.field, error);
    }
  });
  // A number is bound as its column's type, which rounds it as it rounded the stored one.
  const isSought = table.id.some((column) =>
    column.kind !== "double" && hasOtherSpellings(column, cellAt(cells, column))
  );
  if (!isSought) return spelt;
  return Object.assign(spelt, { sought: table.id.map((column) => cellAt(cells, column)), isOfDraft: true });
}

/** The id of a stored root. */
export function storedId({ table, raw }: StoredRow): IdCells {
  return table.id.map((column) => cellAt(raw, column));
}

/** An id as a replaced statement is given it: its stored side, and for a composite one an array. */
export function idForStatement({ root }: Model, cells: IdCells): unknown {
  const values = root.id.map((column, i) => valueOfCell(column, cells[i]));
  return values.length > 1 ? values : values[0];
}
