// Decides which stored row each row of a draft continues.
import { itemAt } from "../collections.ts";
import { type ChildTable, type ListTable, ownsIdentified, type Table } from "../mapping/model.ts";
import { agree, localKey, ownColumns } from "../rows/keys.ts";
import { type BaselineRow, childrenOf, type DraftRow, NONE } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { findById, findByLocalKey, type IdIndex, indexIds, type RepeatsIds, type Sides } from "./by_id.ts";
import { matchByValue, type Siblings } from "./by_value.ts";
import { isPositional, listIndexes } from "./positions.ts";
import { areSameInOrder, isSameInOrder, signatureOf } from "./subtrees.ts";

/**
 * How a draft row takes over its stored row, where a plain update will not do.
 *
 * - `recreate`: the stored row is deleted and inserted again, with the values that an update would keep.
 * - `overwrite`: the stored row is that of another element, so the draft row brings its insert-only values along.
 */
export type Takeover = "recreate" | "overwrite";

/** A draft row, and the stored row that it continues, unless it is new. */
export interface Pair {
  readonly draft: DraftRow;
  readonly stored: BaselineRow | undefined;
  readonly takeover: Takeover | undefined;
  /** For an element of a list, the index to store it at. */
  readonly index: Cell | undefined;
  /** The pairs of each child table. A table that the save keeps has none. */
  readonly children: readonly (readonly Pair[])[];
}

/** Whether a save leaves a child table's rows under a row as they are stored. */
export function isKept(table: Table, parent: Pick<Pair, "stored" | "takeover">): boolean {
  return table.write === "never" || table.write === "insert" && !!parent.stored && !parent.takeover;
}

/** Whether an element of the list can change its index together with the rows that refer to it by that index. */
export type CanShift = (table: ListTable) => boolean;

interface Pairing {
  readonly ids: IdIndex;
  readonly canShift: CanShift;
}

type Partners = readonly (BaselineRow | undefined)[];

/** Whether the draft rows are the stored ones in their order, as most are in most saves, and so need no search. */
function isInStep({ table, stored, drafts }: Siblings): boolean {
  if (drafts.length !== stored.length || localKey(table)) return false;
  if (table.id.length) return stored.every((row, i) => agree(row.cells, drafts[i]?.cells ?? NONE, table.id));
  return table.role === "one" || areSameInOrder(stored, drafts);
}

/** Elements that can neither shift nor be recreated, as rows with ids are below them, stay and trade their values. */
function staysInPlace(table: ChildTable, canShift: CanShift): boolean {
  return isPositional(table) && !canShift(table) && ownsIdentified(table);
}

/** Finds each draft row's partner by the best identity that its table has. */
function findPartners(siblings: Siblings, { ids, canShift }: Pairing): Partners {
  const { table, stored, drafts } = siblings;
  if (table.id.length) return findById(siblings, ids);
  const local = localKey(table);
  if (local) return findByLocalKey(siblings, local);
  const isByPosition = !stored.length || !drafts.length || staysInPlace(table, canShift);
  return isByPosition ? drafts.map((_, i) => stored[i]) : matchByValue(siblings);
}

/** Of elements that stay in place, those that are not edits: the list has another length, or their value has moved. */
function overwritten({ stored, drafts }: Siblings): (Takeover | undefined)[] {
  const before = stored.map((row) => signatureOf(row, "writable"));
  const after = drafts.map((row) => signatureOf(row, "writable"));
  const wasThere = new Set<unknown>(before);
  const isThere = new Set<unknown>(after);
  return drafts.map((draft, i) => {
    const beside = stored[i];
    const hasShifted = drafts.length !== stored.length || wasThere.has(after[i]) || isThere.has(before[i]);
    return beside && hasShifted && !isSameInOrder(beside, draft) ? "overwrite" : undefined;
  });
}

function takeoversOf(
  siblings: Siblings,
  partners: Partners,
  indexes: readonly Cell[],
  canShift: CanShift,
): readonly (Takeover | undefined)[] {
  const { table, drafts } = siblings;
  if (!table.key.length) {
    // An update has to read all siblings to find an element of a set, so it is left to those that an insert would cut.
    if (ownColumns(table).some(({ write }) => write === "never") && !table.statements.delete) return NONE;
    const writable = ownColumns(table).filter(({ write }) => write === "always");
    return partners.map((stored, i) =>
      stored && !agree(stored.cells, itemAt(drafts, i).cells, writable) ? "recreate" : undefined
    );
  }
  if (!isPositional(table) || canShift(table)) return NONE;
  if (ownsIdentified(table)) return overwritten(siblings);
  return partners.map((stored, i) =>
    stored && stored.cells[table.slot.column.at] !== indexes[i] ? "recreate" : undefined
  );
}

/** The key of a row without an id includes its parent's key, so it shares the parent's takeover. */
function takeoverOf(table: ChildTable, own: Takeover | undefined, parent: Takeover | undefined): Takeover | undefined {
  return table.id.length || own === "recreate" ? own : parent ?? own;
}

function pairSiblings(siblings: Siblings, parentTakeover: Takeover | undefined, pairing: Pairing): Pair[] {
  const { table, stored, drafts } = siblings;
  const inStep = isInStep(siblings);
  const partners = inStep ? stored : findPartners(siblings, pairing);
  const indexes = table.role === "list" ? listIndexes(table, stored, drafts, partners) : NONE;
  const takeovers = inStep ? NONE : takeoversOf(siblings, partners, indexes, pairing.canShift);
  return drafts.map((draft, i) => {
    const partner = partners[i];
    return pairOf(draft, partner, partner && takeoverOf(table, takeovers[i], parentTakeover), indexes[i], pairing);
  });
}

function pairOf(
  draft: DraftRow,
  stored: BaselineRow | undefined,
  takeover: Takeover | undefined,
  index: Cell | undefined,
  pairing: Pairing,
): Pair {
  const { children: tables } = draft.table;
  const children = !tables.length ? NONE : tables.map((table) => {
    if (isKept(table, { stored, takeover })) return NONE;
    const siblings = { table, stored: stored ? childrenOf(stored, table) : NONE, drafts: childrenOf(draft, table) };
    return pairSiblings(siblings, takeover, pairing);
  });
  return { draft, stored, takeover, index, children };
}

/** Pairs the rows of some drafts with those that are stored, if any. Refuses two rows of a draft with one identity. */
export function pairRows(
  aggregates: readonly Sides[],
  canShift: CanShift,
  repeatsIds: RepeatsIds = () => undefined,
): Pair[] {
  const indexes = indexIds(aggregates, repeatsIds);
  return aggregates.map(({ before, after }, i) =>
    pairOf(after, before, undefined, undefined, { ids: itemAt(indexes, i), canShift })
  );
}
