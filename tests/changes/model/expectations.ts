/**
 * Checks what a save left against its draft. The marks show which row each element got. That row is checked against
 * what is promised, and then each value against the draft and that row's past.
 */

import assert from "node:assert/strict";
import { type Element, rowsSignature, subtree } from "./elements.ts";
import { checkUnedited, outcomesOf } from "./identity_checks.ts";
import {
  type Context,
  hasNewParent,
  isCarried,
  isEdited,
  isTouched,
  type Outcome,
  pathOf,
  resultsOf,
  type Save,
} from "./outcomes.ts";
import { globalId } from "./promises.ts";
import { at, isInAnonymousSet, isKnownByValue, type Table } from "./shapes.ts";
import { checkValues } from "./value_checks.ts";

/** The marks of some of the rows that a save left. */
export interface Marks {
  /** Those that it had no reason to write. */
  readonly idle: ReadonlySet<unknown>;
  /** Those that are new, or whose own values have changed, other than in id-less sets. */
  readonly edited: ReadonlySet<unknown>;
}

/** The rows of an insert-only collection are written only to follow an element that moves. */
function allowCarrying({ writable }: Context, parent: Outcome, kept: readonly Element[]): void {
  if (!isCarried(parent)) return;
  for (const { mark } of kept.flatMap((element) => subtree(element))) writable.add(mark);
}

function checkChildren(context: Context, parent: Outcome, table: Table, nth: number): void {
  const { standing } = parent;
  const stored = parent.past?.children[nth] ?? [];
  const drafts = at(parent.draft.children, nth);
  const after = at(parent.after.children, nth);
  const path = `${pathOf(parent)} (${standing}) > ${table.name}`;
  // A draft that leaves an insert-only child out says nothing about it.
  const mayKeep = standing === "same" || standing === "unsure" || standing === "stranger" && !drafts.length;
  if (table.field?.write === "insertOnly" && mayKeep) {
    if (rowsSignature(after) === rowsSignature(stored)) return allowCarrying(context, parent, after);
    assert.ok(standing !== "same", `${path} is insert-only, but has changed`);
  }
  assert.deepEqual(after.map(({ slot }) => slot), drafts.map(({ slot }) => slot), `${path} has the draft's elements`);
  if (!drafts.length) return;
  const outcomes = outcomesOf(context, parent, { stored, drafts }, resultsOf(context, drafts, after));
  if (standing === "same" && isKnownByValue(table)) checkUnedited(parent, { stored, drafts }, outcomes);
  for (const outcome of outcomes) checkElement(context, outcome);
}

function checkElement(context: Context, outcome: Outcome): void {
  const { draft, after, past } = outcome;
  checkValues(context, outcome);
  // An edited element of an id-less set brings its other cells to its new row as they were stored.
  if (isEdited(outcome) && !isInAnonymousSet(draft.table)) context.edited.add(after.mark);
  const isRestamped = JSON.stringify(after.cells) !== JSON.stringify(past?.cells);
  const hasMoved = after.slot !== past?.slot || hasNewParent(outcome) || isCarried(outcome);
  if (isRestamped || hasMoved || isTouched(outcome)) context.writable.add(after.mark);
  draft.table.children.forEach((table, nth) => checkChildren(context, outcome, table, nth));
}

export function checkSave(save: Save): Marks {
  const stored = save.before.flatMap((root) => subtree(root));
  const context: Context = {
    ...save,
    byMark: new Map(stored.map((element) => [element.mark, element])),
    byId: new Map(stored.map((element) => [globalId(element), element])),
    draftIds: new Set(save.drafts.flatMap((root) => subtree(root)).map(globalId)),
    writable: new Set(),
    edited: new Set(),
  };
  save.drafts.forEach((draft, i) => {
    const past = save.before[i];
    const after = at(save.after, i);
    assert.ok(context.byMark.get(after.mark) === past, "a root keeps its row");
    checkElement(context, { draft, after, past, standing: past ? "same" : "new", parent: undefined });
    if (draft.signature !== past?.signature) return;
    assert.equal(rowsSignature([after]), rowsSignature([past]), "an unchanged aggregate is left as it is");
  });
  const marks = save.after.flatMap((root) => subtree(root)).map(({ mark }) => mark);
  return { idle: new Set(marks.filter((mark) => !context.writable.has(mark))), edited: context.edited };
}
