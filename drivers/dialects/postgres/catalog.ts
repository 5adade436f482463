// What PostgreSQL's catalog tells of existing tables.
import type { Bind, DialectCatalog, TableInfo } from "../../../src/seam/mod.ts";
import { arrayText, stringLiteral } from "./literals.ts";
import { tableName } from "./names.ts";

/** FROM and WHERE for a table's own columns, as `a`, with their types, as `t`. A missing table has none. */
function fromColumns(table: TableInfo, bind: Bind): string {
  const from = "from pg_attribute a join pg_type t on t.oid = a.atttypid";
  const ofTable = `a.attrelid = to_regclass(${bind(tableName(table))})`;
  return `${from} where ${ofTable} and a.attnum > 0 and not a.attisdropped`;
}

/** A column is filled in by its own default, as an identity, or by the default of its domain. */
const HAS_DEFAULT = "(a.atthasdef or a.attidentity <> '' or t.typdefault is not null)";

function defaults(table: TableInfo, columns: readonly string[], bind: Bind): string {
  const from = fromColumns(table, bind);
  return `select 1 ${from} and a.attname = any(${bind(arrayText(columns))}) and ${HAS_DEFAULT}`;
}

export function oidOf(table: TableInfo): string {
  return `${stringLiteral(tableName(table))}::regclass`;
}

/** A view, a partitioned table and a foreign table have no file. Their rows are in tables that may have triggers. */
function keepsRowsElsewhere(table: TableInfo): string {
  return `pg_relation_filenode(${oidOf(table)}) is null`;
}

/**
 * Finds the user's triggers, rules, and tables that inherit, by their dependence on a table. Unlike `pg_trigger`,
 * `pg_depend` shows no code, and so is not hidden from roles. A statement that names a hidden table is refused whether
 * or not it comes to read it.
 */
export function hasDependents(oids: string): string {
  const onTables = `refclassid = 'pg_class'::regclass and refobjid in (${oids}) and refobjsubid = 0`;
  // `a` is for what is dropped with the table, unlike the rule of a view on it. `n` leaves out its indexes.
  const isOwnCode = "deptype = 'a' and classid in ('pg_trigger'::regclass, 'pg_rewrite'::regclass)";
  const inherits = "deptype = 'n' and classid = 'pg_class'::regclass";
  return `exists (select from pg_depend where ${onTables} and (${isOwnCode} or ${inherits}))`;
}

/** Whether a foreign key from one of the tables (`conrelid`) to another (`confrelid`), not its parent, changes rows. */
export function hasActions(tables: readonly TableInfo[]): string {
  const oids = tables.map(oidOf).join(", ");
  const notBackReferences = tables.flatMap((table) =>
    table.parent ? [`(conrelid, confrelid) <> (${oidOf(table)}, ${oidOf(table.parent)})`] : []
  );
  // `a` is NO ACTION, and `r` is RESTRICT.
  const changesRows = "(confupdtype not in ('a', 'r') or confdeltype not in ('a', 'r'))";
  const tests = [`conrelid in (${oids})`, `confrelid in (${oids})`, changesRows, ...notBackReferences];
  return `exists (select from pg_constraint where ${tests.join(" and ")})`;
}

function triggers(tables: readonly TableInfo[]): string {
  const oids = tables.map(oidOf).join(", ");
  const reasons = [...tables.map(keepsRowsElsewhere), hasDependents(oids), hasActions(tables)];
  return `(${reasons.join(" or ")})`;
}

