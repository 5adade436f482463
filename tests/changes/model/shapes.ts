/** Random aggregate shapes, and the definitions that store them. */

import * as fc from "fast-check";
import { z } from "zod";
import { aggregate, type Definition } from "@rootball/core";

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

export type ScalarType = keyof typeof SCALARS;
export type Absence = "required" | "nullable" | "optional";
export type Container = "one" | "list" | "bag" | "set" | "record" | "map";

const IDS = ["int", "bigint", "sequence", "uuid", "function", "given", "composite"] as const;

export interface Entity {
  id: typeof IDS[number] | "none";
  /** How many fields its `localId` has. */
  local: 0 | 1 | 2;
  /** Whether a unique index covers its back reference and its field `code`. */
  unique: boolean;
  fields: Field[];
}

export type Field =
  & { name: string; absence: Absence }
  & (
    | { kind: "scalar"; type: ScalarType }
    | { kind: "embedded"; fields: Field[] }
    | { kind: "scalars"; type: ScalarType; container: Container }
    | { kind: "child"; entity: Entity; container: Container }
  );

export type Collection = Extract<Field, { container: Container }>;

export interface Shape {
  root: Entity;
  versioned: boolean;
}

const absence = fc.constantFrom<Absence>("required", "nullable", "optional");
const types = Object.keys(SCALARS) as ScalarType[];
const many = ["list", "list", "bag", "set", "record", "map"] as const;
const field = <T>(kind: Field["kind"], rest: T) =>
  fc.record({ name: fc.constant(""), kind: fc.constant(kind), absence, ...rest }) as unknown as fc.Arbitrary<Field>;

function fields(depth: number, embeds = true): fc.Arbitrary<Field[]> {
  const scalar = field("scalar", { type: fc.constantFrom(...types) });
  if (!depth) return fc.array(scalar, { maxLength: 3 });
  const child = field("child", { entity: entity(depth - 1), container: fc.constantFrom("one", ...many) });
  const scalars = field("scalars", {
    type: fc.constantFrom(...types.filter((type) => type !== "array")),
    container: fc.constantFrom(...many),
  });
  const embedded = embeds ? [field("embedded", { fields: fields(depth - 1, false) })] : [];
  return fc.array(fc.oneof(scalar, scalar, child, child, child, scalars, ...embedded), { minLength: 1, maxLength: 3 });
}

function entity(depth: number): fc.Arbitrary<Entity> {
  return fc.record({
    id: fc.oneof(fc.constant("none" as const), fc.constantFrom(...IDS)),
    local: fc.constantFrom(0, 0, 0, 0, 1, 2),
    unique: fc.boolean(),
    fields: fields(depth),
  });
}

/** The fields of an entity that have tables, those inside embedded values included. */
export function collectionsOf(fields: Field[]): Collection[] {
  return fields.flatMap((each) =>
    each.kind === "embedded" ? collectionsOf(each.fields) : each.kind === "scalar" ? [] : [each]
  );
}

export function ownsIds({ fields }: Entity): boolean {
  return collectionsOf(fields).some((each) =>
    each.kind === "child" && (each.entity.id !== "none" || ownsIds(each.entity))
  );
}

export const isAnonymous = ({ id, local }: Entity) => id === "none" && !local;
export const isUnordered = ({ container }: Collection) => container === "bag" || container === "set";

/** Names the fields, and mends what `aggregate()` or a unique index would rightly refuse. */
function settle(shape: Shape): Shape {
  let count = 0;
  function visit(fields: Field[]): void {
    for (const each of fields) {
      each.name = `f${count++}`;
      if (each.kind === "embedded") {
        // An embedded value whose columns are all null is the same as none.
        each.fields.unshift({ name: "", kind: "scalar", type: "int", absence: "required" });
        visit(each.fields);
      } else if (each.kind === "scalars" && each.absence === "optional") each.absence = "required";
      else if (each.kind === "child") {
        const { entity, container } = each;
        visit(entity.fields);
        if (container === "one") entity.local = 0;
        else each.absence = "required";
        if (isAnonymous(entity) && isUnordered(each) && collectionsOf(entity.fields).length) entity.local = 1;
        // These rows trade values when their elements move.
        if (isAnonymous(entity) && !isUnordered(each) && (container !== "list" || ownsIds(entity))) {
          entity.unique = false;
        }
        if (entity.id === "none" && entity.local && ownsIds(entity)) entity.unique = false;
      }
    }
  }
  const copy = structuredClone(shape);
  visit(copy.root.fields);
  return copy;
}

