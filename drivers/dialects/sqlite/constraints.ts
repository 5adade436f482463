// Reads a table's foreign keys and unique indexes from SQLite's catalog.
import type {
  Bind,
  DialectConstraints,
  ForeignKeyInfo,
  TableConstraints,
  TableInfo,
  UniqueInfo,
} from "../../../src/seam/mod.ts";
import { ALL_FOREIGN_KEYS, hasActions, TARGET_COLUMN } from "./catalog.ts";

/** The rows of one table's pragmas, each as an array. */
type Pragmas = [
  columns: [name: string, isNullable: number][],
  /** A row for each column of each key. */
  foreignKeys: [id: number, position: number, column: string, target: number | null, targetColumn: string][],
  /** A row for each part of each index. An expression has no column. */
  indexes: [name: string, position: number, column: string | null, definition: string | null][],
  hasTriggers: number,
  referrers: number,
];

function rowsOf(values: string, from: string): string {
  return `json((select json_group_array(json_array(${values})) from ${from}))`;
}

function select(tables: readonly TableInfo[], bind: Bind): string {
  const names = bind(JSON.stringify(tables.map(({ name }) => name)));
  const columns = rowsOf(`name, not ("notnull" or pk > 0)`, "pragma_table_xinfo(_t.value)");

  const target = `(select key from json_each(${names}) where value = _f."table" collate nocase)`;
  const foreignKeys = rowsOf(
    `_f.id, _f.seq, _f."from", ${target}, ${TARGET_COLUMN}`,
    "pragma_foreign_key_list(_t.value) _f",
  );

  const definition = "(select sql from sqlite_master where type = 'index' and name = _i.name)";
  const parts = `pragma_index_list(_t.value) _i, pragma_index_info(_i.name) _c where _i."unique"`;
  const indexes = rowsOf(`_i.name, _c.seqno, _c.name, ${definition}`, parts);
  const triggers = "select 1 from sqlite_master where type = 'trigger' and tbl_name = _t.value collate nocase";
  const referrers = `select count(*) ${ALL_FOREIGN_KEYS} and _f.seq = 0 and _f."table" = _t.value collate nocase`;
  const facts = [columns, foreignKeys, indexes, `exists (${triggers})`, `(${referrers})`];
  return `select json_array(${facts.join(", ")}) from json_each(${names}) _t order by _t.key`;
}

/** Groups the rows of a pragma by their first value, each group in the order of the second. */
function groupsOf<Row extends readonly [unknown, number, ...unknown[]]>(rows: readonly Row[]): [Row, ...Row[]][] {
  const groups = new Map<unknown, [Row, ...Row[]]>();
  for (const row of rows.toSorted((a, b) => a[1] - b[1])) {
    const group = groups.get(row[0]);
    if (group) group.push(row);
    else groups.set(row[0], [row]);
  }
  return [...groups.values()];
}

/** Quoted text, a comment, or any one character. */
const TOKEN = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[^]*?\*\/|[^]/g;

/** No pragma tells an index's expressions or its condition, so they are cut out of `create index … (a, b) where c`. */
function splitDefinition(definition: string): { parts: string[]; where: string | null } {
  const parts: string[] = [];
  let text = "";
  let depth = 0;
  let isPastParts = false;
  for (const [token] of definition.matchAll(TOKEN)) {
    if (token === "(") depth++;
    const isSeparator = !isPastParts && depth === 1 && "(,)".includes(token);
    if (token === ")") depth--;
    if (!isSeparator) {
      text += /^(--|\/\*)/.test(token) ? " " : token;
      continue;
    }
    if (token !== "(") parts.push(text.replace(/\s(asc|desc)\s*$/i, ""));
    isPastParts = token === ")";
    text = "";
  }
  return { parts, where: /^\s*where\b([^]+)/i.exec(text)?.[1] ?? null };
}

function uniqueOf(rows: readonly [Pragmas[2][number], ...Pragmas[2]]): UniqueInfo {
  const [[name, , , definition]] = rows;
  const { parts: expressions, where } = splitDefinition(definition ?? "");
  const parts = rows.map(([, position, column]) =>
    column === null ? { sql: expressions[position] ?? "null" } : { column }
  );
  return { name, parts, where, nullsClash: false };
}

/** SQLite tells neither a key's name nor whether it is deferred. */
function foreignKeyOf(rows: readonly [Pragmas[1][number], ...Pragmas[1]]): ForeignKeyInfo {
  const [[, , , target]] = rows;
  const columns = rows.map(([, , column]) => column);
  return { name: null, columns, target, targetColumns: rows.map(([, , , , targetColumn]) => targetColumn) };
}

function parse(value: unknown): TableConstraints {
  const [columns, foreignKeys, indexes, hasTriggers, referrers]: Pragmas = JSON.parse(String(value));
  return {
    columns: columns.map(([name, isNullable]) => ({ name, nullable: isNullable === 1 })),
    foreignKeys: groupsOf(foreignKeys).map(foreignKeyOf),
    uniques: groupsOf(indexes).map(uniqueOf),
    hasExclusions: false,
    hasTriggers: hasTriggers === 1,
    referrers,
  };
}

export const constraints: DialectConstraints = { select, parse, hasActions };
