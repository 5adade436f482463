import type { AnyOptions } from "./options.ts";
import type { Zod } from "./zod.ts";

/**
 * How a column's value is spelt. `date` is a `Date`; `datetime` and `day` are ISO strings.
 * @experimental
 */
export type ColumnKind =
  | "text"
  | "uuid"
  | "int"
  | "bigint"
  | "double"
  | "decimal"
  | "boolean"
  | "date"
  | "datetime"
  | "day"
  | "bytes"
  | "json";

/**
 * A table, as a dialect sees it.
 * @experimental
 */
export interface TableInfo {
  /** The unquoted name. */
  readonly name: string;
  /** The PostgreSQL schema. */
  readonly schema: string | undefined;
  /** The table that its back reference leads to. */
  readonly parent?: TableInfo | undefined;
}

/**
 * A column, as a dialect sees it.
 * @experimental
 */
export interface ColumnInfo {
  /** The unquoted name. */
  readonly name: string;
  /** The table that has it. */
  readonly table: TableInfo;
  /** The kind of its values. */
  readonly kind: ColumnKind;
  /** For a `json` column that holds an array of scalars, their kind. */
  readonly element?: { readonly kind: ColumnKind } | undefined;
  /** zod's name for the format of its text, such as `ipv4`. */
  readonly format?: string | undefined;
  /** How SQLite spells a date. */
  readonly storedAs?: "iso" | "sql" | "seconds" | "millis" | undefined;
}

/** What is needed to turn a value into a cell and back. */
export interface ValueType {
  readonly kind: ColumnKind;
  /** The stored side of the schema, without its wrappers. */
  readonly core: Zod;
  readonly element?: ValueType | undefined;
  readonly storedAs?: ColumnInfo["storedAs"];
}

/** When something is written: by every save, only with its row's insert, or never. */
export type Write = "always" | "insert" | "never";

export interface Column extends ValueType {
  readonly name: string;
  readonly format?: string | undefined;
  readonly table: Table;
  /** The position in `table.columns`, and so in a row. */
  readonly at: number;
  /** The way from the row's entity to the value. */
  readonly field: readonly string[];
  readonly nullable: boolean;
  write: Write;
  /** Whether zod replaces NULL with a default when loading. */
  readonly defaulted: boolean;
  readonly readSql?: AnyOptions["readSql"];
  /** For a back reference, the ancestor's own column that it repeats. */
  readonly origin?: Column;
}

export interface ShapeBase {
  /** The field's name, or empty for a root, an element or a map key. */
  readonly name: string;
  /** The schema as the user declared it. */
  readonly schema: Zod;
  readonly nullable: boolean;
  readonly optional: boolean;
  readonly defaulted: boolean;
  /** Whether a codec stands between the domain value and this shape. */
  readonly coded: boolean;
  /** Whether a draft may leave it out, because Rootball or the database supplies it. */
  managed: boolean;
  /** The columns and the child tables that hold it. */
  readonly columns: readonly Column[];
  readonly tables: readonly Table[];
}

export interface ColumnShape extends ShapeBase {
  readonly kind: "column";
  readonly column: Column;
}

export interface ObjectShape extends ShapeBase {
  readonly kind: "object";
  readonly fields: readonly Shape[];
  /** Whether it loads as null or absent when nothing of it is stored. */
  readonly vanishes: boolean;
}

export interface ChildShape extends ShapeBase {
  readonly kind: "child";
  readonly table: Table;
  readonly container: "object" | "array" | "set" | "record" | "map";
  /** Whether it loads as null or absent when it has no rows. */
  readonly vanishes: boolean;
}

/** How a value is spread over columns and child tables. */
export type Shape = ColumnShape | ObjectShape | ChildShape | ShapeBase & { readonly kind: "transient" };

export interface Stamp {
  readonly role: "createdAt" | "updatedAt" | "createdBy" | "updatedBy";
  readonly shape: ColumnShape;
  /** The columns whose change it records. Without them it records any change to its row. */
  readonly watches: readonly Column[] | undefined;
}

export interface Table extends TableInfo {
  /** Its name in a query, unique in the aggregate. */
  readonly alias: string;
  /** The dotted way from the root, for messages. */
  readonly path: string;
  /** The way from the parent's entity to the field. */
  readonly field: readonly string[];
  /** The position in `model.tables`, and in `parent.children`. */
  readonly at: number;
  readonly nth: number;
  readonly role: "root" | "one" | "list" | "set" | "map";
  readonly parent: Table | undefined;
  readonly children: Table[];
  readonly write: Write;
  /** Whether a codec above its rows may reorder or replace them. */
  readonly opaque: boolean;
  readonly statements: NonNullable<AnyOptions["statements"]>;
  readonly stamps: Stamp[];
  /** The back references, then the slot, then the entity's own columns. */
  readonly columns: Column[];
  references: Column[];
  /** The list index or map key. */
  slot: ColumnShape | undefined;
  /** The shape of one row's entity. */
  shape: ColumnShape | ObjectShape;
  id: Column[];
  localId: Column[];
  /** The columns that single out a row, and that its children refer to. Empty for a set without identity. */
  key: Column[];
  generate: Exclude<AnyOptions["generate"], undefined>;
  /** The columns of an index that a root's readers need. Only the outbox has one. */
  index?: Column[];
}

export interface Model {
  readonly schema: Zod;
  readonly options: AnyOptions;
  readonly root: Table;
  readonly shape: ObjectShape;
  /** Every table, parents first. */
  readonly tables: readonly Table[];
  readonly idFields: readonly Shape[];
  readonly version: ColumnShape | undefined;
  readonly softDelete: ColumnShape | undefined;
  /** Whether loading may change a value, so that encoding it again need not give what is stored. */
  readonly converts: boolean;
  /** Whether a write may change what is read from rows that it did not touch. */
  readonly volatile: boolean;
  readonly hasTransient: boolean;
}

/** Whether the database makes the table's missing ids. */
export function databaseMakesId(table: Table): boolean {
  return table.generate === "database" || typeof table.generate === "object";
}

/** Whether some table below this one has rows with ids of their own. */
export function ownsIdentified(table: Table): boolean {
  return table.children.some((child) => child.id.length > 0 || ownsIdentified(child));
}
