// Reads what singles out a table's rows, and how a missing id is made.
import { MappingError } from "../errors.ts";
import { familyOf } from "../values/kinds.ts";
import type { ValueType } from "../values/value_type.ts";
import { formatOf } from "../zod.ts";
import { type ColumnLayout, type Field, fieldsOf, type Heading, type Identity, type RowLayout } from "./layout.ts";
import type { Table } from "./model.ts";
import type { AnyOptions } from "./options.ts";
import { storedField } from "./refusals.ts";
import { writeWithStamps } from "./stamps.ts";

/** A row, with the role of its table. */
type Row = RowLayout & Pick<Table, "role">;

/** The formats of strings that a generated UUID may pass. A pattern is given the benefit of the doubt. */
const UUID_FORMATS = ["uuid", "guid", "regex"];
const UUID_VERSIONS = ["v4", "v7"];

export function readIdentity({ path, write }: Heading, row: Row, options: AnyOptions): Identity {
  const fields = fieldsOf(row.entity);
  const idFields = idNames(row, options).map((name) => storedField(path, fields, name, "id"));
  const localFields = namesIn(options.localId).map((name) => storedField(path, fields, name, "localId"));
  const wholeId = idFields.flatMap(({ columns }) => columns);
  const id = wholeId.filter((column) => !sharedReference(row, column));
  const localId = localFields.flatMap(({ columns }) => columns);

  if ([...id, ...localId].some(({ type, readSql }) => type.kind === "json" || readSql)) {
    throw new MappingError(path, `an id cannot be JSON or have "readSql"; use scalar fields`);
  }
  if (write !== "never" && localId.some((column) => isNeverWritten(row, column))) {
    throw new MappingError(path, `a "localId" has to be written; remove "readOnly"`);
  }

  const key = id.length ? wholeId.map((column) => sharedReference(row, column) ?? column) : keyWithoutId(row, localId);
  const soleType = wholeId.length === 1 ? id[0]?.type : undefined;
  const generate = options.generate ?? defaultGenerate(soleType);
  checkGenerate(path, generate, idFields, soleType);
  return { idFields, id, localId, key, generate };
}

/** The names in an option that takes one or several. */
export function namesIn(option: string | readonly string[] | undefined): readonly string[] {
  return [option ?? []].flat();
}

/** A child's field `id` is its id by default, unless that is a local id, or only repeats the back reference. */
function idNames({ role, entity, references }: Row, options: AnyOptions): readonly string[] {
  if (options.id !== undefined) return namesIn(options.id);
  if (role === "root") return ["id"];
  const column = fieldsOf(entity).find(({ name }) => name === "id")?.columns[0];
  if (!column || namesIn(options.localId).includes("id")) return [];
  return references.some(({ name }) => name === column.name) ? [] : ["id"];
}

function isNeverWritten({ entity }: Row, column: ColumnLayout): boolean {
  return writeWithStamps(column, entity.stamps) === "never";
}

/**
 * A part of the root's id, such as a tenant, may be part of a child's id too. The child then has a `readOnly` field on
 * a column of its back reference. That reference writes the column, and takes the field's place in the key.
 */
function sharedReference(row: Row, column: ColumnLayout): ColumnLayout | undefined {
  if (!isNeverWritten(row, column)) return undefined;
  return row.references.find(({ name, repeatsRootId }) => repeatsRootId && name === column.name);
}

/** Without an id, a row is known by its parent and by what tells it from its siblings. In a set, nothing may. */
function keyWithoutId({ role, references, slot }: Row, localId: readonly ColumnLayout[]): readonly ColumnLayout[] {
  if (localId.length) return [...references, ...localId];
  if (slot) return [...references, slot.column];
  return role === "one" ? references : [];
}

/** `soleType` is the type of an id that has exactly one column. */
function defaultGenerate(soleType: ValueType | undefined): Identity["generate"] {
  if (!soleType) return false;
  if (soleType.kind === "uuid") return "uuid";
  return familyOf(soleType) === "integer" ? "database" : false;
}

function checkGenerate(
  path: string,
  generate: Identity["generate"],
  idFields: readonly Field[],
  soleType: ValueType | undefined,
): void {
  if (!generate) return;
  // A function can make a whole embedded value, whatever its columns.
  if (typeof generate === "function" && idFields.length === 1) return;
  if (!soleType) {
    throw new MappingError(path, `"generate" needs an id of one field; remove it, or name the field with "id"`);
  }
  if (generate === "uuid" && !takesGeneratedUuid(soleType)) {
    const remedy = `set "generate" to a function, or to false`;
    throw new MappingError(path, `the id does not take a UUID of version 7 or 4; ${remedy}`);
  }
}

function takesGeneratedUuid({ kind, core }: ValueType): boolean {
  if (kind !== "uuid" && kind !== "text") return false;
  const { format = "uuid", version = "v7" } = formatOf(core) ?? {};
  return UUID_FORMATS.includes(format) && UUID_VERSIONS.includes(version);
}
