// How values get into PostgreSQL's statements. Each is bound as text, whose type the server infers.
import {
  type Bind,
  type BoundRows,
  type Cell,
  type ColumnCells,
  type ColumnInfo,
  type DialectValues,
  isEpoch,
  toHex,
} from "../../../src/seam/mod.ts";
import { isInteger, KINDS } from "./kinds.ts";
import { arrayText, bytesText, timeText } from "./literals.ts";
import { quote, tableName } from "./names.ts";
import { typedLike } from "./probes.ts";
import { asColumnType, asStructure, parsedAsColumn } from "./row_types.ts";
import { asEpochColumn, bindTime } from "./times.ts";
import { typeValues } from "./value_types.ts";

const NUL_REFUSED = "PostgreSQL cannot store a NUL character; remove it, or store the text as bytes";

function hasPlainNul(text: string): boolean {
  return text.includes("\0");
}

export function encode({ kind, element }: ColumnInfo, cell: Cell): Cell {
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

/** Whether a cell is bound as text, which SQL then converts, because the column's type might not read it. */
function travelsAsText(column: ColumnInfo): boolean {
  return !!column.element || !!column.structured || isEpoch(column);
}

function fromText(column: ColumnInfo, text: string): string {
  if (isEpoch(column)) return asEpochColumn(column, `${text}::text`);
  return column.element ? asColumnType(column, `${text}::json`) : asStructure(column, `${text}::json`);
}

function bindValue(column: ColumnInfo, cell: Cell, bind: Bind, comparing?: boolean | string): string {
  const text = paramOfCell(column, cell);
  if (typeof comparing === "string" && KINDS[column.kind].time) return bindTime(column, comparing, text, bind);
  const placeholder = bind(text);
  if (travelsAsText(column)) return fromText(column, placeholder);
  // As a value of a smallint column, 100000 would be an error where it should match nothing.
  return comparing && isInteger(column) ? `${placeholder}::bigint` : placeholder;
}

function constant(column: ColumnInfo, cell: Cell, bind: Bind): string {
  if (isEpoch(column)) return bindValue(column, cell, bind);
  return `${bind(paramOfCell(column, cell))}::${KINDS[column.kind].type}`;
}

/** Binds any number of rows as one array for each column, so that the text of the statement stays the same. */
function bindRows(inputs: readonly ColumnCells[], bind: Bind): BoundRows {
  // The longest array decides the number of rows, and the others are filled up with NULL.
  const isFilledUp = inputs.some(({ cells }) => cells.some((cell) => cell !== null));
  const bound = inputs.map((input, i) => bindColumn(isFilledUp ? withoutNulls(input) : input, `_v._c${i}`, bind));
  const arrays = bound.map(({ array }) => `unnest(${array})`);
  const aliases = inputs.map((_, i) => `_c${i}`);
  return {
    from: `rows from (${arrays.join(", ")}) with ordinality _v(${aliases.join(", ")}, _n)`,
    values: bound.map(({ value }) => value),
    ordinal: "_v._n",
  };
}

/** Strings that are all NULL do not show whether their column is a `box`, so they are bound as an empty array. */
function withoutNulls(input: ColumnCells): ColumnCells {
  const { column, cells } = input;
  return column?.kind === "text" && cells.every((cell) => cell === null) ? { column, cells: [] } : input;
}

/** Two corners, as in `(2,2),(0,0)`, with or without the parentheses. */
const BOX_TEXT = /^[\s(]*(?:(?:[-+\d.e]+|-?infinity|nan)[\s()]*,[\s(]*){3}(?:[-+\d.e]+|-?infinity|nan)[\s)]*$/i;
/** Braces, perhaps after bounds as in `[0:1]={a,b}`, that do not start as a JSON object with a key does. */
const ARRAY_TEXT = /^(?:\[[-\d:[\]]+=)?\{(?!\s*"(?:[^"\\]|\\.)*"\s*:)/;

/**
 * Whether strings may be for a column whose values do not fit the usual array: those of a `box` are parted by
 * semicolons, and there are no arrays of arrays.
 */
function mayNotFitArray({ kind }: ColumnInfo, cells: readonly Cell[]): boolean {
  const isOdd = (cell: Cell) => cell === null || BOX_TEXT.test(String(cell)) || ARRAY_TEXT.test(String(cell));
  return kind === "text" && cells.length > 0 && cells.every(isOdd);
}

/** The array of one column of the rows, and the expression for its value, given that for an `item` of the array. */
function bindColumn(input: ColumnCells, item: string, bind: Bind): { array: string; value: string } {
  const { column, cells } = input;
  if (column && mayNotFitArray(column, cells)) {
    const texts = cells.map((cell) => paramOfCell(column, cell));
    return { array: `${bind(arrayText(texts))}::text[]`, value: parsedAsColumn(column, item) };
  }
  return { array: bindArray(input, bind), value: column && travelsAsText(column) ? fromText(column, item) : item };
}

/** One parameter of the type "array of the column's type". */
function bindArray({ column, cells }: ColumnCells, bind: Bind): string {
  if (!column) return `${bind(integersText(cells))}::int[]`;
  if (isInteger(column)) return `${bind(integersText(cells))}::bigint[]`;
  const placeholder = bind(arrayText(cells.map((cell) => paramOfCell(column, cell))));
  // PostgreSQL has no arrays of arrays, so a list too stays text until it is unnested.
  if (travelsAsText(column)) return `${placeholder}::text[]`;
  // coalesce takes a domain down to its base type, which allows NULL.
  const ofColumnType = `array(select coalesce(${quote(column.name)}, null) from ${tableName(column.table)})`;
  return typedLike(ofColumnType, placeholder);
}

/** Integers need neither quotes nor escapes. A bigint does not read the zeros that a numeric puts after them. */
function integersText(cells: readonly Cell[]): string {
  const items = cells.map((cell) => cell ?? "NULL");
  return `{${items.join(",").replace(/\.0*(?=,|$)/g, "")}}`;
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
  constant,
  rows: bindRows,
  param,
  inList,
  typeValues,
};
