// Finds a read model's columns in a result by their names. `columns()` labels a select list by the same rules.
import { groupBy, itemAt, type NonEmpty } from "../collections.ts";
import { QueryError } from "../errors.ts";
import { shorten } from "../mapping/names.ts";

/** How every error about a read model starts. */
export const CANNOT_READ = "Cannot read the query's result";

/** The way from a read model to one of its fields. The elements of a collection add nothing to it. */
export type Path = readonly string[];

/** The elements of a collection of scalars are labelled as if they had this one field: `tags.value`. */
export const SCALAR_FIELD = "value";

/** A long label may have been shortened, so only this many of its first characters are sure to be in a name. */
const SURE_LENGTH = 30;

/** The label of a field: `lines.sku`. */
export function fieldLabel(path: Path): string {
  return path.join(".");
}

/** The label of the `n`th column, from 0, of the key that tells the entities at a path apart: `lines#0`. */
export function keyLabel(path: Path, n: number): string {
  return `${fieldLabel(path)}#${n}`;
}

/** The label of a list's index or a map's key: `lines#slot`. */
export function slotLabel(path: Path): string {
  return `${fieldLabel(path)}#slot`;
}

/** A name without the case and the separators in which `shipTo.city` and `ship_to_city` differ. */
export function looseName(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, "");
}

/** The columns of a result. */
export interface ResultColumns {
  readonly names: readonly string[];
  /** The positions of the columns with each loose name. */
  readonly positions: ReadonlyMap<string, NonEmpty<number>>;
}

export function resultColumns(names: readonly string[]): ResultColumns {
  return { names, positions: groupBy(names.keys(), (at) => looseName(itemAt(names, at))) };
}

/** The position of the column with a label, if there is one. Throws if there are two. */
export function findColumn({ names, positions }: ResultColumns, label: string): number | undefined {
  const found = positions.get(looseName(shorten(label))) ?? positions.get(looseName(label));
  if (!found) return undefined;
  const [at] = found;
  if (found.length === 1) return at;
  throw new QueryError(`${CANNOT_READ}: two columns are named "${names[at]}"; give each its own alias`);
}

/** The positions of the key columns that `columns()` adds for the entities at a path. */
export function findKeyColumns(columns: ResultColumns, path: Path): number[] {
  const key: number[] = [];
  while (true) {
    const at = findColumn(columns, keyLabel(path, key.length));
    if (at === undefined) return key;
    key.push(at);
  }
}

/** Whether some column may belong to the object or the collection at a path. */
export function hasColumnsBelow({ positions }: ResultColumns, path: Path): boolean {
  const prefix = looseName(fieldLabel(path)).slice(0, SURE_LENGTH);
  return [...positions.keys()].some((name) => name.startsWith(prefix));
}
