/** The definitions that store a shape. They tell of none of its constraints. */

import { z } from "zod";
import { aggregate, type Definition } from "@rootball/core";
import {
  type Absence,
  at,
  type Collection,
  DEFAULTS,
  type Entity,
  entityOf,
  type Field,
  hasCode,
  idFields,
  type Layout,
  localFields,
  SCALARS,
  type ScalarType,
  type Shape,
  STAMPS,
  tablesOf,
} from "./shapes.ts";
import { type Box, box } from "./values.ts";

type Mapped = [schema: z.ZodType, options: Record<string, unknown>];
type Schemas = Record<string, z.ZodType>;

interface Context {
  readonly layout: Layout;
  /** What the names of the tables start with. */
  readonly prefix: string;
  /** Whether each row's column `mark` is mapped. */
  readonly marked: boolean;
}

const ID_SCHEMAS = {
  int: z.int(),
  sequence: z.int(),
  bigint: z.bigint(),
  uuid: z.uuid(),
  function: z.string(),
  given: z.string(),
  composite: z.string(),
  none: z.never(),
};

let generated = 0;

function allow(schema: z.ZodType, absence: Absence): z.ZodType {
  return absence === "required" ? schema : schema[absence]();
}

function withCodec({ coded }: Field, stored: z.ZodType): z.ZodType {
  if (!coded) return stored;
  const domain = z.custom<Box>((value) => "boxed" in Object(value));
  return z.codec(stored, domain, { decode: (boxed) => ({ boxed }), encode: ({ boxed }) => boxed });
}

function mapScalar(type: ScalarType): Mapped {
  return [SCALARS[type].schema, type === "decimal" ? { type } : {}];
}

function mapObject(context: Context, fields: Field[], first: Schemas = {}): Mapped {
  const schemas = { ...first };
  const options: Record<string, unknown> = {};
  for (const field of fields) [schemas[field.name], options[field.name]] = mapField(context, field);
  return [z.object(schemas), { fields: options }];
}

/** The fields that an entity has for its identity, its constraints and its stamps. */
function ownSchemas({ layout, marked }: Context, entity: Entity, name: string): Schemas {
  const schemas: Schemas = {};
  for (const field of idFields(entity)) schemas[field] = field === "id" ? ID_SCHEMAS[entity.id] : z.int();
  localFields(entity, name).forEach((field, i) => schemas[field] = i ? z.date() : z.string());
  if (hasCode(entity)) schemas.code = SCALARS[entity.code].schema;
  if (entity.main) schemas.main = z.boolean();
  if (entity.reference) {
    const { target, nullable } = entity.reference;
    schemas.ref = allow(ID_SCHEMAS[at(layout, target).entity.id], nullable ? "nullable" : "required");
  }
  for (const stamp of entity.audited ? STAMPS : []) schemas[stamp] = stamp.endsWith("At") ? z.date() : z.string();
  if (marked) schemas.mark = z.int();
  return schemas;
}

function mapEntity(context: Context, entity: Entity, name: string, first: Schemas = {}): Mapped {
  const [schema, options] = mapObject(context, entity.fields, { ...first, ...ownSchemas(context, entity, name) });
  if (entity.id === "composite") options.id = idFields(entity);
  if (entity.id === "function") options.generate = () => `made-${String(generated++).padStart(9, "0")}`;
  if (entity.id === "sequence") options.generate = { sequence: `${context.prefix}_${name}_ids` };
  if (entity.local) options.localId = localFields(entity, name);
  if (entity.audited) options.audit = Object.fromEntries(STAMPS.map((stamp) => [stamp, stamp]));
  return [schema, options];
}

function mapElement(context: Context, field: Collection): Mapped {
  if (field.kind === "child") {
    const [schema, options] = mapEntity(context, field.entity, field.name);
    return [allow(withCodec(field, schema), field.absence), options];
  }
  if (context.marked) return mapEntity(context, entityOf(field), field.name);
  const [schema, options] = mapScalar(field.type);
  return [allow(schema, field.absence), { ...options, column: field.name }];
}

function mapCollection(context: Context, field: Collection): Mapped {
  const [element, options] = mapElement(context, field);
  const containers = {
    one: () => element,
    list: () => z.array(element),
    bag: () => z.array(element),
    set: () => z.set(element),
    record: () => z.record(z.string(), element),
    map: () => z.map(z.int(), element),
  };
  options.table = `${context.prefix}_${field.name}`;
  if (field.container === "bag") options.as = "set";
  return [containers[field.container](), options];
}

function mapInline(context: Context, field: Exclude<Field, Collection>): Mapped {
  const [stored, options] = field.kind === "scalar" ? mapScalar(field.type) : mapObject(context, field.fields);
  const schema = allow(withCodec(field, stored), field.absence);
  if (field.kind === "embedded" || field.default !== "zod") return [schema, options];
  return [schema.default(() => box(field, DEFAULTS[field.type])), options];
}

function mapField(context: Context, field: Field): Mapped {
  const [schema, options] = "container" in field ? mapCollection(context, field) : mapInline(context, field);
  if (field.write !== "always") options[field.write] = true;
  return [schema, options];
}

/**
 * The definition of a shape, in tables whose names start with `prefix`. If `marked`, it also maps each row's column
 * `mark`. The test loads by such a definition to see which row holds which element, and never saves by it.
 */
export function definitionOf({ root, versioned }: Shape, prefix: string, marked = false): Definition {
  const context = { layout: tablesOf(root), prefix, marked };
  const [schema, options] = mapEntity(context, root, "root", versioned ? { version: z.int() } : {});
  if (versioned) options.version = "version";
  return aggregate(`${prefix}_root`, schema, options as never);
}
