import { MappingError } from "../errors.ts";
import type { Shape, Table } from "./model.ts";
import { byteLength, MAX_NAME_BYTES } from "./names.ts";
import type { AnyOptions } from "./options.ts";

const COMMON = "readOnly insertOnly transient";
const COLUMN = "column type storedAs readSql";
const ENTITY = "id generate fields audit schema statements";
const CHILD = `${COMMON} as table parentColumn schema statements`;

/** The options that apply to each way of storing a field. */
export const APPLICABLE = {
  root: `${ENTITY} version isNew naming strategy validateOnLoad hooks events softDelete`,
  column: `${COMMON} ${COLUMN} as`,
  embedded: `${COMMON} fields audit prefix onEmpty`,
  entities: `${CHILD} ${ENTITY} localId`,
  scalars: `${CHILD} ${COLUMN}`,
  transient: COMMON,
} as const;

const CHOICES: Record<string, readonly string[]> = {
  as: ["set", "json"],
  type: ["decimal", "bytes"],
  storedAs: ["iso", "sql", "seconds", "millis"],
  onEmpty: ["null", "empty"],
  strategy: ["diff", "reinsert"],
  generate: ["database", "uuid"],
};

/** The options that may be something other than a string. */
const TYPES: Record<string, string> = {
  boolean: "readOnly insertOnly transient validateOnLoad generate",
  function: "isNew naming readSql generate",
  object: "fields audit statements hooks events softDelete generate",
  array: "id localId parentColumn hooks",
};

const MEMBERS: Record<string, string> = {
  generate: "sequence",
  audit: "createdAt updatedAt createdBy updatedBy",
  events: "pull clear",
  softDelete: "field value",
  statements: "select insert update delete findById existsById findAllById findAll count",
  hooks: "order beforeSave beforeWrite afterSave beforeDelete afterDelete afterLoad",
};

/** A field of a table's entity, or with an empty `field` the entity itself. */
interface Position {
  readonly table: Table;
  readonly field: readonly string[];
}

export function refuse(place: Position, problem: string): never {
  throw new MappingError([place.table.path, ...place.field].join("."), problem);
}

/** The field that an option names. */
export function fieldOf(place: Position, object: Shape, name: string, option: string): Shape {
  const field = object.kind === "object" ? object.fields.find((each) => each.name === name) : undefined;
  return field?.columns.length ? field : refuse(
    place,
    `"${option}" needs a field "${name}" that is stored in the entity's own row; add it, or name another`,
  );
}

function checkKeys(path: string, options: object, allowed: string): void {
  const names = new Set(allowed.split(" "));
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || names.has(key)) continue;
    throw new MappingError(path, `the option "${key}" does not apply here; use one of: ${[...names].join(", ")}`);
  }
}

function fits(key: string, value: unknown): boolean {
  const is = (type: string) => !!TYPES[type]?.split(" ").includes(key);
  if (typeof value === "string") return /^(generate|readSql)$/.test(key) || !["boolean", "function", "object"].some(is);
  if (Array.isArray(value)) return is("array") && new Set(value).size === value.length;
  if (key === "generate" && value && typeof value !== "function") return !!Object(value).sequence;
  return value !== null && is(typeof value);
}

/** Refuses options that would be ignored, which callers without types can pass. */
export function checkOptions(path: string, options: AnyOptions, allowed: string): void {
  if (typeof options !== "object") throw new MappingError(path, `its options are a ${typeof options}; pass an object`);
  checkKeys(path, options, allowed);
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!fits(key, value)) throw new MappingError(path, `"${key}" cannot be ${JSON.stringify(value)}; see its type`);
    if (typeof value === "string" && CHOICES[key]?.includes(value) === false) {
      throw new MappingError(path, `"${key}" is "${value}"; use one of: ${CHOICES[key].join(", ")}`);
    }
    if (!MEMBERS[key] || typeof value !== "object") continue;
    const members = key === "statements" && allowed !== APPLICABLE.root ? "select insert update delete" : MEMBERS[key];
    for (const each of [value].flat()) checkKeys(path, each, members);
  }
}

export function checkName(path: string, of: "table" | "column", name: unknown): void {
  if (typeof name === "string" && name && !name.includes("\0") && byteLength(name) <= MAX_NAME_BYTES) return;
  throw new MappingError(path, `the ${of} name "${name}" must have 1 to ${MAX_NAME_BYTES} bytes; set another`);
}

function checkColumns(table: Table): void {
  const taken = new Map<string, string>();
  for (const column of table.columns) {
    const { name } = column, path = [table.path, ...column.field].join(".");
    checkName(path, "column", name);
    if (column.write === "never" && column.field.length) continue;
    // SQLite does not tell names apart by case.
    const other = taken.get(name.toLowerCase());
    if (other) {
      throw new MappingError(
        path,
        `the column "${name}" already holds ${other}; rename one with "column", "parentColumn", "indexColumn" ` +
          `or "keyColumn", or mark the field "readOnly"`,
      );
    }
    const holds = column.origin ? "the back reference" : column === table.slot?.column ? "the index or key" : path;
    taken.set(name.toLowerCase(), holds);
  }
}

/** Refuses tables whose rows or columns would be confused with each other. */
export function checkTables(tables: readonly Table[]): void {
  for (const table of tables) {
    checkColumns(table);
    const columns = (of: Table) => of.references.map(({ name }) => name.toLowerCase());
    const twin = tables.slice(1, table.at).find((other) =>
      other.name.toLowerCase() === table.name.toLowerCase() && other.schema === table.schema &&
      other.write !== "never" && table.write !== "never" &&
      (columns(other).every((name) => columns(table).includes(name)) ||
        columns(table).every((name) => columns(other).includes(name)))
    );
    if (twin) {
      throw new MappingError(
        table.path,
        `its rows cannot be told from those of "${twin.path}" in the table "${table.name}"; ` +
          `give one another "table" or "parentColumn"`,
      );
    }
  }
}

/** Why the children cannot be deleted and reinserted, if they cannot. */
export function reinsertProblem(tables: readonly Table[]): string | undefined {
  const table = tables.slice(1).find(({ write, columns, stamps }) =>
    write !== "always" ||
    columns.some((column) =>
      column.readSql || column.write !== "always" && !stamps.some(({ shape }) => shape.column === column)
    )
  );
  return table && `"reinsert" would lose the readOnly, insertOnly or readSql data of "${table.path}"; use "diff"`;
}
