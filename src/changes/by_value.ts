// Pairs the elements of a list or a set that have no identity, by what they hold.
//
// A pair decides whose insert-only values, stamps and unmapped columns an element has after the save. So the surest
// pairs are made first, and a guess by place comes last. An element that contradicts a kept value counts as new, and
// then has the values that its draft gives.
import { groupBy, itemAt } from "../collections.ts";
import type { ChildTable } from "../mapping/model.ts";
import { once } from "../memo.ts";
import { ownColumns } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { type BaselineRow, cellAt, type DraftRow } from "../rows/row.ts";
import { familyOf } from "../values/kinds.ts";
import { evidenceFor, KEPT, STRONG } from "./clues.ts";
import {
  contradicts,
  type Element,
  givesInsertOnly,
  holdsInsertOnly,
  isSameInOrder,
  keepsValues,
  omitsInsertOnly,
  signatureOf,
  type View,
} from "./subtrees.ts";

/** The rows of one child table under one parent, on both sides. */
export interface Siblings {
  readonly table: ChildTable;
  readonly stored: readonly BaselineRow[];
  readonly drafts: readonly DraftRow[];
}

/** For the position of each draft row that has a partner, the position of that stored row. */
type Matches = ReadonlyMap<number, number>;

/** The positions on each side that have no partner yet. */
function unmatched({ stored, drafts }: Siblings, matches: Matches): { stored: number[]; drafts: number[] } {
  const taken = new Set(matches.values());
  return {
    stored: [...stored.keys()].filter((position) => !taken.has(position)),
    drafts: [...drafts.keys()].filter((position) => !matches.has(position)),
  };
}

/** A row that omits a field with a default is a new one, and as an edit it would be refused. These omit none. */
function wholeAmong({ drafts }: Siblings, positions: readonly number[]): Set<number> {
  return new Set(positions.filter((position) => !itemAt(drafts, position).omitted));
}

function unchangedInPlace({ stored, drafts }: Siblings): Matches {
  const matches = new Map<number, number>();
  drafts.forEach((draft, position) => {
    const beside = stored[position];
    if (beside && isSameInOrder(beside, draft)) matches.set(position, position);
  });
  return matches;
}

/** Pairs equal elements: those that can stay where they are, and then the rest in their order. */
function pairEquals(drafts: readonly number[], stored: readonly number[]): [number, number][] {
  const candidates = new Set(stored);
  const staying = new Set(drafts.filter((position) => candidates.has(position)));
  const left = stored.filter((position) => !staying.has(position));
  const moving = drafts.filter((position) => !staying.has(position)).slice(0, left.length);
  return [
    ...Array.from(staying, (position): [number, number] => [position, position]),
    ...moving.map((position, i): [number, number] => [position, itemAt(left, i)]),
  ];
}

/** Refuses a draft that keeps some of several elements without the values that would tell which. */
function checkTellable(siblings: Siblings, drafts: readonly number[], stored: readonly number[]): void {
  if (stored.length <= drafts.length) return;
  const different = new Set(stored.map((position) => signatureOf(itemAt(siblings.stored, position), "all")));
  if (different.size === 1) return;
  const problem = `it could be any of ${stored.length} stored elements, which differ only in values that it leaves out`;
  const remedy = `give it its insertOnly, readOnly and audit values as they were loaded, or map an "id" or a "localId"`;
  cannotSave(itemAt(siblings.drafts, itemAt(drafts, 0)), [], `${problem}; ${remedy}`);
}

/** Adds the elements that are equal in a view, among the draft rows that pass `mayMatch`. */
function addEqual(siblings: Siblings, matches: Matches, view: View, mayMatch = (_: DraftRow) => true): Matches {
  const free = unmatched(siblings, matches);
  if (!free.stored.length || !free.drafts.length) return matches;
  const drafts = free.drafts.filter((position) => mayMatch(itemAt(siblings.drafts, position)));
  const storedGroups = groupBy(free.stored, (position) => signatureOf(itemAt(siblings.stored, position), view));
  const draftGroups = groupBy(drafts, (position) => signatureOf(itemAt(siblings.drafts, position), view));
  const added = [...draftGroups].flatMap(([signature, equals]) => {
    const stored = storedGroups.get(signature) ?? [];
    if (view !== "all") checkTellable(siblings, equals, stored);
    return pairEquals(equals, stored);
  });
  return added.length ? new Map([...matches, ...added]) : matches;
}

/** What a person would know an element by: its own texts, or if it has none, all that can be updated. */
function nameOf(element: Element): string {
  const texts = ownColumns(element.table).filter((column) => column.write === "always" && familyOf(column) === "text");
  return texts.length ? JSON.stringify(texts.map(({ at }) => element.cells[at])) : signatureOf(element, "writable");
}

/**
 * Makes the test of whether a draft row may be an edit of a stored one, as far as the values that are kept can tell.
 */
