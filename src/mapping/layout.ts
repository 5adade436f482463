// A layout: what a schema and its options say about storage, as a plain tree in which nothing points upward.
// It is read from the top down (see tables.ts), and then linked into a model (see link.ts).
import type { NonEmpty } from "../collections.ts";
import type { ValueType } from "../values/value_type.ts";
import { unwrap, type Zod } from "../zod.ts";
import type { ChildShape, ChildTable, Column, ShapeBase, Stamp, Table, Write } from "./model.ts";
import type { AnyOptions } from "./options.ts";
import type { Place } from "./place.ts";

export interface ColumnLayout extends Pick<Column, "name" | "format" | "field" | "nullable" | "defaulted" | "readSql"> {
  readonly type: ValueType;
  /** What `readOnly` and `insertOnly` say. Being an audit field or an id overrules it: see `finalWrite`. */
  readonly declaredWrite: Write;
  /** For a back reference, the column of the parent's key that it refers to. */
  readonly target?: ColumnLayout;
}

export interface ReferenceLayout extends ColumnLayout {
  readonly target: ColumnLayout;
  /** Whether it repeats a part of the root's id, directly or through other back references. */
  readonly repeatsRootId: boolean;
}

interface FieldBase extends Pick<ShapeBase, "name" | "schema" | "nullable" | "optional" | "defaulted" | "coded"> {
  /** The schema without its wrappers and codecs. */
  readonly core: Zod;
  /** Whether it is `readOnly`, or inside something that is. */
  readonly readOnly: boolean;
  /** The columns that hold it, in its entity's own row. */
  readonly columns: readonly ColumnLayout[];
  /** The audit fields that its own options name, after those that the options of its parts name. */
  readonly stamps: readonly StampLayout[];
}

export interface ColumnField extends FieldBase {
  readonly kind: "column";
  readonly column: ColumnLayout;
}

export interface ObjectField extends FieldBase {
  readonly kind: "object";
  readonly fields: readonly Field[];
  /** Whether its own `audit` names any field. */
  readonly audited: boolean;
  readonly vanishes: boolean;
}

/** A field with a table of its own. That table depends on the parent's key, so it is read later, from these facts. */
export interface ChildField extends FieldBase, Pick<ChildShape, "container" | "vanishes"> {
  readonly kind: "child";
  readonly role: ChildTable["role"];
  /** The schema of one row's entity. */
  readonly element: Zod;
  readonly options: AnyOptions;
  readonly place: Place;
}

export interface TransientField extends FieldBase {
  readonly kind: "transient";
}

/** The layout of a field, or of a whole entity. Each becomes a `Shape` of the same kind. */
export type Field = ColumnField | ObjectField | ChildField | TransientField;

export interface StampLayout {
  readonly role: Stamp["role"];
  readonly field: ColumnField;
  /** The fields on the way from the object whose `audit` names it: for `"meta.updatedAt"`, `meta` and itself. */
  readonly through: readonly Field[];
  readonly watches: readonly ColumnLayout[] | undefined;
}

/** What one row of a table holds. */
export interface RowLayout {
  readonly references: readonly ReferenceLayout[];
  /** A list's index or a map's key. */
  readonly slot: ColumnField | undefined;
  readonly entity: ColumnField | ObjectField;
}

/** What singles out a table's rows. The members that `Table` has too mean the same here. */
export interface Identity extends Pick<Table, "generate"> {
  readonly idFields: readonly Field[];
  readonly id: readonly ColumnLayout[];
  readonly localId: readonly ColumnLayout[];
  readonly key: readonly ColumnLayout[];
}

/** What is known of a table before its fields are read. */
export type Heading = Pick<Table, "name" | "schema" | "path" | "field" | "write" | "opaque" | "statements">;

interface TableLayoutBase extends Heading, RowLayout, Identity {
  /** The back references, then the slot, then the entity's own columns. */
  readonly columns: readonly ColumnLayout[];
  /** One for each of `childFieldsOf(entity)`, in their order. */
  readonly children: readonly ChildLayout[];
}

export interface RootLayout extends TableLayoutBase {
  readonly role: "root";
  readonly entity: ObjectField;
  readonly id: NonEmpty<ColumnLayout>;
  /** The field that the option `version` names. */
  readonly version: Field | undefined;
  readonly index: readonly ColumnLayout[] | undefined;
}

/** What a child's row holds besides its back reference, by the role of its table. */
export type ChildContent =
  | { readonly role: "one"; readonly slot: undefined; readonly entity: ObjectField }
  | { readonly role: "set"; readonly slot: undefined; readonly entity: ColumnField | ObjectField }
  | { readonly role: "list" | "map"; readonly slot: ColumnField; readonly entity: ColumnField | ObjectField };

export type ChildLayout = TableLayoutBase & ChildContent;
export type TableLayout = RootLayout | ChildLayout;

/** What every kind of field starts from: the facts of its schema's wrappers, and nothing that stores it. */
export function fieldBase(name: string, schema: Zod, write: Write): FieldBase {
  return { ...unwrap(schema), name, schema, readOnly: write === "never", columns: [], stamps: [] };
}

/** The fields of an object. Anything else has none. */
export function fieldsOf(field: Field): readonly Field[] {
  return field.kind === "object" ? field.fields : [];
}

/** The fields with tables of their own: the field itself, or those in it at any depth of embedding. */
export function childFieldsOf(field: Field): ChildField[] {
  return field.kind === "child" ? [field] : fieldsOf(field).flatMap(childFieldsOf);
}

/** A table's columns, in the order of a row. */
export function columnsOf({ references, slot, entity }: RowLayout): ColumnLayout[] {
  return [...references, ...slot?.columns ?? [], ...entity.columns];
}
