// Tells the roots that are marked as deleted from the others.
import * as z from "zod";
import { QueryError } from "../errors.ts";
import type { SoftDelete } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { cellAt, type Cells } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Builder } from "../sql/builder.ts";
import { familyOf } from "../values/kinds.ts";
import { parse } from "../zod.ts";
import { argument } from "./argument.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { makeFallbacks } from "./defaults.ts";
import { givenCell } from "./given.ts";
import { compareWithCell, fieldSide } from "./operands.ts";

/** The cell that marks a root as deleted, unless any date does. */
export function deletedCell(dialect: Dialect, { shape, value = true }: SoftDelete): Cell | undefined {
  if (familyOf(shape.column) === "time") return undefined;
  const { name } = shape.column.table;
  try {
    return argument(dialect, shape, value, name)[0];
  } catch {
    // Behind a codec, the value may be given for either side.
    return argument(dialect, { ...shape, coded: false }, value, name)[0];
  }
}

/** The cell that NULL loads as. */
function cellOfNull({ shape }: SoftDelete): Cell {
  // Where any date marks a delete, only NULL can stand for none.
  const fallback = shape.defaulted && familyOf(shape.column) !== "time"
    ? makeFallbacks(shape).find(({ cause }) => cause === "empty")
    : undefined;
  return fallback ? givenCell(shape, fallback) : null;
}

function meansDeleted(dialect: Dialect, softDelete: SoftDelete, cell: Cell): boolean {
  const mark = deletedCell(dialect, softDelete);
  return mark === undefined ? cell !== null : cell === mark;
}

/** Whether a root with these cells is deleted. */
export function isDeleted(dialect: Dialect, softDelete: SoftDelete, cells: Cells): boolean {
  return meansDeleted(dialect, softDelete, cellAt(cells, softDelete.shape.column) ?? cellOfNull(softDelete));
}

/** Whether the current root is not deleted. */
export function notDeletedSql(b: Builder, softDelete: SoftDelete): Condition {
  const { column } = softDelete.shape;
  const mark = deletedCell(b.dialect, softDelete);
  const field = fieldSide(b, column);
  if (mark === undefined) return `${field.sql} is null`;
  const isUnmarked = negate(compareWithCell(b, field, "=", mark));
  return cellOfNull(softDelete) === mark ? combine("and", [`${field.sql} is not null`, isUnmarked]) : isUnmarked;
}

/**
 * The cell that undoes a delete: that of `value`, or else the first of the field's default, a flag and null that does.
 */
export function restoredCell(dialect: Dialect, softDelete: SoftDelete, value: unknown): Cell {
  const { shape } = softDelete;
  const { column, schema } = shape;
  const path = `${column.table.name}.${shape.name}`;
  const cellsOf = (value: unknown) => argument(dialect, shape, value, path);
  const takes = (flag: boolean) => z.safeParse(domainSide(schema), flag).success;
  const candidates = value !== undefined ? cellsOf(value) : [
    ...shape.defaulted ? cellsOf(parse(schema, undefined)) : [],
    ...column.kind === "boolean" ? [0, 1] : [],
    ...[false, true].filter(takes).flatMap(cellsOf),
    ...column.nullable ? [null] : [],
  ];
  const cell = candidates.find((candidate) => !meansDeleted(dialect, softDelete, candidate));
  if (cell !== undefined) return cell;
  throw new QueryError(`Cannot restore ${path}: it needs a value that does not mean deleted; pass { value }`);
}
