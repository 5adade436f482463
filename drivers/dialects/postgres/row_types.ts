// Converts JSON to the real type of a column, which a dialect is not told, by way of its table's row type.
import type { ColumnInfo, TableInfo } from "../../../src/seam/mod.ts";
import { stringLiteral } from "./literals.ts";
import { quote, tableName } from "./names.ts";
import { hasType } from "./probes.ts";

const BUILT_IN_TYPES: ReadonlySet<string> = new Set(
  // deno-fmt-ignore
  [
    "bit", "bool", "box", "bpchar", "bytea", "char", "cid", "cid8", "cidr", "circle", "date", "inet", "internal",
    "interval", "json", "jsonb", "jsonpath", "line", "lseg", "macaddr", "macaddr8", "money", "name", "numeric", "oid",
    "oid8", "path", "point", "polygon", "record", "text", "tid", "tid8", "time", "timestamp", "timestamptz", "timetz",
    "trigger", "tsquery", "tsvector", "unknown", "uuid", "varbit", "varchar", "void", "xid", "xid8", "xml",
  ],
);

/** Arrays such as `_text`, numbers such as `int4` and `float8`, and ranges such as `daterange`. */
const BUILT_IN_FAMILIES: readonly RegExp[] = [/^_.*$/, /^int\d$/, /^float\d$/, /^[a-z\d]+range$/];

/** A table gives its name to its row type, but a built-in type comes first: `null::line` is geometry. */
function isHiddenByBuiltIn({ name, schema }: TableInfo): boolean {
  if (schema) return false;
  return BUILT_IN_TYPES.has(name) || BUILT_IN_FAMILIES.some((family) => family.test(name));
}

/**
 * A row of the table's type, to fill from JSON. It is a row of NULLs where the type can be named: starting from NULL
 * itself would check the columns that the JSON leaves out, and one of a NOT NULL domain would fail.
 */
export function blankRow(table: TableInfo): string {
  const name = tableName(table);
  return isHiddenByBuiltIn(table) ? `(select _r from ${name} _r where false)` : `row((null::${name}).*)::${name}`;
}

/** A NULL of the column's type. */
export function blankOf(column: ColumnInfo): string {
  return `(${blankRow(column.table)}).${quote(column.name)}`;
}

/** A JSON expression as a value of the column. */
export function asColumnType(column: ColumnInfo, json: string): string {
  const fields = `json_build_object(${stringLiteral(column.name)}, ${json})`;
  return `(json_populate_record(${blankRow(column.table)}, ${fields})).${quote(column.name)}`;
}

/** Text as the column's type reads it. A JSON column would take a JSON string for the document itself. */
export function parsedAsColumn(column: ColumnInfo, text: string): string {
  const holdsJson = hasType(blankOf(column), ["json", "jsonb"]);
  return asColumnType(column, `case when ${holdsJson} then ${text}::json else to_json(${text}) end`);
}

/** How many values a document has at any depth, apart from members that are null. */
function partCount(jsonb: string): string {
  return `jsonb_array_length(jsonb_path_query_array(jsonb_strip_nulls(${jsonb}), 'strict $.**'))`;
}

/**
 * A document as a value of the column, which may be an array or of a composite type. Those would drop an unknown key or
 * an empty inner array without a word, so the statement then fails on a cast whose text says why.
 */
export function asStructure(column: ColumnInfo, json: string): string {
  const keepsAll = `${partCount("to_jsonb(_j._value)")} = ${partCount(`${json}::jsonb`)}`;
  const takesAny = hasType("_j._value", ["jsonb", "json", "text", "varchar", "bpchar"]);
  const problem = stringLiteral(
    `${column.table.name}.${column.name} would lose a part of this value, as it is of type `,
  );
  const refusal = `(${problem} || pg_typeof(_j._value) || '; map only what that holds, or use jsonb')::int`;
  const isSafe =
    `case when ${takesAny} or ${json} is null then true when ${keepsAll} then true else ${refusal} = 0 end`;
  return `(select _j._value from (select ${asColumnType(column, json)} as _value offset 0) _j where ${isSafe})`;
}
