// Decides which stored row each row of a draft continues.
import type { ChildTable, Column, ListTable, Table } from "../mapping/model.ts";
import { once } from "../memo.ts";
import { agree, hasId, idKey, keyOf, localKey, ownColumns } from "../rows/keys.ts";
import { cannotSave, pathOf } from "../rows/messages.ts";
import { type BaselineRow, cellAt, childrenOf, type DraftRow, eachRow, NONE } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { matchByValue, type Move, type Partners, type Siblings } from "./by_value.ts";

/** A draft row, and the stored row that it continues, unless it is new. */
export interface Pair {
  readonly draft: DraftRow;
  readonly stored: BaselineRow | undefined;
  readonly move: Move | undefined;
  /** For an element of a list, the index to store it at. */
  readonly index: Cell | undefined;
  /** The pairs of each child table. A table that the save keeps has none. */
  readonly children: readonly (readonly Pair[])[];
}

/** Whether a save leaves a child table's rows under a row as they are stored. */
export function isKept(table: Table, parent: Pick<Pair, "stored" | "move">): boolean {
  return table.write === "never" || table.write === "insert" && !!parent.stored && !parent.move;
}

/** The rows of both sides that have an id, by table and id. A child is found by it under any parent. */
interface IdIndex {
  readonly stored: ReadonlyMap<Table, ReadonlyMap<Cell, BaselineRow>>;
  readonly drafts: ReadonlyMap<Table, ReadonlyMap<Cell, DraftRow>>;
}

/** Adds a draft row under its key, unless another has that key. */
function addOnce(seen: Map<Cell, DraftRow>, row: DraftRow, columns: readonly Column[]): void {
  const key = keyOf(row.cells, columns);
  const other = seen.get(key);
  if (other) {
    cannotSave(row, columns[0]?.field ?? [], `${key} is also that of ${pathOf(other).join(".")}; give each its own`);
  }
  seen.set(key, row);
}

function rowsOfTable<Row>(index: Map<Table, Map<Cell, Row>>, table: Table): Map<Cell, Row> {
  const rows = index.get(table) ?? new Map<Cell, Row>();
  index.set(table, rows);
  return rows;
}

function indexIds(before: BaselineRow | undefined, after: DraftRow): IdIndex {
  const stored = new Map<Table, Map<Cell, BaselineRow>>();
  const drafts = new Map<Table, Map<Cell, DraftRow>>();
  if (before) {
    eachRow(before, (row) => {
      if (hasId(row)) rowsOfTable(stored, row.table).set(idKey(row), row);
    });
  }
  eachRow(after, (row) => {
    if (hasId(row)) addOnce(rowsOfTable(drafts, row.table), row, row.table.id);
  });
  return { stored, drafts };
}

/** For each draft row, the stored sibling with its local id or map key. */
function findByLocalKey({ stored, drafts }: Siblings, columns: readonly Column[]): (BaselineRow | undefined)[] {
  const byKey = new Map(stored.map((row) => [keyOf(row.cells, columns), row]));
  const seen = new Map<Cell, DraftRow>();
  return drafts.map((draft) => {
    addOnce(seen, draft, columns);
    return byKey.get(keyOf(draft.cells, columns));
  });
}

function findById(siblings: Siblings, index: IdIndex): (BaselineRow | undefined)[] {
  const { table, drafts } = siblings;
  const local = localKey(table);
  const namesakes = local ? findByLocalKey(siblings, local) : NONE;
  return drafts.map((draft, i) => {
    if (hasId(draft)) return index.stored.get(table)?.get(idKey(draft));
    // A draft row that leaves out its id is still known by its local id, unless another row claims that id.
    const namesake = table.localId.length ? namesakes[i] : undefined;
    return namesake && !index.drafts.get(table)?.has(idKey(namesake)) ? namesake : undefined;
  });
}

/** Finds each draft row's partner by the best identity that its table has. */
function findPartners(siblings: Siblings, index: () => IdIndex): Partners {
  const { table, stored, drafts } = siblings;
  const inPlace = (found: readonly (BaselineRow | undefined)[]) => found.map((row) => row && { stored: row });
  if (table.id.length) return inPlace(findById(siblings, index()));
  const local = localKey(table);
  if (local) return inPlace(findByLocalKey(siblings, local));
  if (table.role === "one" || !stored.length || !drafts.length) return inPlace(drafts.map((_, i) => stored[i]));
  return matchByValue(siblings);
}

function isRising(indexes: readonly Cell[]): indexes is readonly number[] {
  return indexes.every((index, i) => Number.isInteger(index) && (i === 0 || Number(index) > Number(indexes[i - 1])));
}

/** The indexes of a list. The stored ones are reused, so a list with gaps, or one that starts at 1, is not rewritten. */
function listIndexes({ slot }: ListTable, stored: readonly BaselineRow[], partners: Partners): readonly Cell[] {
  const indexes = stored.map(({ cells }) => cellAt(cells, slot.column));
  const isSameList = partners.length === stored.length && partners.every((each, i) => each?.stored === stored[i]);
  if (isSameList) return indexes;
  const reusable: readonly number[] = isRising(indexes) ? indexes : [];
  const firstNew = (reusable.at(-1) ?? -1) + 1;
  return partners.map((_, i) => reusable[i] ?? firstNew + i - reusable.length);
}

/** Whether the draft rows are the stored ones in their order, as most are in most saves, and so need no search. */
function isInStep({ table, stored, drafts }: Siblings): boolean {
  if (drafts.length !== stored.length || localKey(table)) return false;
  const columns = table.id.length ? table.id : ownColumns(table);
  return stored.every((row, i) => agree(row.cells, drafts[i]?.cells ?? NONE, columns));
}

/** The key of a row without an id includes its parent's key, so it shares the parent's move. */
function moveOf(table: ChildTable, own: Move | undefined, parent: Move | undefined): Move | undefined {
  return table.id.length || own === "reinsert" ? own : parent ?? own;
}

function pairSiblings(siblings: Siblings, parentMove: Move | undefined, ids: () => IdIndex): Pair[] {
  const { table, stored, drafts } = siblings;
  const partners = isInStep(siblings)
    ? stored.map((row) => ({ stored: row, move: undefined }))
    : findPartners(siblings, ids);
  const indexes = table.role === "list" ? listIndexes(table, stored, partners) : NONE;
  return drafts.map((draft, i) => {
    const partner = partners[i];
    const move = partner && moveOf(table, partner.move, parentMove);
    return pairOf(draft, partner?.stored, move, indexes[i], ids);
  });
}

function pairOf(
  draft: DraftRow,
  stored: BaselineRow | undefined,
  move: Move | undefined,
  index: Cell | undefined,
  ids: () => IdIndex,
): Pair {
  const children = draft.table.children.map((table) => {
    if (isKept(table, { stored, move })) return NONE;
    const siblings = { table, stored: stored ? childrenOf(stored, table) : NONE, drafts: childrenOf(draft, table) };
    return pairSiblings(siblings, move, ids);
  });
  return { draft, stored, move, index, children };
}

/** Pairs the rows of a draft with those that are stored, if any. Refuses two draft rows with one identity. */
export function pairRows(before: BaselineRow | undefined, after: DraftRow): Pair {
  return pairOf(after, before, undefined, undefined, once(() => indexIds(before, after)));
}
