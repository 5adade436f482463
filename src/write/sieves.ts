// Keeps a write from the rows that a table's replaced `select` hides.
import type { Table } from "../mapping/model.ts";
import { ownColumns } from "../rows/keys.ts";
import { type Builder, equalSql } from "../sql/builder.ts";
import { columnSql, tableSql } from "../sql/tables.ts";
import { isComparable } from "./old_values.ts";

/**
 * How the rows that a replaced `select` gives are told from hidden ones of the same owner. Each way is taken only when
 * those before it have failed.
 *
 * - `key`: there are no such hidden rows.
 * - `values`: the `select` has to give a row with the same id, or the same values.
 * - `alone`: a hidden row has those too, as when a film and a book have the same id and the same tag. The `select` is
 *   run on each row alone, by giving that row the table's name.
 */
export const SIEVES = ["key", "values", "alone"] as const;
export type Sieve = typeof SIEVES[number];

/** The tests of whether a table's replaced `select` gives the current row of the real table. */
export function visibleSql(b: Builder, sieve: Sieve, table: Table): string[] {
  if (sieve === "key" || !table.statements.select || table.role === "root") return [];
  const { quote, currentRow, exact } = b.dialect;
  const compared = sieve === "values" && !table.id.length ? ownColumns(table).filter(isComparable) : [];
  const sides = (alias: string) => [
    ...[...table.references, ...table.id].map((column) => columnSql(b, column, alias)),
    ...compared.map((column) => exact(column, columnSql(b, column, alias))),
  ];
  const given = `select 1 from ${tableSql(b, table, "loaded", "_s")} where ${equalSql(sides("_s"), sides(table.name))}`;
  if (sieve === "values" || !currentRow) return [`exists (${given})`];
  const name = quote(table.name);
  const alone = `with ${name} as (select * from _row) ${given}`;
  return [`exists (with _row as (${currentRow(table, name)}) select 1 where exists (${alone}))`];
}
