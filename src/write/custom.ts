// Custom statements: the user's own SQL for an insert, an update or a delete, which is called once for each row.
import type { RowWrite } from "../api/options.ts";
import type { Sql } from "../api/sql.ts";
import { awaitsId, finalCell, type NextRow } from "../changes/next_row.ts";
import { isObject } from "../collections.ts";
import type { Column, Table } from "../mapping/model.ts";
import { entityOf } from "../rows/assemble.ts";
import { keyWithParent } from "../rows/keys.ts";
import { cellAt, loneRow, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { fragment, render } from "../sql/fragment.ts";
import { type Operand, operandSql } from "../sql/source.ts";
import { nextOperand, type Writer } from "./writer.ts";

export type CustomSql = (row: RowWrite<unknown>) => Sql;

/** What a custom statement is told of a row. */
interface Described {
  readonly table: Table;
  readonly cells: readonly Cell[];
  /** The row to find. An insert has none. */
  readonly stored: StoredRow | undefined;
  readonly written: readonly Column[];
  operandOf(column: Column): Operand;
}

/** Each value is worked out only if the user's SQL has its fragment. */
function fragmentsOf(columns: readonly Column[], operandOf: (column: Column) => Operand): Record<string, Sql> {
  const entries = columns.map((column) => [column.name, fragment((b) => operandSql(b, column, operandOf(column)))]);
  return Object.fromEntries(entries);
}

function ownFields(table: Table, cells: readonly Cell[]): unknown {
  const { shape } = table;
  const entity = entityOf(loneRow(table, cells));
  if (shape.kind !== "object" || !isObject(entity)) return entity;
  const isChild = (key: string) => shape.fields.some(({ name, kind }) => name === key && kind === "child");
  return Object.fromEntries(Object.entries(entity).filter(([key]) => !isChild(key)));
}

function customStatement({ dialect }: Writer, custom: CustomSql, row: Described): Statement {
  const { table, cells, stored, written, operandOf } = row;
  const sql = custom.call(table.statements, {
    entity: ownFields(table, cells),
    parent: fragmentsOf(table.references, operandOf),
    key: stored ? fragmentsOf(keyWithParent(table), (column) => cellAt(stored.raw, column)) : {},
    values: fragmentsOf(written, operandOf),
  });
  return statement(dialect, (b) => render(b, sql));
}

function describeNext(writer: Writer, row: NextRow): Omit<Described, "stored"> {
  const { table } = row;
  const awaited = awaitsId(row) ? table.id[0] : undefined;
  return {
    table,
    cells: table.columns.map((column) => finalCell(row, column)),
    written: table.columns.filter((column) => column.write !== "never" && column !== awaited),
    operandOf: (column) => nextOperand(writer, row, column),
  };
}

export function customInsert(writer: Writer, custom: CustomSql, row: NextRow): Statement {
  return customStatement(writer, custom, { ...describeNext(writer, row), stored: undefined });
}

export function customUpdate(writer: Writer, custom: CustomSql, row: NextRow): Statement {
  return customStatement(writer, custom, { ...describeNext(writer, row), stored: row.stored });
}

/** An update of a stored row to `cells`, which are as the database spells them. */
export function customRewrite(
  writer: Writer,
  custom: CustomSql,
  stored: StoredRow,
  cells: readonly Cell[],
): Statement {
  const { table } = stored;
  const written = table.columns.filter(({ write }) => write !== "never");
  return customStatement(writer, custom, {
    table,
    cells,
    stored,
    written,
    operandOf: (column) => cellAt(cells, column),
  });
}

export function customDelete(writer: Writer, custom: CustomSql, stored: StoredRow): Statement {
  const { table, raw: cells } = stored;
  return customStatement(writer, custom, {
    table,
    cells,
    stored,
    written: [],
    operandOf: (column) => cellAt(cells, column),
  });
}
