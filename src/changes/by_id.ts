// Pairs the rows that have an identity: an id, a local id, or a key in a map.
import type { Column, Table } from "../mapping/model.ts";
import { once } from "../memo.ts";
import { hasId, idKey, type Keyed, keyOf, localKey } from "../rows/keys.ts";
import { cannotSave, pathOf } from "../rows/messages.ts";
import { type BaselineRow, type DraftRow, eachRow, NONE, type Tree } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Siblings } from "./by_value.ts";
import { contradicts } from "./subtrees.ts";

/** The two sides of one aggregate. */
export interface Sides {
  readonly before: BaselineRow | undefined;
  readonly after: DraftRow;
}

type ById<Row> = ReadonlyMap<Table, ReadonlyMap<Cell, Row>>;

/** Finds the rows of one aggregate by id, under whichever parent they are. */
export interface IdIndex {
  /**
   * The stored row that a draft row with an id continues. If another aggregate of the save gives it up, only the first
   * claim gets it.
   */
  claim(draft: DraftRow): BaselineRow | undefined;
  /** Whether a draft row, of any aggregate of the save, has the id of a stored row. */
  isClaimed(stored: BaselineRow): boolean;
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

function byId<Row extends Tree<Row> & Keyed>(
  root: Row | undefined,
  add: (rows: Map<Cell, Row>, row: Row) => void,
): ById<Row> {
  const index = new Map<Table, Map<Cell, Row>>();
  if (!root) return index;
  eachRow(root, (row) => {
    if (hasId(row) && row.table.write !== "never") add(rowsOfTable(index, row.table), row);
  });
  return index;
}

interface Ids {
  readonly stored: ById<BaselineRow>;
  readonly drafts: ById<DraftRow>;
}

function addLast<Row extends Keyed>(rows: Map<Cell, Row>, row: Row): void {
  rows.set(idKey(row), row);
}

function idsOf({ before, after }: Sides): Ids {
  return { stored: byId(before, addLast), drafts: byId(after, addLast) };
}

/** The same, refusing a draft in which an id repeats. */
function distinctIdsOf({ before, after }: Sides): Ids {
  return { stored: byId(before, addLast), drafts: byId(after, (rows, row) => addOnce(rows, row, row.table.id)) };
}

/** A row cannot leave a collection that a save keeps, nor its root if the root's id is part of its own key. */
function mayChangeRoot(table: Table): boolean {
  const isUpdated = (each: Table): boolean => each.write === "always" && (!each.parent || isUpdated(each.parent));
  return table.role !== "root" && isUpdated(table) && table.key.every(({ origin }) => !origin);
}

/**
 * The stored rows that one aggregate has and its draft has not. An id that several aggregates give up is left out: the
 * table then repeats ids, and they tell nothing.
 */
function givenUp(all: readonly Ids[]): Map<Table, Map<Cell, BaselineRow | undefined>> {
  const rows = new Map<Table, Map<Cell, BaselineRow | undefined>>();
  for (const { stored, drafts } of all) {
    for (const [table, byKey] of stored) {
      if (!mayChangeRoot(table)) continue;
      const ofTable = rowsOfTable(rows, table);
      for (const [key, row] of byKey) {
        ofTable.set(key, ofTable.has(key) || drafts.get(table)?.has(key) ? undefined : row);
      }
    }
  }
  return rows;
}

/** The draft rows whose ids their own aggregates do not have, and that may therefore come from another. */
function newcomers(all: readonly Ids[]): ById<DraftRow> {
  const rows = new Map<Table, Map<Cell, DraftRow>>();
  for (const { stored, drafts } of all) {
    for (const [table, byKey] of drafts) {
      for (const [key, row] of byKey) if (!stored.get(table)?.has(key)) rowsOfTable(rows, table).set(key, row);
    }
  }
  return rows;
}

function has<Row>(rows: ById<Row>, row: Keyed): boolean {
  return rows.get(row.table)?.has(idKey(row)) ?? false;
}

/** Whether a table has the same id under several parents. It gives `undefined` where that is not known. */
export type RepeatsIds = (table: Table) => boolean | undefined;

/** An index for each aggregate of a save. Most saves need none, so each is made when it is first asked. */
export function indexIds(aggregates: readonly Sides[], repeatsIds: RepeatsIds): IdIndex[] {
  const mayExchange = aggregates.length > 1 && aggregates.some(({ before }) => before);
  const all = once(() => mayExchange ? aggregates.map(idsOf) : []);
  const unclaimed = once(() => givenUp(all()));
  const wanted = once(() => newcomers(all()));

  /** Each row goes to the first draft that asks for it, unless that is another entity which only has the same id. */
  function adopt(draft: DraftRow): BaselineRow | undefined {
    const rows = unclaimed().get(draft.table);
    const row = rows?.get(idKey(draft));
    if (!row || (repeatsIds(draft.table) ?? contradicts(draft, row))) return undefined;
    rows?.delete(idKey(draft));
    return row;
  }

  return aggregates.map((sides) => {
    const own = once(() => distinctIdsOf(sides));
    return {
      claim: (draft) => own().stored.get(draft.table)?.get(idKey(draft)) ?? adopt(draft),
      isClaimed: (stored) => has(own().drafts, stored) || has(wanted(), stored),
    };
  });
}

/** For each draft row, the stored sibling with its local id or map key. */
export function findByLocalKey({ stored, drafts }: Siblings, columns: readonly Column[]): (BaselineRow | undefined)[] {
  const byKey = new Map(stored.map((row) => [keyOf(row.cells, columns), row]));
  const seen = new Map<Cell, DraftRow>();
  return drafts.map((draft) => {
    addOnce(seen, draft, columns);
    return byKey.get(keyOf(draft.cells, columns));
  });
}

export function findById(siblings: Siblings, index: IdIndex): (BaselineRow | undefined)[] {
  const { table, drafts } = siblings;
  const found = drafts.map((draft) => hasId(draft) ? index.claim(draft) : undefined);
  const local = localKey(table);
  const namesakes = local ? findByLocalKey(siblings, local) : NONE;
  if (!table.localId.length) return found;
  return drafts.map((draft, i) => {
    // A draft row that leaves out its id is still known by its local id, unless another row claims that id.
    const namesake = namesakes[i];
    return hasId(draft) || !namesake || index.isClaimed(namesake) ? found[i] : namesake;
  });
}
