/** Which stored row an element of a draft is promised to keep. Where the manual leaves it to a guess, none is. */

import { ABSENT, type Element, keyOf, mapKeyOf, namesWith, roleOf, siblingsSignature, subtree } from "./elements.ts";
import { at, idFields, isKnownByValue, localFields, type Table } from "./shapes.ts";
import type { Value } from "./values.ts";

/** The elements of one table under one parent. */
export interface Siblings {
  readonly stored: readonly Element[];
  readonly drafts: readonly Element[];
}

/** What the test knows and a save does not: the stored element that each object was loaded as. */
export type Origins = ReadonlyMap<Value, Element>;

/** An element's id with its table, if it has one. */
export function globalId(element: Element): string | undefined {
  const { table, cells } = element;
  return "id" in cells ? table.name + keyOf(element, idFields(table.entity)) : undefined;
}

/** The stored sibling with the same local id, or else with the same key. A one-to-one child has only one key. */
export function namesakeOf(draft: Element, stored: readonly Element[]): Element | undefined {
  const local = localFields(draft.table.entity, draft.table.name);
  if (!local.length) return stored.find(({ slot }) => slot === draft.slot);
  return stored.find((each) => keyOf(each, local) === keyOf(draft, local));
}

const WEIGHTS = { id: 3, insertOnly: 2, readOnly: 2, stamp: 2, always: 1, version: 0 };

/** A value somewhere in an element, which may show what stored element it is. */
interface Clue {
  readonly weight: number;
  /** A null, a flag or an ordinary number may be equal by chance. It may mislead a save, but promises nothing. */
  readonly isWeak: boolean;
}

function clueOf(table: Table, name: string, cell: string | undefined): Clue {
  const role = roleOf(table, name);
  const isText = !!cell?.startsWith("string") && (table.scalars.get(name)?.type ?? "text") === "text";
  return { weight: WEIGHTS[role], isWeak: !cell || role === "always" && !isText };
}

function cluesOf(element: Element): Map<string, Clue> {
  const clues = new Map<string, Clue>();
  for (const each of subtree(element)) {
    const { table, cells } = each;
    for (const name of new Set([...Object.keys(cells), ...table.scalars.keys()])) {
      const cell = cells[name] === ABSENT || cells[name] === "null" ? undefined : cells[name];
      clues.set(`${table.name} ${name} ${cell}`, clueOf(table, name, cell));
    }
    const id = globalId(each);
    if (id) clues.set(id, { weight: WEIGHTS.id, isWeak: false });
    const key = mapKeyOf(each);
    if (key) clues.set(`${table.name} ${key}`, { weight: WEIGHTS.always, isWeak: true });
  }
  return clues;
}

/** The values of an element that an update can change, at every depth. */
function writableSignature(element: Element): string {
  const own = keyOf(element, namesWith(element, "always"));
  const below = element.children.map((siblings) => {
    const updated = siblings.filter(({ table }) => table.field?.write === "always");
    return updated.map((child) => `${child.slot}:${writableSignature(child)}`).sort();
  });
  return own + JSON.stringify(below);
}

/** Whether a draft has any value in common with a stored element, or differs only in what an update would keep. */
export function mayBeEditOf(draft: Element, stored: Element): boolean {
  const clues = cluesOf(stored);
  const sharesValue = [...cluesOf(draft).keys()].some((clue) => clues.has(clue));
  return sharesValue || writableSignature(draft) === writableSignature(stored);
}

/**
 * Whether a save may be refused for not telling its elements apart. That takes stored siblings without identity that
 * differ only in what an update keeps, and a draft element that is like them but not matched by an equal one.
 */
export function mayBeAmbiguous(before: readonly Element[], drafts: readonly Element[]): boolean {
  const collections = before.flatMap((root) => subtree(root)).flatMap(({ children }) => children);
  const elements = drafts.flatMap((root) => subtree(root)).filter(({ table }) => isKnownByValue(table));
  return collections.some((stored) => {
    const peers = elements.filter(({ table }) => table === stored[0]?.table);
    return unmatched(peers, stored).some((draft) => {
      const alike = stored.filter((each) => writableSignature(each) === writableSignature(draft));
      return new Set(alike.map(({ signature }) => signature)).size > 1;
    });
  });
}

/** Whether a draft has the stamps and insert-only values that it was loaded with. If not, it may count as new. */
export function isFaithful(draft: Element, origin: Element): boolean {
  const names = namesWith(origin, "insertOnly", "stamp");
  if (keyOf(draft, names) !== keyOf(origin, names)) return false;
  return draft.table.children.every((table, nth) => {
    const drafts = at(draft.children, nth);
    const stored = at(origin.children, nth);
    if (table.field?.write === "insertOnly") return siblingsSignature(drafts) === siblingsSignature(stored);
    if (table.entity.id !== "none" || isKnownByValue(table)) return true;
    return drafts.every((child) => isFaithful(child, namesakeOf(child, stored) ?? child));
  });
}

/** The elements that are left when each of `others` has taken one that is equal to it. */
export function unmatched(elements: readonly Element[], others: readonly Element[]): Element[] {
  const left = [...elements];
  for (const { signature } of others) {
    const index = left.findIndex((each) => each.signature === signature);
    if (index >= 0) left.splice(index, 1);
  }
  return left;
}

/** A value of a draft element that only one of the stored elements has. */
interface Link extends Clue {
  readonly draft: Element;
  readonly stored: Element;
}

function linksOf({ stored, drafts }: Siblings): Link[] {
  const holders = stored.map((element) => ({ element, clues: cluesOf(element) }));
  return drafts.flatMap((draft) =>
    [...cluesOf(draft)].flatMap(([text, clue]) => {
      const [holder, rival] = holders.filter(({ clues }) => clues.has(text));
      return holder && !rival ? [{ ...clue, draft, stored: holder.element }] : [];
    })
  );
}

/**
 * For the edited elements of an id-less list, the stored element that each must continue, or one equal to that. It must
 * if a value ties it to its origin, and no value of as much weight ties either of them to another. It also must if it
 * is the only edited one and has not moved.
 */
export function promisedToEdited({ stored, drafts }: Siblings, origins: Origins): Map<Element, Element> {
  const left = { stored: unmatched(stored, drafts), drafts: unmatched(drafts, stored) };
  const promised = new Map<Element, Element>();
  if (!left.stored.length || !left.drafts.length) return promised;
  const ties = linksOf({ stored, drafts: left.drafts }).filter(({ isWeak }) => !isWeak);
  // A value that an unedited element has too ties nothing, but may still mislead.
  const links = linksOf(left);
  for (const draft of left.drafts) {
    const origin = origins.get(draft.source);
    if (!origin || !stored.includes(origin) || stored.some(({ signature }) => signature === draft.signature)) continue;
    if (!isFaithful(draft, origin)) continue;
    const isOrigin = ({ signature }: Element) => signature === origin.signature;
    // A copy that was made before the edit is equal to the origin, and takes its row.
    if (!left.stored.some(isOrigin)) continue;
    const own = ties.filter((link) => link.draft === draft && link.stored === origin);
    const rivals = links.filter((link) => (link.draft === draft) !== isOrigin(link.stored));
    const isTied = own.some(({ weight }) => rivals.every((rival) => rival.weight < weight));
    const isAlone = left.drafts.length === 1 && left.stored.length === 1 && left.stored.every(isOrigin);
    const isInPlace = draft.slot === origin.slot && stored.filter(isOrigin).length === 1;
    if (isTied || isAlone && isInPlace) promised.set(draft, origin);
  }
  return promised;
}
