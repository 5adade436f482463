// Compares a table as it should be with the live one, and says how to mend each difference.
import { itemAt } from "../collections.ts";
import { isStamp, type Model } from "../mapping/model.ts";
import type { ColumnInfo } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { LiveColumn, TablePair } from "./catalog.ts";
import { createIndexSql, createSequenceSql, createTableSql, sequenceOf } from "./ddl.ts";
import { acceptsType, mayWriteNull, needsMadeId, needsValue } from "./demands.ts";
import { isWritten, type RealColumn } from "./real_tables.ts";

/** Something that the live database lacks or contradicts. */
export interface SchemaProblem {
  /** What is missing or wrong. A `column` is missing, or cannot be written. An `id` is not made by the database. */
  readonly kind: "table" | "column" | "type" | "nullability" | "id" | "index";
  /** The table's name. */
  readonly table: string;
  /** The column's name, if the problem is one column's. */
  readonly column?: string;
  /** The problem in words. */
  readonly message: string;
  /** SQL that would mend it. Where SQLite needs the table rebuilt, it is a comment with the table as it should be. */
  readonly sql: string;
}

/** All that is known about one table. */
export interface Comparison extends TablePair {
  readonly dialect: Dialect;
  readonly models: readonly Model[];
  /** Whether the live table has rows, or may have. It changes only the advice for a missing column. */
  readonly hasRows: boolean;
}

/** A problem of one column. `found` completes the sentence that starts with the column's name. */
interface Finding {
  readonly kind: SchemaProblem["kind"];
  readonly column: ColumnInfo;
  readonly found: string;
  readonly sql: string;
}

type Change = Parameters<NonNullable<Dialect["ddl"]["alter"]>>[1];

const REBUILD = "Copy the rows into a table made like this, with any columns that are not mapped, then rename it:";

function script(statements: readonly string[]): string {
  return statements.map((sql) => `${sql};`).join("\n");
}

/** Changes a column or, where the database cannot, tells in a comment how to rebuild the table. */
function alterSql({ dialect, real }: Comparison, column: ColumnInfo, change: Change): string {
  if (dialect.ddl.alter) return `${dialect.ddl.alter(column, change)};`;
  const advice = `${REBUILD}\n${script(createTableSql(dialect, real))}`;
  return advice.replace(/^/gm, "-- ");
}

/** A name as the database compares it. One that cannot alter columns is SQLite, which also ignores their case. */
function foldName({ dialect }: Comparison, name: string): string {
  return dialect.ddl.alter ? name : name.toLowerCase();
}

/** Whether Rootball's own inserts reach the table. If not, its defaults and NOT NULLs are someone else's concern. */
function isInsertedInto({ real }: Comparison): boolean {
  return real.uses.some((use) => isWritten(use) && !use.statements.insert);
}

function checkSequence(table: Comparison, { column, made }: RealColumn): Finding[] {
  const sequence = sequenceOf(table.dialect, column.table);
  if (!made || !sequence || !table.live.lacksSequence || !isInsertedInto(table)) return [];
  const found = `takes its ids from the sequence "${sequence.name}", which is missing`;
  return [{ kind: "id", column, found, sql: script(createSequenceSql(table.dialect, sequence)) }];
}

function checkMissing({ dialect, real, hasRows }: Comparison, wanted: RealColumn): Finding[] {
  const { column, required } = wanted;
  // The user's own SQL may compute the value, and then no column has to hold it.
  if (column.readSql || column.table.statements.select) return [];
  // Rows that exist have no value for it. NOT NULL is left for the next check, once they can be filled.
  const notNull = required && !hasRows ? " not null" : "";
  const advice = needsValue(wanted) && hasRows ? "; add it, then give the stored rows a value" : "";
  const definition = `${dialect.quote(column.name)} ${dialect.ddl.type(column)}${notNull}`;
  const sql = `alter table ${dialect.table(real.uses[0])} add column ${definition};`;
  return [{ kind: "column", column, found: `is missing${advice}`, sql }];
}

function checkType(table: Comparison, { column }: RealColumn, live: LiveColumn): Finding[] {
  if (column.readSql || acceptsType(table.dialect, column, live.type)) return [];
  const found = `is ${live.type || "untyped"}, which does not hold every ${column.kind} value as it is`;
  return [{ kind: "type", column, found, sql: alterSql(table, column, "type") }];
}