function editTest(
  { table, stored, drafts }: Siblings,
): (draft: DraftRow, old: BaselineRow, inPlace: boolean) => boolean {
  const byName = once(() => groupBy(stored, nameOf));
  const draftsByName = once(() => groupBy(drafts, nameOf));
  const isStamped = ({ cells }: Element) => table.stamps.some(({ shape }) => cellAt(cells, shape.column) !== null);
  const carriesStamps = once(() => drafts.some(isStamped));
  const carriesValues = once(() => drafts.some(givesInsertOnly));
  return (draft, old, inPlace) => {
    // Among elements that were loaded, and so have their stamps, one without any is new.
    if (isStamped(old) && !isStamped(draft) && carriesStamps()) return false;
    const dropsValues = holdsInsertOnly(old) && !givesInsertOnly(draft) && carriesValues();
    if (!dropsValues && !contradicts(draft, old)) return true;
    // Either an insert-only value was edited or left out, which a save ignores, or this is another element.
    const name = nameOf(draft);
    const namesakes = byName().get(name);
    return inPlace && namesakes?.length === 1 && namesakes[0] === old && draftsByName().get(name)?.length === 1;
  };
}

/**
 * Adds the elements that carry a stamp, an id or another kept value of just one stored row, whatever else they look
 * like.
 */
function addMarked(siblings: Siblings, matches: Matches): Matches {
  const { stored, drafts } = siblings;
  const free = unmatched(siblings, matches);
  if (!free.stored.length || !free.drafts.length) return matches;
  const available = new Set(free.stored);
  const all = new Map(matches);
  const whole = wholeAmong(siblings, free.drafts);
  for (const { draft, stored: old, weight } of evidenceFor(stored, drafts, whole)) {
    const isSure = weight >= KEPT && !all.has(draft) && !contradicts(itemAt(drafts, draft), itemAt(stored, old));
    if (isSure && available.delete(old)) all.set(draft, old);
  }
  return all;
}

/** A draft from a form lacks stamps and read-only values, and may lack insert-only ones. */
function addAlike(siblings: Siblings, matches: Matches): Matches {
  const marked = addMarked(siblings, matches);
  return addEqual(siblings, addEqual(siblings, marked, "given"), "writable", omitsInsertOnly);
}

/**
 * The rows of a list without a partner, by the neighbour that they follow. In `a b c` and `b x`, `c` and `x` follow
 * `b`.
 */
function gapsOf(siblings: Siblings, matches: Matches): { stored: readonly number[]; drafts: readonly number[] }[] {
  const byNeighbour = (free: readonly number[], storedPositionOf: (position: number) => number | undefined) => {
    const neighbours = new Map<number, number | undefined>();
    for (const position of free) {
      neighbours.set(position, neighbours.get(position - 1) ?? storedPositionOf(position - 1) ?? -1);
    }
    return groupBy(free, (position) => neighbours.get(position));
  };
  const free = unmatched(siblings, matches);
  const stored = byNeighbour(free.stored, (position) => position);
  const drafts = byNeighbour(free.drafts, (position) => matches.get(position));
  return Array.from(drafts, ([neighbour, drafts]) => ({ drafts, stored: stored.get(neighbour) ?? [] }));
}

/** Adds the elements that were edited: by values that only they have, and then, in a list, by their place. */
function addEdited(siblings: Siblings, matches: Matches): Matches {
  const { table, stored, drafts } = siblings;
  const free = unmatched(siblings, matches);
  if (!free.stored.length || !free.drafts.length) return matches;
  const isList = table.role === "list";
  const available = new Set(free.stored);
  const mayBeEdit = editTest(siblings);
  const all = new Map(matches);

  function add(draft: number, old: number, inPlace = !isList || draft === old): void {
    if (all.has(draft) || !available.has(old)) return;
    if (!mayBeEdit(itemAt(drafts, draft), itemAt(stored, old), inPlace)) return;
    all.set(draft, old);
    available.delete(old);
  }

  const whole = wholeAmong(siblings, free.drafts);
  const gaps = isList ? gapsOf(siblings, matches) : [];
  const inGaps = new Set(gaps.flatMap((gap) => gap.stored.length ? gap.drafts : []));
  const freed = new Set(isList ? free.stored : []);
  const isGuessable = (draft: number) => freed.has(draft) || inGaps.has(draft);
  for (const { draft, stored: old, weight } of evidenceFor(stored, drafts, whole)) {
    // Weak evidence is only better than a guess by place.
    if (weight >= STRONG || isGuessable(draft)) add(draft, old);
  }
  if (!isList) return all;
  for (const gap of gapsOf(siblings, all).filter((gap) => gap.drafts.length === gap.stored.length)) {
    gap.drafts.forEach((draft, i) => whole.has(draft) && add(draft, itemAt(gap.stored, i), true));
  }
  // At the very position of a stored row, one that omits a field is likelier a partial form, which has to be refused.
  free.drafts.forEach((position) => add(position, position));
  return all;
}

/** For each draft row, the stored row that it continues, unless it is new. */
export function matchByValue(siblings: Siblings): readonly (BaselineRow | undefined)[] {
  const { table, stored, drafts } = siblings;
  const inPlace = unchangedInPlace(siblings);
  // The commonest save, which needs no search.
  const isLoneEdit = table.role === "list" && stored.length === drafts.length && inPlace.size === drafts.length - 1;
  if (isLoneEdit && !keepsValues(table)) return stored;
  const equal = addEqual(siblings, inPlace, "all");
  const alike = keepsValues(table) ? addAlike(siblings, equal) : equal;
  const matches = addEdited(siblings, alike);
  return drafts.map((_, position) => {
    const partner = matches.get(position);
    return partner === undefined ? undefined : stored[partner];
  });
}
