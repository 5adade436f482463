// The options of `aggregate()`, typed against the user's schema.
import type { Core, Fields, Opaque, Output, Schema } from "./definition.ts";
import type { Events, Hooks } from "./lifecycle.ts";
import type { Sql } from "./sql.ts";

/**
 * What a replacement for a write statement is given, once for each row. Column values are fragments that bind the
 * value as the column stores it.
 */
export interface RowWrite<T = unknown> {
  /** The row's own fields on their stored side, without its children. An id yet to be made is null. */
  readonly entity: T;
  /** The back reference, by column. */
  readonly parent: Readonly<Record<string, Sql>>;
  /** The stored values that single out the row, by column. Empty for an insert. */
  readonly key: Readonly<Record<string, Sql>>;
  /** The values of every written column, by column. Empty for a delete. */
  readonly values: Readonly<Record<string, Sql>>;
}

/** Replacements for the statements that read and write one table. */
export interface TableStatements<T = unknown> {
  /** Stands in for the table wherever it is read. */
  readonly select?: () => Sql;
  /** Inserts one row. On PostgreSQL it must return the id first, if the database makes it. */
  readonly insert?: (row: RowWrite<T>) => Sql;
  /** Updates one row. */
  readonly update?: (row: RowWrite<T>) => Sql;
  /** Deletes one row. */
  readonly delete?: (row: RowWrite<T>) => Sql;
}

/** Replacements for a root's statements. A finder's replacement selects root rows, as `from` does. */
export interface RootStatements<T = unknown> extends TableStatements<T> {
  /** For `findById` and `getById`. A composite id is an array of its columns' values. */
  readonly findById?: (query: { readonly id: unknown }) => Sql;
  /** For `existsById`. */
  readonly existsById?: (query: { readonly id: unknown }) => Sql;
  /** For `findAllById`. */
  readonly findAllById?: (query: { readonly ids: readonly unknown[] }) => Sql;
  /** For `find`, `page` and `slice` without a filter. It must apply the sort and the page that it is given. */
  readonly findAll?: (
    query: { readonly orderBy: Sql; readonly limit: number | undefined; readonly offset: number; readonly page: Sql },
  ) => Sql;
  /** For `count` without a filter, and for the total of such a page. It selects one number. */
  readonly count?: () => Sql;
}

/**
 * The options of any field.
 * @internal
 */
export interface CommonOptions {
  /** Loaded but never written. */
  readonly readOnly?: boolean;
  /** Written only when its row is inserted. */
  readonly insertOnly?: boolean;
  /** Not stored. */
  readonly transient?: boolean;
}

/**
 * The options of a value in one column.
 * @internal
 */
export interface ColumnOptions extends CommonOptions {
  /** The column's exact name. */
  readonly column?: string;
  /** What zod cannot tell: an exact decimal in a string, or bytes. */
  readonly type?: "decimal" | "bytes";
  /** How SQLite dates are written. */
  readonly storedAs?: "iso" | "sql" | "seconds" | "millis";
  /** The SQL that reads the column. */
  readonly readSql?: string | ((column: Sql) => Sql | string);
}

/**
 * The options of a field with a table of its own.
 * @internal
 */
export interface ChildOptions extends CommonOptions {
  /** The child table's exact name. */
  readonly table?: string;
  /** The PostgreSQL schema of this table and those below it. */
  readonly schema?: string;
  /** The column, or columns, that refer to the parent. */
  readonly parentColumn?: string | readonly string[];
}

/**
 * The options that depend on the kind of collection: how it is stored, and the column of its index or key.
 * @internal
 */
export type SlotOptions<S> = Core<S> extends { type: "array" }
  ? { readonly as?: "set" | "json"; readonly indexColumn?: string }
  : Core<S> extends { type: "set" } ? { readonly as?: "set" | "json" }
  : { readonly as?: "json"; readonly keyColumn?: string };

/**
 * The name of one of an object's fields.
 * @internal
 */
export type Name<S> = keyof Fields<S> & string;

/**
 * A field, or the dotted path to a field of an embedded value.
 * @internal
 */
export type AuditPath<S> =
  | Name<S>
  | { [K in Name<S>]: Core<Fields<S>[K]> extends { shape: infer F } ? `${K}.${keyof F & string}` : never }[Name<S>];

/**
 * The options of an entity or an embedded value.
 * @internal
 */
export interface ObjectOptions<S> {
  /** Options by field. */
  readonly fields?: Opaque<S> extends true ? Readonly<Record<string, LooseOptions | undefined>>
    : { readonly [K in keyof Fields<S>]?: FieldOptions<Fields<S>[K]> };
  /** The fields to stamp. A field of an embedded value is named by its dotted path. */
  readonly audit?: { readonly [Role in "createdAt" | "updatedAt" | "createdBy" | "updatedBy"]?: AuditPath<S> };
}

