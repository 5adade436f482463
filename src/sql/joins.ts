// Select lists and joins for hand-written SQL.
import type { Definition } from "../api/definition.ts";
import type { Sql } from "../api/sql.ts";
import { QueryError } from "../errors.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Column, Table } from "../mapping/model.ts";
import { shorten } from "../mapping/names.ts";
import { normal } from "../rows/read_model.ts";
import { fragment } from "./fragment.ts";
import { linkSql, parentLink, readSql, tableSql } from "./tables.ts";

/** Which of an aggregate's tables a fragment covers, and what it calls them. By default each has its own name. */
export interface JoinOptions {
  /** The root's alias. */
  readonly alias?: string;
  /** Covers the whole aggregate. An object gives aliases by dotted path, such as `{ "lines.taxes": "t" }`. */
  readonly children?: boolean | Readonly<Record<string, string>>;
}

function fieldPath({ parent, field }: Table): string[] {
  return parent ? [...fieldPath(parent), ...field] : [];
}

function aliasesOf(definition: Definition, { alias, children = false }: JoinOptions): Map<Table, string> {
  const { tables, root } = modelOf(definition), given = new Map(Object.entries(children));
  const aliases = new Map((children ? tables : [root]).map((table) => {
    const path = fieldPath(table).join("."), chosen = table.parent ? given.get(path) : alias;
    given.delete(path);
    return [table, chosen ?? table.alias];
  }));
  for (const [path] of given) {
    throw new QueryError(`Cannot alias "${path}": ${root.name} has no such child table; name its field`);
  }
  return aliases;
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
  return fragment((b) =>
    [...aliases].flatMap(([table, alias]) => {
      const { dialect } = b, path = fieldPath(table), labels = new Map<string, string>();
      const read = (column: Column) => dialect.read(column, readSql(b, column, alias));
      for (const column of table.shape.columns) {
        labels.set([...path, ...column.field.length ? column.field : ["value"]].join("."), read(column));
      }
      if (options.children) {
        const own = table.key.filter(({ origin }) => !origin);
        const key = table.key.length
          ? (own.length ? own : table.key).map(read)
          : dialect.rowId.map((name) => `${dialect.quote(alias)}.${name}`);
        key.forEach((sql, i) => labels.set(`${path.join(".")}#${i}`, sql));
        if (table.slot) labels.set(`${path.join(".")}#slot`, read(table.slot.column));
      }
      // `from` finds a root by its id columns, as they are and under their own names.
      for (const column of table.parent ? [] : table.id) {
        const label = column.field.join(".");
        if (normal(label) === normal(column.name)) labels.delete(label);
        labels.set(column.name, readSql(b, column, alias));
      }
      return [...labels].map(([label, sql]) => `${sql} as ${dialect.quote(shorten(label))}`);
    }).join(", ")
  );
}

/** The root's table, or that and a left join for each child table, to go with {@linkcode columns}. */
export function tables(definition: Definition, options: JoinOptions = {}): Sql {
  const aliases = aliasesOf(definition, options);
  return fragment((b) =>
    [...aliases].map(([table, alias]) => {
      const source = tableSql(b, table, "loaded", alias);
      return table.parent
        ? `left join ${source} on ${linkSql(b, parentLink(table), alias, aliases.get(table.parent))}`
        : source;
    }).join(" ")
  );
}
