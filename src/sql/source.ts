// Rows of values as something that a statement can select from.
import { itemAt } from "../collections.ts";
import type { Cell } from "../seam/cell.ts";
import type { ColumnInfo } from "../seam/columns.ts";
import type { MadeIds } from "../seam/dialect_writes.ts";
import { type Builder, equalSql, tuple } from "./builder.ts";

/** The `n`th id that an earlier statement of the batch makes. */
export interface AwaitedId {
  readonly ids: MadeIds;
  readonly n: number;
}

/** What a statement can be given for a column: a cell as the database spells it, or an id that is yet to be made. */
export type Operand = Cell | AwaitedId;

/** One column of the rows. Without `column`, its cells are small integers. */
export interface Input {
  readonly column?: ColumnInfo | undefined;
  readonly cells: readonly Operand[];
}

export interface Source {
  /** Empty when there is one row, whose values are then bound one by one. */
  readonly from: string;
  /** The expression for each input. */
  readonly values: readonly string[];
  /** The row's position, from 1. */
  readonly ordinal: string;
}

/** What the rows are for: to be written, to be compared with columns, or to be a FROM clause even if there is one. */
export type SourceUse = "write" | "lookup" | "table";

/** Past this many rows, a statement is planned afresh. */
const BULK = 200;

function isAwaited(operand: Operand): operand is AwaitedId {
  return typeof operand === "object" && operand !== null;
}

/** The expression for one value of a column. */
export function operandSql(b: Builder, column: ColumnInfo, operand: Operand, use: SourceUse = "write"): string {
  if (isAwaited(operand)) return b.dialect.madeId(operand.ids, String(operand.n), column);
  return b.dialect.value(column, operand, b.bind, use !== "write");
}

function hasColumn(input: Input): input is Input & { readonly column: ColumnInfo } {
  return input.column !== undefined;
}

/** An awaited id travels as NULL. An extra column holds its position, by which the statement looks it up. */
function tableSource(b: Builder, inputs: readonly Input[]): Source {
  const known = inputs.map(({ column, cells }) => ({
    column,
    cells: cells.map((cell) => isAwaited(cell) ? null : cell),
  }));
  const awaiting = inputs.flatMap(({ column, cells }, at) => {
    const ids = cells.find(isAwaited)?.ids;
    if (!ids || !column) return [];
    return { at, column, ids, positions: cells.map((cell) => isAwaited(cell) ? cell.n : null) };
  });
  const rows = b.dialect.rows([...known, ...awaiting.map(({ positions }) => ({ cells: positions }))], b.bind);
  const values = rows.values.slice(0, inputs.length);
  awaiting.forEach(({ at, column, ids }, i) => {
    const position = itemAt(rows.values, inputs.length + i);
    values[at] = `coalesce(${values[at]}, ${b.dialect.madeId(ids, position, column)})`;
  });
  return { from: rows.from, values, ordinal: rows.ordinal };
}

/** Binds rows that are given column by column. */
export function source(b: Builder, inputs: readonly Input[], use: SourceUse = "write"): Source {
  const count = itemAt(inputs, 0).cells.length;
  if (count === 1 && use !== "table" && inputs.every(hasColumn)) {
    const values = inputs.map(({ column, cells }) => operandSql(b, column, itemAt(cells, 0), use));
    return { from: "", values, ordinal: "1" };
  }
  if (count > BULK) b.bulk = true;
  return tableSource(b, inputs);
}

/** Whether the expressions equal a row of the source. */
export function amongSql(left: readonly string[], { from, values }: Source): string {
  return from ? `${tuple(left)} in (select ${values.join(", ")} from ${from})` : equalSql(left, values);
}

/** Turns rows into one input for each column. */
export function inputsOf(columns: readonly ColumnInfo[], rows: readonly (readonly Operand[])[]): Input[] {
  return columns.map((column, i) => ({ column, cells: rows.map((row) => row[i] ?? null) }));
}
