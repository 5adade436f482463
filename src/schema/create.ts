// Creates the tables of aggregates, or gives the SQL that would.
import type { Definition } from "../api/definition.ts";
import type { Store } from "../api/store.ts";
import type { Dialect } from "../seam/dialect.ts";
import { contextOf, writeAtomically } from "../store/store.ts";
import { createTableSql } from "./ddl.ts";
import { realTables } from "./real_tables.ts";

/** Tables may share a PostgreSQL schema or a sequence, which is then created once. */
function createAllSql(dialect: Dialect, definitions: readonly Definition[]): string[] {
  const statements = realTables(dialect, definitions).flatMap((table) => createTableSql(dialect, table));
  return [...new Set(statements)];
}

/** The DDL of the aggregates' tables, with keys, foreign keys and the indexes that loading needs. */
export function schemaSql(dialect: Dialect, definitions: readonly Definition[]): string {
  return createAllSql(dialect, definitions).map((sql) => `${sql};\n`).join("\n");
}

/**
 * Runs {@linkcode schemaSql} as one transaction. Tables that exist keep their columns and rows. Several processes may
 * call it at once.
 */
export async function createSchema(store: Store, definitions: readonly Definition[]): Promise<void> {
  const context = contextOf(store);
  const creating = createAllSql(context.dialect, definitions);
  if (!creating.length) return;
  const { lock = [] } = context.dialect.ddl;
  await writeAtomically(context, [...lock, ...creating].map((sql) => ({ sql, params: [] })));
}
