// Finds the columns in which a row differs from the stored one, and refuses an update that would lose something.
import { messageOf } from "../errors.ts";
import { type Column, isCollection, isStamp, type Model, type Shape } from "../mapping/model.ts";
import { isKnownByValue, ownColumns } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { cellAt, childrenOf, type DraftRow, NONE } from "../rows/row.ts";
import { withStoredDigits } from "./digits.ts";
import { type ContinuedRow, withCell, withChanged } from "./next_row.ts";
import { isKept } from "./pairs.ts";

function isUpdatable({ table, takeover, cells }: ContinuedRow, column: Column): boolean {
  if (table.id.includes(column) || table.key.includes(column)) return false;
  return column.write === "always" ||
    column.write === "insert" && takeover === "overwrite" && cells[column.at] !== undefined;
}

/** The entity's own columns that are to be updated. The version is the save's to set, not the draft's. */
function editedColumns({ version }: Model, row: ContinuedRow): readonly Column[] {
  let edited: readonly Column[] = NONE;
  for (const column of ownColumns(row.table)) {
    if (cellAt(row.cells, column) === row.stored.cells[column.at] || column === version?.column) continue;
    if (isUpdatable(row, column)) edited = [...edited, column];
  }
  return edited;
}

/** The slot and the back references, where they differ. */
function movedColumns({ table, cells, parent, stored }: ContinuedRow): readonly Column[] {
  const slot = table.slot?.column;
  const inSlot = slot && cells[slot.at] !== stored.cells[slot.at] ? [slot] : NONE;
  if (!parent) return inSlot;
  if (parent.stored !== stored.parent || parent.takeover === "recreate") return [...inSlot, ...table.references];
  // A parent that is known by its index takes its children along when it moves.
  if (!parent.changed.length) return inSlot;
  return [...inSlot, ...table.references.filter(({ target }) => parent.changed.includes(target))];
}

/** Whether the update leaves something stored of a field that a draft gives. */
function holdsAnything(row: ContinuedRow, draft: DraftRow, shape: Shape): boolean {
  if (shape.kind === "transient" || shape.managed) return false;
  if (shape.kind === "object") return shape.fields.some((field) => holdsAnything(row, draft, field));
  if (shape.kind === "child") {
    const rows = isKept(shape.table, row) ? childrenOf(row.stored, shape.table) : childrenOf(draft, shape.table);
    return rows.length > 0;
  }
  const { cells } = row.changed.includes(shape.column) ? row : row.stored;
  return cellAt(cells, shape.column) !== null;
}

/** Whether the update leaves out a part without which the field cannot load. */
function lacksPart(row: ContinuedRow, draft: DraftRow, shape: Shape): boolean {
  const isRequired = !(shape.nullable || shape.optional || shape.defaulted);
  const isThere = holdsAnything(row, draft, shape);
  if (shape.kind === "object") {
    return (isRequired || isThere) && shape.fields.some((field) => lacksPart(row, draft, field));
  }
  return isRequired && !isThere && !shape.managed && !isCollection(shape);
}

/**
 * Refuses to set or clear an embedded value around an insert-only part, if the half that is left could not load. With
 * `price: { cents, currency }` and an insert-only `currency`, setting `price` to null would leave a currency alone.
 */
function checkWhole(row: ContinuedRow, draft: DraftRow, shape: Shape): void {
  if (shape.kind !== "object") return;
  for (const field of shape.fields) checkWhole(row, draft, field);
  if (!shape.vanishes || !shape.columns.some((column) => row.changed.includes(column))) return;
  const parts = [...shape.columns.filter((column) => !isStamp(column)), ...shape.tables];
  const fixed = parts.find(({ write }) => write === "insert");
  if (fixed && lacksPart(row, draft, shape)) {
    cannotSave(
      row,
      fixed.field,
      "it is insertOnly, so the value around it cannot be set or cleared later; keep that value",
    );
  }
}

/**
 * Refuses a draft row that leaves out a field with a default, or a collection, which the update would erase. One that
 * is known only by its value may, while it equals its stored row and that has no children: it then erases nothing.
 */
function checkComplete(row: ContinuedRow, { omitted }: DraftRow, edited: readonly Column[]): void {
  if (!omitted) return;
  const { table, stored } = row;
  if (isKnownByValue(table) && !edited.length && stored.children.every((rows) => !rows.length)) return;
  cannotSave(row, omitted, "only a new row may omit this field, as its stored value would be erased; give it a value");
}

/** The row, with the stored digits of any value in an edited JSON column that the load had to round. */
function withExactDigits(row: ContinuedRow, column: Column): ContinuedRow {
  const stored = cellAt(row.stored.raw, column);
  const edited = cellAt(row.cells, column);
  const loaded = cellAt(row.stored.cells, column);
  const isJson = column.kind === "json" && typeof stored === "string" && typeof loaded === "string";
  // A stored text that did not load is spelt as it is stored, and may be no JSON.
  if (!isJson || typeof edited !== "string" || loaded === stored) return row;
  try {
    const exact = withStoredDigits(stored, loaded, edited);
    return exact === edited ? row : withCell(row, column, exact);
  } catch (error) {
    cannotSave(row, column.field, messageOf(error));
  }
}

/** The row, with the columns in which it differs from its stored row as `changed`. */
export function compared(model: Model, row: ContinuedRow, draft: DraftRow): ContinuedRow {
  const edited = editedColumns(model, row);
  if (edited.length) checkWhole({ ...row, changed: edited }, draft, row.table.shape);
  checkComplete(row, draft, edited);
  const moved = movedColumns(row);
  return edited.length || moved.length
    ? edited.reduce(withExactDigits, { ...row, changed: [...edited, ...moved] })
    : row;
}

/**
 * A row that is updated anyway, with the defaults that its NULLs load as. It then holds what its aggregate does,
 * whatever the default becomes later.
 */
export function withLoadedDefaults(row: ContinuedRow): ContinuedRow {
  const { table, cells, stored } = row;
  // A row without a key is mostly deleted and inserted instead.
  if (!row.changed.length || !table.key.length) return row;
  const defaulted = ownColumns(table).filter((column) =>
    column.defaulted && cellAt(stored.raw, column) === null && cellAt(cells, column) !== null &&
    isUpdatable(row, column)
  );
  return defaulted.length ? withChanged(row, defaulted) : row;
}
