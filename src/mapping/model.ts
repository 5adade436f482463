// The model of an aggregate: its tables, their columns, and the shapes that spread values over them.
// It is made once, by `aggregate()`, and never changes.
import type { NonEmpty } from "../collections.ts";
import type { TableInfo } from "../seam/columns.ts";
import type { ValueType } from "../values/value_type.ts";
import type { Zod } from "../zod.ts";
import type { AnyOptions } from "./options.ts";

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
  readonly write: Write;
  /** Whether zod replaces NULL with a default when loading. */
  readonly defaulted: boolean;
  readonly readSql?: AnyOptions["readSql"];
  /** For a back reference, the column of the parent's key that it refers to. That may be a back reference too. */
  readonly target?: Column | undefined;
  /** For a back reference, the ancestor's own column that it repeats: the end of the chain of targets. */
  readonly origin?: Column | undefined;
}

/** A column of a back reference. */
export interface Reference extends Column {
  readonly target: Column;
  readonly origin: Column;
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
  readonly managed: boolean;
  /** The columns and the child tables that hold it. */
  readonly columns: readonly Column[];
  readonly tables: readonly ChildTable[];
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
  readonly table: ChildTable;
  readonly container: "object" | "array" | "set" | "record" | "map";
  /** Whether it loads as null or absent when it has no rows. */
  readonly vanishes: boolean;
}

export interface TransientShape extends ShapeBase {
  readonly kind: "transient";
}

/** How a value is spread over columns and child tables. */
export type Shape = ColumnShape | ObjectShape | ChildShape | TransientShape;

/** An audit field. */
export interface Stamp {
  readonly role: "createdAt" | "updatedAt" | "createdBy" | "updatedBy";
  readonly shape: ColumnShape;
  /** The columns whose change it records. Without them it records any change to its row. */
  readonly watches: readonly Column[] | undefined;
}

export interface TableBase extends TableInfo {
  /** Its name in a query, unique in the aggregate. */
  readonly alias: string;
  /** The dotted way from the root, for messages. */
  readonly path: string;
  /** The way from the parent's entity to the field. */
  readonly field: readonly string[];
  /** The position in `model.tables`. */
  readonly at: number;
  /** The position in `parent.children`. */
  readonly nth: number;
  readonly children: readonly ChildTable[];
  readonly write: Write;
  /** Whether a codec above its rows may reorder or replace them. */
  readonly opaque: boolean;
  readonly statements: NonNullable<AnyOptions["statements"]>;
  readonly stamps: readonly Stamp[];
  /** The back references, then the slot, then the entity's own columns. */
  readonly columns: readonly Column[];
  readonly references: readonly Reference[];
  /** The shape of one row's entity. */
  readonly shape: ColumnShape | ObjectShape;
  readonly id: readonly Column[];
  readonly localId: readonly Column[];
  /** The columns that single out a row, and that its children refer to. Empty for a set without identity. */
  readonly key: readonly Column[];
  readonly generate: Exclude<AnyOptions["generate"], undefined>;
  /** The columns of an index that a root's readers need. Only the outbox has one. */
  readonly index?: readonly Column[] | undefined;
}

export interface RootTable extends TableBase {
  readonly role: "root";
  readonly parent: undefined;
  readonly slot: undefined;
  readonly shape: ObjectShape;
  readonly id: NonEmpty<Column>;
}

/** The table of a one-to-one child. */
export interface SingleTable extends TableBase {
  readonly role: "one";
  readonly parent: Table;
  readonly slot: undefined;
  readonly shape: ObjectShape;
}

export interface SetTable extends TableBase {
  readonly role: "set";
  readonly parent: Table;
  readonly slot: undefined;
}

export interface ListTable extends TableBase {
  readonly role: "list";
  readonly parent: Table;
  /** The index. */
  readonly slot: ColumnShape;
}

export interface MapTable extends TableBase {
  readonly role: "map";
  readonly parent: Table;
  /** The key. */
  readonly slot: ColumnShape;
}

export type ChildTable = SingleTable | SetTable | ListTable | MapTable;
export type Table = RootTable | ChildTable;

export interface SoftDelete {
  readonly shape: ColumnShape;
  /** The value that means deleted, as the user gave it. */
  readonly value: string | boolean | undefined;
}

export interface Model {
  readonly schema: Zod;
  readonly options: AnyOptions;
  readonly root: RootTable;
  readonly shape: ObjectShape;
  /** Every table, parents first. */
  readonly tables: readonly Table[];
  readonly idFields: readonly Shape[];
  readonly version: ColumnShape | undefined;
  readonly softDelete: SoftDelete | undefined;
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

/** Every table but the root, parents first. */
export function childTables({ tables }: Model): ChildTable[] {
  return tables.filter((table) => table.role !== "root");
}

/** Whether a field is any number of rows in a child table, and not a single one. */
export function isCollection(shape: Shape): boolean {
  return shape.kind === "child" && shape.container !== "object";
}

/** Whether the column is that of an audit field. */
export function isStamp(column: Column): boolean {
  return column.table.stamps.some(({ shape }) => shape.column === column);
}
