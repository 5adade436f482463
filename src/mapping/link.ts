// Links layouts into the tables and columns of a model, which point at each other.
import { itemAt } from "../collections.ts";
import type { ChildLayout, ColumnLayout, ReferenceLayout, RootLayout, TableLayout } from "./layout.ts";
import {
  columnOf,
  columnsFor,
  columnShape,
  linkStamps,
  objectShape,
  type Parts,
  type WithColumns,
} from "./link_shapes.ts";
import type { ChildTable, Column, Reference, RootTable, Table, TableBase, Write } from "./model.ts";
import { finalWrite } from "./supplied.ts";

/**
 * Makes a table whose parts point back at it. This is the one place where the model's circles are tied: a column has
 * its table and a child has its parent, so both need a table before it is complete. `make` is therefore given the
 * object that will become the table. It may keep `self`, but must not read from it.
 */
function tie<T extends Table>(make: (self: T) => T): T {
  const self = {} as T;
  // Not `Object.assign`: with this many members V8 would make the table a dictionary, which is slower to read.
  return Object.defineProperties(self, Object.getOwnPropertyDescriptors(make(self)));
}

/** The layouts of all of an aggregate's tables, parents first, and their aliases in the same order. */
interface Roster {
  readonly layouts: readonly TableLayout[];
  readonly aliases: readonly string[];
}

/** A table and all those below it, parents first. */
export function withDescendants<T extends { readonly children: readonly T[] }>(table: T): T[] {
  return [table, ...table.children.flatMap((child) => withDescendants(child))];
}

/** Several fields may be stored in one table. Only the first of them can have the table's name in a query. */
function rosterOf(root: RootLayout): Roster {
  const layouts = withDescendants<TableLayout>(root);
  const aliases: string[] = [];
  for (const { name } of layouts) {
    const isTaken = aliases.some((alias) => alias.toLowerCase() === name.toLowerCase());
    aliases.push(isTaken ? `_t${aliases.length}` : name);
  }
  return { layouts, aliases };
}

export function linkRoot(layout: RootLayout): RootTable {
  const roster = rosterOf(layout);
  return tie<RootTable>((table) => {
    const parts = linkParts(layout, table, [], roster);
    const [firstId, ...otherIds] = layout.id;
    return {
      ...commonMembers(parts, objectShape(parts, layout.entity), roster),
      nth: 0,
      parent: undefined,
      role: "root",
      slot: undefined,
      id: [columnOf(parts, firstId), ...columnsFor(parts, otherIds)],
    };
  });
}

function linkChild(layout: ChildLayout, parent: WithColumns, nth: number, roster: Roster): ChildTable {
  return tie<ChildTable>((table) => {
    const references = layout.references.map((reference, at) => linkReference(reference, table, at, parent));
    const parts = linkParts(layout, table, references, roster);
    const position = { nth, parent: parent.table };
    if (layout.role === "one") {
      const common = commonMembers(parts, objectShape(parts, layout.entity), roster);
      return { ...common, ...position, role: layout.role, slot: undefined };
    }
    const { entity } = layout;
    const shape = entity.kind === "object" ? objectShape(parts, entity) : columnShape(parts, entity);
    const common = commonMembers(parts, shape, roster);
    if (layout.role === "set") return { ...common, ...position, role: layout.role, slot: undefined };
    return { ...common, ...position, role: layout.role, slot: columnShape(parts, layout.slot) };
  });
}

function linkParts(layout: TableLayout, table: Table, references: readonly Reference[], roster: Roster): Parts {
  // The back references come first in a row, and are made already.
  const columns = layout.columns.map((column, at) =>
    references[at] ?? linkColumn(column, table, at, finalWrite(layout, column))
  );
  const withColumns = { layout, table, references, columns };
  const children = layout.children.map((child, nth) => linkChild(child, withColumns, nth, roster));
  return { ...withColumns, children };
}

/** The members that every role of table has. */
function commonMembers<S extends Table["shape"]>(
  parts: Parts,
  shape: S,
  roster: Roster,
): Omit<TableBase, "nth" | "parent"> & { shape: S } {
  const { layout, references, columns, children } = parts;
  const { name, schema, path, field, write, opaque, statements, generate } = layout;
  const at = roster.layouts.indexOf(layout);
  return {
    name,
    schema,
    alias: itemAt(roster.aliases, at),
    path,
    field,
    at,
    children,
    write,
    opaque,
    statements,
    stamps: linkStamps(parts, shape),
    shape,
    columns,
    references,
    id: columnsFor(parts, layout.id),
    localId: columnsFor(parts, layout.localId),
    key: columnsFor(parts, layout.key),
    generate,
    index: layout.role === "root" && layout.index ? columnsFor(parts, layout.index) : undefined,
  };
}

function linkColumn(layout: ColumnLayout, table: Table, at: number, write: Write): Column {
  const { name, format, field, nullable, defaulted, readSql } = layout;
  const { kind, core, element, storedAs, resolution, unordered, structured } = layout.type;
  const type = { kind, core, element, storedAs, resolution, unordered, structured };
  return { name, ...type, format, table, at, field, nullable, write, defaulted, readSql };
}

function linkReference(layout: ReferenceLayout, table: Table, at: number, parent: WithColumns): Reference {
  const target = columnOf(parent, layout.target);
  return { ...linkColumn(layout, table, at, layout.declaredWrite), target, origin: target.origin ?? target };
}
