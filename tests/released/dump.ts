/** Reads a whole database in plain SQL. Nothing here uses Rootball. */

import type { RawDatabase } from "../support/clients.ts";

const POSTGRES_TABLES = "c.relnamespace = 'public'::regnamespace and c.relkind = 'r'";
const SQLITE_TABLES = "t.type = 'table' and t.name not like 'sqlite%'";

/** Each column's table and name, then what else is declared of it. Tables come in the order of their making. */
const COLUMNS = {
  postgres: `select c.relname, a.attname, format_type(a.atttypid, a.atttypmod), a.attnotnull, a.attidentity, a.atthasdef
    from pg_class c join pg_attribute a on a.attrelid = c.oid
    where ${POSTGRES_TABLES} and a.attnum > 0 order by c.oid, a.attnum`,
  libsql: `select t.name, c.name, c.type, c."notnull", c.dflt_value, c.pk, c.pk and t.sql like '%autoincrement%'
    from sqlite_master t, pragma_table_info(t.name) c where ${SQLITE_TABLES} order by t.rowid, c.cid`,
};

const KEYS_AND_INDEXES = {
  postgres: `select c.relname, pg_get_constraintdef(k.oid) from pg_class c join pg_constraint k on k.conrelid = c.oid
    where ${POSTGRES_TABLES} union all select tablename, indexdef from pg_indexes where schemaname = 'public'`,
  libsql: `select t.name, k."from", k."table", k."to", k.on_delete
    from sqlite_master t, pragma_foreign_key_list(t.name) k where ${SQLITE_TABLES}
    union all select t.name, i.name, i."unique", c.seqno, c.name
    from sqlite_master t, pragma_index_list(t.name) i, pragma_index_info(i.name) c where ${SQLITE_TABLES}`,
};

const SEQUENCES = `select format('select setval(%L, %s);', quote_ident(sequencename), last_value) from pg_sequences
  where schemaname = 'public' and last_value is not null order by 1`;

const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** The columns of each table, parents first. */
async function columnsOf(db: RawDatabase): Promise<Map<string, string[]>> {
  const tables = new Map<string, string[]>();
  for (const [table, column] of await db.rows(COLUMNS[db.kind]) as [string, string][]) {
    tables.set(table, [...tables.get(table) ?? [], column]);
  }
  return tables;
}

/** The names of the tables, parents first. */
export async function tablesOf(db: RawDatabase): Promise<string[]> {
  const columns = await columnsOf(db);
  return [...columns.keys()];
}

/** One line for each column, key and index, sorted. */
export async function structureOf(db: RawDatabase): Promise<string[]> {
  const columns = await db.rows(COLUMNS[db.kind]);
  const keys = await db.rows(KEYS_AND_INDEXES[db.kind]);
  return [...columns, ...keys].map((row) => row.join(" ")).sort();
}

/** One `insert` for each row, parents first, with each cell as the database itself quotes it. */
export async function insertsOf(db: RawDatabase): Promise<string[]> {
  const quote = db.kind === "postgres" ? "quote_nullable" : "quote";
  const inserts: string[] = [];
  for (const [table, columns] of await columnsOf(db)) {
    const names = columns.map(quoted);
    const rows = await db.rows(`select ${names.map((name) => `${quote}(${name})`)} from ${quoted(table)}`);
    const lines = rows.map((cells) =>
      `insert into ${quoted(table)} (${names.join(", ")}) values (${cells.join(", ")});`
    );
    inserts.push(...lines.sort());
  }
  return inserts;
}

/** Statements that put PostgreSQL's sequences where they are now. SQLite's counters follow the inserted rows. */
export async function sequencesOf(db: RawDatabase): Promise<string[]> {
  if (db.kind !== "postgres") return [];
  const rows = await db.rows(SEQUENCES);
  return rows.map(([statement]) => String(statement));
}

/** Leaves the database empty. */
export async function dropTables(db: RawDatabase): Promise<void> {
  const tables = await tablesOf(db);
  await db.exec(tables.toReversed().map((table) => `drop table ${quoted(table)}`).join(";"));
}
