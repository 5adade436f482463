// How PostgreSQL names tables and columns.
import type { DialectNames, TableInfo } from "../../../src/seam/mod.ts";

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function tableName({ name, schema }: TableInfo): string {
  return schema ? `${quote(schema)}.${quote(name)}` : quote(name);
}

export const names: DialectNames = {
  // Rows in two partitions of one table can have the same ctid.
  rowId: ["tableoid", "ctid"],
  quote,
  table: tableName,
};
