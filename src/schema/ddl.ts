// The statements that create a real table, with its keys, its indexes and what has to exist before it.
import { itemAt } from "../collections.ts";
import { MappingError } from "../errors.ts";
import type { ChildTable, Column, Table } from "../mapping/model.ts";
import { shorten } from "../mapping/names.ts";
import type { TableInfo } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";
import { isWritten, type RealColumn, type RealTable } from "./real_tables.ts";

type Key = readonly Column[];

function namesSql(dialect: Dialect, columns: readonly Column[]): string {
  return columns.map(({ name }) => dialect.quote(name)).join(", ");
}

/** Creates the PostgreSQL schema of a table or a sequence. A dialect that leaves it out of names has no schemas. */
function createNamespaceSql(dialect: Dialect, member: TableInfo): string[] {
  if (!member.schema || dialect.table(member) === dialect.quote(member.name)) return [];
  return [`create schema if not exists ${dialect.quote(member.schema)}`];
}

/** The sequence that makes a table's ids, on a database that has sequences. */
export function sequenceOf(dialect: Dialect, { generate }: Table): TableInfo | undefined {
  if (typeof generate !== "object" || !dialect.nextValue) return undefined;
  const parts = generate.sequence.split(".");
  return { name: itemAt(parts, -1), schema: parts.at(-2) };
}

export function createSequenceSql(dialect: Dialect, sequence: TableInfo): string[] {
  return [...createNamespaceSql(dialect, sequence), `create sequence if not exists ${dialect.table(sequence)}`];
}

function isSameKey(a: Key, b: Key): boolean {
  return a.length === b.length && a.every(({ name }, i) => name === b[i]?.name);
}

/** Without an id, writers that share a table may each have a key of their own. The table then has no primary key. */
function primaryKeyOf({ uses: [first, ...others] }: RealTable): Key {
  if (first.id.length) return first.key;
  const isCommon = others.filter(isWritten).every(({ key }) => isSameKey(key, first.key));
  return isCommon ? first.key : [];
}

/** The columns of the primary key whose values the database makes, from a sequence or by itself. */
function madeIdsOf({ columns }: RealTable, primaryKey: Key): Column[] {
  return columns.filter(({ column, made }) => made && primaryKey.includes(column)).map(({ column }) => column);
}

/** An id that the database makes by itself. The dialect's words for it include `primary key`. */
function identitySql(dialect: Dialect, column: Column): string {
  const type = dialect.ddl.madeId(column);
  if (type) return `${dialect.quote(column.name)} ${type}`;
  const problem = `this database makes no ${column.kind} ids by itself; set "generate", or write the table's DDL`;
  throw new MappingError(column.table.path, problem);
}

function plainColumnSql(dialect: Dialect, { column, required }: RealColumn, primaryKey: Key): string {
  const notNull = required || primaryKey.includes(column) ? " not null" : "";
  return `${dialect.quote(column.name)} ${dialect.ddl.type(column)}${notNull}`;
}

/** The columns, followed by the primary key unless one of them declares it. */
function columnsSql(dialect: Dialect, real: RealTable, primaryKey: Key): string[] {
  const identities = madeIdsOf(real, primaryKey).filter(({ table }) => !sequenceOf(dialect, table));
  const lines = real.columns.map((each) =>
    identities.includes(each.column) ? identitySql(dialect, each.column) : plainColumnSql(dialect, each, primaryKey)
  );
  if (identities.length || !primaryKey.length) return lines;
  return [...lines, `primary key (${namesSql(dialect, primaryKey)})`];
}

/** A use that only reads cannot vouch for its key, which is made unique only if its children's foreign keys need it. */
function needsUniqueKey(use: Table, primaryKey: Key): boolean {
  if (!use.key.length || isSameKey(use.key, primaryKey)) return false;
  return isWritten(use) || use.children.length > 0;
}

function foreignKeySql(dialect: Dialect, { references, parent }: ChildTable): string {
  const target = `${dialect.table(parent)} (${namesSql(dialect, parent.key)})`;
  return `foreign key (${namesSql(dialect, references)}) references ${target}`;
}

/** The unique keys and the foreign keys. Where some use writes, those that only read add no foreign key. */
function constraintsSql(dialect: Dialect, { uses }: RealTable, primaryKey: Key): string[] {
  const keyed = uses.filter((use) => needsUniqueKey(use, primaryKey));
  const owners = uses.some(isWritten) ? uses.filter(isWritten) : uses;
  const uniqueKeys = keyed.map(({ key }) => `unique (${namesSql(dialect, key)})`);
  const foreignKeys = owners.flatMap((use) => use.role === "root" ? [] : [foreignKeySql(dialect, use)]);
  return [...new Set([...uniqueKeys, ...foreignKeys])];
}

/**
 * A load finds children by their back reference. The key starts with that, unless it is an id or there is none. A list
 * with local ids is keyed by those, so its positions need an index too.
 */
function needsIndex(use: Table): boolean {
  if (use.role === "root") return use.index !== undefined;
  if (use.id.length || !use.key.length) return true;
  return use.role === "list" && use.localId.length > 0;
}

/**
 * Whether every save can keep the index unique after each of its statements. That holds for the positions of a list,
 * and for a one-to-one child of the root that has no children itself.
 */
function staysUnique(use: Table): boolean {
  if (!isWritten(use)) return false;
  if (use.role === "one") return use.parent.role === "root" && !use.children.length;
  return use.role === "list";
}

/** Creates the index that loading needs. */
export function createIndexSql(dialect: Dialect, use: Table, kind: "index" | "unique index"): string {
  const columns = use.index ?? [...use.references, ...use.slot?.columns ?? []];
  const columnNames = columns.map(({ name }) => name).join("_");
  const name = dialect.quote(shorten(`${use.name}_${columnNames}_idx`));
  return `create ${kind} if not exists ${name} on ${dialect.table(use)} (${namesSql(dialect, columns)})`;
}

function indexesSql(dialect: Dialect, { uses }: RealTable): string[] {
  return uses.filter(needsIndex).map((use) =>
    createIndexSql(dialect, use, staysUnique(use) ? "unique index" : "index")
  );
}

/** What has to exist before the table: its PostgreSQL schema, and the sequence of its ids. */
function prerequisitesSql(dialect: Dialect, real: RealTable, primaryKey: Key): string[] {
  const sequences = madeIdsOf(real, primaryKey).flatMap(({ table }) => sequenceOf(dialect, table) ?? []);
  const statements = [
    ...createNamespaceSql(dialect, real.uses[0]),
    ...sequences.flatMap((sequence) => createSequenceSql(dialect, sequence)),
  ];
  return [...new Set(statements)];
}

/** Every statement that a table needs, in order. Each does nothing if its object exists. */
export function createTableSql(dialect: Dialect, real: RealTable): string[] {
  const primaryKey = primaryKeyOf(real);
  const lines = [...columnsSql(dialect, real, primaryKey), ...constraintsSql(dialect, real, primaryKey)];
  const table = `create table if not exists ${dialect.table(real.uses[0])} (\n  ${lines.join(",\n  ")}\n)`;
  return [...prerequisitesSql(dialect, real, primaryKey), table, ...indexesSql(dialect, real)];
}
