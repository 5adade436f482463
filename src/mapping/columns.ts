// Reads a value that is stored in one column.
import { isOneOf } from "../collections.ts";
import { MappingError } from "../errors.ts";
import { familyOf } from "../values/kinds.ts";
import { documentType, scalarKind, type ValueType, valueType } from "../values/value_type.ts";
import { classOf, contains, type Def, defOf, formatOf, isOneWay, type Zod } from "../zod.ts";
import { type ColumnField, type ColumnLayout, fieldBase } from "./layout.ts";
import type { AnyOptions } from "./options.ts";
import type { Place } from "./place.ts";
import { oneWayError } from "./refusals.ts";

type ZodTypes = readonly Def["type"][];

/** JSON cannot hold these anywhere. */
const FORMLESS: ZodTypes = ["function", "symbol", "file", "nan"];

/** These may stand for an absent part of a document, but leave a whole column with nothing to hold. */
const VALUELESS: ZodTypes = ["void", "undefined", "never"];

/** The schemas on which each choice of the option `type` can be set. */
const DECLARABLE: Readonly<Record<NonNullable<AnyOptions["type"]>, ZodTypes>> = {
  decimal: ["string", "template_literal"],
  bytes: ["custom", "any", "unknown"],
};

/** `name` is the field's, and is empty for an element, an index or a map's key. */
export function readColumn(
  place: Place,
  name: string,
  schema: Zod,
  options: AnyOptions,
  columnName: string,
): ColumnField {
  const base = fieldBase(name, schema, place.write);
  const { core } = base;
  if (contains(schema, isOneWay)) throw oneWayError(place.path);
  const type: ValueType = options.as === "json" ? documentType(core) : valueType(core, options.type);
  const problem = typeProblem(schema, type, options);
  if (problem) throw new MappingError(place.path, problem);

  // As in `z.literal(["a", null])`. In JSON such a null is a value like any other.
  const hasNullLiteral = type.kind !== "json" && !!core._zod.values?.has(null);
  const nullable = base.nullable || hasNullLiteral;
  const column: ColumnLayout = {
    name: columnName,
    type: { ...type, storedAs: options.storedAs },
    format: formatOf(core)?.format,
    field: place.field,
    nullable: place.nullable || nullable || base.optional,
    defaulted: place.defaulted || base.defaulted,
    declaredWrite: place.write,
    readSql: options.readSql,
  };
  return { ...base, kind: "column", nullable, column, columns: [column] };
}

function typeProblem(schema: Zod, type: ValueType, options: AnyOptions): string | undefined {
  if (type.kind === "json" && !fitsJson(schema, type, options)) {
    return `it holds a value with no stored form; use z.codec(stored, domain), or set "type" or "transient"`;
  }
  if (options.type && !takesDeclaredType(type, options.type)) {
    return `"type" needs a z.string() for "decimal", and a schema of a Uint8Array for "bytes"`;
  }
  if (options.storedAs && familyOf(type) !== "time") return `"storedAs" needs a date field; remove it`;
  return undefined;
}

/** Of the instances of classes, only dates and bytes have a stored form. */
function isFormless(schema: Zod): boolean {
  return isOneOf(FORMLESS, defOf(schema).type) || !!classOf(schema) && !scalarKind(schema);
}

function fitsJson(schema: Zod, type: ValueType, options: AnyOptions): boolean {
  if (contains(schema, (_, part) => isFormless(part), "stored")) return false;
  const zodType = defOf((type.element ?? type).core).type;
  // `z.custom()` may stand for anything, so the user has to say that JSON can hold it.
  if (zodType === "custom") return !!options.as;
  return !isOneOf(VALUELESS, zodType);
}

/** On an array of scalars, the option is about the elements. */
function takesDeclaredType(type: ValueType, declared: keyof typeof DECLARABLE): boolean {
  const scalar = type.element ?? type;
  return scalar.kind === declared && isOneOf(DECLARABLE[declared], defOf(scalar.core).type) && !isFormless(type.core);
}