export const shapes: fc.Arbitrary<Shape> = fc.record({
  root: fc.integer({ min: 1, max: 4 }).chain((depth) =>
    fc.record({
      id: fc.constantFrom(...IDS),
      local: fc.constant(0 as const),
      unique: fc.constant(false),
      fields: fields(depth),
    })
  ),
  versioned: fc.boolean(),
}).map(settle).filter(({ root }) => {
  const count = tablesOf(root).length;
  return count > 1 && count <= 12;
});

/** One table of a shape. Its first `references` columns are its back reference. */
export interface TableShape {
  name: string;
  field: Collection | undefined;
  above: TableShape[];
  references: number;
}

export function tablesOf(
  entity: Entity,
  table: TableShape = { name: "root", field: undefined, above: [], references: 0 },
): TableShape[] {
  const own = entity.local || +(table.field?.container !== "one");
  const references = entity.id === "none" ? table.references + own : entity.id === "composite" ? 2 : 1;
  return [
    table,
    ...collectionsOf(entity.fields).flatMap((field) => {
      const child = { name: field.name, field, above: [...table.above, table], references };
      return field.kind === "child" ? tablesOf(field.entity, child) : [child];
    }),
  ];
}

export const idFields = ({ id }: Entity) => id === "none" ? [] : id === "composite" ? ["realm", "id"] : ["id"];

/** A local id's columns are repeated in the tables below, so each level names its own. */
export const localFields = ({ local }: Entity, name: string) => [`${name}k`, `${name}when`].slice(0, local);

export const hasCode = ({ id, unique }: Entity) => unique || id !== "none";

type Mapped = [schema: z.ZodType, options: Record<string, unknown>];

let generated = 0;

/** The definition of a shape, in tables whose names start with `prefix`. */
export function definitionOf({ root, versioned }: Shape, prefix: string): Definition {
  const allow = (schema: z.ZodType, absence: Absence) => absence === "required" ? schema : schema[absence]();
  const scalar = (type: ScalarType): Mapped => [SCALARS[type].schema, type === "decimal" ? { type } : {}];

  function mapObject(fields: Field[], more: Record<string, z.ZodType> = {}): Mapped {
    const mapped = fields.map((each) => [each.name, mapField(each)] as const);
    return [
      z.object({ ...more, ...Object.fromEntries(mapped.map(([name, [schema]]) => [name, schema])) }),
      { fields: Object.fromEntries(mapped.map(([name, [, options]]) => [name, options])) },
    ];
  }

  function mapEntity(entity: Entity, name: string, more: Record<string, z.ZodType> = {}): Mapped {
    const { id } = entity, local = localFields(entity, name);
    const idSchema = id === "uuid"
      ? z.uuid()
      : id === "bigint"
      ? z.bigint()
      : /int|seq/.test(id)
      ? z.int()
      : z.string();
    for (const field of idFields(entity)) more[field] = field === "id" ? idSchema : z.int();
    local.forEach((field, i) => more[field] = i ? z.date() : z.string());
    if (hasCode(entity)) more.code = z.int();
    const [schema, options] = mapObject(entity.fields, more);
    if (id === "composite") options.id = idFields(entity);
    if (id === "function") options.generate = () => `made-${generated++}`;
    if (id === "sequence") options.generate = { sequence: `${prefix}_${name}_ids` };
    if (local.length) options.localId = local;
    return [schema, options];
  }

  function mapField(field: Field): Mapped {
    if (field.kind === "scalar" || field.kind === "embedded") {
      const [schema, options] = field.kind === "scalar" ? scalar(field.type) : mapObject(field.fields);
      return [allow(schema, field.absence), options];
    }
    const [inner, options] = field.kind === "child" ? mapEntity(field.entity, field.name) : scalar(field.type);
    const element = allow(inner, field.absence), { container } = field;
    const schema = container === "one"
      ? element
      : container === "set"
      ? z.set(element)
      : container === "record"
      ? z.record(z.string(), element)
      : container === "map"
      ? z.map(z.int(), element)
      : z.array(element);
    return [schema, { ...options, table: `${prefix}_${field.name}`, ...container === "bag" && { as: "set" } }];
  }

  const [schema, options] = mapEntity(root, "root", versioned ? { version: z.int() } : {});
  return aggregate(`${prefix}_root`, schema, { ...options, ...versioned && { version: "version" } } as never);
}
