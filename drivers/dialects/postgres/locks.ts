// How PostgreSQL locks rows, and remembers which it has locked.
import { type ColumnInfo, itemAt, type LockMode, type Locks, type TableInfo } from "../../../src/seam/mod.ts";
import { oidOf } from "./catalog.ts";
import { stringLiteral } from "./literals.ts";
import { quote, tableName } from "./names.ts";
import { blankRow } from "./row_types.ts";
import { fail } from "./writes.ts";

const STRENGTHS: Readonly<Record<LockMode, string>> = { update: "update", write: "no key update", share: "share" };

/** The setting that holds the pinned ids as a JSON array of objects, until the transaction ends. */
const PINNED = "'rootball.locked'";

function clause(mode: LockMode, alias: string): string {
  return `for ${STRENGTHS[mode]} of ${alias}`;
}

/** `length` keeps the ids from being sent back. */
function pin(select: string): string {
  return `select length(set_config(${PINNED}, coalesce(jsonb_agg(_l.*), '[]')::text, true)) from (${select}) _l`;
}

function pinned(id: readonly ColumnInfo[], columns: readonly string[]): string {
  const { table } = itemAt(id, 0);
  const rows = `jsonb_populate_recordset(${blankRow(table)}, current_setting(${PINNED})::jsonb) _p`;
  const parts = id.map(({ name }) => `_p.${quote(name)}`);
  const select = `select ${parts.join(", ")} from ${rows}`;
  return id.length > 1 ? `(${columns.join(", ")}) in (${select})` : `${columns[0]} = any(array(${select}))`;
}

/** A locking select also applies the table's policies for updates, and leaves out the rows that they refuse. */
function mayPassOver(table: TableInfo): string {
  return `row_security_active(${oidOf(table)})`;
}

/** The bit of `pg_trigger.tgtype` for a trigger on updates. */
const ON_UPDATE = 16;

/**
 * Only an update makes a transaction with an older snapshot fail to lock a row, so this sets a column to itself. It
 * takes a block, because the catalog has to tell which column the role may set. A table with a trigger on updates is
 * left alone, as the trigger would record a change, or make one.
 */
function trace(id: readonly ColumnInfo[]): string {
  const { table } = itemAt(id, 0);
  const oid = oidOf(table);
  const triggers = `select from pg_trigger where tgrelid = ${oid} and not tgisinternal and tgtype & ${ON_UPDATE} > 0`;
  const settable =
    `attrelid = ${oid} and attnum > 0 and not attisdropped and attgenerated = '' and attidentity <> 'a' ` +
    "and has_column_privilege(attrelid, attnum, 'update') and has_column_privilege(attrelid, attnum, 'select') " +
    "and pg_column_is_updatable(attrelid, attnum, false)";
  const start = stringLiteral(`update ${tableName(table)} set `);
  const end = stringLiteral(` where ${pinned(id, id.map(({ name }) => quote(name)))}`);
  const hasSnapshot = "current_setting('transaction_isolation') <> 'read committed'";
  const block = [
    "declare has_trigger boolean := false; target text; begin",
    `if has_table_privilege('pg_catalog.pg_trigger', 'select') then has_trigger := exists (${triggers}); end if;`,
    `select quote_ident(attname) into target from pg_attribute where ${settable} order by attnum desc limit 1;`,
    `if target is not null and not has_trigger then execute ${start} || target || ' = ' || target || ${end};`,
    `elsif ${hasSnapshot} then perform ${fail("isolation", "0")}; end if;`,
    "end",
  ];
  return `do ${stringLiteral(block.join(" "))}`;
}

export const locks: Locks = { clause, pin, pinned, mayPassOver, trace };