function checkNullability(table: Comparison, wanted: RealColumn, live: LiveColumn): Finding[] {
  const { column } = wanted;
  if (live.notNull && mayWriteNull(table.models, wanted, live)) {
    const found = "is NOT NULL, but its field may be null or absent";
    return [{ kind: "nullability", column, found, sql: alterSql(table, column, "null") }];
  }
  if (!live.notNull && needsValue(wanted) && !column.readSql) {
    const found = "allows NULL, which its field would refuse to load";
    return [{ kind: "nullability", column, found, sql: alterSql(table, column, "notNull") }];
  }
  return [];
}

function checkMadeId(table: Comparison, wanted: RealColumn, live: LiveColumn): Finding[] {
  const { column } = wanted;
  if (live.filled || !needsMadeId(table.models, wanted) || sequenceOf(table.dialect, column.table)) return [];
  const found = "is an id that the database is to make, but it has no default";
  return [{ kind: "id", column, found, sql: alterSql(table, column, "id") }];
}

/** The remedy is in the mapping. Dropping the column's expression would also do, but is hardly ever what is meant. */
function generatedFinding({ column }: RealColumn): Finding {
  const remedy = isStamp(column)
    ? `take its field out of "audit", and mark it "readOnly"`
    : `mark its field "readOnly"`;
  const found = `is generated by the database, but saves write it; ${remedy}`;
  return { kind: "column", column, found, sql: `-- Leave the column as it is, and ${remedy}.` };
}

function checkPresent(table: Comparison, wanted: RealColumn, live: LiveColumn): Finding[] {
  const ofType = checkType(table, wanted, live);
  const { column } = wanted;
  if (!isInsertedInto(table) || !isWritten(column) || live.ofView) return ofType;
  // An id is never updated, and an insert leaves it out or overrides the identity.
  if (live.generated && !column.table.id.includes(column)) return [...ofType, generatedFinding(wanted)];
  return [...ofType, ...checkNullability(table, wanted, live), ...checkMadeId(table, wanted, live)];
}

/** A column that no field maps is welcome, unless it makes every insert fail. */
function checkUnmapped(table: Comparison, { name, notNull, filled }: LiveColumn): Finding[] {
  if (!notNull || filled || !isInsertedInto(table)) return [];
  // Lifting NOT NULL takes only the names of the table and the column, so any column can lend the rest.
  const column = { ...itemAt(table.real.uses[0].columns, 0), name };
  const found = "is NOT NULL and has no default, but no field fills it";
  return [{ kind: "nullability", column, found, sql: alterSql(table, column, "null") }];
}

function checkColumns(table: Comparison): Finding[] {
  const findings: Finding[] = [];
  const unmapped = new Map(table.live.columns.map((live) => [foldName(table, live.name), live]));
  for (const wanted of table.real.columns) {
    const name = foldName(table, wanted.column.name);
    const live = unmapped.get(name);
    unmapped.delete(name);
    findings.push(...checkSequence(table, wanted));
    findings.push(...live ? checkPresent(table, wanted, live) : checkMissing(table, wanted));
  }
  for (const live of unmapped.values()) findings.push(...checkUnmapped(table, live));
  return findings;
}

/** Any index will do that starts with a column of the back reference, or with the first of a root's own index. */
function checkIndexes(table: Comparison): Finding[] {
  const findings: Finding[] = [];
  const leading = new Set(table.live.indexed.map((name) => foldName(table, name)));
  for (const use of table.real.uses) {
    const candidates = use.index?.slice(0, 1) ?? use.references;
    const [column] = candidates;
    if (!column || use.statements.select) continue;
    if (candidates.some(({ name }) => leading.has(foldName(table, name)))) continue;
    // The suggested index will serve the other uses of this column too. It is not unique, as stored rows may not be.
    leading.add(foldName(table, column.name));
    const sql = `${createIndexSql(table.dialect, use, "index")};`;
    findings.push({ kind: "index", column, found: "has no index, so each load scans the table", sql });
  }
  return findings;
}

/** The problems of one table, in the order in which to mend them. */
export function problemsOf(table: Comparison): SchemaProblem[] {
  const { dialect, real, live } = table;
  const { name } = real.uses[0];
  if (!live.columns.length) {
    const sql = script(createTableSql(dialect, real));
    return [{ kind: "table", table: name, message: `The table "${name}" is missing`, sql }];
  }
  return [...checkColumns(table), ...checkIndexes(table)].map(({ kind, column, found, sql }) => {
    const message = `The column "${name}"."${column.name}" ${found}`;
    return { kind, table: name, column: column.name, message, sql };
  });
}
