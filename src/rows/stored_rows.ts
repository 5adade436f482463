// From a snapshot to stored rows: each is hung under its parent, and siblings are put in the order in which they load.
import type { ChildTable, Column, Model, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import { compareBy, ownColumns } from "./keys.ts";
import { loadError } from "./messages.ts";
import { cellAt, NONE, type StoredRow } from "./row.ts";
import { childRaws, readColumns, rootRaw, type Snapshot } from "./snapshot.ts";

/** A stored aggregate in both of its forms. */
export interface StoredAggregate {
  readonly root: StoredRow;
  readonly snapshot: Snapshot;
}

/** A row whose children are still being collected. */
interface OpenRow extends StoredRow {
  readonly children: readonly OpenRow[][];
}

function openRow(table: Table, parent: OpenRow | undefined, raw: readonly Cell[]): OpenRow {
  return { table, parent, children: table.children.length ? table.children.map(() => []) : NONE, raw };
}

function refuse(root: StoredRow, table: ChildTable, problem: string): never {
  throw loadError(root, table.path.split(".").slice(1), problem);
}

/** The part of a back reference that differs within one aggregate, and the parent's columns that it refers to. */
const linkOf = memo((table: ChildTable) => {
  const references = table.references.filter((reference) => readColumns(table).includes(reference));
  return { references, targets: references.map(({ target }) => target) };
});

function linkKey(raw: readonly Cell[], columns: readonly Column[]): Cell {
  const only = columns[0];
  return only && columns.length === 1 ? cellAt(raw, only) : JSON.stringify(columns.map(({ at }) => raw[at]));
}

/** Makes the function that finds the parent of a row of `table`. */
function parentFinder(
  root: OpenRow,
  table: ChildTable,
  parents: readonly OpenRow[],
): (raw: readonly Cell[]) => OpenRow {
  if (table.parent.role === "root") return () => root;
  const { references, targets } = linkOf(table);
  const byKey = new Map<Cell, OpenRow>();
  for (const parent of parents) byKey.set(linkKey(parent.raw, targets), parent);
  if (byKey.size < parents.length) refuse(root, table, `two rows of ${table.parent.name} have one key; remove one`);
  const orphan =
    `a row of ${table.name} has no parent, or spells its key differently; remove it, or give both one type`;
  return (raw) => byKey.get(linkKey(raw, references)) ?? refuse(root, table, orphan);
}

/** A list or a map loads by its slot. A set loads by its identity, or without one by its values. */
const loadOrder = memo((table: ChildTable): readonly Column[] => {
  if (table.slot) return [table.slot.column, ...table.id];
  if (table.id.length) return table.id;
  return table.localId.length ? table.localId : ownColumns(table);
});

/** Whether any row passes a test together with the row before it. */
function someNeighbours(rows: readonly StoredRow[], test: (before: StoredRow, row: StoredRow) => boolean): boolean {
  let before: StoredRow | undefined;
  for (const row of rows) {
    if (before && test(before, row)) return true;
    before = row;
  }
  return false;
}

/** Whether sorted siblings have two rows where the field can hold one. */
function clashes(table: ChildTable, siblings: readonly StoredRow[]): boolean {
  if (table.role === "one") return siblings.length > 1;
  return table.role === "map" && someNeighbours(siblings, (a, b) => !compareBy(table.slot.columns, a.raw, b.raw));
}

function sortChildren(root: StoredRow, table: ChildTable, parents: readonly OpenRow[]): void {
  const order = loadOrder(table);
  const compare = (a: StoredRow, b: StoredRow) => compareBy(order, a.raw, b.raw);
  const isMisplaced = (a: StoredRow, b: StoredRow) => compare(a, b) > 0;
  for (const parent of parents) {
    const siblings = parent.children[table.nth] ?? [];
    // Most come in order, and looking is quicker than sorting.
    if (someNeighbours(siblings, isMisplaced)) siblings.sort(compare);
    if (clashes(table, siblings)) {
      refuse(root, table, `${table.name} has two rows for one value; remove one, or map the field as an array`);
    }
  }
}

/** Makes one tree of a root's cells and the cells of each child table's rows. */
export function linkRows(
  model: Model,
  raw: readonly Cell[],
  rawsOf: (table: ChildTable) => readonly (readonly Cell[])[],
): StoredRow {
  const root = openRow(model.root, undefined, raw);

  function addChildren(parentTable: Table, parents: readonly OpenRow[]): void {
    for (const table of parentTable.children) {
      const parentOf = parentFinder(root, table, parents);
      const rows = rawsOf(table).map((raw) => {
        const parent = parentOf(raw);
        const row = openRow(table, parent, raw);
        parent.children[table.nth]?.push(row);
        return row;
      });
      sortChildren(root, table, parents);
      addChildren(table, rows);
    }
  }

  addChildren(model.root, [root]);
  return root;
}

export function parseSnapshot(model: Model, snapshot: Snapshot): StoredRow {
  const root = rootRaw(snapshot);
  return linkRows(model, root, (table) => childRaws(snapshot, table, root));
}
