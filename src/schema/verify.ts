import type { Definition } from "../api/definition.ts";
import type { Store } from "../api/store.ts";
import { modelOf } from "../mapping/aggregate.ts";
import { type Column, databaseMakesId, type Model, type Shape, type Table } from "../mapping/model.ts";
import type { AnyOptions } from "../mapping/options.ts";
import type { TableInfo } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Result } from "../seam/driver.ts";
import { statement } from "../sql/builder.ts";
import { contextOf } from "../store/store.ts";
import { defOf } from "../zod.ts";
import { createSequenceSql, createTableSql, indexSql, type RealTable, realTables, sequenceOf } from "./ddl.ts";

/** Something that the live database lacks or contradicts. */
export interface SchemaProblem {
  /** What is missing or wrong. `id` is an id that the database is to make but would not. */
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

interface LiveColumn {
  readonly name: string;
  readonly type: string;
  readonly notNull: boolean;
  /** Whether an insert that leaves it out gives it a value. */
  readonly filled: boolean;
}

/** What the database has of one table. */
interface Live {
  readonly columns: readonly LiveColumn[];
  /** The columns that lead an index. */
  readonly indexed: readonly string[];
  readonly lacksSequence: boolean;
  readonly isEmpty: boolean;
}

const REBUILD = "Copy the rows into a table made like this, with any columns that are not mapped, then rename it:";

const script = (statements: readonly string[]) => statements.map((sql) => `${sql};`).join("\n");

/** Whether a column can hold NULL only because a draft may leave out its own field. */
function isOnlyOptional({ table, field }: Column): boolean {
  let shape: Shape | undefined = table.shape;
  for (const name of field) {
    if (shape?.kind !== "object" || shape !== table.shape && (shape.nullable || shape.optional)) return false;
    shape = shape.fields.find((each) => each.name === name);
  }
  return field.length > 0 && !!shape?.optional && !shape.nullable;
}

function isSupplied(models: readonly Model[], column: Column): boolean {
  return models.some(({ version }) => version?.column === column) ||
    column.table.stamps.some(({ role, shape }) => shape.column === column && role.endsWith("At"));
}

function optionsOf(models: readonly Model[], table: Table): AnyOptions | undefined {
  if (!table.parent) return models.find(({ root }) => root === table)!.options;
  return table.field.reduce((options, name) => options?.fields?.[name], optionsOf(models, table.parent));
}

/** A document is never a bare number, so whatever holds a list of scalars as JSON holds it too. */
function accepts({ ddl }: Dialect, column: Column, type: string): boolean {
  const isDocument = column.kind === "json" && /^(object|array|tuple|record|map|set)$/.test(defOf(column.core).type);
  return ddl.accepts(column, type) ||
    isDocument && !type.endsWith("[]") && ddl.accepts({ ...column, element: { kind: "text" } }, type);
}

function problemsOf(dialect: Dialect, real: RealTable, live: Live, models: readonly Model[]): SchemaProblem[] {
  const { ddl, quote } = dialect, first = real.uses[0]!, table = first.name, problems: SchemaProblem[] = [];
  const create = () => script(createTableSql(dialect, real));
  if (!live.columns.length) {
    return [{ kind: "table", table, message: `The table "${table}" is missing`, sql: create() }];
  }
  // A database that cannot alter columns is SQLite, which also ignores the case of names.
  const fold = (name: string) => ddl.alter ? name : name.toLowerCase();
  const unmapped = new Map(live.columns.map((column) => [fold(column.name), column]));
  const add = (kind: SchemaProblem["kind"], { name }: Column, found: string, sql: string) =>
    problems.push({ kind, table, column: name, message: `The column "${table}"."${name}" ${found}`, sql });
  const alter = (column: Column, change: "type" | "null" | "notNull" | "id") =>
    ddl.alter ? `${ddl.alter(column, change)};` : `${REBUILD}\n${create()}`.replace(/^/gm, "-- ");
  const inserts = real.uses.some(({ write, statements }) => write !== "never" && !statements.insert);

  for (const { column, required, made } of real.columns) {
    const found = unmapped.get(fold(column.name)), sequence = made && inserts && sequenceOf(dialect, column);
    const isIndex = column.table.role === "list" && column === column.table.slot!.column;
    const needsValue = required && !column.defaulted && !column.origin && !isIndex;
    unmapped.delete(fold(column.name));
    if (sequence && live.lacksSequence) {
      const sql = script(createSequenceSql(dialect, sequence));
      add("id", column, `takes its ids from the sequence "${sequence.name}", which is missing`, sql);
    }
    if (!found) {
      if (column.readSql || column.table.statements.select) continue;
      // Rows that exist have no value for it, so NOT NULL is reported next, once they can be filled.
      const type = ddl.type(column) + (required && live.isEmpty ? " not null" : "");
      const advice = needsValue && !live.isEmpty ? "; add it, then give the stored rows a value" : "";
      const sql = `alter table ${dialect.table(first)} add column ${quote(column.name)} ${type};`;
      add("column", column, `is missing${advice}`, sql);
      continue;
    }
    if (!column.readSql && !accepts(dialect, column, found.type)) {
      const problem = `is ${found.type || "untyped"}, which does not hold every ${column.kind} value as it is`;
      add("type", column, problem, alter(column, "type"));
    }
    if (!inserts || column.write === "never") continue;
    // A field is often optional only so that the column's default, or Rootball, can supply it.
    if (found.notNull && !required && !(isOnlyOptional(column) && (found.filled || isSupplied(models, column)))) {
      add("nullability", column, "is NOT NULL, but its field may be null or absent", alter(column, "null"));
    }
    if (!found.notNull && needsValue && !column.readSql) {
      add("nullability", column, "allows NULL, which its field would refuse to load", alter(column, "notNull"));
    }
    // Integer ids are the database's by default, but the caller may be giving every one.
    if (made && !found.filled && !sequence && optionsOf(models, column.table)?.generate) {
      add("id", column, "is an id that the database is to make, but it has no default", alter(column, "id"));
    }
  }
  for (const { name, notNull, filled } of inserts ? unmapped.values() : []) {
    if (!notNull || filled) continue;
    const column = { ...first.columns[0]!, name };
    add("nullability", column, "is NOT NULL and has no default, but no field fills it", alter(column, "null"));
  }
  const leading = new Set(live.indexed.map(fold));
  for (const use of real.uses) {
    const columns = use.index?.slice(0, 1) ?? use.references, [reference] = columns;
    if (!reference || use.statements.select || columns.some(({ name }) => leading.has(fold(name)))) continue;
    leading.add(fold(reference.name));
    const sql = `${indexSql(dialect, use, false)};`;
    add("index", reference, "has no index, so each load scans the table", sql);
  }
  return problems;
}

function liveColumns({ rows }: Result): LiveColumn[] {
  return rows.map((row) => ({
    name: String(row[0]),
    type: String(row[1]),
    notNull: Number(row[2]) > 0,
    filled: Number(row[3]) > 0,
  }));
}

/** Lists what the live database lacks or contradicts, each with the SQL that would mend it. It changes nothing. */
export async function verifySchema(store: Store, definitions: readonly Definition[]): Promise<SchemaProblem[]> {
  const { dialect, scope } = contextOf(store), tables = realTables(dialect, definitions);
  if (!tables.length) return [];
  const models = definitions.map(modelOf);
  const ask = (select: Dialect["ddl"]["columns"], of: TableInfo) => statement(dialect, ({ bind }) => select(of, bind));
  // The catalog describes a sequence as it does a table.
  const catalog = tables.flatMap(({ uses: [first] }) => [
    ask(dialect.ddl.columns, first!),
    ask(dialect.ddl.indexed, first!),
    ask(dialect.ddl.columns, databaseMakesId(first!) && sequenceOf(dialect, first!.id[0]!) || first!),
  ]);
  const results = await scope.transaction((tx) => tx.read(catalog), { readOnly: true });

  const problems: SchemaProblem[] = [];
  for (const [i, table] of tables.entries()) {
    const [described, indexed, sequence] = results.slice(3 * i) as [Result, Result, Result];
    const live: Live = {
      columns: liveColumns(described),
      indexed: indexed.rows.map((row) => String(row[0])),
      lacksSequence: !sequence.rows.length,
      isEmpty: false,
    };
    let found = problemsOf(dialect, table, live, models);
    if (found.some(({ kind }) => kind === "column")) {
      const [any] = await scope.read([{ sql: `select 1 from ${dialect.table(table.uses[0]!)} limit 1`, params: [] }]);
      found = problemsOf(dialect, table, { ...live, isEmpty: !any!.rows.length }, models);
    }
    problems.push(...found);
  }
  return problems;
}
