// Fills in audit fields.
import { issuesOf } from "../errors.ts";
import type { Column, ColumnShape, Stamp } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { cellsOf } from "../rows/draft_rows.ts";
import { cannotSave } from "../rows/messages.ts";
import { cellAt, type Cells } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { KINDS } from "../values/kinds.ts";
import { parse } from "../zod.ts";
import { type NextRow, withCell } from "./next_row.ts";

/** When and by whom a write is made. */
export interface Moment {
  readonly now: Date;
  readonly actor: unknown;
}

/** The cell of a domain value. Throws if the field does not take it. */
function checkedCell(shape: ColumnShape, value: unknown): Cell | undefined {
  return cellsOf(shape, parse(domainSide(shape.schema), value))[0];
}

/** The cell of a time, for a field of any kind that can hold one. */
export function timeCell(shape: ColumnShape, now: Date): Cell {
  if (shape.coded) {
    try {
      return checkedCell(shape, now) ?? null;
    } catch { /* The domain type is not a Date, so the stored side decides. */ }
  }
  return KINDS[shape.column.kind].stamp?.(now) ?? null;
}

/** Without an actor, a name that the draft sets is used. One that it merely loaded is that of the last writer. */
function unknownActorCell(row: NextRow, shape: ColumnShape): Cell {
  const { column } = shape;
  const given = cellAt(row.cells, column);
  if (given !== null && given !== row.stored?.cells[column.at]) return given;
  if (shape.nullable || shape.optional) return null;
  cannotSave(row, column.field, "there is no actor to record; pass one to createStore() or store.with({ actor })");
}

function actorCell(row: NextRow, shape: ColumnShape, actor: unknown): Cell | undefined {
  if (actor === undefined || actor === null) return unknownActorCell(row, shape);
  try {
    return checkedCell(shape, actor);
  } catch (error) {
    const problem = issuesOf(error)[0]?.message;
    cannotSave(row, shape.column.field, `the actor does not fit the field (${problem}); pass one that does`);
  }
}

function areNull(cells: Cells, columns: readonly Column[]): boolean {
  return columns.every((column) => cellAt(cells, column) === null);
}

/** What the save does to the entity, or to the embedded value, that a stamp is about. */
function fateOf(row: NextRow, stamp: Stamp, isTouched: boolean): "created" | "updated" | "removed" | "untouched" {
  const { stored, cells, changed } = row;
  const { watches, shape: { column } } = stamp;
  if (stored && !(watches ? watches.some((watched) => changed.includes(watched)) : isTouched)) return "untouched";
  const mayBeAbsent = watches && column.nullable;
  if (mayBeAbsent && cells[column.at] === null && areNull(cells, watches)) return "removed";
  const wasAbsent = !stored || mayBeAbsent && areNull(stored.cells, [...watches, column]);
  return wasAbsent ? "created" : "updated";
}

/** The row with its stamps. `isTouched` tells whether a stored row's entity counts as changed. */
export function withStamps<Row extends NextRow>(row: Row, moment: Moment, isTouched: boolean): Row {
  let stamped = row;
  for (const stamp of row.table.stamps) {
    const { role, shape } = stamp;
    const fate = fateOf(row, stamp, isTouched);
    const isOfCreation = role === "createdAt" || role === "createdBy";
    if (fate === "untouched" || fate === "updated" && isOfCreation) continue;
    // The stamps of an embedded value go when it goes, or they would keep it from loading as absent.
    if (fate === "removed") stamped = withCell(stamped, shape.column, null);
    else if (role === "createdAt" || role === "updatedAt") {
      stamped = withCell(stamped, shape.column, timeCell(shape, moment.now));
    } else stamped = withCell(stamped, shape.column, actorCell(row, shape, moment.actor));
  }
  return stamped;
}
