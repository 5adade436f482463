// A delta in its public form: values by table and column name.
import type { ChangeSet, RowChange } from "../api/change_set.ts";
import type { Column } from "../mapping/model.ts";
import { keyWithParent } from "../rows/keys.ts";
import { type BaselineRow, cellAt, ownerOf } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { valueOfCell } from "../values/kinds.ts";
import type { Delta } from "./delta.ts";
import { finalCell, type NextRow } from "./next_row.ts";

function byName(columns: readonly Column[], cellOf: (column: Column) => Cell | undefined): Record<string, unknown> {
  const entries = columns.map((column) => [column.name, valueOfCell(column, cellOf(column))]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function storedKey(row: BaselineRow): RowChange["key"] {
  return byName(keyWithParent(row.table), (column) => {
    const [owner, own] = ownerOf(row, column);
    return cellAt(owner.cells, own);
  });
}

/** What a new row leaves for the database to supply is absent. */
function newValues(row: NextRow, columns: readonly Column[]): RowChange["values"] {
  return byName(columns, (column) => {
    const [owner, own] = ownerOf(row, column);
    return owner.stored ? finalCell(owner, own) : owner.cells[own.at];
  });
}

export function changeSetOf(delta: Pick<Delta, "deletes" | "vacated" | "updates" | "inserts">): ChangeSet {
  const deletes = [...delta.deletes, ...delta.vacated].map((row) => ({
    table: row.table.name,
    key: storedKey(row),
    values: {},
  }));
  const updates = delta.updates.map((row) => ({
    table: row.table.name,
    key: storedKey(row.stored),
    values: newValues(row, row.changed),
  }));
  const inserts = delta.inserts.map((row) => {
    const written = row.table.columns.filter(({ write }) => write !== "never");
    return { table: row.table.name, key: {}, values: newValues(row, written) };
  });
  return { deletes, updates, inserts };
}
