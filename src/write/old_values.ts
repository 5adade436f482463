// Which stored values a write checks, so that it misses a row which other SQL has changed without raising the version.
import { itemAt } from "../collections.ts";
import { type Column, isStamp, type Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { ownColumns } from "../rows/keys.ts";
import { cellAt, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Builder } from "../sql/builder.ts";
import type { Source } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { familyOf } from "../values/kinds.ts";

/**
 * What a load shows through the user's SQL need not be what the column holds, nor even of its type. A replaced `select`
 * is taken to show the columns as they are, unless the table's writes are replaced too.
 */
export function isComparable({ table: { statements }, readSql, write }: Column): boolean {
  const isConverted = statements.select && (statements.insert || statements.update);
  return !isConverted && !readSql && write !== "never";
}

/** An element of a list without identity is known by its values, since its index may have passed to another. */
export const identifyingColumns = memo((table: Table): readonly Column[] =>
  table.role === "list" && !table.id.length && !table.localId.length ? ownColumns(table).filter(isComparable) : []
);

/**
 * Those of an update's columns whose old values it checks. A stamp does not build on its old value, and a key is looked
 * up.
 */
export function replacedColumns(table: Table, changed: readonly Column[]): Column[] {
  return changed.filter((column) =>
    !column.origin && !table.key.includes(column) && !isStamp(column) && isComparable(column)
  );
}

/** All that an update of some columns checks: those, and the ones that its row is known by. */
export function checkedByUpdate(table: Table, changed: readonly Column[]): Column[] {
  return [...new Set([...identifyingColumns(table), ...replacedColumns(table, changed)])];
}

/** A cell as it can be bound again. An integer's column may hold what is no integer, and that is not checked. */
function bindable(column: Column, cell: Cell): Cell | undefined {
  if (cell === null || familyOf(column) !== "integer") return cell;
  if (typeof cell === "number") return Number.isSafeInteger(cell) ? cell : undefined;
  return /^(-?\d{1,19})\.?0*$/.exec(String(cell))?.[1];
}

export interface OldValues {
  readonly column: Column;
  readonly cells: readonly Cell[];
}

/** The cells to bind for the check of some columns. */
export function oldValues(rows: readonly StoredRow[], columns: readonly Column[]): OldValues[] {
  return columns.flatMap((column) => {
    const cells = rows.map(({ raw }) => bindable(column, cellAt(raw, column)));
    return cells.every((cell) => cell !== undefined) ? [{ column, cells }] : [];
  });
}

/** Two expressions that are equal if the column still holds the value that is bound at position `at`. */
export function oldValueSides(b: Builder, column: Column, bound: Source, at: number): { table: string; value: string } {
  const stored = columnSql(b, column, column.table.name);
  const given = itemAt(bound.values, at);
  // A value that is bound by itself has no type. The branch that never runs gives it the column's.
  const typed = bound.from ? given : `case when true then ${given} else ${stored} end`;
  return { table: b.dialect.exact(column, stored), value: b.dialect.exact(column, typed) };
}