/** The name of the type beneath `t`. Any enum is `enum`, any row type `composite`, and an array of one ends in `[]`. */
function baseTypeName(): string {
  // A domain may be built on another, so they are followed down to the type that has no base.
  const step = "select oid, typbasetype from pg_type, d where oid = base";
  const domains = `d(id, base) as (select t.oid, t.typbasetype union all ${step})`;
  const baseOid = `(with recursive ${domains} select id from d where base = 0)`;
  // `b` is the base type, and `e` the type of its elements.
  const from = "from pg_type b left join pg_type e on e.oid = b.typelem";
  const brackets = "case when e.oid is null then '' else '[]' end";
  const ofEnum = `when 'e' in (b.typtype, e.typtype) then 'enum' || ${brackets}`;
  const ofRow = `when 'c' in (b.typtype, e.typtype) then 'composite' || ${brackets}`;
  const name = `case ${ofEnum} ${ofRow} else format_type(b.oid, null) end`;
  return `(select ${name} ${from} where b.oid = ${baseOid})`;
}

/** A text in small letters, with one space around each of its words and no punctuation: `NEW."a"` is ` new a `. */
function wordsOf(text: string): string {
  return `regexp_replace(lower(' ' || ${text} || ' '), '[^[:alnum:]_]+', ' ', 'g')`;
}

/**
 * Selects the `call` and the function's `code` of each trigger that runs before a row is inserted into the table of
 * `a`, or into a partition of it. Functions tell those to a role that may read neither `pg_trigger` nor `pg_proc`.
 */
function selectInsertTriggers(): string {
  const tables = "array(select relid::oid from pg_partition_tree(a.attrelid)) || a.attrelid";
  const onTables = `d.refclassid = 'pg_class'::regclass and d.refobjid = any(${tables})`;
  const definition = "pg_get_triggerdef(d.objid)";
  const isEarly = `d.classid = 'pg_trigger'::regclass and ${definition} ~ ' BEFORE INSERT .* FOR EACH ROW '`;
  // A built-in function has no such row.
  const ofFunction = "f.classid = d.classid and f.objid = d.objid and f.refclassid = 'pg_proc'::regclass";
  const from = `pg_depend d left join pg_depend f on ${ofFunction}`;
  const call = `substring(${definition} from ' EXECUTE FUNCTION [^(]*(.*)')`;
  return `select ${call} as call, pg_get_functiondef(f.refobjid) as code from ${from} where ${onTables} and ${isEarly}`;
}

/** What a trigger does cannot be known. It is trusted with a column that it names, and with all if it sets the row. */
function isSetByTrigger(): string {
  const isArgument = `strpos(${wordsOf("call")}, ${wordsOf("a.attname")}) > 0`;
  const isNamed = `strpos(${wordsOf("code")}, ${wordsOf("'new.' || a.attname")}) > 0`;
  const setsRow = "code ~* '[[:<:]](new[[:space:]]*:?=|into[[:space:]]+new[[:space:];])'";
  return `exists (select from (${selectInsertTriggers()}) _t where ${isArgument} or ${isNamed} or ${setsRow})`;
}

export function selectColumns(table: TableInfo, bind: Bind): string {
  const notNull = "(a.attnotnull or t.typnotnull)";
  const isGenerated = "(a.attgenerated <> '' or a.attidentity = 'a')";
  const isOfView = "(select relkind in ('v', 'm') from pg_class where oid = a.attrelid)";
  const flags = [notNull, HAS_DEFAULT, isGenerated, isSetByTrigger(), isOfView].map((flag) => `${flag}::int`);
  return `select a.attname, ${baseTypeName()}, ${flags.join(", ")} ${fromColumns(table, bind)}`;
}

/** An index that is partial or unfinished does not count. A view or a foreign table can have none, and so passes. */
export function selectIndexed(table: TableInfo, bind: Bind): string {
  const leads = "i.indrelid = a.attrelid and i.indkey[0] = a.attnum";
  const hasIndex = `exists (select 1 from pg_index i where ${leads} and i.indisvalid and i.indpred is null)`;
  const isView = "(select relkind in ('v', 'f') from pg_class where oid = a.attrelid)";
  return `select a.attname ${fromColumns(table, bind)} and (${hasIndex} or ${isView})`;
}

export const catalog: DialectCatalog = { defaults, triggers, grantsColumns: true };
