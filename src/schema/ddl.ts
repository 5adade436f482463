// What the tables of some aggregates should look like.
import type { Definition } from "../api/definition.ts";
import { groupBy } from "../collections.ts";
import { MappingError } from "../errors.ts";
import { modelOf } from "../mapping/aggregate.ts";
import { type Column, databaseMakesId, type Table } from "../mapping/model.ts";
import { shorten } from "../mapping/names.ts";
import type { TableInfo } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";

/** One real table. Several fields or aggregates may share it, and each then leaves the others' columns null. */
export interface RealTable {
  readonly uses: readonly Table[];
  readonly columns: readonly { readonly column: Column; readonly required: boolean; readonly made: boolean }[];
}

export function realTables(dialect: Dialect, definitions: readonly Definition[]): RealTable[] {
  const tables = [...new Set(definitions)].flatMap((definition) => modelOf(definition).tables);
  const real = [...groupBy(tables, dialect.table).values()].map((all) => {
    const uses = all.sort((a, b) => +(a.write === "never") - +(b.write === "never"));
    const writers = uses.filter(({ write }) => write !== "never");
    const columns = [...groupBy(uses.flatMap(({ columns }) => columns), ({ name }) => name).values()].map((same) => {
      const column = same[0]!, isId = column.table.id.includes(column);
      const everywhere = writers.every((use) =>
        same.some(({ table, nullable, write }) => table === use && !nullable && write !== "never")
      );
      return {
        column,
        required: isId && column.table === uses[0] || writers.length > 0 && everywhere,
        made: isId && databaseMakesId(column.table),
      };
    });
    return { uses, columns };
  });
  // A shared table has to come after every table that it refers to.
  const ordered = new Set<RealTable>(), seen = new Set<RealTable>();
  function add(table: RealTable): void {
    if (seen.size === seen.add(table).size) return;
    for (const { parent } of table.uses) if (parent) add(real.find(({ uses }) => uses.includes(parent))!);
    ordered.add(table);
  }
  real.forEach(add);
  return [...ordered];
}

function names({ quote }: Dialect, columns: readonly Column[]): string {
  return columns.map(({ name }) => quote(name)).join(", ");
}

function sameKey(a: readonly Column[], b: readonly Column[]): boolean {
  return a.length === b.length && a.every(({ name }, i) => name === b[i]!.name);
}

function primaryKey({ uses: [first, ...others] }: RealTable): readonly Column[] {
  const writers = others.filter(({ write }) => write !== "never");
  return first!.id.length || writers.every(({ key }) => sameKey(key, first!.key)) ? first!.key : [];
}

/** The index that loading needs. It is unique wherever every save can keep it so. */
export function indexSql(dialect: Dialect, table: Table, enforcing = true): string {
  const columns = table.index ?? [...table.references, ...table.slot?.columns ?? []];
  const unique = enforcing &&
    (table.role === "list" || table.role === "one" && !table.parent!.parent && !table.children.length);
  const name = shorten(`${table.name}_${columns.map(({ name }) => name).join("_")}_idx`);
  return `create ${unique ? "unique " : ""}index if not exists ${dialect.quote(name)} on ${dialect.table(table)} (${
    names(dialect, columns)
  })`;
}

/** The sequence that makes a column's values, on a database that has sequences. */
export function sequenceOf({ nextValue }: Dialect, { table }: Column): TableInfo | undefined {
  if (typeof table.generate !== "object" || !nextValue) return undefined;
  const [name, schema] = table.generate.sequence.split(".").reverse();
  return { name: name!, schema };
}

function schemaOf(dialect: Dialect, of: TableInfo): string[] {
  const { quote } = dialect;
  return of.schema && dialect.table(of) !== quote(of.name) ? [`create schema if not exists ${quote(of.schema)}`] : [];
}

export function createSequenceSql(dialect: Dialect, sequence: TableInfo): string[] {
  return [...schemaOf(dialect, sequence), `create sequence if not exists ${dialect.table(sequence)}`];
}

export function createTableSql(dialect: Dialect, real: RealTable): string[] {
  const { quote, ddl } = dialect, first = real.uses[0]!, key = primaryKey(real), before: string[] = [];
  let keyed = !key.length;
  const lines = real.columns.map(({ column, required, made }) => {
    const sequence = sequenceOf(dialect, column), start = quote(column.name);
    if (!made || !key.includes(column)) {
      return `${start} ${ddl.type(column)}${required || key.includes(column) ? " not null" : ""}`;
    }
    if (sequence) {
      before.push(...createSequenceSql(dialect, sequence));
      return `${start} ${ddl.type(column)} not null`;
    }
    const type = ddl.madeId(column);
    if (!type) {
      throw new MappingError(
        column.table.path,
        `this database makes no ${column.kind} ids by itself; set "generate", or write the table's DDL`,
      );
    }
    keyed = true;
    return `${start} ${type}`;
  });
  if (!keyed) lines.push(`primary key (${names(dialect, key)})`);
  const children = real.uses.filter(({ parent }) => parent),
    writers = children.filter(({ write }) => write !== "never" || first.write === "never");
  const constraints = [
    ...real.uses.filter((use) =>
      use.key.length && !sameKey(use.key, key) && (use.write !== "never" || use.children.length)
    )
      .map((use) => `unique (${names(dialect, use.key)})`),
    ...writers.map(({ references, parent }) =>
      `foreign key (${names(dialect, references)}) references ${dialect.table(parent!)} (${
        names(dialect, parent!.key)
      })`
    ),
  ];
  const indexes = real.uses
    .filter((use) =>
      use.parent ? use.id.length || !use.key.length || use.localId.length && use.role === "list" : use.index
    )
    .map((use) => indexSql(dialect, use, use.write !== "never"));
  return [
    ...new Set([...schemaOf(dialect, first), ...before]),
    `create table if not exists ${dialect.table(first)} (\n  ${[...lines, ...new Set(constraints)].join(",\n  ")}\n)`,
    ...indexes,
  ];
}
