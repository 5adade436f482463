import * as z from "zod";
import { scalarKind, type ValueType, valueType } from "../values/value_type.ts";
import { classOf, contains, type Def, defOf, formatOf, isOneWay, unwrap, type Unwrapped, type Zod } from "../zod.ts";
import { addIdentity, addReferences, type Unfinished } from "./identity.ts";
import type { ChildTable, Column, ColumnShape, ObjectShape, Shape, ShapeBase, Stamp, Table, Write } from "./model.ts";
import { shorten, snakeCase } from "./names.ts";
import type { AnyOptions } from "./options.ts";
import { APPLICABLE, checkName, checkOptions, fieldOf, refuse } from "./refusals.ts";

const MAX_DEPTH = 16;
const ONE_WAY = "a one-way transform cannot be written back; use z.codec(stored, domain)";

/** Where a field stands. */
interface Place {
  readonly table: Table;
  readonly field: readonly string[];
  /** The default name so far: `prefix` goes through `naming`, and `exact` is put before the result. */
  readonly prefix: string;
  readonly exact: string;
  /** What the enclosing embedded values pass down. */
  readonly nullable: boolean;
  readonly defaulted: boolean;
  readonly opaque: boolean;
  readonly write: Write;
  /** The enclosing object schemas, to find recursion. */
  readonly within: readonly Zod[];
  readonly naming: (name: string) => string;
  /** Children wait here until their parent's key is known. */
  readonly pending: ((tables: Table[], stem: string) => void)[];
}

type Base = Omit<ShapeBase, "columns" | "tables"> & Unwrapped;
type Outline = Pick<Table, "name" | "schema" | "path" | "field" | "role" | "parent" | "write" | "opaque">;

function baseOf(name: string, schema: Zod, write: Write): Base {
  return { ...unwrap(schema), name, schema, managed: write === "never" };
}

function writeOf(inherited: Write, options: AnyOptions): Write {
  return options.readOnly || inherited === "never" ? "never" : options.insertOnly ? "insert" : inherited;
}

/** Refuses a transform around an object or a collection. Those in its parts are refused at their own paths. */
function checkTwoWay(place: Place, { schema, core }: Base): void {
  while (schema !== core) {
    const def = defOf(schema);
    if (isOneWay(def) || def.out && contains(def.out, isOneWay)) refuse(place, ONE_WAY);
    schema = def.innerType ?? def.in ?? (schema as z.core.$ZodLazy)._zod.innerType;
  }
}

/** Whether all-null columns cannot be a value of the shape. */
function needsValue(shape: Shape): boolean {
  if (shape.nullable || shape.optional) return false;
  if (shape.kind === "object") return shape.fields.some(needsValue);
  return shape.kind === "column" || shape.kind === "child" && shape.container === "object";
}

function columnShape(place: Place, name: string, schema: Zod, options: AnyOptions, columnName: string): ColumnShape {
  const base = baseOf(name, schema, place.write), { table } = place;
  if (contains(schema, isOneWay)) refuse(place, ONE_WAY);
  const type: ValueType = options.as === "json"
      ? { kind: "json", core: base.core }
      : valueType(base.core, options.type),
    scalar = type.element ?? type;
  const zodType = defOf(scalar.core).type;
  const formless = ({ type }: Def, part: Zod) =>
    /^(function|symbol|file|nan)$/.test(type) || !!classOf(part) && !scalarKind(part);
  if (
    type.kind === "json" &&
    (contains(schema, formless, "stored") || /^(void|undefined|never)$/.test(zodType) ||
      zodType === "custom" && !options.as)
  ) {
    refuse(place, `it holds a value with no stored form; use z.codec(stored, domain), or set "type" or "transient"`);
  }
  const typed = options.type === "decimal" ? /^(string|template_literal)$/ : /^(custom|any|unknown)$/;
  if (options.type && (scalar.kind !== options.type || !typed.test(zodType) || formless(defOf(base.core), base.core))) {
    refuse(place, `"type" needs a z.string() for "decimal", and a schema of a Uint8Array for "bytes"`);
  }
  if (options.storedAs && !/^da/.test(type.kind)) refuse(place, `"storedAs" needs a date field; remove it`);
  const nullable = base.nullable || type.kind !== "json" && !!base.core._zod.values?.has(null);
  const column: Column = {
    ...type,
    name: columnName,
    table,
    at: table.columns.length,
    field: place.field,
    nullable: place.nullable || nullable || base.optional,
    write: place.write,
    defaulted: place.defaulted || base.defaulted,
    format: formatOf(base.core)?.format,
    storedAs: options.storedAs,
    readSql: options.readSql,
  };
  (table.columns as Column[]).push(column);
  return { ...base, nullable, kind: "column", column, columns: [column], tables: [] };
}

