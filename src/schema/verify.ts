// Checks a live database against aggregates.
import type { Definition } from "../api/definition.ts";
import type { Store } from "../api/store.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Model } from "../mapping/model.ts";
import type { Context } from "../store/context.ts";
import { contextOf } from "../store/store.ts";
import { hasRows, readCatalog, type TablePair } from "./catalog.ts";
import { type Comparison, problemsOf, type SchemaProblem } from "./problems.ts";
import { realTables } from "./real_tables.ts";

/** Whether the table has rows matters only if a column is missing, so only then is a query spent on it. */
async function verifyTable(context: Context, models: readonly Model[], pair: TablePair): Promise<SchemaProblem[]> {
  const comparison: Comparison = { ...pair, dialect: context.dialect, models, hasRows: true };
  const problems = problemsOf(comparison);
  if (!problems.some(({ kind }) => kind === "column")) return problems;
  return problemsOf({ ...comparison, hasRows: await hasRows(context, pair.real.uses[0]) });
}

/** Lists what the live database lacks or contradicts, each with the SQL that would mend it. It changes nothing. */
export async function verifySchema(store: Store, definitions: readonly Definition[]): Promise<SchemaProblem[]> {
  const context = contextOf(store);
  const tables = realTables(context.dialect, definitions);
  if (!tables.length) return [];
  const models = definitions.map((definition) => modelOf(definition));
  const problems: SchemaProblem[] = [];
  for (const pair of await readCatalog(context, tables)) problems.push(...await verifyTable(context, models, pair));
  return problems;
}
