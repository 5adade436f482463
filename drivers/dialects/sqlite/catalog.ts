// What SQLite's catalog tells of existing tables. Names are compared without case, as SQLite itself does.
import type { Bind, DialectCatalog, TableInfo } from "../../../src/seam/mod.ts";

function defaults({ name }: TableInfo, columns: readonly string[], bind: Bind): string {
  const from = `pragma_table_xinfo(${bind(name)})`;
  const wanted = `select value from json_each(${bind(JSON.stringify(columns))})`;
  return `select 1 from ${from} where dflt_value is not null and name collate nocase in (${wanted})`;
}

/** The FROM clause of the tables' foreign keys, as `_f`, and the test for one among them that changes rows. */
function foreignKeysOf(placeholders: ReadonlyMap<TableInfo, string>): { from: string; isAction: string } {
  // `_t` has a row for each table: its name, and its parent's.
  const links = Array.from(
    placeholders,
    ([{ parent }, name]) => `(${name}, ${(parent && placeholders.get(parent)) ?? "''"})`,
  );
  const target = `_f."table" collate nocase`;
  // This finds SET NULL, SET DEFAULT and CASCADE, but neither RESTRICT nor NO ACTION.
  const changesRows = "on_update || on_delete glob '*S[EC]*'";
  return {
    from: `(values ${links.join(",")}) _t left join pragma_foreign_key_list(_t.column1) _f`,
    isAction: `${target} in (${[...placeholders.values()].join(", ")}) and ${target} <> _t.column2 and ${changesRows}`,
  };
}

function bindNames(tables: readonly TableInfo[], bind: Bind): Map<TableInfo, string> {
  return new Map(tables.map((table) => [table, bind(table.name)]));
}

export function hasActions(tables: readonly TableInfo[], bind: Bind): string {
  const { from, isAction } = foreignKeysOf(bindNames(tables, bind));
  return `exists (select 1 from ${from} where ${isAction})`;
}

export function triggers(tables: readonly TableInfo[], bind: Bind): string {
  const placeholders = bindNames(tables, bind);
  const all = [...placeholders.values()].join(", ");
  const lasting = `select 1 from sqlite_master where type = 'trigger' and tbl_name collate nocase in (${all})`;
  const temporary = "select 1 from sqlite_temp_master where type = 'trigger'";
  const { from, isAction } = foreignKeysOf(placeholders);
  // A table that is not listed is in an attached database, whose triggers cannot be seen from here.
  const isAttached = "not exists (select 1 from sqlite_master where name = _t.column1 collate nocase)";
  const others = `select 1 from ${from} where ${isAction} or ${isAttached}`;
  return `exists (${lasting} union all ${temporary} union all ${others})`;
}

/** The FROM and WHERE of each column of each foreign key in the database, as `_f`, with its table as `_m`. */
export const ALL_FOREIGN_KEYS = "from sqlite_master _m, pragma_foreign_key_list(_m.name) _f where _m.type = 'table'";

/** The column that `_f` refers to. A key that names none refers to the primary key. */
export const TARGET_COLUMN =
  `coalesce(_f."to", (select name from pragma_table_info(_f."table") where pk = _f.seq + 1))`;

const IS_VIEW = "exists (select 1 from pragma_table_list(?1) where type = 'view')";

/**
 * The table's name must be the first value that the statement binds. `pk` is a column's position in the primary key.
 */
export function selectColumns({ name }: TableInfo, bind: Bind): string {
  const notNull = `"notnull" or pk > 0`;
  const isGenerated = "hidden > 1";
  // An INTEGER column that is the whole primary key is the rowid.
  const isRowId = "lower(type) = 'integer' and pk = (select iif(max(pk) = 1, 1, -1) from pragma_table_xinfo(?1))";
  const isFilledIn = `dflt_value is not null or ${isGenerated} or ${isRowId}`;
  // A trigger cannot change the row that is being inserted.
  const isSetByTrigger = "0";
  const flags = [notNull, isFilledIn, isGenerated, isSetByTrigger, IS_VIEW];
  return `select name, lower(type), ${flags.join(", ")} from pragma_table_xinfo(${bind(name)})`;
}

/** The table's name must be the first value that the statement binds. */
export function selectIndexed({ name }: TableInfo, bind: Bind): string {
  const indexes = `pragma_index_list(${bind(name)}) i, pragma_index_info(i.name) c`;
  const leading = `select c.name from ${indexes} where c.seqno = 0 and not i.partial`;
  // A primary key that is the rowid is in no list of indexes. A view can have none, and so passes.
  return `${leading} union select name from pragma_table_xinfo(?1) where pk = 1 or ${IS_VIEW}`;
}

export const catalog: DialectCatalog = { defaults, triggers };
