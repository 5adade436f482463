// The statement that updates any number of rows of one table, each in columns of its own.
import type { Column, Table } from "../mapping/model.ts";
import type { StoredRow } from "../rows/row.ts";
import { type Builder, builder, equalSql } from "../sql/builder.ts";
import { type Input, type Operand, source } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { customRewrite, customUpdate } from "./custom.ts";
import { joinSql, keyWithIndex, lookupOf } from "./lookup.ts";
import type { Park, Update } from "./step.ts";
import { type Command, commandsOf, nextOperand, writeCommands, type Writer } from "./writer.ts";

/** The new value of one column in each row, or `undefined` for a row that leaves it alone. */
interface Setting {
  readonly column: Column;
  readonly cells: readonly (Operand | undefined)[];
}

/** A root is also found by its version, which is how a stale save misses. */
function keyWithVersion({ model: { version } }: Writer, table: Table): readonly Column[] {
  return version && table.role === "root" ? [...keyWithIndex(table), version.column] : keyWithIndex(table);
}

/** The bound rows have the new values, then the keys, then a flag for each column that only some rows set. */
function updateSql(
  writer: Writer,
  b: Builder,
  table: Table,
  rows: readonly StoredRow[],
  settings: readonly Setting[],
): string {
  const { dialect } = b;
  const lookup = lookupOf(b, table, rows, keyWithVersion(writer, table));
  const partial = settings.filter(({ cells }) => cells.includes(undefined));
  const inputs: Input[] = [
    ...settings.map(({ column, cells }) => ({ column, cells: cells.map((cell) => cell ?? null) })),
    ...lookup.inputs,
    ...partial.map(({ cells }) => ({ cells: cells.map((cell) => cell === undefined ? 0 : 1) })),
  ];
  const { from, values } = source(b, inputs, lookup.use);
  const keys = values.slice(settings.length, settings.length + lookup.inputs.length);
  const flags = values.slice(settings.length + lookup.inputs.length);

  const assignments = settings.map((setting, i) => {
    const { column } = setting;
    const flag = flags[partial.indexOf(setting)];
    const value = flag
      ? `case when ${flag} = 1 then ${values[i]} else ${columnSql(b, column, table.name)} end`
      : values[i];
    return `${dialect.quote(column.name)} = ${value}`;
  });
  const where = from
    ? `from ${from} where ${joinSql(table, lookup.tableSide, lookup.valueSide(keys))}`
    : `where ${equalSql(lookup.tableSide, keys)}`;
  return `update ${dialect.table(table)} set ${assignments.join(", ")} ${where}`;
}

export function updateCommands(writer: Writer, { table, rows }: Update): Command[] {
  const { update } = table.statements;
  if (update) return commandsOf(rows.map((row) => customUpdate(writer, update, row)));
  const changed = new Set(rows.flatMap((row) => row.changed));
  const settings = table.columns.filter((column) => changed.has(column)).map((column) => ({
    column,
    cells: rows.map((row) => row.changed.includes(column) ? nextOperand(writer, row, column) : undefined),
  }));
  const b = builder(writer.dialect);
  const sql = updateSql(writer, b, table, rows.map(({ stored }) => stored), settings);
  return writeCommands(writer, b, table, sql, { count: rows.length });
}

/** The rows are not given back, since a later step moves or deletes each of them. */
export function parkCommands(writer: Writer, { table, rows, firstIndex }: Park): Command[] {
  const { column } = table.slot;
  const { update } = table.statements;
  if (update) {
    return commandsOf(
      rows.map((row, i) => customRewrite(writer, update, row, row.raw.with(column.at, firstIndex + i))),
    );
  }
  const b = builder(writer.dialect);
  const sql = updateSql(writer, b, table, rows, [{ column, cells: rows.map((_, i) => firstIndex + i) }]);
  return writeCommands({ ...writer, returning: false }, b, table, sql, { count: rows.length });
}
