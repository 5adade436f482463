// How values get into PostgreSQL's statements. Each is bound as text, whose type the server infers.
import {
  type Bind,
  type BoundRows,
  type Cell,
  type ColumnCells,
  type ColumnInfo,
  type DialectValues,
  toHex,
} from "../../../src/seam/mod.ts";
import { isInteger, KINDS } from "./kinds.ts";
import { arrayText, bytesText, timeText } from "./literals.ts";
import { quote, tableName } from "./names.ts";
import { asColumnType } from "./row_types.ts";

const NUL_REFUSED = "PostgreSQL cannot store a NUL character; remove it, or store the text as bytes";

function hasPlainNul(text: string): boolean {
  return text.includes("\0");
}

function encode({ kind, element }: ColumnInfo, cell: Cell): Cell {
  if (typeof cell !== "string") return cell;
  const { hasNul = hasPlainNul, encode: encodeCell } = KINDS[kind];
  if (hasNul(cell)) throw new Error(NUL_REFUSED);
  // An array's cell is JSON, in which each string is one element.
  const encodeElement = element && KINDS[element.kind].encode;
  if (encodeElement) return cell.replace(/"([^"]+)"/g, (_, item: string) => `"${encodeElement(item)}"`);
  return encodeCell ? encodeCell(cell) : cell;
}

function paramOfCell({ kind }: ColumnInfo, cell: Cell): string | null {
  if (cell === null) return null;
  const text = String(cell);
  return KINDS[kind].param?.(text) ?? text;
}

function bindValue(column: ColumnInfo, cell: Cell, bind: Bind, comparing?: boolean | string): string {
  const placeholder = bind(paramOfCell(column, cell));
  if (typeof comparing === "string" && KINDS[column.kind].hasTimeOfDay?.(String(cell))) {
    // The branch that never runs gives the parameter its type. The sum is a timestamp even for a `date` column, and has
    // a zone if the column has one.
    return `case when true then ${placeholder} else ${comparing} + interval '0' end`;
  }
  if (column.element) return asColumnType(column, `${placeholder}::json`);
  // As a value of a smallint column, 100000 would be an error where it should match nothing.
  return comparing && isInteger(column) ? `${placeholder}::bigint` : placeholder;
}

/** Binds any number of rows as one array for each column, so that the text of the statement stays the same. */
function bindRows(inputs: readonly ColumnCells[], bind: Bind): BoundRows {
  const arrays = inputs.map((input) => `unnest(${bindArray(input, bind)})`);
  const aliases = inputs.map((_, i) => `_c${i}`);
  return {
    from: `rows from (${arrays.join(", ")}) with ordinality _v(${aliases.join(", ")}, _n)`,
    values: inputs.map(({ column }, i) => column?.element ? asColumnType(column, `_v._c${i}::json`) : `_v._c${i}`),
    ordinal: "_v._n",
  };
}

/** One parameter of the type "array of the column's type". */
function bindArray({ column, cells }: ColumnCells, bind: Bind): string {
  if (!column) return `${bind(integersText(cells))}::int[]`;
  if (isInteger(column)) return `${bind(integersText(cells))}::bigint[]`;
  const placeholder = bind(arrayText(cells.map((cell) => paramOfCell(column, cell))));
  // PostgreSQL has no arrays of arrays, so each stays JSON text until it is unnested.
  if (column.element) return `${placeholder}::text[]`;
  // The second branch only gives the parameter its type, and the planner drops it. coalesce takes a domain down to its
  // base type, which allows NULL.
  const ofColumnType = `array(select coalesce(${quote(column.name)}, null) from ${tableName(column.table)})`;
  return `case when true then ${placeholder} else ${ofColumnType} end`;
}

/** Integers need neither quotes nor escapes. */
function integersText(cells: readonly Cell[]): string {
  const items = cells.map((cell) => cell ?? "NULL");
  return `{${items.join(",")}}`;
}

function param(value: unknown): string | null {
  if (value === null) return null;
  if (value instanceof Date) return timeText(value.toISOString());
  if (value instanceof Uint8Array) return bytesText(toHex(value));
  if (Array.isArray(value)) {
    const items = value.map(param);
    // The rows of an array of several dimensions are not quoted.
    return value.some(Array.isArray) ? `{${items.join(",")}}` : arrayText(items);
  }
  const text = String(value);
  if (hasPlainNul(text)) throw new Error(NUL_REFUSED);
  return text;
}

function inList(items: readonly unknown[], negated: boolean, bind: Bind): string {
  const operator = negated ? "<> all" : "= any";
  return `${operator}(${bind(param(items))})`;
}

export const values: DialectValues = {
  maxParams: 65_000,
  placeholder: (n) => `$${n}`,
  encode,
  value: bindValue,
  rows: bindRows,
  param,
  inList,
};
