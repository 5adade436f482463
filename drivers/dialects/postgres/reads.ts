// How values get out of PostgreSQL: exactly, inside JSON arrays.
import type { ColumnInfo, ColumnKind, DialectReads, Elements } from "../../../src/seam/mod.ts";
import { KINDS } from "./kinds.ts";

/** The most arguments that a function takes. */
const MAX_ARGUMENTS = 100;

function read({ kind, element, format }: ColumnInfo, sql: string): string {
  if (element) return withAllDigits(element.kind, `to_json(${sql})::text`);
  // Cast to text, an inet gains a netmask. Through JSON it does not, but a char(n) then keeps its padding.
  if (format?.startsWith("ipv")) return `rtrim(to_json(${sql}) #>> '{}')`;
  return withAllDigits(kind, KINDS[kind].read?.(sql) ?? sql);
}

/** A client or a server may have lowered extra_float_digits. For a float, this raises it until the transaction ends. */
function withAllDigits(kind: ColumnKind, sql: string): string {
  if (!KINDS[kind].float) return sql;
  return `case when (select set_config('extra_float_digits', '3', true)) = '3' then ${sql} end`;
}

function array(values: readonly string[]): string {
  if (values.length <= MAX_ARGUMENTS) return `json_build_array(${values.join(", ")})::text`;
  // Only jsonb arrays can be joined.
  const parts: string[] = [];
  for (let start = 0; start < values.length; start += MAX_ARGUMENTS) {
    const part = values.slice(start, start + MAX_ARGUMENTS);
    parts.push(`jsonb_build_array(${part.join(", ")})`);
  }
  return `(${parts.join(" || ")})::text`;
}

/**
 * The subqueries of a thousand roots look costly enough to compile to machine code, which can take seconds. The planner
 * has no statistics for this function's result, and guesses that few rows pass.
 */
function fewRows(id: string): string {
  return `num_nulls(${id}) = 0`;
}

/** `to_jsonb` lets the column be an array or JSON. */
function elements(kind: ColumnKind, sql: string): Elements {
  return { from: `jsonb_array_elements_text(to_jsonb(${sql})) _e(_value)`, value: `_e._value::${KINDS[kind].type}` };
}

export const reads: DialectReads = { read, array, aggregate: (value) => `array_agg(${value})`, fewRows, elements };
