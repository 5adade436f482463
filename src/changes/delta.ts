// From matched rows to the rows that a save writes.
import type { Column, Model, Shape } from "../mapping/model.ts";
import { eachRow, hasId, ownColumns, type Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { type Moment, stamp } from "./audit.ts";
import { makeId } from "./ids.ts";
import { isKept, matchRows, refuse } from "./match.ts";

/** The work of one save. Deleted rows are stored rows; the others are the draft's, parents first. */
export interface Delta {
  readonly before: Row | undefined;
  readonly after: Row;
  /** Rows that can be deleted first, and those that must wait until a surviving row has moved away. */
  readonly deletes: Row[];
  readonly vacated: Row[];
  readonly updates: Row[];
  readonly inserts: Row[];
  /** Whether every child is deleted, and the draft's are inserted. */
  readonly reinsert: boolean;
}

interface DeltaOptions {
  /** With it, ids are made and audit fields are stamped. Without it the result is the same every time. */
  readonly moment?: Moment | undefined;
  /** Counts the aggregate as changed even if no value is. */
  readonly touch?: boolean | undefined;
  readonly reinsert?: boolean | undefined;
}

export function sizeOf({ deletes, vacated, updates, inserts }: Delta): number {
  return deletes.length + vacated.length + updates.length + inserts.length;
}

/** Whether the update of a row leaves something of a field that a draft gives. */
function stays(row: Row, shape: Shape): boolean {
  if (shape.kind === "transient" || shape.managed) return false;
  if (shape.kind === "object") return shape.fields.some((field) => stays(row, field));
  if (shape.kind === "child") {
    return (isKept(shape.table, row) ? row.match! : row).children[shape.table.nth]!.length > 0;
  }
  return ((row.changed!.includes(shape.column) ? row : row.match!).cells[shape.column.at] ?? null) !== null;
}

/** Whether it leaves out a part without which the field cannot load. */
function lacks(row: Row, shape: Shape): boolean {
  const needed = !(shape.nullable || shape.optional || shape.defaulted), there = stays(row, shape);
  if (shape.kind === "object") return (needed || there) && shape.fields.some((field) => lacks(row, field));
  return needed && !there && !shape.managed && (shape.kind !== "child" || shape.container === "object");
}

/** Refuses to set or clear an embedded value around an insert-only part, if the half that is left could not load. */
function checkWhole(row: Row, shape: Shape): void {
  if (shape.kind !== "object") return;
  for (const field of shape.fields) checkWhole(row, field);
  if (!shape.vanishes || !shape.columns.some((column) => row.changed!.includes(column))) return;
  const fixed = [...shape.columns, ...shape.tables].find((part) =>
    part.write === "insert" && !row.table.stamps.some(({ shape }) => shape.column === part)
  );
  if (fixed && lacks(row, shape)) {
    refuse(
      row,
      fixed.field,
      "it is insertOnly, so the value around it cannot be set or cleared later; keep that value",
    );
  }
}

function findChanges(model: Model, row: Row, stored: Row): void {
  const { table, cells } = row;
  for (const column of ownColumns(table)) {
    const { at, write } = column;
    if ((cells[at] ?? null) === stored.cells[at] || column === model.version?.column) continue;
    const writable = write === "always" || write === "insert" && row.move === "overwrite" && cells[at] !== undefined;
    if (writable && !table.id.includes(column) && !table.key.includes(column)) (row.changed ??= []).push(column);
  }
  if (row.changed) checkWhole(row, table.shape);
  // An element that is known only by its value is no partial form of a stored one while the two are equal.
  const byValue = !table.id.length && !table.localId.length && (table.role === "list" || table.role === "set");
  if (row.omitted && (!byValue || row.changed || stored.children.some(({ length }) => length))) {
    refuse(
      row,
      row.omitted,
      "only a new row may omit this field, as its stored value would be erased; give it a value",
    );
  }
  const slot = table.slot?.column;
  if (slot && cells[slot.at] !== stored.cells[slot.at]) (row.changed ??= []).push(slot);
  if (row.parent && (row.parent.match !== stored.parent || row.parent.move === "reinsert")) {
    (row.changed ??= []).push(...table.references);
  }
}

/** Collects the stored rows that the draft has dropped, and tells whether the row or one below it survives. */
function sweep(delta: Delta, stored: Row): boolean {
  const next = stored.match, survives = !!next && next.move !== "reinsert";
  let referenced = false;
  for (const table of stored.table.children) {
    if (table.write === "never" || next && isKept(table, next)) continue;
    for (const child of stored.children[table.nth]!) referenced = sweep(delta, child) || referenced;
  }
  if (!survives) (referenced ? delta.vacated : delta.deletes).push(stored);
  return survives || referenced;
}

export function raiseVersion({ version }: Model, root: Row): Row {
  if (!version) return root;
  const { column } = version, stored = root.match!.cells[column.at]!;
  root.cells[column.at] = column.kind === "int" ? +stored + 1 : String(BigInt(stored) + 1n);
  (root.changed ??= []).push(column);
  return root;
}

/** Compares a draft's rows with the stored ones, if any. It marks the rows of both. */
export function deltaOf(model: Model, before: Row | undefined, after: Row, options: DeltaOptions = {}): Delta {
  const { moment, touch } = options, version = model.version?.column;
  const delta: Delta = { before, after, deletes: [], vacated: [], updates: [], inserts: [], reinsert: false };
  matchRows(before, after);

  function visit(row: Row): void {
    const { match, table, parent } = row;
    if (match) findChanges(model, row, match);
    else if (moment) makeId(row);
    if (moment && table.stamps.length && (parent || !match)) {
      const moved = ({ origin }: Column) => !origin || parent!.match !== match!.parent;
      const index = table.role === "list" && table.slot!.column;
      stamp(row, moment, !!row.changed?.some((column) => column !== index && moved(column)));
    }
    if (!match || row.move === "reinsert") delta.inserts.push(row);
    else if (row.changed && parent) delta.updates.push(row);
    for (const child of table.children) if (!isKept(child, row)) row.children[child.nth]!.forEach(visit);
  }
  visit(after);
  if (!before) {
    if (version) after.cells[version.at] = version.kind === "int" ? 1 : "1";
    return delta;
  }

  sweep(delta, before);
  if (!touch && !after.changed && !sizeOf(delta)) return delta;
  if (moment) stamp(after, moment, true);
  raiseVersion(model, after);
  if (after.changed) delta.updates.unshift(after);
  return options.reinsert ? asReinsert(delta, before) : delta;
}

function asReinsert({ after }: Delta, before: Row): Delta {
  const deletes: Row[] = [], inserts: Row[] = [];
  eachRow(before, (row) => row.parent && deletes.push(row));
  eachRow(after, (row) => row.parent && inserts.push(row));
  for (const row of inserts) if (row.match) row.move = "reinsert";
  return { before, after, deletes, vacated: [], updates: after.changed ? [after] : [], inserts, reinsert: true };
}

/** The row that owns the value of a draft row's column, and its column: an ancestor's for a back reference. */
export function ownerOf(row: Row, column: Column): [Row, Column] {
  return column.origin ? ownerOf(row.parent!, row.table.parent!.key[column.at]!) : [row, column];
}

/** What is stored in a draft row's own column, if the save leaves it so. */
export function keptCell({ match, changed }: Row, column: Column): Cell | undefined {
  return match && !changed?.includes(column) ? (match.raw ?? match.cells)[column.at] ?? null : undefined;
}

/** Whether the database is yet to make a draft row's id. */
export function awaitsId(row: Row): boolean {
  return !row.match && row.table.id.length > 0 && !hasId(row);
}
