// Select lists and joins for hand-written SQL.
import type { Definition } from "../api/definition.ts";
import type { Sql } from "../api/sql.ts";
import { QueryError } from "../errors.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Column, Table } from "../mapping/model.ts";
import { shorten } from "../mapping/names.ts";
import { fieldLabel, keyLabel, looseName, SCALAR_FIELD, slotLabel } from "../rows/read_model_columns.ts";
import type { Builder } from "./builder.ts";
import { fragment } from "./fragment.ts";
import { linkSql, parentLink, readSql, tableSql } from "./tables.ts";

/** Which of an aggregate's tables a fragment covers, and what it calls them. By default each has its own name. */
export interface JoinOptions {
  /** The root's alias. */
  readonly alias?: string;
  /** Covers the whole aggregate. An object gives aliases by dotted path, such as `{ "lines.taxes": "t" }`. */
  readonly children?: boolean | Readonly<Record<string, string>>;
}

/** The way from the root to the field that a table holds. */
function fieldPath({ parent, field }: Table): string[] {
  return parent ? [...fieldPath(parent), ...field] : [];
}

/** The tables that the options cover, parents first, each with its alias. */
function aliasesOf(definition: Definition, { alias, children = false }: JoinOptions): Map<Table, string> {
  const { tables, root } = modelOf(definition);
  const unused = new Map<string, string>(Object.entries(children));
  const aliases = new Map<Table, string>();
  for (const table of children ? tables : [root]) {
    const path = fieldPath(table).join(".");
    const chosen = table.parent ? unused.get(path) : alias;
    aliases.set(table, chosen ?? table.alias);
    unused.delete(path);
  }
  const [stray] = unused.keys();
  if (stray === undefined) return aliases;
  throw new QueryError(`Cannot alias "${stray}": ${root.name} has no such child table; name its field`);
}

/** An item of a select list. */
type Item = readonly [label: string, sql: string];

/** A column in the form in which a load reads it, so that it reaches JavaScript exactly. */
function exactSql(b: Builder, column: Column, alias: string): string {
  return b.dialect.read(column, readSql(b, column, alias));
}

function fieldItems(b: Builder, table: Table, alias: string): Item[] {
  const path = fieldPath(table);
  return table.shape.columns.map((column) => {
    const field = column.field.length ? column.field : [SCALAR_FIELD];
    return [fieldLabel([...path, ...field]), exactSql(b, column, alias)];
  });
}

/** What tells a row from the others of its parent. */
function keySql(b: Builder, table: Table, alias: string): string[] {
  // The rows of a set without identity may be equal in every column.
  if (!table.key.length) return b.dialect.rowId.map((name) => `${b.dialect.quote(alias)}.${name}`);
  // The back reference is the same for all of them. A one-to-one child may have no other key, and then that shows
  // whether it is there.
  const own = table.key.filter(({ origin }) => !origin);
  const key = own.length ? own : table.key;
  return key.map((column) => exactSql(b, column, alias));
}

/** What `store.select` needs to fold joined rows: the key, and a list's index or a map's key. */
function foldingItems(b: Builder, table: Table, alias: string): Item[] {
  const path = fieldPath(table);
  const items = keySql(b, table, alias).map((sql, n): Item => [keyLabel(path, n), sql]);
  if (table.slot) items.push([slotLabel(path), exactSql(b, table.slot.column, alias)]);
  return items;
}

/** One table's part of the select list, by label. */
function selectedOf(b: Builder, table: Table, alias: string, { children }: JoinOptions): Map<string, string> {
  const fields = fieldItems(b, table, alias);
  const folding = children ? foldingItems(b, table, alias) : [];
  const selected = new Map([...fields, ...folding]);
  if (table.parent) return selected;

  // The `from` of a query finds a root by its id columns, as they are and under their own names.
  for (const column of table.id) {
    const label = fieldLabel(column.field);
    // A read model would take `orderId` and `order_id` for two columns of one name.
    if (looseName(label) === looseName(column.name)) selected.delete(label);
    selected.set(column.name, readSql(b, column, alias));
  }
  return selected;
}

/**
 * The select list of a root, or of its whole aggregate, labelled so that `store.select` can fold the rows.
 *
 * @example
 * ```ts
 * import { z } from "zod";
 * import { aggregate, columns, sql, tables } from "@rootball/core";
 *
 * const carts = aggregate("carts", z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) }));
 * const all = { alias: "c", children: { items: "i" } };
 * const query = sql`select ${columns(carts, all)} from ${tables(carts, all)} where c.id < ${10}`;
 * ```
 */
export function columns(definition: Definition, options: JoinOptions = {}): Sql {
  const aliases = aliasesOf(definition, options);
  return fragment((b) => {
    const items = [...aliases].flatMap(([table, alias]) => [...selectedOf(b, table, alias, options)]);
    return items.map(([label, sql]) => `${sql} as ${b.dialect.quote(shorten(label))}`).join(", ");
  });
}

/** The root's table, or that and a left join for each child table, to go with {@linkcode columns}. */
export function tables(definition: Definition, options: JoinOptions = {}): Sql {
  const aliases = aliasesOf(definition, options);
  return fragment((b) => {
    const clauses = [...aliases].map(([table, alias]) => {
      const source = tableSql(b, table, "loaded", alias);
      if (!table.parent) return source;
      const link = linkSql(b, parentLink(table), alias, aliases.get(table.parent));
      return `left join ${source} on ${link}`;
    });
    return clauses.join(" ");
  });
}
