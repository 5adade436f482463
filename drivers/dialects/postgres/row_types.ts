// Converts JSON to the real type of a column, which a dialect is not told, by way of its table's row type.
import type { ColumnInfo, TableInfo } from "../../../src/seam/mod.ts";
import { stringLiteral } from "./literals.ts";
import { quote, tableName } from "./names.ts";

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

/** A JSON expression as a value of the column. */
export function asColumnType(column: ColumnInfo, json: string): string {
  const fields = `json_build_object(${stringLiteral(column.name)}, ${json})`;
  return `(json_populate_record(${blankRow(column.table)}, ${fields})).${quote(column.name)}`;
}
