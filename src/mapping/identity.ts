// What singles out a table's rows, and how they refer to their parent.
import { formatOf } from "../zod.ts";
import type { Column, Shape, Table } from "./model.ts";
import { snakeCase } from "./names.ts";
import type { AnyOptions } from "./options.ts";
import { fieldOf, refuse } from "./refusals.ts";

/** A table while it is built. */
export type Unfinished = { -readonly [K in keyof Table]: Table[K] };

export function addReferences(table: Table, { parentColumn }: AnyOptions, defaultName: (name: string) => string): void {
  const { key, id } = table.parent!, single = key.length === 1;
  const names = parentColumn === undefined
    ? key.map(({ name, field }) =>
      id.length && field.length ? defaultName(single ? "id" : field.map(snakeCase).join("_")) : name
    )
    : [parentColumn].flat();
  if (names.length !== key.length) {
    refuse(
      { table, field: [] },
      `"parentColumn" needs one name for each of: ${key.map(({ name }) => name).join(", ")}`,
    );
  }
  (table as Unfinished).references = key.map((column, at) => ({
    ...column,
    name: names[at]!,
    table,
    at,
    field: [],
    nullable: false,
    write: "always",
    defaulted: false,
    readSql: undefined,
    target: column,
    origin: column.origin ?? column,
  }));
  (table.columns as Column[]).push(...table.references);
}

export function addIdentity(table: Table, options: AnyOptions): void {
  const place = { table, field: [] }, { shape } = table, local = [options.localId ?? []].flat();
  const implied = shape.kind === "object" && !local.includes("id") &&
    shape.fields.some(({ name, columns }) =>
      name === "id" && columns.length && !table.references.some((other) => other.name === columns[0]!.name)
    );
  const ids = [options.id ?? (implied || !table.parent ? "id" : [])].flat();
  const [idFields, localFields] = [ids, local].map((names, isLocal) =>
    names.map((name) => fieldOf(place, shape, name, isLocal ? "localId" : "id"))
  ) as [Shape[], Shape[]];
  // A part of the root's id, such as a tenant, may be part of a child's id too. The back reference writes it.
  const shared = ({ name, write }: Column) =>
    write === "never" && table.references.find((each) => each.name === name && !each.origin!.table.parent);
  const named = idFields.flatMap(({ columns }) => columns);
  (table as Unfinished).id = named.filter((column) => !shared(column));
  (table as Unfinished).localId = localFields.flatMap(({ columns }) => columns);
  if ([...table.id, ...table.localId].some(({ kind, readSql }) => kind === "json" || readSql)) {
    refuse(place, `an id cannot be JSON or have "readSql"; use scalar fields`);
  }
  if (table.localId.some(({ write }) => write === "never") && table.write !== "never") {
    refuse(place, `a "localId" has to be written; remove "readOnly"`);
  }
  const own = table.localId.length ? table.localId : table.slot?.columns ?? (table.role === "one" ? [] : undefined);
  (table as Unfinished).key = table.id.length
    ? named.map((column) => shared(column) || column)
    : own
    ? [...table.references, ...own]
    : [];

  const kind = table.id.length === 1 && named.length === 1 ? table.id[0]!.kind : undefined;
  (table as Unfinished).generate = options.generate ??
    (kind === "uuid" ? "uuid" : kind?.endsWith("int") ? "database" : false);
  if (table.generate && !kind && !(typeof table.generate === "function" && idFields.length === 1)) {
    refuse(place, `"generate" needs an id of one field; remove it, or name the field with "id"`);
  }
  if (table.generate === "uuid") {
    const { core } = table.id[0]!, { format = "uuid", version = "v7" } = formatOf(core) ?? {};
    if (kind !== "uuid" && kind !== "text" || !/^([gu]uid|regex)$/.test(format) || !/[47]/.test(version)) {
      refuse(place, `the id does not take a UUID of version 7 or 4; set "generate" to a function, or to false`);
    }
  }
  if (table.generate) idFields[0]!.managed = true;
  // An id is never updated, and one that is given is always inserted.
  for (const column of table.id) column.write = "always";
}
