/** The shape of an aggregate as plain data, and the tables that it has. */

import { z } from "zod";

/** Few values of each type, so that equal siblings and edits that change nothing are common. */
export const SCALARS = {
  text: { schema: z.string(), values: ["", "a", "A", "NULL", "[0]", "1.0", `'"\\,{}`, "æ🌱 "] },
  int: { schema: z.int(), values: [0, 1, -1, 2, Number.MAX_SAFE_INTEGER] },
  double: { schema: z.number(), values: [0, 1, 0.1 + 0.2, 0.3, -1e300, 5e-324] },
  bigint: { schema: z.bigint(), values: [0n, 1000000000000000002n, 1000000000000000003n, -(2n ** 63n)] },
  boolean: { schema: z.boolean(), values: [true, false] },
  decimal: { schema: z.string(), values: ["0", "1.0", "1.00", "-2.5", "123456789012345678901234.50"] },
  date: { schema: z.date(), values: [new Date(0), new Date(1), new Date("2021-03-28T01:30:00.250Z")] },
  bytes: { schema: z.instanceof(Uint8Array), values: [Uint8Array.of(), Uint8Array.of(0), Uint8Array.of(0, 255)] },
  json: { schema: z.union([z.string(), z.object({ b: z.int(), a: z.int() })]), values: ["10.5", { b: 1, a: 2 }] },
  array: { schema: z.array(z.string()), values: [[], [""], ["a", "NULL"], ["NULL", "a"]] },
};

/** The default of a field of each type that can have one, be it zod's or the database's. */
export const DEFAULTS: Partial<Record<ScalarType, string | number>> = { text: "a", int: 2 };

export const IDS = ["int", "bigint", "sequence", "uuid", "function", "given", "composite"] as const;
export const STAMPS = ["createdAt", "createdBy", "updatedAt", "updatedBy"];

export type ScalarType = keyof typeof SCALARS;
export type Absence = "required" | "nullable" | "optional";
export type Container = "one" | "list" | "bag" | "set" | "record" | "map";
export type Write = "always" | "insertOnly" | "readOnly";

/** A foreign key from an entity's field `ref` to the id of a child in the same aggregate. */
export interface Reference {
  /** The position of that child's table in `tablesOf`. */
  target: number;
  nullable: boolean;
  onDelete: "no action" | "cascade" | "set null";
}

export interface Entity {
  id: typeof IDS[number] | "none";
  /** How many fields its `localId` has. */
  local: 0 | 1 | 2;
  /** The type of its field `code`, which no two entities share. Only those that `hasCode` have one. */
  code: "int" | "text";
  /** Among which rows an index keeps `code` unique. */
  unique: "none" | "siblings" | "table";
  /** Whether it has a flag `main`, which a partial unique index allows one of the siblings. */
  main: boolean;
  audited: boolean;
  reference: Reference | undefined;
  fields: Field[];
}

export type Field =
  & {
    name: string;
    absence: Absence;
    write: Write;
    /** Whether a codec puts its value, or each of its children, in a box. */
    coded: boolean;
  }
  & (
    | { kind: "scalar"; type: ScalarType; default: "none" | "zod" | "database" }
    | { kind: "embedded"; fields: Field[] }
    | { kind: "scalars"; type: ScalarType; container: Container }
    | { kind: "child"; entity: Entity; container: Container }
  );

export type Scalar = Extract<Field, { kind: "scalar" }>;
export type Collection = Extract<Field, { container: Container }>;

export interface Shape {
  root: Entity;
  versioned: boolean;
}

/** One table of a shape. */
export interface Table {
  name: string;
  /** The field that holds its rows. The root has none. */
  field: Collection | undefined;
  entity: Entity;
  /** Its scalar fields by name, each with the name of its column. */
  scalars: Map<string, Scalar & { column: string }>;
  above: Table[];
  children: Table[];
  /** How many of its first columns are its back reference. */
  backReferences: number;
}

export const isAnonymous = ({ id, local }: Entity) => id === "none" && !local;
export const isUnordered = ({ container }: Collection) => container === "bag" || container === "set";
export const isKeyed = ({ container }: Collection) => container === "record" || container === "map";
export const hasCode = ({ id, unique }: Entity) => unique !== "none" || id !== "none";
export const idFields = ({ id }: Entity) => id === "none" ? [] : id === "composite" ? ["realm", "id"] : ["id"];

/** A local id's columns are repeated in the tables below, so each level names its own. */
export const localFields = ({ local }: Entity, name: string) => [`${name}k`, `${name}when`].slice(0, local);

/** Whether a row's index is its key, so that moving it changes the rows below it too. */
export const isPositional = ({ field, entity }: Table) => field?.container === "list" && isAnonymous(entity);

export const isInAnonymousSet = ({ field, entity }: Table) => !!field && isUnordered(field) && isAnonymous(entity);
export const isKnownByValue = (table: Table) => isPositional(table) || isInAnonymousSet(table);

/** Whether a table is written only with the insert of a row above it. */
export const isFrozen = (table: Table) => [...table.above, table].some(({ field }) => field?.write === "insertOnly");

export function plainScalar(name: string, type: ScalarType, absence: Absence): Scalar {
  return { kind: "scalar", name, type, absence, write: "always", coded: false, default: "none" };
}

/** What a row of a collection's table holds. A scalar is taken for an entity of one field. */
export function entityOf(field: Collection): Entity {
  if (field.kind === "child") return field.entity;
  const fields = [plainScalar(field.name, field.type, field.absence)];
  return {
    id: "none",
    local: 0,
    code: "int",
    unique: "none",
    main: false,
    audited: false,
    reference: undefined,
    fields,
  };
}

/** The fields of an entity that have tables, those inside embedded values included. */
export function collectionsOf(fields: Field[]): Collection[] {
  return fields.flatMap((field) => {
    if (field.kind === "embedded") return collectionsOf(field.fields);
    return field.kind === "scalar" ? [] : [field];
  });
}

function columnsOf(fields: Field[], prefix = ""): (Scalar & { column: string })[] {
  return fields.flatMap((field) => {
    if (field.kind === "embedded") return columnsOf(field.fields, `${prefix}${field.name}_`);
    return field.kind === "scalar" ? [{ ...field, column: prefix + field.name }] : [];
  });
}

/** How many columns it takes to refer to a row of a table. */
function keyLength({ entity, field, backReferences }: Table): number {
  if (entity.id !== "none") return idFields(entity).length;
  return backReferences + (entity.local || (field?.container === "one" ? 0 : 1));
}

function tableOf(entity: Entity, field: Collection | undefined, parent: Table | undefined): Table {
  const table: Table = {
    name: field?.name ?? "root",
    field,
    entity,
    scalars: new Map(columnsOf(entity.fields).map((scalar) => [scalar.name, scalar])),
    above: parent ? [...parent.above, parent] : [],
    children: [],
    backReferences: parent ? keyLength(parent) : 0,
  };
  table.children = collectionsOf(entity.fields).map((child) => tableOf(entityOf(child), child, table));
  return table;
}

/** The tables of an aggregate, each before those below it. */
export type Layout = [root: Table, ...children: Table[]];

export function tablesOf(root: Entity): Layout {
  const flatten = (table: Table): Layout => [table, ...table.children.flatMap(flatten)];
  return flatten(tableOf(root, undefined, undefined));
}

/** The item at an index that is known to have one. */
export function at<T>(items: readonly T[], index: number): T {
  if (!(index in items)) throw new Error(`There is no item ${index} among ${items.length}`);
  return items[index] as T;
}
