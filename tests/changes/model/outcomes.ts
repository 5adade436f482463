/** What became of each element of a draft: which row it got, and how that row differs from its past. */

import { ABSENT, type Element, keyOf, mapKeyOf, namesWith, type Role, rowsSignature, subtree } from "./elements.ts";
import type { Origins } from "./promises.ts";
import { at, DEFAULTS, hasCode, isPositional, isUnordered, localFields } from "./shapes.ts";
import { spell } from "./values.ts";

/** One save of several aggregates. `before` is empty for an insert. */
export interface Save {
  readonly before: readonly Element[];
  readonly drafts: readonly Element[];
  readonly after: readonly Element[];
  readonly origins: Origins;
  readonly now: Date;
  readonly actor: string;
}

export interface Context extends Save {
  readonly byMark: ReadonlyMap<unknown, Element>;
  readonly byId: ReadonlyMap<string | undefined, Element>;
  readonly draftIds: ReadonlySet<string | undefined>;
  /** The marks of the rows that the save had reason to write. */
  readonly writable: Set<unknown>;
  readonly edited: Set<unknown>;
}

/**
 * What an element is to the row that it got.
 *
 * - `new`: the row was inserted for it.
 * - `same`: the row is the one that it was promised.
 * - `stranger`: the row was that of an element with which it has nothing in common.
 * - `unsure`: a save may take it for either of the last two.
 */
export type Standing = "new" | "same" | "stranger" | "unsure";

export interface Outcome {
  readonly draft: Element;
  readonly after: Element;
  /** What the row held before. */
  readonly past: Element | undefined;
  readonly standing: Standing;
  readonly parent: Outcome | undefined;
}

export function pathOf({ draft, parent }: Pick<Outcome, "draft" | "parent">): string {
  return `${parent ? `${pathOf(parent)} > ` : ""}${draft.table.name} ${draft.slot || (draft.cells.code ?? "")}`;
}

/** What a new row gets for a cell of its draft. */
export function inserted({ table, cells }: Element, name: string): string | undefined {
  const field = table.scalars.get(name);
  return cells[name] === ABSENT && field?.default === "database" ? spell(DEFAULTS[field.type]) : cells[name];
}

/** For each draft element, the one that the save made of it. */
export function resultsOf({ byMark }: Context, drafts: readonly Element[], after: readonly Element[]): Element[] {
  const { field, entity, name } = at(drafts, 0).table;
  if (!field || !isUnordered(field)) return [...after];
  const agreeIn = (...roles: Role[]) => (draft: Element, result: Element) =>
    namesWith(draft, ...roles).every((name) => inserted(draft, name) === result.cells[name]);
  const identity = hasCode(entity) ? ["code"] : localFields(entity, name);
  const tests: ((draft: Element, result: Element) => boolean)[] = identity.length
    ? [(draft, result) => keyOf(draft, identity) === keyOf(result, identity)]
    : [
      (draft, result) => draft.signature === byMark.get(result.mark)?.signature,
      (draft, result) =>
        agreeIn("always", "insertOnly")(draft, result) && draft.cells.createdAt === result.cells.createdAt,
      agreeIn("always", "insertOnly"),
      agreeIn("always"),
    ];
  const results = new Map<Element, Element>();
  const free = new Set(after);
  // The last test pairs whatever is left, so that the check of its cells says what is wrong.
  for (const test of [...tests, () => true]) {
    for (const draft of drafts.filter((each) => !results.has(each))) {
      const result = [...free].find((each) => test(draft, each));
      if (!result) continue;
      results.set(draft, result);
      free.delete(result);
    }
  }
  return drafts.flatMap((draft) => results.get(draft) ?? []);
}

/** Whether a row was in the same aggregate as an element is. */
export function isStoredIn({ parent, past }: Outcome, row: Element): boolean {
  return parent ? isStoredIn(parent, row) : !!past && subtree(past).includes(row);
}

export function isEdited({ after, past }: Outcome): boolean {
  if (!past) return true;
  const names = [after, past].flatMap((element) => namesWith(element, "always", "insertOnly"));
  return keyOf(after, names) !== keyOf(past, names);
}

export function hasNewParent({ parent, past }: Outcome): boolean {
  return !!parent && !parent.past?.children.some((siblings) => past && siblings.includes(past));
}

/** Whether the stamps of an update, and the version of a root, are due. */
export function isTouched(outcome: Outcome): boolean {
  const { after, past, parent } = outcome;
  if (!past || isEdited(outcome)) return true;
  if (parent) return hasNewParent(outcome) || mapKeyOf(after) !== mapKeyOf(past);
  return rowsSignature(after.children.flat()) !== rowsSignature(past.children.flat());
}

/** Whether an element is an id-less one that has moved in its list, or is below one. */
export function isCarried({ after, past, parent }: Outcome): boolean {
  return isPositional(after.table) && after.slot !== past?.slot || !!parent && isCarried(parent);
}
