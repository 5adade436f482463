// Columns that one codec reads together.
//
// Say that a codec reads `amount` by `unit`, and always writes grams. The row holds 2 and "kg", which its baseline
// spells as 2000 and "g". A draft of 3000 grams differs in the amount alone, but writing just that would store 3000 kg.
import type { Model } from "../mapping/model.ts";
import { assemble } from "../rows/assemble.ts";
import { draftRows } from "../rows/draft_rows.ts";
import { allRows, childrenOf, mapRows, type StoredRow } from "../rows/row.ts";
import { type Delta, sizeOf, writesOf } from "./delta.ts";
import { finalCell, type NextRow, withChanged } from "./next_row.ts";
import { isKept } from "./pairs.ts";

/** The rows as they would be stored after the save. */
function rowsAfter(row: NextRow, parent?: StoredRow): StoredRow {
  const { table, stored } = row;
  const children: (readonly StoredRow[])[] = [];
  const after: StoredRow = { table, parent, children, raw: table.columns.map((column) => finalCell(row, column)) };
  for (const child of table.children) {
    const isAsStored = stored && isKept(child, row);
    children.push(
      isAsStored ? childrenOf(stored, child) : childrenOf(row, child).map((each) => rowsAfter(each, after)),
    );
  }
  return after;
}

/** Whether two outcomes of a save would load as the same aggregate. */
function loadAlike(model: Model, a: NextRow, b: NextRow): boolean {
  function asLoaded(root: NextRow): string {
    const loaded = assemble(model, rowsAfter(root), false);
    return JSON.stringify(allRows(draftRows(model, loaded, false)).map(({ cells }) => cells));
  }
  try {
    return asLoaded(a) === asLoaded(b);
  } catch {
    return false;
  }
}

/** The delta, with every drifted column written too if that is what it takes to load as the draft. */
export function withDrifted(model: Model, delta: Delta): Delta {
  if (!model.converts || !sizeOf(delta)) return delta;
  if (!allRows(delta.root).some(({ stored }) => stored?.drifted.length)) return delta;
  const root = mapRows<NextRow, NextRow>(
    delta.root,
    (row, tree) => withChanged({ ...row, ...tree }, row.stored?.drifted ?? []),
  );
  return loadAlike(model, delta.root, root) ? delta : { ...delta, root, ...writesOf(root, delta.strategy) };
}
