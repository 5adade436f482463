// From the ids that a caller passes, or that a draft holds, to the cells that a statement looks for.
import { listOf } from "../checks.ts";
import { itemAt } from "../collections.ts";
import { invalid } from "../errors.ts";
import type { Column, Model } from "../mapping/model.ts";
import type { Keyed } from "../rows/keys.ts";
import { cellAt, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Builder } from "../sql/builder.ts";
import { inputsOf, type Operand, source } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { familyOf, keyCell, valueOfCell } from "../values/kinds.ts";
import { badQuery, comparedCells, fits } from "./argument.ts";
import { combine, type Condition } from "./conditions.ts";
import { amongCells, compareSides, compareWithCell, type Side } from "./operands.ts";

/** A root's id as the database spells it: a cell for each of its columns. */
export interface IdCells extends ReadonlyArray<Cell> {
  /** Set for a caller's id that may be stored in other spellings too: its cells before the dialect respelt them. */
  readonly sought?: readonly Cell[];
}

/** Up to this many ids that have other spellings are looked for one by one. */
const MAX_SEPARATE_IDS = 200;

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

/** How to find roots by such ids. */
export interface Search {
  /** A table to join the roots to, if any. */
  readonly from: string;
  readonly test: Condition;
  /** The position of a root's id, from 1. */
  readonly ordinal: string;
}

function searchEach(b: Builder, fields: readonly Side[], ids: readonly (readonly Cell[])[]): Search {
  const tests = ids.map((id) =>
    combine("and", fields.map((field, i) => compareWithCell(b, field, "=", itemAt(id, i))))
  );
  const positions = tests.map((test, i) => `when ${test} then ${i + 1}`);
  return { from: "", test: combine("or", tests), ordinal: ids.length > 1 ? `case ${positions.join(" ")} end` : "1" };
}

export function searchByIds(b: Builder, { root }: Model, ids: readonly IdCells[]): Search {
  const fields = root.id.map((column) => ({ column, sql: columnSql(b, column) }));
  const sought = ids.map((id) => id.sought ?? id);
  if (ids.length <= MAX_SEPARATE_IDS) return searchEach(b, fields, sought);
  const { from, values, ordinal } = source(b, inputsOf(root.id, ids), "table");
  // The bound rows have the columns' types, which may round an id, so each column must be among the ids as given too.
  const tests = fields.flatMap((field, i) => [
    compareSides(b, field, "=", { column: field.column, sql: itemAt(values, i) }),
    amongCells(b, field, sought.map((id) => itemAt(id, i))),
  ]);
  return { from, test: combine("and", tests), ordinal };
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
