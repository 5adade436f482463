// From the values in a query to cells.
import { describe, invalid, QueryError } from "../errors.ts";
import type { Column, Model, Shape } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { memo } from "../memo.ts";
import { cellsOf } from "../rows/flatten.ts";
import type { Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import { defOf, parse, rebuild, type Zod } from "../zod.ts";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** A codec must see only its own type, but a bound such as `gt: 0` need not pass the field's refinements. */
const domainType = memo((shape: Shape) => unrefined(domainSide(shape.schema)));

function unrefined(schema: Zod): Zod {
  const { innerType } = defOf(schema);
  return rebuild(schema, { checks: [], ...innerType && { innerType: unrefined(innerType) } });
}

/** Refuses what encoding would let through: a codec's value of another type, and an object that is not whole. */
function checkValue(shape: Shape, value: unknown): void {
  if (value === undefined) throw new Error("the value is undefined; leave the condition out, or pass null");
  if (value === null) return;
  if (shape.coded) return void parse(domainType(shape), value);
  if (shape.kind !== "object") return;
  const given = Object(value) as Record<string, unknown>, names = shape.fields.map(({ name }) => name);
  if (Object.keys(given).some((key) => !names.includes(key))) {
    throw new Error(`${describe(value)} is not a whole value; pass an object of: ${names.join(", ")}`);
  }
  for (const field of shape.fields) {
    if (field.kind === "transient" || field.optional && given[field.name] === undefined) continue;
    if (given[field.name] === undefined) throw new Error(`the value lacks "${field.name}"; pass all of its fields`);
    checkValue(field, given[field.name]);
  }
}

export function badQuery(path: string, problem: unknown): QueryError {
  const { message, cause } = invalid(`Cannot query ${path}`, [], problem);
  return new QueryError(message, cause ? { cause } : {});
}

/** Whether the column can hold the cell. PostgreSQL fails on one that it cannot, where SQLite finds nothing. */
export function fits({ kind, core }: Column, cell: Cell): boolean {
  if (typeof cell !== "string") return true;
  return kind === "uuid" ? UUID.test(cell) : kind !== "text" || (core._zod.values?.has(cell) ?? true);
}

/** The cells to compare `shape.columns` with. */
export function argument(dialect: Dialect, shape: Shape, value: unknown, path: string, strict = true): Cell[] {
  try {
    checkValue(shape, value);
    return cellsOf(shape, value).map((cell = null, i) => {
      const column = shape.columns[i]!;
      if (strict && !fits(column, cell)) {
        throw new Error(`${describe(cell)} is not a value of this field; pass one that is`);
      }
      return dialect.encode(column, cell, true);
    });
  } catch (error) {
    throw badQuery(path, error);
  }
}

/** The cells of a root's id, or `undefined` if no row can have it. */
export function idCells(dialect: Dialect, { idFields, root }: Model, id: unknown): Cell[] | undefined {
  const cells = idFields.flatMap((field) => {
    const value = idFields.length > 1 ? (id as Record<string, unknown>)?.[field.name] : id;
    if (value === undefined || value === null) {
      throw badQuery(`${root.name}.${field.name}`, `the id is ${value}; pass one`);
    }
    return argument(dialect, field, value, `${root.name}.${field.name}`, false);
  });
  return cells.every((cell, i) => fits(root.id[i]!, cell)) ? cells : undefined;
}

/** The id of a draft's root, as the database spells it. */
export function idValues(dialect: Dialect, root: Row): Cell[] {
  return root.table.id.map((column) => {
    try {
      return dialect.encode(column, root.cells[column.at]!);
    } catch (error) {
      throw invalid(`Cannot write ${root.table.name}`, column.field, error);
    }
  });
}
