// From the ids that a caller passes, or that a draft holds, to the cells that a statement looks for.
import { listOf } from "../checks.ts";
import { invalid } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import type { Keyed } from "../rows/keys.ts";
import { cellAt, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import { keyCell, valueOfCell } from "../values/kinds.ts";
import { argument, badQuery, fits } from "./argument.ts";

/** A root's id as the database spells it: a cell for each of its columns. */
export type IdCells = readonly Cell[];

/** The cells of an id, or `undefined` if no row can have it. */
export function idCells(dialect: Dialect, { idFields, root }: Model, id: unknown): IdCells | undefined {
  const cells = idFields.flatMap((field) => {
    const path = `${root.name}.${field.name}`;
    const value: unknown = idFields.length > 1 ? Object(id)[field.name] : id;
    if (value === undefined || value === null) throw badQuery(path, `the id is ${value}; pass one`);
    return argument(dialect, field, value, path, false);
  });
  return root.id.every((column, i) => fits(column, cells[i] ?? null)) ? cells : undefined;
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
  return table.id.map((column) => {
    try {
      return dialect.encode(column, cellAt(cells, column));
    } catch (error) {
      throw invalid(`Cannot write ${table.name}`, column.field, error);
    }
  });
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
