// Rows of values as something that a statement can select from.
import type { Cell } from "../changes/scalars.ts";
import type { ColumnInfo } from "../mapping/model.ts";
import { type Builder, tuple } from "./builder.ts";
import type { MadeIds } from "./dialect.ts";

/** The `n`th id that an earlier statement of the batch makes. */
interface Awaited {
  readonly ids: MadeIds;
  readonly n: number;
}

export type Value = Cell | Awaited;

export interface Input {
  readonly column?: ColumnInfo | undefined;
  readonly cells: readonly Value[];
}

interface Source {
  /** Empty when there is one row, whose values are then bound one by one. */
  readonly from: string;
  readonly values: string[];
  /** The row's position, from 1. */
  readonly ordinal: string;
}

const BULK = 200;

function isAwaited(value: Value): value is Awaited {
  return typeof value === "object" && value !== null;
}

/** `use` is "lookup" for values that are compared with a column, and "table" to get a FROM clause even for one row. */
export function source(b: Builder, inputs: readonly Input[], use?: "lookup" | "table"): Source {
  const { dialect, bind } = b, count = inputs[0]!.cells.length;
  if (count === 1 && use !== "table" && inputs.every(({ column }) => column)) {
    const values = inputs.map(({ column, cells: [cell] }) =>
      isAwaited(cell!) ? dialect.madeId(cell.ids, `${cell.n}`, column!) : dialect.value(column!, cell!, bind, !!use)
    );
    return { from: "", values, ordinal: "1" };
  }
  b.bulk ||= count > BULK;
  const awaited = inputs.map(({ cells }) => cells.find(isAwaited)), places: Input[] = [];
  const known = inputs.map(({ column, cells }, i) => {
    if (!awaited[i]) return { column, cells };
    places.push({ cells: cells.map((cell) => isAwaited(cell) ? cell.n : null) });
    return { column, cells: cells.map((cell) => isAwaited(cell) ? null : cell) };
  });
  const { from, values, ordinal } = dialect.rows([...known, ...places] as { cells: Cell[] }[], bind);
  const positions = values.splice(inputs.length);
  awaited.forEach((cell, i) => {
    if (cell) values[i] = `coalesce(${values[i]}, ${dialect.madeId(cell.ids, positions.shift()!, inputs[i]!.column!)})`;
  });
  return { from, values, ordinal };
}

export function equalSql(left: readonly string[], right: readonly string[]): string {
  return left.map((sql, i) => `${sql} = ${right[i]}`).join(" and ");
}

/** Whether the expressions equal a row of the source. */
export function amongSql(left: readonly string[], { from, values }: Source): string {
  return from ? `${tuple(left)} in (select ${values.join(", ")} from ${from})` : equalSql(left, values);
}

/** Turns rows into one input for each column. */
export function inputsOf(columns: readonly ColumnInfo[], rows: readonly (readonly Value[])[]): Input[] {
  return columns.map((column, i) => ({ column, cells: rows.map((row) => row[i]!) }));
}
