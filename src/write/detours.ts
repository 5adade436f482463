// The ways to do without a dependency between two writes, by writing one of the rows twice.
//
// Two rows that swap a unique number each wait for the other, so one is first parked at a number that nobody has. A root
// and the child that it refers to each need the other, so the root is inserted with NULL, and gets its reference last.
import type { Column } from "../mapping/model.ts";
import { cellAt } from "../rows/row.ts";
import type { Constraints } from "./constraints.ts";
import type { Dependency } from "./dependencies.ts";
import { columnsOfUnique } from "./expressions.ts";
import { type Operation, storedOf } from "./operations.ts";
import { countWays } from "./temporary.ts";

export type Detour =
  /** Before all else, a column of the row that would have to go first gets NULL, or a value made in the `way`th way. */
  | { readonly verb: "park"; readonly write: Operation; readonly column: Column; readonly way: number | "null" }
  /** The row that would have to wait is inserted with NULL in the columns, which are set after all else. */
  | { readonly verb: "withhold"; readonly write: Operation; readonly columns: readonly Column[] };

export function isMadeUp(detour: Detour): boolean {
  return detour.verb === "park" && detour.way !== "null";
}

/** Detours of one kind differ only in their row, so the database will take or refuse them alike. */
export function kindOf(detour: Detour): string {
  if (detour.verb === "withhold") return `${detour.write.table.at}`;
  return `${detour.column.table.at} ${detour.column.at} ${detour.way}`;
}

/** Whether the write, if it is an update, would leave the column exactly as it should be after parking. */
function isRestored(write: Operation, column: Column): boolean {
  if (write.verb !== "update" || write.row.changed.includes(column)) return true;
  return cellAt(write.row.cells, column) === cellAt(write.row.stored.raw, column);
}

/** A key cannot be parked, since rows refer to it. */
function isParkable(write: Operation, column: Column): boolean {
  return column.write !== "never" && !column.table.key.includes(column) && isRestored(write, column);
}

function parkAtNull(write: Operation, column: Column): Detour {
  return { verb: "park", write, column, way: "null" };
}

function parksAtValues(write: Operation, column: Column): Detour[] {
  return Array.from({ length: countWays(column) }, (_, way) => ({ verb: "park", write, column, way }));
}

/** The ways to take a row out of a unique index, the most harmless first. */
function outOfIndex({ first, constraint }: Dependency & { reason: "frees" }, constraints: Constraints): Detour[] {
  const isHeld = (column: Column) => cellAt(storedOf(first)?.raw ?? [], column) !== null;
  const isChanged = (column: Column) => first.verb !== "update" || first.row.changed.includes(column);
  const columns = [...new Set(columnsOfUnique(constraint))]
    .filter((column) => isParkable(first, column) && isHeld(column))
    // A made-up value seldom passes a foreign key, and a column that changes anyway is the one that users expect written.
    .sort((a, b) =>
      Number(constraints.isReference(a)) - Number(constraints.isReference(b)) ||
      Number(isChanged(b)) - Number(isChanged(a))
    );
  const nullable = columns.filter(({ table, name }) => !constraint.nullsClash && constraints.isNullable(table, name));
  const isOwn = ({ origin }: Column) => !origin;
  return [
    ...nullable.filter(isOwn).map((column) => parkAtNull(first, column)),
    ...columns.filter(isOwn).flatMap((column) => parksAtValues(first, column)),
    ...nullable.filter((column) => !isOwn(column)).map((column) => parkAtNull(first, column)),
  ];
}

export function detoursFor(dependency: Dependency, constraints: Constraints): Detour[] {
  if (dependency.reason === "frees") return outOfIndex(dependency, constraints);
  const { first, then, constraint, reason } = dependency;
  // One NULL is enough to switch a foreign key off.
  const nullable = (constraint.mapped?.columns ?? []).filter((column) =>
    !column.origin && !column.table.key.includes(column) && constraints.isNullable(column.table, column.name)
  );
  if (reason === "unlinks") {
    return nullable.filter((column) => isParkable(first, column)).map((column) => parkAtNull(first, column));
  }
  const { key, statements } = then.table;
  const canSupply = then.verb === "insert" && key.length > 0 && !statements.insert && !statements.update;
  const columns = nullable.filter(({ write }) => write !== "never");
  return canSupply && columns.length ? [{ verb: "withhold", write: then, columns }] : [];
}
