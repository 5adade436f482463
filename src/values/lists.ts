// An array or a set of scalars in one column. Its cell is a JSON array, whatever the column's type.
import { isObject } from "../collections.ts";
import { describe } from "../errors.ts";
import type { Cell } from "../seam/cell.ts";

/** A brace that opens neither a JSON object nor an array of arrays. */
const POSTGRES_ARRAY = /^\{(?!\s*"[^"]*"\s*:|\{)/;
const POSTGRES_ELEMENT = /"([^"\\]*(?:\\.[^"\\]*)*)"|[^{},]+/gs;
const JSON_STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.e+-]*)/gi;

function parsePostgresArray(text: string): (string | null)[] {
  return Array.from(text.matchAll(POSTGRES_ELEMENT), ([bare, quoted]) => {
    if (quoted !== undefined) return quoted.replace(/\\(.)/gs, "$1");
    return bare === "NULL" ? null : bare;
  });
}

/** Reads a JSON array or the text of a PostgreSQL array. Numbers stay text, so that they keep every digit. */
export function parseList(text: string): unknown[] | null {
  if (POSTGRES_ARRAY.test(text)) return parsePostgresArray(text);
  const parsed: unknown = JSON.parse(text.replace(JSON_STRING_OR_NUMBER, (all, digits) => digits ? `"${all}"` : all));
  // A list in a text column is read as a JSON string that holds it.
  if (typeof parsed === "string" && /^\s*[[{]/.test(parsed)) return parseList(parsed);
  if (parsed === null || Array.isArray(parsed) && !parsed.some(isObject)) return parsed;
  throw new Error(`${describe(text)} is stored where a list of scalars is expected`);
}

export function encodeList(value: unknown, encodeElement: (item: unknown) => Cell): string {
  if (!Array.isArray(value) && !(value instanceof Set)) {
    throw new Error(`expected a list, but found ${describe(value)}`);
  }
  const cells = Array.from(value, (item) => {
    if (item === undefined) throw new Error("an array cannot hold undefined; use null");
    if (item === null) return null;
    const cell = encodeElement(item);
    // JSON has booleans of its own, where a column has 0 and 1.
    return typeof item === "boolean" ? item : cell;
  });
  return JSON.stringify(cells);
}
