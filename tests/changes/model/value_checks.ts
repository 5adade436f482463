/** Checks each value of an element against its draft, and against the past of the row that it got. */

import assert from "node:assert/strict";
import { ABSENT, roleOf } from "./elements.ts";
import { type Context, inserted, isTouched, type Outcome, pathOf } from "./outcomes.ts";
import { mayBeEditOf } from "./promises.ts";
import { isInAnonymousSet } from "./shapes.ts";
import { spell } from "./values.ts";

function allowedStamps({ now, actor, origins }: Context, outcome: Outcome, name: string): (string | undefined)[] {
  const { draft, past, standing } = outcome;
  const fresh = spell(name.endsWith("At") ? now : actor);
  if (!past) return [fresh];
  if (standing !== "same") return [fresh, past.cells[name], origins.get(draft.source)?.cells[name]];
  return name.startsWith("updated") && isTouched(outcome) ? [fresh] : [past.cells[name]];
}

/** The values that a cell may have after the save. */
function allowedCells(context: Context, outcome: Outcome, name: string): (string | undefined)[] {
  const { draft, after, past, standing } = outcome;
  const given = draft.cells[name];
  const kept = past?.cells[name];
  switch (roleOf(draft.table, name)) {
    case "always":
      if (name === "id" && !given) return [kept ?? after.cells.id];
      if (standing === "new") return [inserted(draft, name)];
      return standing === "same" ? [given] : [given, inserted(draft, name)];
    case "insertOnly":
      // A draft that leaves the value out says nothing about it.
      if (given === ABSENT && standing === "stranger") return [given, kept];
      return { new: [given], stranger: [given], same: [kept], unsure: [given, kept] }[standing];
    case "readOnly":
      // The database gives a new row a number that is not negative.
      return [kept ?? after.cells[name]?.replace("-", "")];
    case "stamp":
      return allowedStamps(context, outcome, name);
    case "version":
      return [spell(Number(past?.source.version ?? 0) + Number(isTouched(outcome)))];
  }
}

/** An edited element of an id-less set gets a new row, but may bring along what an update would have kept. */
function asRecreated(outcome: Outcome): Outcome[] {
  const { draft, standing, parent } = outcome;
  if (standing !== "new" || !isInAnonymousSet(draft.table)) return [];
  const stored = parent?.past?.children.flat() ?? [];
  const candidates = stored.filter((past) => past.table === draft.table && mayBeEditOf(draft, past));
  return candidates.map((past) => ({ ...outcome, past, standing: "unsure" }));
}

export function checkValues(context: Context, outcome: Outcome): void {
  const { draft, after, standing } = outcome;
  const readings = [outcome, ...asRecreated(outcome)];
  for (const name of new Set([...Object.keys(draft.cells), ...Object.keys(after.cells)])) {
    const allowed = readings.flatMap((reading) => allowedCells(context, reading, name));
    if (allowed.includes(after.cells[name])) continue;
    assert.fail(`${pathOf(outcome)} (${standing}) has ${name} ${after.cells[name]}, not ${allowed.join(" or ")}`);
  }
}
