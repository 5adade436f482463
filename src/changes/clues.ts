// Traces an element without an id that was edited, and perhaps moved too, by the values that it still has.
import type { Column } from "../mapping/model.ts";
import type { BaselineRow, DraftRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { familyOf } from "../values/kinds.ts";
import { scalarsIn } from "../values/leaves.ts";
import { eachValue, type Element } from "./subtrees.ts";

/** How strongly a draft row points at a stored one. */
export interface Evidence {
  /** The positions of the two among their siblings. */
  readonly draft: number;
  readonly stored: number;
  readonly weight: number;
}

/**
 * Equal numbers and flags are often chance, such as a quantity of 1. Text seldom is, and no update changes the rest.
 */
const WEIGHTS = { id: 1_000_000, kept: 1000, text: 3, other: 1 };

/** The least weight that is more than chance: one text, or three numbers. */
export const STRONG = WEIGHTS.text;

/** The least weight that rests on a value which no update changes. */
export const KEPT = WEIGHTS.kept;

function weightOf(column: Column, clue: Cell): number {
  if (column.table.id.includes(column)) return WEIGHTS.id;
  if (column.write !== "always") return WEIGHTS.kept;
  const isText = column.kind === "json" ? isTelling(String(clue)) : familyOf(column) === "text";
  return isText ? WEIGHTS.text : WEIGHTS.other;
}

/** A value in a document is more than chance if it is a string, or a number as long as an id. */
function isTelling(scalar: string): boolean {
  return scalar.startsWith('"') || scalar.length > 9;
}

/** Visits the values of an element. A document counts as the values in it, since an edit leaves most of those. */
function eachClue(element: Element, visit: (column: Column, clue: Cell) => void): void {
  eachValue(element, (column, cell) => {
    const clues = column.kind === "json" && column.write === "always" ? new Set(scalarsIn(String(cell))) : [cell];
    for (const clue of clues) visit(column, clue);
  });
}

const SHARED = -1;

/** For each value, the position of the stored element that has it, or `SHARED` if several do. */
function holdersOf(stored: readonly BaselineRow[]): Map<Column, Map<Cell, number>> {
  const holders = new Map<Column, Map<Cell, number>>();
  stored.forEach((element, position) =>
    eachClue(element, (column, cell) => {
      const byCell = holders.get(column) ?? new Map<Cell, number>();
      holders.set(column, byCell);
      byCell.set(cell, (byCell.get(cell) ?? position) === position ? position : SHARED);
    })
  );
  return holders;
}

/**
 * What the draft rows at `positions` have that only one stored sibling has. The strongest evidence comes first, and of
 * equals that for a row which has not moved.
 */
export function evidenceFor(
  stored: readonly BaselineRow[],
  drafts: readonly DraftRow[],
  positions: ReadonlySet<number>,
): Evidence[] {
  const holders = holdersOf(stored);
  const evidence = drafts.flatMap((element, draft) => {
    if (!positions.has(draft)) return [];
    const weights = new Map<number, number>();
    eachClue(element, (column, cell) => {
      const holder = holders.get(column)?.get(cell) ?? SHARED;
      if (holder !== SHARED) weights.set(holder, (weights.get(holder) ?? 0) + weightOf(column, cell));
    });
    return Array.from(weights, ([stored, weight]) => ({ draft, stored, weight }));
  });
  const distance = ({ draft, stored }: Evidence) => Math.abs(draft - stored);
  return evidence.sort((a, b) => b.weight - a.weight || distance(a) - distance(b));
}
