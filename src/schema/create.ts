import type { Definition } from "../api/definition.ts";
import type { Store } from "../api/store.ts";
import type { Dialect } from "../seam/dialect.ts";
import { contextOf, writeAtomically } from "../store/store.ts";
import { createTableSql, realTables } from "./ddl.ts";

function statementsOf(dialect: Dialect, definitions: readonly Definition[]): string[] {
  return [...new Set(realTables(dialect, definitions).flatMap((table) => createTableSql(dialect, table)))];
}

/** The DDL of the aggregates' tables, with keys, foreign keys and the indexes that loading needs. */
export function schemaSql(dialect: Dialect, definitions: readonly Definition[]): string {
  return statementsOf(dialect, definitions).map((sql) => `${sql};\n`).join("\n");
}

/** Runs {@linkcode schemaSql} as one transaction. Tables that exist keep their columns and rows. */
export async function createSchema(store: Store, definitions: readonly Definition[]): Promise<void> {
  const context = contextOf(store), statements = statementsOf(context.dialect, definitions);
  if (statements.length) await writeAtomically(context, statements.map((sql) => ({ sql, params: [] })));
}
