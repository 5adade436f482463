// Reads a table's foreign keys and unique indexes from PostgreSQL's catalog.
import type { Bind, DialectConstraints, TableInfo } from "../../../src/seam/mod.ts";
import { hasActions, hasDependents } from "./catalog.ts";
import { arrayText } from "./literals.ts";
import { tableName } from "./names.ts";

/** The rows of a select as a JSON array of objects. */
function listOf(select: string): string {
  return `(select coalesce(json_agg(_r), '[]') from (${select}) _r)`;
}

/** The names of some columns of a table, from an array of their numbers. */
function namesOf(table: string, numbers: string): string {
  const columns = `unnest(${numbers}) with ordinality k(number, n) join pg_attribute a on a.attnum = k.number`;
  return `array(select a.attname from ${columns} where a.attrelid = ${table} order by k.n)`;
}

const COLUMNS = "select a.attname as name, not (a.attnotnull or t.typnotnull) as nullable " +
  "from pg_attribute a join pg_type t on t.oid = a.atttypid " +
  "where a.attrelid = _t.id and a.attnum > 0 and not a.attisdropped order by a.attnum";

/** A deferred key is listed only if it has an action, since that still runs at once. `a` is "no action". */
const FOREIGN_KEYS = `select conname as name, ${namesOf("conrelid", "conkey")} as columns, ` +
  `array_position(_all.ids, confrelid) - 1 as target, ${namesOf("confrelid", "confkey")} as "targetColumns" ` +
  "from pg_constraint where conrelid = _t.id and contype = 'f' and not (condeferred and confdeltype = 'a') order by 1";

/** An index's column numbers count from 0, and have a 0 for each expression. */
const PARTS = "array(select case when a.attname is null " +
  "then json_build_object('sql', pg_get_indexdef(i.indexrelid, n, true)) " +
  "else json_build_object('column', a.attname) end " +
  "from generate_series(1, i.indnkeyatts) n " +
  "left join pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[n - 1] order by n)";

/** `indnullsnotdistinct` is read through JSON because PostgreSQL 14 lacks it. */
const UNIQUES = `select c.relname as name, ${PARTS} as parts, pg_get_expr(i.indpred, i.indrelid) as "where", ` +
  `coalesce(to_jsonb(i) -> 'indnullsnotdistinct' = 'true', false) as "nullsClash" ` +
  "from pg_index i join pg_class c on c.oid = i.indexrelid where i.indrelid = _t.id and i.indisunique " +
  "and not exists (select from pg_constraint where conindid = i.indexrelid and contype <> 'f' and condeferred) " +
  "order by 1";

const HAS_EXCLUSIONS = "exists (select from pg_constraint where conrelid = _t.id and contype = 'x')";

const HAS_TRIGGERS = `pg_relation_filenode(_t.id) is null or ${hasDependents("_t.id")}`;

const REFERRERS = "(select count(*) from pg_constraint where confrelid = _t.id)";

function select(tables: readonly TableInfo[], bind: Bind): string {
  const names = `unnest(${bind(arrayText(tables.map(tableName)))}::text[]) with ordinality _n(name, n)`;
  const all = `(select array(select to_regclass(name)::oid from ${names} order by n) as ids) _all`;
  const members = Object.entries({
    columns: listOf(COLUMNS),
    foreignKeys: listOf(FOREIGN_KEYS),
    uniques: listOf(UNIQUES),
    hasExclusions: HAS_EXCLUSIONS,
    hasTriggers: HAS_TRIGGERS,
    referrers: REFERRERS,
  }).map(([name, value]) => `'${name}', ${value}`).join(", ");
  const each = "unnest(_all.ids) with ordinality _t(id, n)";
  return `select json_build_object(${members})::text from ${all}, ${each} order by _t.n`;
}

export const constraints: DialectConstraints = { select, hasActions, parse: (value) => JSON.parse(String(value)) };
