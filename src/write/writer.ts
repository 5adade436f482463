// What the statements of every step have in common: how they spell a row's values, and how they end.
import { awaitsId, keptCell, type NextRow } from "../changes/next_row.ts";
import { messageOf } from "../errors.ts";
import type { Column, Model, Table } from "../mapping/model.ts";
import { cannotSave } from "../rows/messages.ts";
import { cellAt, ownerOf } from "../rows/row.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { WriteOptions } from "../seam/dialect_writes.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, finish } from "../sql/builder.ts";
import type { AwaitedId, Operand } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { idsOf, type Made } from "./made_ids.ts";
import type { Sieve } from "./sieves.ts";

/** What writing the statements for one step depends on. */
export interface Writer {
  readonly dialect: Dialect;
  readonly model: Model;
  /** The ids that earlier steps have made. */
  readonly made: Made;
  /** Whether inserts and updates give back their rows. */
  readonly returning: boolean;
  /** Whether writes check the values that they replace, and inserts count their rows. */
  readonly checksValues: boolean;
  readonly sieve: Sieve;
  /** Whether foreign keys that a shift defers have to be immediate again after it, as the transaction goes on. */
  readonly endsDeferral: boolean;
}

/** A statement of a batch. */
export interface Command {
  readonly statement: Statement;
  /** The table whose written rows it gives back, each as a JSON array of its cells. */
  readonly gives?: Table | undefined;
}

export function commandsOf(statements: readonly Statement[]): Command[] {
  return statements.map((statement) => ({ statement }));
}

/** Completes an insert or an update, which gives back its rows if the writer asks for that. */
export function writeCommands(
  { dialect, returning }: Writer,
  b: Builder,
  table: Table,
  sql: string,
  options: WriteOptions,
): Command[] {
  if (!returning) return commandsOf(dialect.write(finish(b, sql), options));
  const cells = table.columns.map((column) => dialect.read(column, columnSql(b, column, table.name)));
  const statements = dialect.write(finish(b, sql), { ...options, returning: dialect.array(cells) });
  return statements.map((statement, i) => ({ statement, gives: i === 0 ? table : undefined }));
}

function awaitedId({ dialect, made }: Writer, row: NextRow, column: Column): AwaitedId {
  const ids = idsOf(dialect, made, row.table);
  const n = made.positions.get(row);
  if (n !== undefined && n >= ids.reachable) return { ids, n };
  const problem = "this write would have to mix given and database-made ids in one table; give all of them or none";
  cannotSave(row, column.field, problem);
}

/** The value that a row's column is to have, as the database spells it. */
export function nextOperand(writer: Writer, row: NextRow, column: Column): Operand {
  if (column.target) return nextOperand(writer, ...ownerOf(row, column));
  const kept = keptCell(row, column);
  if (kept !== undefined) return kept;
  const cell = cellAt(row.cells, column);
  if (cell === null) return column === row.table.id[0] && awaitsId(row) ? awaitedId(writer, row, column) : null;
  try {
    return writer.dialect.encode(column, cell);
  } catch (error) {
    cannotSave(row, column.field, messageOf(error));
  }
}

/** The id of a root, as it is or will be stored. */
export function nextId(writer: Writer, root: NextRow): Operand[] {
  return root.table.id.map((column) => nextOperand(writer, root, column));
}
