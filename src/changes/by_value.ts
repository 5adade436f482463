// Pairs the elements of a list or a set that have no identity, by what they hold.
import { groupBy } from "../collections.ts";
import { type ChildTable, type Column, ownsIdentified } from "../mapping/model.ts";
import { agree, ownColumns } from "../rows/keys.ts";
import { type BaselineRow, cellAt, type Cells, type DraftRow } from "../rows/row.ts";

/** The rows of one child table under one parent, on both sides. */
export interface Siblings {
  readonly table: ChildTable;
  readonly stored: readonly BaselineRow[];
  readonly drafts: readonly DraftRow[];
}

/**
 * Why a draft row is not a plain update of its stored row.
 *
 * - `reinsert`: it has moved in its list, and its index is part of the key by which its children refer to it. So it is
 *   deleted and inserted again, and they with it.
 * - `overwrite`: it takes over the row of another element, so it brings its insert-only values along.
 */
export type Move = "reinsert" | "overwrite";

export interface Partner {
  readonly stored: BaselineRow;
  readonly move?: Move | undefined;
}

/** For each draft row, its partner, unless it is new. */
export type Partners = readonly (Partner | undefined)[];

function signature({ cells }: { readonly cells: Cells }, columns: readonly Column[]): string {
  return JSON.stringify(columns.map(({ at }) => cells[at]));
}

function takenBy(partners: Partners): Set<BaselineRow | undefined> {
  return new Set(partners.map((partner) => partner?.stored));
}

/** Adds, for the draft rows without a partner, the free stored row at their position if it agrees in the columns. */
function atSamePosition({ stored, drafts }: Siblings, partners: Partners, columns: readonly Column[]): Partners {
  const taken = takenBy(partners);
  return drafts.map((draft, i) => {
    const beside = stored[i];
    if (partners[i] || !beside || taken.has(beside)) return partners[i];
    return agree(draft.cells, beside.cells, columns) ? { stored: beside } : undefined;
  });
}

/** Adds, for the draft rows without a partner, the first free stored row that agrees in the columns. */
function atAnyPosition({ table, stored, drafts }: Siblings, partners: Partners, columns: readonly Column[]): Partners {
  const taken = takenBy(partners);
  const free = groupBy(stored.filter((row) => !taken.has(row)).reverse(), (row) => signature(row, columns));
  if (!free.size) return partners;
  const move = table.children.length ? "reinsert" : undefined;
  return drafts.map((draft, i) => {
    if (partners[i]) return partners[i];
    const found = free.get(signature(draft, columns))?.pop();
    return found && { stored: found, move };
  });
}

function addEqual(siblings: Siblings, partners: Partners, columns: readonly Column[]): Partners {
  return atAnyPosition(siblings, atSamePosition(siblings, partners, columns), columns);
}

function filledCells(rows: readonly { readonly cells: Cells }[], column: Column): unknown[] {
  return rows.map(({ cells }) => cellAt(cells, column)).filter((cell) => cell !== null);
}

/** Whether no value repeats on either side, so that the column may have a unique index. */
function mayBeUnique({ stored, drafts }: Siblings, column: Column): boolean {
  return [filledCells(stored, column), filledCells(drafts, column)].every((cells) =>
    new Set(cells).size === cells.length
  );
}

/**
 * Drops the guesses that would hand a value from one row to another, in a column that may be unique. If `[a1, b1]`
 * becomes `[b2, a2]`, updating either row first gives two rows the same letter, while deleting both and inserting two
 * does not. A row that keeps another such value is taken for an edit, and stays.
 */
function withoutExchanges(siblings: Siblings, sure: Partners, guessed: Partners, columns: readonly Column[]): Partners {
  const edited = guessed.flatMap((partner, i) => partner && !sure[i] ? partner.stored : []);
  if (edited.length < 2) return guessed;
  const unique = columns.filter((column) => mayBeUnique(siblings, column));
  const held = unique.map((column) => ({ column, cells: new Set(filledCells(edited, column)) }));
  return siblings.drafts.map((draft, i) => {
    const partner = guessed[i];
    // If it were inserted, a row that omits a field would get the default in place of its stored value.
    if (!partner || sure[i] || draft.omitted) return partner;
    const keepsOne = unique.some(({ at }) =>
      draft.cells[at] !== undefined && draft.cells[at] === partner.stored.cells[at]
    );
    const takesOne = held.some(({ column, cells }) => cells.has(draft.cells[column.at]));
    return takesOne && !keepsOne ? undefined : partner;
  });
}

/** Pairs by position alone. Reinserting such an element would delete the rows with ids below it. */
function matchInPlace({ table, stored, drafts }: Siblings): Partners {
  const before = stored.map((row) => signature(row, ownColumns(table)));
  const after = drafts.map((row) => signature(row, ownColumns(table)));
  const wasThere = new Set<unknown>(before);
  const isThere = new Set<unknown>(after);
  return drafts.map((_, i) => {
    const beside = stored[i];
    const hasShifted = drafts.length !== stored.length || wasThere.has(after[i]) || isThere.has(before[i]);
    return beside && { stored: beside, move: before[i] !== after[i] && hasShifted ? "overwrite" : undefined };
  });
}

/** Pairs equal elements first. In a list, each of the rest is then guessed to be an edit of the one in its place. */
export function matchByValue(siblings: Siblings): Partners {
  const { table } = siblings;
  if (ownsIdentified(table)) return matchInPlace(siblings);
  const columns = ownColumns(table);
  const writable = columns.filter(({ write }) => write === "always");
  const fixed = columns.filter(({ write }) => write !== "always");

  const equal = addEqual(siblings, [], columns);
  const sure = fixed.length ? addEqual(siblings, equal, writable) : equal;
  if (table.role !== "list") return sure;

  // An element that was both edited and moved must not get the values that an update keeps from another one.
  const traced = fixed.length ? addEqual(siblings, sure, fixed) : sure;
  const guessed = atSamePosition(siblings, traced, []);
  return withoutExchanges(siblings, sure, guessed, writable);
}
