// How values get out of PostgreSQL: exactly, inside JSON arrays.
import type { ColumnInfo, ColumnKind, DialectReads, Elements } from "../../../src/seam/mod.ts";
import { ifType, listOf } from "./documents.ts";
import { KINDS } from "./kinds.ts";
import { hasType, withAllDigits } from "./probes.ts";

/** The most arguments that a function takes. */
const MAX_ARGUMENTS = 100;

function read({ kind, element, format, structured }: ColumnInfo, sql: string): string {
  if (element) return exactly(element.kind, `to_json(${sql})::text`);
  if (structured) return readStructure(sql);
  // Cast to text, an inet gains a netmask. Through JSON it does not, but a char(n) then keeps its padding.
  if (format?.startsWith("ipv")) return `rtrim(to_json(${sql}) #>> '{}')`;
  return exactly(kind, KINDS[kind].read?.(sql) ?? sql);
}

function exactly(kind: ColumnKind, sql: string): string {
  return KINDS[kind].float ? withAllDigits(sql) : sql;
}

/** An array or a composite value is turned into JSON, and text that holds JSON comes back out of its string. */
function readStructure(sql: string): string {
  const converted = withAllDigits(`to_json(${sql}) #>> '{}'`);
  return `case when ${hasType(sql, ["jsonb", "json"])} then ${sql}::text else ${converted} end`;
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

/** The value of an element of a list, from its text. */
export function elementOf(kind: ColumnKind, text: string): string {
  const { type, fromElement } = KINDS[kind];
  return fromElement?.(text) ?? `${text}::${type}`;
}

function elements(kind: ColumnKind, sql: string): Elements {
  const list = ifType(listOf(kind, sql), "array");
  return { from: `jsonb_array_elements_text(${list}) _e(_value)`, value: elementOf(kind, "_e._value") };
}

export const reads: DialectReads = { read, array, aggregate: (value) => `array_agg(${value})`, fewRows, elements };
