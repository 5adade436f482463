// Reads an object's fields, each in the way that it is stored.
import * as z from "zod";
import { MappingError } from "../errors.ts";
import { contains, defOf, innerOf, isOneWay, unwrap, type Unwrapped, type Zod } from "../zod.ts";
import { readColumn } from "./columns.ts";
import { type ChildField, type Field, fieldBase, type ObjectField } from "./layout.ts";
import { type AnyOptions, checkOptions } from "./options.ts";
import { defaultColumnName, embeddedPlace, fieldPlace, type Place } from "./place.ts";
import { oneWayError } from "./refusals.ts";
import { readStamps } from "./stamps.ts";
import { applicableOptions, type ChildStorage, storageOf, storesObject } from "./storage.ts";

/** A getter may make a new schema at each level, so that one that contains itself is never met twice. */
const MAX_ENCLOSING_OBJECTS = 100;

function readField(place: Place, name: string, schema: Zod, options: AnyOptions): Field {
  const unwrapped = unwrap(schema);
  if (name === "__proto__") throw new MappingError(place.path, "zod drops a field of this name; rename it");
  const storage = storageOf(unwrapped.core, options);
  checkOptions(place.path, options, applicableOptions(storage), "field");

  switch (storage.way) {
    case "transient":
      return { ...fieldBase(name, schema, place.write), kind: "transient" };
    case "column":
      if (options.as === "set") {
        throw new MappingError(place.path, `as: "set" needs a child table; name it with "table"`);
      }
      return readColumn(place, name, schema, options, options.column ?? defaultColumnName(place, name));
    case "embedded":
      return readObject(embeddedPlace(place, name, unwrapped, options), name, schema, options);
    case "entities":
    case "scalars":
      return readChildField(place, name, schema, options, storage);
  }
}

/** Reads an embedded value or, with an empty `name`, a table's entity. */
export function readObject(place: Place, name: string, schema: Zod, options: AnyOptions): ObjectField {
  const base = fieldBase(name, schema, place.write);
  checkTwoWay(place, schema);
  checkObject(place, base.core, options);

  const fields = Object.entries(defOf(base.core).shape ?? {}).map(([key, part]) => {
    const own = optionsOfField(options, key);
    return readField(fieldPlace(place, base, key, own), key, part, own);
  });
  const vanishes = objectVanishes(place, base, fields, options);
  const ownStamps = readStamps(place, fields, options);
  return {
    ...base,
    kind: "object",
    fields,
    columns: fields.flatMap(({ columns }) => columns),
    stamps: [...fields.flatMap(({ stamps }) => stamps), ...ownStamps],
    audited: ownStamps.length > 0,
    vanishes,
  };
}

/** A field may be named like a member of every object, such as `constructor`. */
function optionsOfField({ fields = {} }: AnyOptions, name: string): AnyOptions {
  const own = Object.hasOwn(fields, name) ? fields[name] : undefined;
  return own || {};
}

/** Refuses a transform around an object or a collection. Those in its parts are refused at their own paths. */
function checkTwoWay(place: Place, schema: Zod): void {
  const inner = innerOf(schema);
  if (!inner) return;
  const def = defOf(schema);
  if (isOneWay(def) || def.out && contains(def.out, isOneWay)) throw oneWayError(place.path);
  checkTwoWay(place, inner);
}

function checkObject({ path, within }: Place, core: Zod, options: AnyOptions): void {
  const { shape = {}, catchall } = defOf(core);
  if (within.includes(core) || within.length > MAX_ENCLOSING_OBJECTS) {
    const remedy = `store the recursive part with as: "json", or refer to it by id`;
    throw new MappingError(path, `the schema contains itself; ${remedy}`);
  }
  if (catchall && defOf(catchall).type !== "never") {
    throw new MappingError(path, `unknown keys have no column to go to; use z.object(), or store it with as: "json"`);
  }
  const stray = Object.keys(options.fields ?? {}).find((name) => !Object.hasOwn(shape, name));
  if (stray) {
    throw new MappingError(
      path,
      `"fields" names "${stray}", which the schema lacks; use one of: ${Object.keys(shape)}`,
    );
  }
}

/** Whether no value of the field is stored as nothing, that is, as NULL columns and no rows. */
function needsValue(field: Field): boolean {
  if (field.nullable || field.optional) return false;
  if (field.kind === "object") return field.fields.some(needsValue);
  return field.kind === "column" || field.kind === "child" && field.container === "object";
}

/** Whether an object loads as null or absent when nothing of it is stored. Refuses an `onEmpty` that cannot hold. */
function objectVanishes(
  { path }: Place,
  object: Unwrapped,
  fields: readonly Field[],
  { onEmpty }: AnyOptions,
): boolean {
  // An absent value loads as its default. That must not take the place of an object of nulls that was saved, so an
  // object with a default is only taken for absent if it could not have been saved like that.
  const canBeAbsent = object.defaulted ? fields.some(needsValue) : object.optional;
  if (!object.nullable && !canBeAbsent) {
    if (onEmpty === "null") throw new MappingError(path, `onEmpty: "null" needs a nullable or optional schema`);
    return false;
  }
  if (onEmpty !== "empty") return true;
  const needed = fields.find((field) => !field.defaulted && needsValue(field));
  if (!needed) return false;
  throw new MappingError(path, `onEmpty: "empty" would load "${needed.name}" as null; make that field nullable`);
}

function readChildField(
  place: Place,
  name: string,
  schema: Zod,
  options: AnyOptions,
  { role, container, element }: ChildStorage,
): ChildField {
  const { path } = place;
  const base = fieldBase(name, schema, place.write);
  if (options.as && role !== "set") throw new MappingError(path, `as: "set" needs an array; remove it`);
  checkTwoWay(place, schema);
  const { nullable, optional } = unwrap(element);
  if (storesObject(element) && (nullable || optional)) {
    const remedy = `remove nullable() or optional(), or store it with as: "json"`;
    throw new MappingError(path, `a null element has no row; ${remedy}`);
  }

  // No rows load as an empty collection, unless the schema refuses that, as `z.array(Line).min(1).nullable()` does.
  const mayBeMissing = base.nullable || base.optional && !base.defaulted;
  const noRowsMeanMissing = container !== "object" && mayBeMissing && !takesEmpty(base.core, container);
  if (noRowsMeanMissing && !base.nullable) {
    throw new MappingError(path, "left out, it would load as empty, which it may not be; use nullable()");
  }
  const vanishes = role === "one" || noRowsMeanMissing;
  return { ...base, kind: "child", role, container, vanishes, element, options, place };
}

function takesEmpty(collection: Zod, container: Exclude<ChildStorage["container"], "object">): boolean {
  const empty = { array: [], set: new Set(), map: new Map(), record: {} };
  // Not `safeParse`, since a refinement may itself throw for an empty collection.
  try {
    z.parse(collection, empty[container]);
    return true;
  } catch {
    return false;
  }
}