/**
 * The options of an object with a row of its own: a root or a child.
 * @internal
 */
export interface EntityOptions<S> extends ObjectOptions<S> {
  /** The field, or fields, unique in the table. Default: `id`. */
  readonly id?: Name<S> | readonly Name<S>[];
  /** How a missing id is made. */
  readonly generate?: "database" | "uuid" | { readonly sequence: string } | (() => unknown) | false;
}

/**
 * The options of a collection of objects. `S` is the schema of one element.
 * @internal
 */
export interface ChildEntityOptions<S> extends EntityOptions<S>, ChildOptions {
  /** The field, or fields, unique within the parent. */
  readonly localId?: Name<S> | readonly Name<S>[];
  /** The column's exact name, with `as: "json"`. */
  readonly column?: string;
  /** Replacements for the table's statements. */
  readonly statements?: TableStatements<Stored<S>>;
}

/**
 * The values of a schema on the stored side of its codecs.
 * @internal
 */
export type Stored<S> = S extends { _zod: { input: infer T } } ? T : never;

/**
 * The options of a single object. It is embedded in its parent's row, unless `table` makes it a child.
 * @internal
 */
export interface EmbeddedOptions<S> extends ChildEntityOptions<S> {
  /** Stores the object in one JSON column. */
  readonly as?: "json";
  /** What the names of the embedded columns start with. Default: `<field>_`. */
  readonly prefix?: string;
  /** What all-null columns load as. */
  readonly onEmpty?: "null" | "empty";
}

/**
 * The options of a field whose schema hides its structure. Only `aggregate()` can check which of them apply.
 * @internal
 */
export interface LooseOptions extends ColumnOptions, Omit<EmbeddedOptions<Schema>, "as"> {
  /** How a collection or an object is stored. */
  readonly as?: "set" | "json";
  /** The column of a list's index. */
  readonly indexColumn?: string;
  /** The column of a map's key. */
  readonly keyColumn?: string;
}

/**
 * The options that a field with the schema `S` may have.
 * @internal
 */
export type FieldOptions<S> = Opaque<S> extends true ? LooseOptions
  : Core<S> extends { shape: unknown } ? EmbeddedOptions<S>
  : Core<S> extends { element: infer E } | { valueType: infer E }
    ? Core<E> extends { shape: unknown } ? ChildEntityOptions<E> & SlotOptions<S>
    : ColumnOptions & ChildOptions & SlotOptions<S> & { readonly statements?: TableStatements<Stored<E>> }
  : ColumnOptions & { readonly as?: "json" };

/** The third argument of {@linkcode aggregate}, typed against the schema `S`. */
export interface Options<S> extends EntityOptions<S> {
  /** The optimistic-lock field. It starts at 1 and covers the whole aggregate. */
  readonly version?: Name<S>;
  /** Decides whether `save` inserts. The argument is a draft, so its id and version may be absent. */
  readonly isNew?: (draft: Output<S>) => boolean;
  /** Rewrites each default snake-case name. */
  readonly naming?: (name: string) => string;
  /** The PostgreSQL schema of every table. */
  readonly schema?: string;
  /** Whether a save writes what changed (the default), or deletes and reinserts every child. */
  readonly strategy?: "diff" | "reinsert";
  /** `false` skips the schema's checks, but not its codecs, when loading. */
  readonly validateOnLoad?: boolean;
  /** Functions to call around loads and writes. */
  readonly hooks?: Hooks<Output<S>> | readonly Hooks<Output<S>>[];
  /** Where the aggregate keeps its domain events. */
  readonly events?: Events<Output<S>>;
  /** Turns deletes into an update of `field`: to `value`, or else to true or the time. */
  readonly softDelete?: { readonly field: Name<S>; readonly value?: string | boolean };
  /** Replacements for the root's statements. */
  readonly statements?: RootStatements<Stored<S>>;
}

/**
 * The member `K` of those types in the union `T` that have one.
 * @internal
 */
export type Member<T, K> = T extends unknown ? K extends keyof T ? T[K] : never : never;

/**
 * Turns each key of `O` that `Allowed` lacks into `never`, at any depth.
 * @internal
 */
export type Exact<O, Allowed> = {
  [K in keyof O]: [Member<Allowed, K>] extends [never] ? never
    : O[K] extends ((...args: never) => unknown) | readonly string[] ? unknown
    : O[K] extends readonly unknown[] ? ExactEach<O[K], Member<Allowed, K>>
    : O[K] extends object ? Exact<O[K], Member<Allowed, K>>
    : unknown;
};

/**
 * `Exact` for each item of a list, such as `hooks`.
 * @internal
 */
export type ExactEach<List, Allowed> = { [I in keyof List]: Exact<List[I], Allowed> };
