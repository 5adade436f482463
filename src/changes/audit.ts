import { messageOf } from "../errors.ts";
import type { Column, ColumnShape, Stamp } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { cellsOf } from "../rows/flatten.ts";
import type { Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { parse } from "../zod.ts";
import { refuse } from "./match.ts";

/** When and by whom a write is made. */
export interface Moment {
  readonly now: Date;
  readonly actor: unknown;
}

/** The cell of a time, for a field of any kind that can hold one. */
export function timeCell(shape: ColumnShape, now: Date): Cell {
  if (shape.coded) {
    try {
      return cellsOf(shape, parse(domainSide(shape.schema), now))[0]!;
    } catch { /* The domain type is not a Date, so the stored side decides. */ }
  }
  const { kind } = shape.column;
  return kind === "int"
    ? +now
    : kind === "bigint"
    ? String(+now)
    : now.toISOString().slice(0, kind === "day" ? 10 : 30);
}

function stampCell(row: Row, { role, shape }: Stamp, { now, actor }: Moment): Cell {
  if (role.endsWith("At")) return timeCell(shape, now);
  const { column } = shape;
  if (actor === undefined || actor === null) {
    const given = row.cells[column.at] ?? null, stored = row.match?.cells[column.at];
    // A name that was loaded is that of the last writer, not of this one.
    if (given !== null && given !== stored) return given;
    if (shape.nullable || shape.optional) return null;
    refuse(row, column.field, "there is no actor to record; pass one to createStore() or store.with({ actor })");
  }
  try {
    return cellsOf(shape, parse(domainSide(shape.schema), actor))[0]!;
  } catch (error) {
    const problem = (error as { issues?: { message: string }[] }).issues?.[0]?.message ?? messageOf(error);
    refuse(row, column.field, `the actor does not fit the field (${problem}); pass one that does`);
  }
}

/** Stamps a new row, or one of which something was `touched`, and adds the stamps to its changed columns. */
export function stamp(row: Row, moment: Moment, touched: boolean): void {
  const { match, changed = [] } = row, edited = new Set(changed);
  const holds = (of: Row, columns: readonly Column[]) => columns.some(({ at }) => (of.cells[at] ?? null) !== null);
  for (const each of row.table.stamps) {
    const { watches, role, shape: { column } } = each;
    const isNew = !match || !!watches && column.nullable && !holds(match, [...watches, column]);
    if (match && !(watches ? watches.some((watched) => edited.has(watched)) : touched)) continue;
    // The stamps of an embedded value go when it goes, or they would keep it from loading as absent.
    const gone = watches && column.nullable && row.cells[column.at] === null && !holds(row, watches);
    if (!gone && !isNew && role.startsWith("created")) continue;
    row.cells[column.at] = gone ? null : stampCell(row, each, moment);
    if (match && !edited.has(column)) (row.changed ??= []).push(column);
  }
}
