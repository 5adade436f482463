// The foreign keys and unique indexes that an aggregate's tables really have, in terms of its model.
import { itemAt } from "../collections.ts";
import { childTables, type Column, type Model, type Table } from "../mapping/model.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { TableConstraints, UniqueInfo } from "../seam/dialect_constraints.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";

/** Columns of one table that refer to columns of another, or of the same. */
export interface ForeignKey {
  readonly name: string;
  readonly table: Table;
  /** The names of its columns. A column that no field maps can still hold up a delete. */
  readonly names: readonly string[];
  /** The columns on both sides, if fields map them all. */
  readonly mapped: { readonly columns: readonly Column[]; readonly targets: readonly Column[] } | undefined;
  readonly target: Table;
  /** Whether it is the table's back reference. */
  readonly isToParent: boolean;
}

/** A part of an index, or its condition, that only the database can work out. */
export interface Expression {
  readonly sql: string;
  readonly table: Table;
  /** The columns that it reads. */
  readonly columns: readonly Column[];
  readonly unmapped: readonly string[];
}

export interface Unique {
  readonly name: string;
  readonly table: Table;
  readonly parts: readonly (Column | Expression)[];
  /** It gives 1 for the rows that a partial index holds. */
  readonly where: Expression | undefined;
  readonly nullsClash: boolean;
}

export interface Constraints {
  /** Those among the aggregate's own tables, with the back references. */
  readonly foreignKeys: readonly ForeignKey[];
  readonly uniques: readonly Unique[];
  /** Whether the table's column of this name takes NULL. */
  isNullable(table: Table, name: string): boolean;
  /** Whether the column refers to any table, and so cannot take a made-up value. */
  isReference(column: Column): boolean;
  /**
   * Whether a row can be deleted and inserted again without a trace: all its columns are written, no trigger looks on,
   * and nothing refers to it but its own children.
   */
  isRecreatable(table: Table): boolean;
  /** Whether an id is unique only together with other columns, as under the primary key (order_id, id). */
  repeatsIds(table: Table): boolean;
  /** Whether rows can clash by what no draft shows, such as overlapping ranges or a generated column. */
  hasHiddenClashes(table: Table): boolean;
}

/** Whether an aggregate's rows are known to refer to each other in other ways than to their parents. */
export function hasInnerKeys(constraints: Constraints | undefined): boolean {
  return constraints?.foreignKeys.some(({ isToParent }) => !isToParent) ?? false;
}

export function isExpression(part: Column | Expression): part is Expression {
  return "sql" in part;
}

/** The thing with a name. SQLite spells a name in its catalog as it was declared, whatever its case in the model. */
function named<T extends { readonly name: string }>(things: readonly T[], name: string): T | undefined {
  return things.find((each) => each.name === name) ??
    things.find((each) => each.name.toLowerCase() === name.toLowerCase());
}

/** A read-only field may share its column with a back reference, which comes first and is the one that is written. */
function columnOf({ columns }: Table, name: string): Column | undefined {
  return named(columns.filter(({ readSql }) => !readSql), name);
}

function allMapped(table: Table, names: readonly string[]): Column[] | undefined {
  const columns = names.map((name) => columnOf(table, name));
  return columns.every((column) => column !== undefined) ? columns : undefined;
}

const IDENTIFIER = /'[^']*'|"((?:[^"]|"")+)"|`([^`]+)`|([\p{L}_][\p{L}\d_$]*)/gu;

function expressionOf(table: Table, facts: TableConstraints, sql: string): Expression {
  const words = Array.from(
    sql.matchAll(IDENTIFIER),
    ([, quoted, ticked, bare]) => quoted?.replaceAll('""', '"') ?? ticked ?? bare,
  );
  const names = new Set(words.flatMap((word) => (word && named(facts.columns, word)?.name) ?? []));
  const columns = [...names].flatMap((name) => columnOf(table, name) ?? []);
  return { sql, table, columns, unmapped: [...names].filter((name) => !columnOf(table, name)) };
}

function uniqueOf(dialect: Dialect, table: Table, facts: TableConstraints, info: UniqueInfo): Unique {
  const expression = (sql: string) => expressionOf(table, facts, sql);
  const parts = info.parts.map((part) =>
    "sql" in part ? expression(part.sql) : columnOf(table, part.column) ?? expression(dialect.quote(part.column))
  );
  const where = info.where === null ? undefined : expression(`case when ${info.where} then 1 end`);
  return { name: info.name, table, parts, where, nullsClash: info.nullsClash };
}