function objectShape(place: Place, base: Base, options: AnyOptions): ObjectShape {
  const { shape = {}, catchall } = defOf(base.core);
  checkTwoWay(place, base);
  if (place.within.includes(base.core) || place.within.length > 100) {
    refuse(place, `the schema contains itself; store the recursive part with as: "json", or refer to it by id`);
  }
  if (catchall && defOf(catchall).type !== "never") {
    refuse(place, `unknown keys have no column to go to; use z.object(), or store it with as: "json"`);
  }
  const stray = Object.keys(options.fields ?? {}).find((name) => !Object.hasOwn(shape, name));
  if (stray) refuse(place, `"fields" names "${stray}", which the schema lacks; use one of: ${Object.keys(shape)}`);
  const inner = { ...place, within: [...place.within, base.core], opaque: place.opaque || base.coded };
  const fields = Object.entries(shape).map(([name, schema]) => {
    const own = options.fields && Object.hasOwn(options.fields, name) && options.fields[name] || {};
    return fieldShape({ ...inner, field: [...place.field, name], write: writeOf(place.write, own) }, name, schema, own);
  });
  // A default must not take the place of an empty value that was saved.
  const canVanish = base.nullable || (base.defaulted ? fields.some(needsValue) : base.optional);
  if (options.onEmpty === "null" && !canVanish) refuse(place, `onEmpty: "null" needs a nullable or optional schema`);
  const needed = options.onEmpty === "empty" && canVanish && fields.find((each) => !each.defaulted && needsValue(each));
  if (needed) refuse(place, `onEmpty: "empty" would load "${needed.name}" as null; make that field nullable`);
  const object: ObjectShape = {
    ...base,
    kind: "object",
    fields,
    columns: fields.flatMap(({ columns }) => columns),
    get tables() {
      return fields.flatMap(({ tables }) => tables);
    },
    vanishes: canVanish && options.onEmpty !== "empty",
  };
  addStamps(place, object, options);
  return object;
}

function addStamps(place: Place, object: ObjectShape, { audit = {} }: AnyOptions): void {
  const found = Object.entries(audit).filter(([, path]) => path).map(([role, path]) => {
    const trail: Shape[] = [object];
    for (const name of String(path).split(".")) trail.push(fieldOf(place, trail.at(-1)!, name, "audit"));
    const shape = trail.at(-1)!;
    if (shape.kind !== "column" || role.endsWith("At") && !/^(da|int|bigint)/.test(shape.column.kind)) {
      refuse(place, `the audit field "${path}" must be one column, and a time must be a date or an integer`);
    }
    shape.column.write = "insert";
    // An embedded value that holds nothing but stamps may be left out as a whole.
    for (const each of trail.reverse()) {
      each.managed ||= each.kind !== "object" || each.fields.every(({ managed }) => managed);
    }
    return { role: role as Stamp["role"], shape };
  });
  const others = object.columns.filter(({ write }) => write === "always");
  const watches = place.field.length && others.length ? others : undefined;
  (place.table.stamps as Stamp[]).push(...found.map((stamp) => ({ ...stamp, watches })));
}

function fieldShape(place: Place, name: string, schema: Zod, options: AnyOptions): Shape {
  const base = baseOf(name, schema, place.write), def = defOf(base.core);
  const path = [place.table.path, ...place.field].join(".");
  if (name === "__proto__") refuse(place, "zod drops a field of this name; rename it");
  if (options.transient) {
    checkOptions(path, options, APPLICABLE.transient);
    return { ...base, kind: "transient", managed: true, columns: [], tables: [] };
  }
  const inner = def.element ?? def.valueType;
  const ofObjects = inner && defOf(unwrap(inner).core).shape;
  if (options.as !== "json" && (ofObjects || (inner || def.shape) && options.table !== undefined)) {
    const slot = def.keyType ? " keyColumn" : def.type === "array" && !options.as ? " indexColumn" : "";
    checkOptions(path, options, APPLICABLE[inner && !ofObjects ? "scalars" : "entities"] + slot);
    if (options.as && (def.keyType || def.shape)) refuse(place, `as: "set" needs an array; remove it`);
    return childShape(place, base, options);
  }
  if (options.as === "json" || !def.shape) {
    checkOptions(path, options, APPLICABLE.column);
    if (options.as === "set") refuse(place, `as: "set" needs a child table; name it with "table"`);
    const column = options.column ?? shorten(place.exact + place.naming(place.prefix + snakeCase(name)));
    return columnShape(place, name, schema, options, column);
  }
  checkOptions(path, options, APPLICABLE.embedded);
  const prefix = options.prefix ?? `${snakeCase(name)}_`;
  return objectShape(
    {
      ...place,
      // `naming` rewrites snake case, so a prefix with capitals is already in its final spelling.
      ...prefix === prefix.toLowerCase()
        ? { prefix: place.prefix + prefix }
        : { prefix: "", exact: place.exact + (place.prefix && place.naming(place.prefix)) + prefix },
      nullable: place.nullable || base.nullable || base.optional,
      defaulted: place.defaulted || base.defaulted,
    },
    base,
    options,
  );
}

