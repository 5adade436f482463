// Reads a schema and its options into the layouts of tables: for each its row, then its identity, then its children.
import * as z from "zod";
import { isNonEmpty, itemAt } from "../collections.ts";
import { MappingError } from "../errors.ts";
import { defOf, type Zod } from "../zod.ts";
import { readColumn } from "./columns.ts";
import { readObject } from "./fields.ts";
import { namesIn, readIdentity } from "./identity.ts";
import {
  type ChildContent,
  type ChildField,
  childFieldsOf,
  type ChildLayout,
  type ColumnField,
  type ColumnLayout,
  columnsOf,
  type Heading,
  type Identity,
  type ObjectField,
  type ReferenceLayout,
  type RootLayout,
  type RowLayout,
} from "./layout.ts";
import { snakeCase, snakePath } from "./names.ts";
import { type AnyOptions, checkOptions, shown } from "./options.ts";
import { defaultName, entityPlace, type Place } from "./place.ts";
import { checkName, storedField } from "./refusals.ts";
import { ROOT_OPTIONS, storesObject } from "./storage.ts";

const MAX_DEPTH = 16;

/** A table, as far as its children depend on it. */
interface Parent extends Heading, RowLayout, Identity {
  /** What the default names below it start with: its name, before `naming` and before it is shortened. */
  readonly stem: string;
  /** How many tables are above it. */
  readonly depth: number;
}

/** `indexed` names the fields of an index on the root, if it needs one. */
export function readRoot(name: string, schema: Zod, options: AnyOptions, indexed?: readonly string[]): RootLayout {
  // A caller without types may pass anything, such as a schema of zod 3.
  if (typeof name !== "string") throw new MappingError(shown(name), "the table name must be a string; put it first");
  if (!schema?._zod || !storesObject(schema)) {
    throw new MappingError(name, "the root must be a zod 4 object, or a z.codec() whose stored side is one");
  }
  checkOptions(name, options, ROOT_OPTIONS, "root");
  checkName(name, "table", name);
  const heading: Heading = {
    name,
    schema: options.schema,
    path: name,
    field: [],
    write: "always",
    opaque: false,
    statements: options.statements ?? {},
  };
  const naming = (snake: string) => rename(name, options, snake);
  const entity = readObject(entityPlace(heading, { naming, within: [] }), "", schema, options);
  const row = { role: "root", references: [], slot: undefined, entity } as const;
  const table = { ...heading, ...row, columns: columnsOf(row), ...readIdentity(heading, row, options) };
  const children = readChildren({ ...table, stem: name, depth: 0 });

  const { id } = table;
  if (!isNonEmpty(id)) throw new MappingError(name, `a root needs an id; name its field with "id"`);
  const version = entity.fields.find((field) => field.name === options.version);
  const index = indexed?.flatMap((fieldName) => storedField(name, entity.fields, fieldName, "index").columns);
  return { ...table, id, children, version, index };
}

/** A default name as the option `naming` spells it. A missing one is empty, and is refused where it is used. */
function rename(path: string, options: AnyOptions, snake: string): string {
  if (!options.naming) return snake;
  const name: unknown = options.naming(snake) ?? "";
  if (typeof name === "string") return name;
  throw new MappingError(path, `"naming" gave ${shown(name)} for "${snake}"; return a string`);
}

function readChildren(parent: Parent): ChildLayout[] {
  const childFields = childFieldsOf(parent.entity);
  if (childFields.length && !parent.key.length) {
    throw new MappingError(parent.path, `elements of a set that own children need "id" or "localId"`);
  }
  return childFields.map((field) => readChild(parent, field));
}

function readChild(parent: Parent, field: ChildField): ChildLayout {
  const { options, place } = field;
  const stem = options.table ?? `${parent.stem}_${snakePath(place.field)}`;
  const depth = parent.depth + 1;
  const heading: Heading = {
    name: options.table ?? defaultName(place, stem),
    schema: options.schema ?? parent.schema,
    path: place.path,
    field: place.field,
    write: place.write,
    opaque: place.opaque || field.coded,
    statements: options.statements ?? {},
  };
  checkName(place.path, "table", heading.name);
  if (depth > MAX_DEPTH) {
    throw new MappingError(place.path, `children nest at most ${MAX_DEPTH} deep; store the rest with as: "json"`);
  }

  const references = readReferences(parent, field);
  const row = { references, ...readContent(entityPlace(heading, place), field, stem, references) };
  const table = { ...heading, ...row, columns: columnsOf(row), ...readIdentity(heading, row, options) };
  return { ...table, children: readChildren({ ...table, stem, depth }) };
}

/** The back reference: a column for each column of the parent's key. */
function readReferences(parent: Parent, { options, place }: ChildField): ReferenceLayout[] {
  const { key } = parent;
  const names = options.parentColumn === undefined
    ? key.map((target) => defaultReferenceName(place, parent, target))
    : namesIn(options.parentColumn);
  if (names.length !== key.length) {
    const targets = key.map(({ name }) => name).join(", ");
    throw new MappingError(place.path, `"parentColumn" needs one name for each of: ${targets}`);
  }
  return names.map((name, i) => referenceTo(parent, itemAt(key, i), name));
}

function referenceTo(parent: Parent, target: ColumnLayout, name: string): ReferenceLayout {
  return {
    name,
    type: target.type,
    format: target.format,
    field: [],
    nullable: false,
    defaulted: false,
    declaredWrite: "always",
    target,
    repeatsRootId: parent.depth === 0 || parent.references.some((each) => each === target && each.repeatsRootId),
  };
}

/**
 * A parent's id is named after the parent: `orders_id`, or `orders_tenant` and `orders_number` if it is composite.
 * Any other column of its key, such as its own back reference or its index, keeps the name that it has there.
 */
function defaultReferenceName(place: Place, parent: Parent, target: ColumnLayout): string {
  const isOfId = parent.id.length > 0 && target.field.length > 0;
  if (!isOfId) return target.name;
  const suffix = parent.key.length === 1 ? "id" : snakePath(target.field);
  return defaultName(place, `${parent.stem}_${suffix}`);
}

function readContent(place: Place, field: ChildField, stem: string, references: readonly ColumnLayout[]): ChildContent {
  const { role, element, options } = field;
  if (role === "one") return { role, slot: undefined, entity: readObject(place, "", element, options) };
  if (role === "set") return { role, slot: undefined, entity: readElement(place, field) };
  const slot = readSlot(place, field, stem, references);
  return { role, slot, entity: readElement(place, field) };
}

function readElement(place: Place, { name, element, options }: ChildField): ColumnField | ObjectField {
  if (storesObject(element)) return readObject(place, "", element, options);
  return readColumn(place, "", element, options, options.column ?? defaultName(place, snakeCase(name)));
}

/** A list's index, or a map's key. */
function readSlot(place: Place, field: ChildField, stem: string, references: readonly ColumnLayout[]): ColumnField {
  const { role, name, core, options } = field;
  const suffix = role === "list" ? "index" : "key";
  const shortName = defaultName(place, `${snakeCase(name)}_${suffix}`);
  // In `items[].items[]`, the inner table's back reference already has an `items_index`.
  const isTaken = references.some((reference) => reference.name === shortName);
  const givenName = options.indexColumn ?? options.keyColumn;
  const columnName = givenName ?? (isTaken ? defaultName(place, `${stem}_${suffix}`) : shortName);

  const slot = readColumn(place, "", defOf(core).keyType ?? z.int(), {}, columnName);
  if (slot.column.type.kind === "json") {
    throw new MappingError(place.path, `a map key must be a scalar; store it with as: "json"`);
  }
  return slot;
}
