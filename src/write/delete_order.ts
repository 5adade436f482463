// The order in which the tables of whole aggregates are emptied.
import type { Model, Table } from "../mapping/model.ts";
import type { Constraints, ForeignKey } from "./constraints.ts";

export interface DeleteOrder {
  /** The columns to set to NULL first, because they refer to rows that go before their own. */
  readonly unlinks: readonly { readonly table: Table; readonly names: readonly string[] }[];
  readonly tables: readonly Table[];
}

/** Children go before their parents, and without `constraints` that is all there is to know. */
export function deleteOrder(model: Model, constraints: Constraints | undefined): DeleteOrder {
  const deepestFirst = model.tables.toReversed();
  if (!constraints) return { unlinks: [], tables: deepestFirst };
  const keys = constraints.foreignKeys.filter(({ table, target }) =>
    table.write !== "never" && target.write !== "never"
  );
  const nullableOf = ({ table, names, isToParent }: ForeignKey) => {
    const isKey = (name: string) => [...table.references, ...table.key].some((column) => column.name === name);
    return isToParent ? [] : names.filter((name) => !isKey(name) && constraints.isNullable(table, name));
  };

  const left = new Set(deepestFirst);
  const tables: Table[] = [];
  const referrersOf = (table: Table) =>
    keys.filter((key) => key.target === table && key.table !== table && left.has(key.table));
  for (let [first] = left; first; [first] = left) {
    const free = [...left].find((table) => !referrersOf(table).length);
    const freeable = [...left].find((table) => referrersOf(table).every((key) => nullableOf(key).length));
    const next = free ?? freeable ?? first;
    tables.push(next);
    left.delete(next);
  }

  // A key within one table counts too, since RESTRICT is checked row by row.
  const backwards = keys.filter(({ table, target }) => tables.indexOf(target) <= tables.indexOf(table));
  const unlinks = backwards.map((key) => ({ table: key.table, names: nullableOf(key) })).filter(({ names }) =>
    names.length
  );
  return { unlinks, tables };
}

export function isSameOrder(a: DeleteOrder, b: DeleteOrder): boolean {
  const textOf = ({ unlinks, tables }: DeleteOrder) =>
    JSON.stringify([unlinks.map(({ table, names }) => [table.at, names]), tables.map(({ at }) => at)]);
  return textOf(a) === textOf(b);
}