function takesEmpty(collection: Zod): boolean {
  try {
    const empty: Record<string, unknown> = { array: [], set: new Set(), map: new Map() };
    z.parse(collection, empty[defOf(collection).type] ?? {});
    return true;
  } catch {
    return false;
  }
}

function childShape(place: Place, base: Base, options: AnyOptions): Shape {
  const def = defOf(base.core), parent = place.table, built: ChildTable[] = [];
  checkTwoWay(place, base);
  const role = def.shape ? "one" : def.keyType ? "map" : def.type === "set" || options.as ? "set" : "list";
  const element = def.element ?? def.valueType ?? base.core, { nullable, optional, core } = unwrap(element);
  if (defOf(core).shape && (nullable || optional)) {
    refuse(place, `a null element has no row; remove nullable() or optional(), or store it with as: "json"`);
  }
  const needsRows = role !== "one" && (base.nullable || base.optional && !base.defaulted) && !takesEmpty(base.core);
  if (needsRows && !base.nullable) {
    refuse(place, "left out, it would load as empty, which it may not be; use nullable()");
  }
  place.pending.push((tables, parentStem) => {
    if (!parent.key.length) {
      refuse({ table: parent, field: [] }, `elements of a set that own children need "id" or "localId"`);
    }
    const stem = options.table ?? `${parentStem}_${place.field.map(snakeCase).join("_")}`;
    const outline: Outline = {
      name: options.table ?? shorten(place.naming(stem)),
      schema: options.schema ?? parent.schema,
      path: [parent.path, ...place.field].join("."),
      field: place.field,
      role,
      parent,
      write: parent.write === "never" ? "never" : place.write,
      opaque: place.opaque || base.coded,
    };
    built.push(
      addTable(tables, outline, element, options, { ...place, stem, parentStem, keyType: def.keyType }) as ChildTable,
    );
  });
  return {
    ...base,
    kind: "child",
    container: def.type as "array",
    vanishes: role === "one" || needsRows,
    columns: [],
    tables: built,
    get table() {
      return built[0]!;
    },
  };
}

/** Adds a table, and then every table below it, to `tables`. */
export function addTable(
  tables: Table[],
  outline: Outline,
  schema: Zod,
  options: AnyOptions,
  from: Pick<Place, "naming" | "within"> & { stem: string; parentStem?: string; keyType?: Zod | undefined },
): Table {
  const { parent, role, name } = outline, defaultName = (snake: string) => shorten(from.naming(snake));
  const table = {
    ...outline,
    alias: tables.some(({ alias }) => alias.toLowerCase() === name.toLowerCase()) ? `_t${tables.length}` : name,
    at: tables.length,
    nth: parent?.children.length ?? 0,
    statements: options.statements ?? {},
    children: [],
    stamps: [],
    columns: [],
    references: [],
  } as Partial<Table> as Table;
  const place: Place = {
    table,
    field: [],
    prefix: "",
    exact: "",
    nullable: false,
    defaulted: false,
    opaque: outline.opaque,
    write: outline.write === "never" ? "never" : "always",
    within: from.within,
    naming: from.naming,
    pending: [],
  };
  checkName(outline.path, "table", name);
  let depth = 0;
  for (let above = parent; above; above = above.parent) depth++;
  if (depth > MAX_DEPTH) refuse(place, `children nest at most ${MAX_DEPTH} deep; store the rest with as: "json"`);
  tables.push(table);
  (parent?.children as Table[] | undefined)?.push(table);

  const field = snakeCase(outline.field.at(-1) ?? "");
  if (parent) addReferences(table, options, (suffix) => defaultName(`${from.parentStem}_${suffix}`));
  if (role === "list" || role === "map") {
    const suffix = role === "list" ? "index" : "key", plain = defaultName(`${field}_${suffix}`);
    const taken = table.references.some((column) => column.name === plain);
    const column = options.indexColumn ?? options.keyColumn ?? (taken ? defaultName(`${from.stem}_${suffix}`) : plain);
    (table as Unfinished).slot = columnShape(place, "", from.keyType ?? z.int(), {}, column);
    if (table.slot!.column.kind === "json") refuse(place, `a map key must be a scalar; store it with as: "json"`);
  }
  const base = baseOf("", schema, "always");
  (table as Unfinished).shape = defOf(base.core).shape
    ? objectShape(place, base, options)
    : columnShape(place, "", schema, options, options.column ?? defaultName(field));
  addIdentity(table, options);
  for (const addChild of place.pending) addChild(tables, from.stem);
  return table;
}
