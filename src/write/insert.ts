// The statement that inserts any number of rows into one table.
import { awaitsId, type NextRow } from "../changes/next_row.ts";
import { type Column, databaseMakesId, type Table } from "../mapping/model.ts";
import type { WriteOptions } from "../seam/dialect_writes.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, builder } from "../sql/builder.ts";
import { stopIf } from "../sql/guards.ts";
import { source } from "../sql/source.ts";
import { customInsert } from "./custom.ts";
import { idsOf } from "./made_ids.ts";
import type { CheckDefaults, Insert } from "./step.ts";
import { type Command, commandsOf, nextOperand, writeCommands, type Writer } from "./writer.ts";

/** Whether later statements may need the ids that are made in a table: for children, or to read a root back. */
function areIdsNeeded({ dialect, model }: Writer, table: Table): boolean {
  if (table.role === "root" || table.children.length) return true;
  // Another field in the same real table has its ids counted along with these.
  return model.tables.some((other) => other !== table && dialect.table(other) === dialect.table(table));
}

/** The id column and its value, for a table whose ids come from a sequence that the database has. */
function sequenceOf({ dialect, bind }: Builder, { generate, id: [id] }: Table): { name: string; value: string }[] {
  if (typeof generate !== "object" || !dialect.nextValue || !id) return [];
  return [{ name: id.name, value: dialect.nextValue(generate.sequence, bind) }];
}

function insertSql(writer: Writer, b: Builder, { table, rows, columns, withheld }: Insert): string {
  const { dialect } = b;
  const makesIds = awaitsId(rows[0]);
  const operandOf = (row: NextRow, column: Column) =>
    withheld?.get(row)?.includes(column) ? null : nextOperand(writer, row, column);
  const inputs = columns.map((column) => ({ column, cells: rows.map((row) => operandOf(row, column)) }));
  // Rows of nothing but defaults still need something to be counted by.
  const bound = source(b, inputs.length ? inputs : [{ cells: rows.map(() => 0) }]);
  const sequence = makesIds ? sequenceOf(b, table) : [];
  const names = [...columns, ...sequence].map(({ name }) => dialect.quote(name));
  const values = [...bound.values.slice(0, columns.length), ...sequence.map(({ value }) => value)];
  const from = bound.from && makesIds ? `${bound.from} order by ${bound.ordinal}` : bound.from;
  return dialect.insert(dialect.table(table), names, values, from, !makesIds && databaseMakesId(table));
}

export function insertCommands(writer: Writer, step: Insert): Command[] {
  const { dialect, made } = writer;
  const { table, rows } = step;
  const makesIds = awaitsId(rows[0]);
  const ids: WriteOptions = makesIds ? { makes: idsOf(dialect, made, table), keep: areIdsNeeded(writer, table) } : {};
  const { insert } = table.statements;
  if (insert) return commandsOf(dialect.write(customInsert(writer, insert, rows[0]), { ...ids, custom: true }));
  const b = builder(dialect);
  // Made ids are always counted: they are found again by their positions, which a trigger that skips a row would shift.
  const count = makesIds || writer.checksValues ? rows.length : undefined;
  return writeCommands(writer, b, table, insertSql(writer, b, step), { ...ids, count });
}

export function checkDefaultsStatement({ dialect }: Writer, { table, columns }: CheckDefaults): Statement {
  const names = columns.map(({ name }) => name);
  return stopIf(
    dialect,
    "defaults",
    ({ bind }) => `select count(*) as _n from (${dialect.defaults(table, names, bind)}) _d`,
  );
}
