// Checks the values in a query, and turns them into cells.
import { itemAt } from "../collections.ts";
import { describe, invalid, QueryError } from "../errors.ts";
import type { Column, ObjectShape, Shape } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { memo } from "../memo.ts";
import { cellsOf } from "../rows/draft_rows.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import { defOf, parse, rebuild, type Zod } from "../zod.ts";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** The error for a `problem`, which may be text or a caught error, with the part of a query at the dotted `path`. */
export function badQuery(path: string, problem: unknown): QueryError {
  const { message, cause } = invalid(`Cannot query ${path}`, [], problem);
  return new QueryError(message, cause ? { cause } : {});
}

/** A query refuses `undefined`, since a variable that is unset by mistake would otherwise drop its condition. */
export function undefinedValue(): Error {
  return new Error("the value is undefined; leave the condition out, or pass null");
}

function withoutChecks(schema: Zod): Zod {
  const { innerType } = defOf(schema);
  return rebuild(schema, innerType ? { checks: [], innerType: withoutChecks(innerType) } : { checks: [] });
}

/**
 * What a value must be before it is given to a field's codec, which may rely on its own type. The field's refinements
 * do not apply: `gt: 0` is a fair bound for a field that is always positive.
 */
const domainType = memo((shape: Shape): Zod => withoutChecks(domainSide(shape.schema)));

/** Refuses an object with a field too many or too few. */
function checkWhole({ fields }: ObjectShape, value: unknown): void {
  const given: Record<string, unknown> = Object(value);
  const names = fields.map(({ name }) => name);
  if (Object.keys(given).some((key) => !names.includes(key))) {
    throw new Error(`${describe(value)} is not a whole value; pass an object of: ${names.join(", ")}`);
  }
  for (const field of fields) {
    if (field.kind === "transient") continue;
    const inner = given[field.name];
    if (inner !== undefined) checkValue(field, inner);
    else if (!field.optional) throw new Error(`the value lacks "${field.name}"; pass all of its fields`);
  }
}

/** Refuses what encoding would let through: a codec's value of another type, and an object that is not whole. */
function checkValue(shape: Shape, value: unknown): void {
  if (value === undefined) throw undefinedValue();
  if (value === null) return;
  // An element of a JSON array is compared as a whole. A part of one would equal none, and so pass every `none`.
  const isDocumentElement = shape.kind === "column" && shape.column.kind === "json" && shape.name === "";
  if (shape.coded || isDocumentElement) parse(domainType(shape), value);
  else if (shape.kind === "object") checkWhole(shape, value);
}

/**
 * Whether the column can hold the cell. It cannot hold a malformed UUID, or a word outside its enum. PostgreSQL fails
 * on a comparison with such a cell, where SQLite finds nothing.
 */
export function fits({ kind, core }: Column, cell: Cell): boolean {
  if (typeof cell !== "string") return true;
  if (kind === "uuid") return UUID.test(cell);
  const choices = kind === "text" ? core._zod.values : undefined;
  return !choices || choices.has(cell);
}

/**
 * The cells to compare `shape.columns` with, before the dialect respells them. It must be able to, and if `strict`,
 * each must fit its column.
 */
export function comparedCells(dialect: Dialect, shape: Shape, value: unknown, path: string, strict = true): Cell[] {
  const comparing = true;
  try {
    checkValue(shape, value);
    return cellsOf(shape, value).map((cell = null, i) => {
      const column = itemAt(shape.columns, i);
      if (strict && !fits(column, cell)) {
        throw new Error(`${describe(cell)} is not a value of this field; pass one that is`);
      }
      dialect.encode(column, cell, comparing);
      return cell;
    });
  } catch (error) {
    throw badQuery(path, error);
  }
}

/** Those cells as the database spells them. */
export function argument(dialect: Dialect, shape: Shape, value: unknown, path: string, strict = true): Cell[] {
  const comparing = true;
  const cells = comparedCells(dialect, shape, value, path, strict);
  return cells.map((cell, i) => dialect.encode(itemAt(shape.columns, i), cell, comparing));
}
