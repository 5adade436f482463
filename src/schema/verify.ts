import type { Column } from "../mapping/model.ts";
import type { Definition } from "../mapping/types.ts";
import { statement } from "../sql/builder.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { Result } from "../store/driver.ts";
import { contextOf, type Store } from "../store/store.ts";
import { createTableSql, indexSql, type RealTable, realTables } from "./ddl.ts";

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

function problemsOf(dialect: Dialect, real: RealTable, described: Result, indexed: Result): SchemaProblem[] {
  const { ddl, quote } = dialect, first = real.uses[0]!, table = first.name, problems: SchemaProblem[] = [];
  const create = createTableSql(dialect, real).map((sql) => `${sql};`).join("\n");
  if (!described.rows.length) {
    return [{ kind: "table", table, message: `The table "${table}" is missing`, sql: create }];
  }
  // A database that cannot alter columns is SQLite, which also ignores the case of names.
  const fold = (name: unknown) => ddl.alter ? String(name) : String(name).toLowerCase();
  const live = new Map(
    described.rows.map((
      row,
    ) => [fold(row[0]), {
      name: String(row[0]),
      type: String(row[1]),
      notNull: Number(row[2]) > 0,
      filled: Number(row[3]) > 0,
    }]),
  );
  const add = (kind: SchemaProblem["kind"], column: string, found: string, sql: string) =>
    problems.push({ kind, table, column, message: `The column "${table}"."${column}" ${found}`, sql });
  const alter = (column: Column, change: "type" | "null" | "notNull" | "id") =>
    ddl.alter
      ? `${ddl.alter(column, change)};`
      : `Copy the rows into a table made like this, then rename it:\n${create}`.replace(/^/gm, "-- ");
  const inserts = real.uses.some(({ write, statements }) => write !== "never" && !statements.insert);

  for (const { column, required, made } of real.columns) {
    const { name } = column, found = live.get(fold(name));
    live.delete(fold(name));
    if (!found) {
      // Rows that exist have no value for it, so NOT NULL is reported next, once they can be filled.
      if (!column.readSql && !column.table.statements.select) {
        add(
          "column",
          name,
          "is missing",
          `alter table ${dialect.table(first)} add column ${quote(name)} ${ddl.type(column)};`,
        );
      }
      continue;
    }
    if (!column.readSql && !ddl.accepts(column, found.type)) {
      add(
        "type",
        name,
        `is ${found.type || "untyped"}, which does not hold every ${column.kind} value as it is`,
        alter(column, "type"),
      );
    }
    if (made && inserts && !found.filled && !(typeof column.table.generate === "object" && dialect.nextValue)) {
      add("id", name, "is an id that the database is to make, but it has no default", alter(column, "id"));
    }
    if (!inserts || column.write === "never") continue;
    // An optional field that is left out can rely on the column's default, until it is cleared.
    if (found.notNull && !required) {
      add("nullability", name, "is NOT NULL, but its field may be null or absent", alter(column, "null"));
    }
    if (!found.notNull && required && !column.defaulted && !column.readSql && !column.origin) {
      add("nullability", name, "allows NULL, which its field would refuse to load", alter(column, "notNull"));
    }
  }
  for (const { name, notNull, filled } of inserts ? live.values() : []) {
    if (notNull && !filled) {
      add(
        "nullability",
        name,
        "is NOT NULL and has no default, but no field fills it",
        alter({ ...first.columns[0]!, name }, "null"),
      );
    }
  }
  const leading = new Set(indexed.rows.map((row) => fold(row[0])));
  for (const use of real.uses) {
    const [reference] = use.references;
    if (reference && !use.references.some(({ name }) => leading.has(fold(name)))) {
      add(
        "index",
        reference.name,
        "refers to the parent but has no index, so each load scans the table",
        `${indexSql(dialect, use, false)};`,
      );
    }
  }
  return problems;
}

/** Lists what the live database lacks or contradicts, each with the SQL that would mend it. It changes nothing. */
export async function verifySchema(store: Store, definitions: readonly Definition[]): Promise<SchemaProblem[]> {
  const { dialect, scope } = contextOf(store), tables = realTables(dialect, definitions);
  const statements = tables.flatMap(({ uses: [table] }) =>
    [dialect.ddl.columns, dialect.ddl.indexed].map((select) => statement(dialect, ({ bind }) => select(table!, bind)))
  );
  const results = statements.length ? await scope.transaction((tx) => tx.read(statements), { readOnly: true }) : [];
  return tables.flatMap((table, i) => problemsOf(dialect, table, results[2 * i]!, results[2 * i + 1]!));
}
