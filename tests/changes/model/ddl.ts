/** The tables of a shape as its user would have them: Rootball's own, with defaults, constraints and a further column. */

import { at, DEFAULTS, type Layout, type Scalar, type Table } from "./shapes.ts";

type Kind = "postgres" | "libsql";

export interface Ddl {
  readonly script: string;
  /** The mapped columns of each table, in order. */
  readonly columns: ReadonlyMap<Table, string[]>;
}

/** A number of its own for each row. */
const MARK = { postgres: "nextval('marks')", libsql: "(random() >> 12)" };

/** A number that rises, and so sorts the same way in each run. On SQLite the rows of one statement share it. */
const COUNTER = { postgres: "nextval('marks')", libsql: "(total_changes())" };

export function defaultSql({ type }: Scalar): string {
  return type === "text" ? `'${DEFAULTS.text}'` : `${DEFAULTS.int}`;
}

const columnIn = (line: string) => line.match(/^"(\w+)"/)?.[1];

function withDefault(kind: Kind, table: Table, line: string): string {
  const field = [...table.scalars.values()].find(({ column }) => column === columnIn(line));
  // A root's is constant, so that the two strategies give equal results.
  if (field?.write === "readOnly") return `${line} default ${table.field ? COUNTER[kind] : 7}`;
  if (field?.default === "database") return `${line} default ${defaultSql(field)}`;
  return field?.default === "zod" ? line.replace(" not null", "") : line;
}

function uniqueIndexes({ entity, backReferences }: Table, name: string, columns: string[]): string[] {
  const parent = columns.slice(0, backReferences);
  const scope = entity.unique === "siblings" ? parent : [];
  return [
    ...entity.unique === "none" ? [] : [`create unique index ${name}_code on ${name} (${[...scope, "code"]});`],
    ...entity.main ? [`create unique index ${name}_main on ${name} (${parent}) where main;`] : [],
  ];
}

function foreignKeys({ entity: { reference } }: Table, layout: Layout, prefix: string): string[] {
  if (!reference) return [];
  const target = at(layout, reference.target);
  return [`foreign key (ref) references ${prefix}_${target.name} (id) on delete ${reference.onDelete}`];
}

/** Rewrites what `schemaSql` gave, since SQLite can add neither a default nor a foreign key to a table later. */
export function ddlOf(kind: Kind, layout: Layout, prefix: string, generated: string): Ddl {
  const columns = new Map<Table, string[]>();
  const afterwards: string[] = [];
  let script = generated;
  for (const table of layout) {
    const name = `${prefix}_${table.name}`;
    const body = generated.match(new RegExp(`create table if not exists "${name}" \\(\n(.*?)\n\\)`, "s"));
    if (!body?.[1]) throw new Error(`Cannot find the table ${name} in ${generated}`);
    const lines = body[1].split(",\n").map((line) => withDefault(kind, table, line.trim()));
    const names = lines.flatMap((line) => columnIn(line) ?? []);
    columns.set(table, names);
    lines.splice(names.length, 0, `mark bigint not null default ${MARK[kind]}`);
    for (const key of foreignKeys(table, layout, prefix)) {
      // PostgreSQL wants the target to exist first.
      if (kind === "postgres") afterwards.push(`alter table ${name} add ${key};`);
      else lines.push(key);
    }
    afterwards.push(...uniqueIndexes(table, name, names));
    script = script.replace(body[0], `create table ${name} (\n  ${lines.join(",\n  ")}\n)`);
  }
  const sequence = kind === "postgres" ? ["create sequence if not exists marks;"] : [];
  return { script: [...sequence, script, ...afterwards].join("\n"), columns };
}
