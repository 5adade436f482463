// From what a load gives to rows, and back.
import { invalid } from "../errors.ts";
import type { Column, Model, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import { compareBy, labelOf, newRow, ownColumns, type Row } from "./row.ts";

/**
 * A stored aggregate, as one JSON text for each table: the root's cells, then each child table's `readColumns` as
 * arrays. It is smaller than the aggregate, and is what is kept as a baseline.
 */
export type Snapshot = readonly string[];

/** Every column but those that repeat the root's id. */
export const readColumns = memo((table: Table): readonly Column[] =>
  table.columns.filter(({ origin }) => !origin || origin.table.parent)
);

const orderOf = memo((table: Table): readonly Column[] =>
  table.slot
    ? [table.slot.column, ...table.id]
    : [table.id, table.localId].find(({ length }) => length) ?? ownColumns(table)
);

/** The back references that differ within one aggregate, and the parent's columns that they repeat. */
const linkOf = memo((table: Table): [Column[], Column[]] => {
  const references = readColumns(table).filter(({ origin }) => origin);
  return [references, references.map(({ at }) => table.parent!.key[at]!)];
});

function rowsOf(table: Table, text: string, root: Cell[]): Cell[][] {
  const arrays: (Cell[] | null)[] = JSON.parse(text), rows: Cell[][] = [];
  const width = table.columns.length, skipped = width - readColumns(table).length;
  const blank = table.columns.map(({ origin }, at) => at < skipped ? root[origin!.at]! : null);
  for (let i = 0, count = arrays[0]?.length ?? 0; i < count; i++) {
    const raw = blank.slice();
    for (let at = skipped; at < width; at++) raw[at] = arrays[at - skipped]![i]!;
    rows.push(raw);
  }
  return rows;
}

/** The text of a table in a snapshot. */
export function textOf(table: Table, rows: readonly Cell[][]): string {
  if (!table.parent) return JSON.stringify(rows[0]);
  const columns = readColumns(table);
  return JSON.stringify(columns.length ? columns.map(({ at }) => rows.map((raw) => raw[at])) : [rows.map(() => 1)]);
}

function linkKey(raw: Cell[], columns: readonly Column[]): Cell {
  return columns.length === 1 ? raw[columns[0]!.at]! : JSON.stringify(columns.map(({ at }) => raw[at]));
}

/** Hangs each table's rows under their parents, in the order in which they load. */
export function link(model: Model, rootCells: Cell[], rowsFor: (table: Table) => readonly Cell[][]): Row {
  const root = newRow(model.root, undefined, rootCells, rootCells), byTable = [[root]];
  for (const table of model.tables) {
    if (!table.parent) continue;
    const parents = byTable[table.parent.at]!, rows: Row[] = byTable[table.at] = [], order = orderOf(table);
    const [references, key] = linkOf(table);
    const byKey = table.parent.parent && new Map<Cell, Row>();
    if (byKey) { for (const row of parents) byKey.set(linkKey(row.raw!, key), row); }
    const refuse = (problem: string) =>
      invalid(`Cannot load ${labelOf(root)}`, table.path.split(".").slice(1), problem);
    if (byKey && byKey.size < parents.length) throw refuse(`two rows of ${table.parent.name} have one key; remove one`);
    for (const raw of rowsFor(table)) {
      const parent = byKey ? byKey.get(linkKey(raw, references)) : root;
      if (!parent) {
        throw refuse(
          `a row of ${table.name} has no parent, or spells its key differently; remove it, or give both one type`,
        );
      }
      const row = newRow(table, parent, raw, raw);
      parent.children[table.nth]!.push(row);
      if (table.children.length) rows.push(row);
    }
    for (const parent of parents) {
      const siblings = parent.children[table.nth]!;
      for (let i = 1; i < siblings.length; i++) {
        if (compareBy(order, siblings[i - 1]!.cells, siblings[i]!.cells) <= 0) continue;
        siblings.sort((a, b) => compareBy(order, a.cells, b.cells));
        break;
      }
      const clash = table.role === "one" ? siblings.length > 1 : table.role === "map" &&
        siblings.some((row, i) => i && !compareBy(table.slot!.columns, row.cells, siblings[i - 1]!.cells));
      if (clash) throw refuse(`${table.name} has two rows for one value; remove one, or map the field as an array`);
    }
  }
  return root;
}

export function parseSnapshot(model: Model, snapshot: Snapshot): Row {
  const root: Cell[] = JSON.parse(snapshot[0]!);
  return link(model, root, (table) => rowsOf(table, snapshot[table.at]!, root));
}
