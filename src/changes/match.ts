// Decides which stored row each row of a draft continues.
import { groupBy } from "../collections.ts";
import { invalid } from "../errors.ts";
import { type Column, ownsIdentified, type Table } from "../mapping/model.ts";
import { eachRow, hasId, keyOf, labelOf, ownColumns, pathOf, type Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";

/** The rows of one aggregate that have an id, by table and id. */
type Index = Map<Cell, Row>[];

export function refuse(row: Row, field: readonly string[], problem: string): never {
  throw invalid(`Cannot save ${labelOf(row)}`, pathOf(row, field), problem);
}

function addUnique(rows: Map<Cell, Row>, row: Row, columns: readonly Column[]): void {
  const key = keyOf(row.cells, columns), other = !row.raw && rows.get(key);
  if (other) {
    refuse(row, columns[0]?.field ?? [], `${key} is also that of ${pathOf(other).join(".")}; give each its own`);
  }
  rows.set(key, row);
}

function indexOf(root: Row | undefined): Index {
  const index: Index = [];
  if (root) eachRow(root, (row) => hasId(row) && addUnique(index[row.table.at] ??= new Map(), row, row.table.id));
  return index;
}

function join(row: Row, stored: Row | undefined): void {
  if (!stored || stored.match) return;
  row.match = stored;
  stored.match = row;
}

function agree(a: Row, b: Row, { at }: Column): boolean {
  return (a.cells[at] ?? null) === (b.cells[at] ?? null);
}

function signature({ cells }: Row, columns: readonly Column[]): string {
  return JSON.stringify(columns.map(({ at }) => cells[at]));
}

/**
 * Undoes the matches by position that hand a value from one row to another in a column that may be unique, since no
 * order of updates is sure to satisfy its index. A row that keeps another such value is an edit, and stays.
 */
function unmatchExchanges(edited: Row[], stored: Row[], rows: Row[], columns: readonly Column[]): void {
  const values = (of: Row[], { at }: Column) => new Set<unknown>(of.map(({ cells }) => cells[at] ?? Symbol()));
  const unique = columns.filter((column) => [stored, rows].every((of) => values(of, column).size === of.length));
  const held = unique.map((column) => values(edited.map(({ match }) => match!), column));
  for (const row of edited) {
    // Inserted, a partial form would get defaults in place of its stored values.
    if (row.omitted) continue;
    if (unique.some((column) => row.cells[column.at] !== undefined && agree(row, row.match!, column))) continue;
    if (unique.some(({ at }, i) => held[i]!.has(row.cells[at]))) row.move = row.match = row.match!.match = undefined;
  }
}

/** Matches the elements of a list that cannot move, because the rows with ids below them would be deleted along. */
function matchInPlace(stored: Row[], rows: Row[], columns: readonly Column[]): void {
  const [old, next] = [stored, rows].map((of) => of.map((row) => signature(row, columns))) as [string[], string[]];
  const wasThere = new Set(old), isThere = new Set(next);
  rows.forEach((row, i) => {
    join(row, stored[i]);
    const shifted = rows.length !== stored.length || wasThere.has(next[i]!) || isThere.has(old[i]!);
    if (row.match && old[i] !== next[i] && shifted) row.move = "overwrite";
  });
}

/** Matches the remaining rows that agree in the columns, at the same position if possible. */
function matchEqual(stored: Row[], rows: Row[], columns: readonly Column[]): void {
  rows.forEach((row, i) => {
    if (!row.match && stored[i] && columns.every((column) => agree(row, stored[i]!, column))) join(row, stored[i]);
  });
  const free = groupBy(stored.filter(({ match }) => !match).reverse(), (row) => signature(row, columns));
  for (const row of free.size ? rows : []) {
    if (row.match) continue;
    join(row, free.get(signature(row, columns))?.pop());
    // Its index is part of its children's key.
    if (row.match && row.children.length) row.move = "reinsert";
  }
}

function matchByValue(table: Table, stored: Row[], rows: Row[]): void {
  const all = ownColumns(table), writable = all.filter(({ write }) => write === "always");
  const fixed = all.filter(({ write }) => write !== "always");
  if (ownsIdentified(table)) return matchInPlace(stored, rows, all);
  matchEqual(stored, rows, all);
  if (fixed.length) matchEqual(stored, rows, writable);
  if (table.role !== "list") return;
  const left = rows.filter(({ match }) => !match);
  // An element that was both edited and moved must not get the values that an update keeps from another one.
  if (fixed.length) matchEqual(stored, rows, fixed);
  rows.forEach((row, i) => row.match ?? join(row, stored[i]));
  const edited = left.filter(({ match }) => match);
  if (edited.length > 1) unmatchExchanges(edited, stored, rows, writable);
}

/** Numbers a list. It reuses the stored indexes, so a list with gaps, or one that starts at 1, is not rewritten. */
function number(at: number, stored: Row[], rows: Row[]): void {
  const indexes = stored.map(({ cells }) => cells[at] as number);
  const usable = indexes.every((index, i) => Number.isInteger(index) && (!i || index > indexes[i - 1]!)) ||
    rows.length === stored.length && rows.every(({ match }, i) => match === stored[i]);
  let next = 0;
  rows.forEach((row, i) => {
    row.cells[at] = usable && i < indexes.length ? indexes[i] : next;
    next = row.cells[at] as number + 1;
  });
}

/** Whether the rows are the stored ones in their order, as most are in most saves, and so need no search. */
function inStep(table: Table, stored: Row[], rows: Row[]): boolean {
  if (rows.length !== stored.length || table.localId.length || table.role === "map") return false;
  const columns = table.id.length ? table.id : ownColumns(table);
  for (let i = 0; i < rows.length; i++) {
    if (stored[i]!.match) return false;
    for (const column of columns) if (!agree(rows[i]!, stored[i]!, column)) return false;
  }
  return true;
}

/** Sets `match` on both sides, `move`, and the list indexes. Refuses two rows with one identity. */
export function matchRows(before: Row | undefined, after: Row): void {
  let indexes: [stored: Index, draft: Index] | undefined;

  function search(table: Table, stored: Row[], rows: Row[]): void {
    const [storedIds, draftIds] = table.id.length ? indexes ??= [indexOf(before), indexOf(after)] : [[], []];
    if (table.id.length) {
      for (const row of rows) if (hasId(row)) join(row, storedIds[table.at]?.get(keyOf(row.cells, table.id)));
    }
    const local = table.localId.length ? table.localId : table.role === "map" ? table.slot!.columns : undefined;
    if (local) {
      const seen = new Map<Cell, Row>(), byKey = new Map(stored.map((row) => [keyOf(row.cells, local), row]));
      for (const row of rows) {
        addUnique(seen, row, local);
        const found = byKey.get(keyOf(row.cells, local));
        // A draft that leaves out an id is still known by its local id, unless another row claims that id.
        const free = !table.id.length ||
          local === table.localId && found && !hasId(row) && !draftIds[table.at]?.has(keyOf(found.cells, table.id));
        if (free) join(row, found);
      }
    } else if (!table.id.length && stored.length && rows.length) {
      if (table.role === "one") join(rows[0]!, stored[0]);
      else matchByValue(table, stored, rows);
    }
    if (table.role === "list") number(table.slot!.column.at, stored, rows);
  }

  function matchChildren(parent: Row, table: Table): void {
    const rows = parent.children[table.nth]!, stored = parent.match?.children[table.nth] ?? [];
    if (inStep(table, stored, rows)) {
      const at = table.slot?.column.at;
      for (let i = 0; i < rows.length; i++) {
        join(rows[i]!, stored[i]);
        if (at !== undefined) rows[i]!.cells[at] = stored[i]!.cells[at];
      }
    } else search(table, stored, rows);
    for (const row of rows) {
      if (row.match && !table.id.length && row.move !== "reinsert") row.move = parent.move ?? row.move;
      visit(row);
    }
  }

  function visit(row: Row): void {
    for (const table of row.table.children) if (!isKept(table, row)) matchChildren(row, table);
  }

  join(after, before);
  visit(after);
}

/** Whether a save leaves a table's rows under a draft row as they are stored. */
export function isKept(table: Table, parent: Row): boolean {
  return table.write === "never" || table.write === "insert" && !!parent.match && !parent.move;
}