/** The model's own keys. The catalog may not list them: SQLite has no index for a rowid, and a view has none at all. */
function modelKeys(model: Model): Pick<Constraints, "foreignKeys" | "uniques"> {
  const foreignKeys = childTables(model).map((table): ForeignKey => {
    const names = table.references.map(({ name }) => name);
    const mapped = { columns: table.references, targets: table.parent.key };
    return { name: describeKey(table, names), table, names, mapped, target: table.parent, isToParent: true };
  });
  const uniques = model.tables.filter(({ key }) => key.length).map((table): Unique => {
    const name = describeKey(table, table.key.map((column) => column.name));
    return { name, table, parts: table.key, where: undefined, nullsClash: false };
  });
  return { foreignKeys, uniques };
}

function describeKey(table: Table, names: readonly string[]): string {
  return `${table.name} (${names.join(", ")})`;
}

function isRecreatable(table: Table, factsOf: (table: Table) => TableConstraints): boolean {
  const { columns, hasTriggers, referrers } = factsOf(table);
  const isWritten = columns.every(({ name }) => (columnOf(table, name)?.write ?? "never") !== "never");
  const backReferences = table.children.flatMap((child) =>
    factsOf(child).foreignKeys.filter(({ target, columns }) =>
      target === table.at && allMapped(child, columns)?.every(({ origin }) => origin)
    )
  );
  const isPlain = table.role !== "root" && !Object.keys(table.statements).length;
  return isPlain && isWritten && !hasTriggers && referrers === backReferences.length;
}

function repeatsIds(table: Table, uniques: readonly Unique[]): boolean {
  const withId = uniques.filter((unique) =>
    unique.table === table && table.id.every((id) => unique.parts.includes(id))
  );
  return withId.length > 0 && withId.every(({ parts }) => parts.length > table.id.length);
}

function isHidden(part: Column | Expression): boolean {
  return isExpression(part) ? part.unmapped.length > 0 : part.write === "never";
}

/** The statement that reads the constraints, if the dialect can. */
export function constraintsQuery(dialect: Dialect, { tables }: Model): Statement | undefined {
  const { constraints } = dialect;
  return constraints && statement(dialect, ({ bind }) => constraints.select(tables, bind));
}

/** Reads what that statement gave. */
export function constraintsOf(dialect: Dialect, model: Model, rows: Result["rows"]): Constraints {
  const { tables } = model;
  const facts = rows.flatMap((row) => dialect.constraints?.parse(row[0]) ?? []);
  const factsOf = (table: Table) => itemAt(facts, table.at);
  /** Several fields may be stored in the table that a key refers to. */
  const usesOf = (at: number) => tables.filter((table) => dialect.table(table) === dialect.table(itemAt(tables, at)));

  const declared = tables.flatMap((table) =>
    factsOf(table).foreignKeys.flatMap(({ name, columns: names, target: at, targetColumns }) => {
      const columns = allMapped(table, names);
      const isBackReference = columns?.every(({ origin }) => origin);
      return (at === null || isBackReference ? [] : usesOf(at)).map((target): ForeignKey => {
        const targets = allMapped(target, targetColumns);
        const mapped = columns && targets && { columns, targets };
        return { name: name ?? describeKey(table, names), table, names, mapped, target, isToParent: false };
      });
    })
  );
  const uniques = tables.flatMap((table) =>
    factsOf(table).uniques.map((info) => uniqueOf(dialect, table, factsOf(table), info))
  );
  const own = modelKeys(model);
  return {
    foreignKeys: [...own.foreignKeys, ...declared],
    uniques: [...uniques, ...own.uniques],
    isNullable: (table, name) => named(factsOf(table).columns, name)?.nullable ?? false,
    isRecreatable: (table) => isRecreatable(table, factsOf),
    repeatsIds: (table) => repeatsIds(table, uniques),
    hasHiddenClashes: (table) =>
      factsOf(table).hasExclusions || uniques.some((unique) => unique.table === table && unique.parts.some(isHidden)),
    isReference: (column) =>
      factsOf(column.table).foreignKeys.some((key) =>
        key.columns.some((name) => columnOf(column.table, name) === column)
      ),
  };
}
