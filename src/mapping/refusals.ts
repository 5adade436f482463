// The refusals that several steps share, and those that need all of a model's tables.
import { describe, MappingError } from "../errors.ts";
import { type Column, isStamp, type Table } from "./model.ts";
import { byteLength, MAX_NAME_BYTES } from "./names.ts";

export function oneWayError(path: string): MappingError {
  return new MappingError(path, "a one-way transform cannot be written back; use z.codec(stored, domain)");
}

/** The one of `fields` that an option names. It must have columns. Takes fields of a layout, or shapes. */
export function storedField<F extends { readonly name: string; readonly columns: readonly unknown[] }>(
  path: string,
  fields: readonly F[],
  name: string,
  option: string,
): F {
  const field = fields.find((each) => each.name === name);
  if (field?.columns.length) return field;
  const needs = `needs a field ${describe(name)} that is stored in the entity's own row`;
  throw new MappingError(path, `"${option}" ${needs}; add it, or name another`);
}

export function checkName(path: string, of: "table" | "column", name: unknown): void {
  if (typeof name === "string" && name && !name.includes("\0") && byteLength(name) <= MAX_NAME_BYTES) return;
  throw new MappingError(path, `the ${of} name "${name}" must have 1 to ${MAX_NAME_BYTES} bytes; set another`);
}

/** SQLite does not tell names apart by case. */
function foldedName({ name }: Table | Column): string {
  return name.toLowerCase();
}

/** Refuses tables whose rows or columns would be confused with each other. `tables` has the root first. */
export function checkTables(tables: readonly Table[]): void {
  for (const table of tables) {
    checkColumns(table);
    const earlierChildren = tables.slice(1, table.at);
    const twin = earlierChildren.find((other) => claimSameRows(table, other));
    if (!twin) continue;
    const problem = `its rows cannot be told from those of "${twin.path}" in the table "${table.name}"`;
    throw new MappingError(table.path, `${problem}; give one another "table" or "parentColumn"`);
  }
}

function pathOf({ table, field }: Column): string {
  return [table.path, ...field].join(".");
}

/** What a column holds, for a message. */
function contentOf(column: Column): string {
  if (column.origin) return "the back reference";
  return column === column.table.slot?.column ? "the index or key" : pathOf(column);
}

function checkColumns(table: Table): void {
  const taken = new Map<string, Column>();
  for (const column of table.columns) {
    checkName(pathOf(column), "column", column.name);
    // A field that is only read may show a column that something else writes, such as the back reference.
    if (column.write === "never" && column.field.length) continue;
    const other = taken.get(foldedName(column));
    if (other) {
      const problem = `the column "${column.name}" already holds ${contentOf(other)}`;
      const rename = `rename one with "column", "parentColumn", "indexColumn" or "keyColumn"`;
      throw new MappingError(pathOf(column), `${problem}; ${rename}, or mark the field "readOnly"`);
    }
    taken.set(foldedName(column), column);
  }
}

/** Two written fields may share a table only if each has a column in its back reference that the other leaves NULL. */
function claimSameRows(a: Table, b: Table): boolean {
  if (foldedName(a) !== foldedName(b) || a.schema !== b.schema) return false;
  if (a.write === "never" || b.write === "never") return false;
  return hasReferencesOf(a, b) || hasReferencesOf(b, a);
}

function hasReferencesOf(table: Table, other: Table): boolean {
  const names = table.references.map(foldedName);
  return other.references.every((reference) => names.includes(foldedName(reference)));
}

/** Why the children cannot be deleted and reinserted, if they cannot. `tables` has the root first. */
export function reinsertProblem(tables: readonly Table[]): string | undefined {
  const table = tables.slice(1).find((child) => child.write !== "always" || child.columns.some(isLostByReinsert));
  return table && `"reinsert" would lose the readOnly, insertOnly or readSql data of "${table.path}"; use "diff"`;
}

function isLostByReinsert(column: Column): boolean {
  if (column.readSql) return true;
  return column.write !== "always" && !isStamp(column);
}
