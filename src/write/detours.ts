// The ways to do without a dependency between two writes, by writing one of the rows twice.
//
// Two rows that swap a unique number each wait for the other, so one is first parked at a number that nobody has. A
// root and the child that it refers to each need the other, so the root is inserted with NULL, and gets its reference
// last.
import type { Column } from "../mapping/model.ts";
import { cellAt } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Constraints, Unique } from "./constraints.ts";
import type { Dependency } from "./dependencies.ts";
import { columnsOfUnique } from "./expressions.ts";
import { type Operation, storedOf } from "./operations.ts";
import { countWays, flagValues } from "./temporary.ts";

/** A temporary value: a certain one, or one that is made up in the `way`th way and that no row has. */
type Temporary = { readonly cell: Cell } | { readonly way: number };

export type Detour =
  /** Before all else, a column of the row that would have to go first gets a temporary value. */
  | { readonly verb: "park"; readonly write: Operation; readonly column: Column; readonly at: Temporary }
  /** The row that would have to go first is deleted before all else, and inserted in place of its update. */
  | { readonly verb: "recreate"; readonly write: Operation }
  /** The row that would have to wait is inserted with NULL in the columns, which are set after all else. */
  | { readonly verb: "withhold"; readonly write: Operation; readonly columns: readonly Column[] };

/** Whether it writes a value other than NULL. */
export function isMadeUp(detour: Detour): boolean {
  return detour.verb === "park" && ("way" in detour.at || detour.at.cell !== null);
}

/** Detours of one kind differ only in their row, so the database will take or refuse them alike. */
export function kindOf(detour: Detour): string {
  const value = detour.verb === "park" ? [detour.column.at, detour.at] : [];
  return JSON.stringify([detour.verb, detour.write.table.at, ...value]);
}

/** The lowest is tried first. NULL is surer than a made-up value, and the first of those is lighter than a new row. */
export function reluctanceFor(detour: Detour): number {
  if (detour.verb === "recreate") return 2;
  if (detour.verb === "withhold" || !isMadeUp(detour)) return 0;
  return "way" in detour.at && detour.at.way > 0 ? 3 : 1;
}

/** Whether the write, if it is an update, would leave the column exactly as it should be after parking. */
function isRestored(write: Operation, column: Column): boolean {
  if (write.verb !== "update" || write.row.changed.includes(column) || column.kind === "boolean") return true;
  return cellAt(write.row.cells, column) === cellAt(write.row.stored.raw, column);
}

/** A key cannot be parked, since rows refer to it. */
function isParkable(write: Operation, column: Column): boolean {
  return column.write !== "never" && !column.table.key.includes(column) && isRestored(write, column);
}

function parkAtNull(write: Operation, column: Column): Detour {
  return { verb: "park", write, column, at: { cell: null } };
}

function parksAtValues(write: Operation, column: Column, { where, parts }: Unique): Detour[] {
  const own = cellAt(storedOf(write)?.cells ?? [], column);
  const isFlag = where?.columns.includes(column) && !parts.includes(column);
  const values: Temporary[] = [
    ...isFlag ? flagValues(column).filter((cell) => cell !== own).map((cell) => ({ cell })) : [],
    ...Array.from({ length: countWays(column) }, (_, way) => ({ way })),
  ];
  return values.map((at) => ({ verb: "park", write, column, at }));
}

/** The ways to take a row out of a unique index, the most harmless first. */
function outOfIndex({ first, constraint }: Dependency & { reason: "frees" }, constraints: Constraints): Detour[] {
  const isHeld = (column: Column) => cellAt(storedOf(first)?.raw ?? [], column) !== null;
  const isChanged = (column: Column) => first.verb !== "update" || first.row.changed.includes(column);
  const columns = [...new Set(columnsOfUnique(constraint))]
    .filter((column) => isParkable(first, column) && isHeld(column))
    // A made-up value seldom passes a foreign key, and a column that changes anyway is the one that users expect
    // written.
    .sort((a, b) =>
      Number(constraints.isReference(a)) - Number(constraints.isReference(b)) ||
      Number(isChanged(b)) - Number(isChanged(a))
    );
  const nullable = columns.filter(({ table, name }) => !constraint.nullsClash && constraints.isNullable(table, name));
  const isOwn = ({ origin }: Column) => !origin;
  return [
    ...nullable.filter(isOwn).map((column) => parkAtNull(first, column)),
    ...columns.filter(isOwn).flatMap((column) => parksAtValues(first, column, constraint)),
    ...nullable.filter((column) => !isOwn(column)).map((column) => parkAtNull(first, column)),
  ];
}

function recreations(write: Operation, constraints: Constraints): Detour[] {
  const isLeaf = write.verb === "update" && !write.table.children.length;
  return isLeaf && constraints.isRecreatable(write.table) ? [{ verb: "recreate", write }] : [];
}

export function detoursFor(dependency: Dependency, constraints: Constraints): Detour[] {
  const { first, then, constraint, reason } = dependency;
  if (reason === "numbers") return [];
  if (reason === "frees") return [...outOfIndex(dependency, constraints), ...recreations(first, constraints)];
  // One NULL is enough to switch a foreign key off.
  const nullable = (constraint.mapped?.columns ?? []).filter((column) =>
    !column.origin && !column.table.key.includes(column) && constraints.isNullable(column.table, column.name)
  );
  if (reason === "unlinks") {
    const parks = nullable.filter((column) => isParkable(first, column)).map((column) => parkAtNull(first, column));
    return [...parks, ...recreations(first, constraints)];
  }
  const { key, statements } = then.table;
  const canSupply = then.verb === "insert" && key.length > 0 && !statements.insert && !statements.update;
  const columns = nullable.filter(({ write }) => write !== "never");
  return canSupply && columns.length ? [{ verb: "withhold", write: then, columns }] : [];
}
