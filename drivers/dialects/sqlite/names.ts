// How SQLite names tables and columns.
import type { DialectNames, TableInfo } from "../../../src/seam/mod.ts";

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A table's schema is PostgreSQL's, and means nothing here. */
export function tableName({ name }: TableInfo): string {
  return quote(name);
}

export const names: DialectNames = { rowId: ["_rowid_"], quote, table: tableName };
