/** Checks that each element got the row that it is promised. */

import assert from "node:assert/strict";
import type { Element } from "./elements.ts";
import { type Context, isStoredIn, type Outcome, pathOf, type Standing } from "./outcomes.ts";
import {
  globalId,
  isFaithful,
  mayBeEditOf,
  namesakeOf,
  promisedToEdited,
  type Siblings,
  unmatched,
} from "./promises.ts";
import { at, isFrozen, isKnownByValue, isPositional } from "./shapes.ts";

/** The row of an element with an id, a local id or a key, or undefined if it is to get a new one. */
function rowByIdentity({ byId, draftIds }: Context, draft: Element, stored: readonly Element[]): Element | undefined {
  const { entity } = draft.table;
  if (entity.id === "none") return namesakeOf(draft, stored);
  if (globalId(draft)) return byId.get(globalId(draft));
  const namesake = entity.local ? namesakeOf(draft, stored) : undefined;
  return namesake && !draftIds.has(globalId(namesake)) ? namesake : undefined;
}

/** Checks that each of some siblings got the row that it is promised. */
export function outcomesOf(context: Context, parent: Outcome, siblings: Siblings, results: Element[]): Outcome[] {
  const { stored, drafts } = siblings;
  const { table } = at(drafts, 0);
  const isSettled = parent.standing === "same" || parent.standing === "new";
  const promised = isSettled && isPositional(table) ? promisedToEdited(siblings, context.origins) : undefined;

  function standingOf(draft: Element, past: Element | undefined): Standing {
    const path = () => pathOf({ draft, parent });
    if (globalId(draft) || isSettled && !isKnownByValue(table)) {
      const row = rowByIdentity(context, draft, stored);
      // A row does not go to another aggregate from an insert-only collection, nor to a draft with other kept values.
      const mayBeOther = row && !past && (isFrozen(table) || !isFaithful(draft, row));
      if (mayBeOther && !isStoredIn(parent, row)) return "new";
      if (past !== row) assert.fail(`${path()} has ${row ? "lost its row" : "taken the row of another"}`);
      return past ? "same" : "new";
    }
    const origin = promised?.get(draft);
    if (origin && past?.signature !== origin.signature) assert.fail(`${path()} was edited, and has lost its row`);
    if (!past) return "new";
    if (!stored.includes(past)) assert.fail(`${path()} has taken a row from another parent`);
    if (origin || isSettled && past.signature === draft.signature) return "same";
    return parent.standing === "unsure" || mayBeEditOf(draft, past) ? "unsure" : "stranger";
  }

  return drafts.map((draft, i) => {
    const after = at(results, i);
    const past = context.byMark.get(after.mark);
    return { draft, after, past, standing: standingOf(draft, past), parent };
  });
}

/** Equal elements are interchangeable, so it is only promised that as many of them as can keep a row do. */
export function checkUnedited(parent: Outcome, { stored, drafts }: Siblings, outcomes: Outcome[]): void {
  const kept = outcomes.filter(({ draft, past }) => draft.signature === past?.signature);
  if (kept.length === drafts.length - unmatched(drafts, stored).length) return;
  assert.fail(
    `${pathOf(parent)} > ${at(drafts, 0).table.name} has an element that is not edited, but has lost its row`,
  );
}
