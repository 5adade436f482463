// Reads the option `audit`: which fields are stamped, and which changes they record.
import { isOneOf } from "../collections.ts";
import { MappingError } from "../errors.ts";
import { KINDS } from "../values/kinds.ts";
import { type ColumnLayout, type Field, fieldsOf, type StampLayout } from "./layout.ts";
import type { Stamp, Write } from "./model.ts";
import { type AnyOptions, AUDIT_ROLES, shown } from "./options.ts";
import type { Place } from "./place.ts";
import { storedField } from "./refusals.ts";

type NamedStamp = Omit<StampLayout, "watches">;

const TIME_ROLES: readonly Stamp["role"][] = ["createdAt", "updatedAt"];

/** The stamps that the options of an object name among its `fields`. */
export function readStamps(place: Place, fields: readonly Field[], { audit = {} }: AnyOptions): StampLayout[] {
  const named = Object.entries(audit).flatMap(([role, dotted]) =>
    dotted && isOneOf(AUDIT_ROLES, role) ? [findStamp(place, fields, role, dotted)] : []
  );
  // An embedded value's stamps record changes to its other columns. If it has none, they record any change to the
  // row, as the entity's own stamps do.
  const stamps = [...fields.flatMap(({ stamps }) => stamps), ...named];
  const columns = fields.flatMap(({ columns }) => columns);
  const others = columns.filter((column) => writeWithStamps(column, stamps) === "always");
  const isEmbedded = place.field.length > 0;
  const watches = isEmbedded && others.length ? others : undefined;
  return named.map((stamp) => ({ ...stamp, watches }));
}

/** Follows a dotted way, such as `"meta.updatedAt"`, from the object to its field. */
function findStamp({ path }: Place, fields: readonly Field[], role: Stamp["role"], dotted: unknown): NamedStamp {
  if (typeof dotted !== "string") {
    throw new MappingError(path, `"audit" has ${shown(dotted)} as "${role}"; name a field`);
  }
  const through: Field[] = [];
  for (const name of dotted.split(".")) {
    const holder = through.at(-1);
    through.push(storedField(path, holder ? fieldsOf(holder) : fields, name, "audit"));
  }
  const field = through.at(-1);
  if (field?.kind !== "column" || TIME_ROLES.includes(role) && !KINDS[field.column.type.kind].stamp) {
    const needs = "must be one column, and a time must be a date or an integer";
    throw new MappingError(path, `the audit field "${dotted}" ${needs}`);
  }
  return { role, field, through };
}

/**
 * A stamp is inserted with its row, and what a draft holds for it never causes an update. That goes for a `readOnly`
 * one too: `audit` asks for nothing but to write the field, and its column may have nothing else to fill it.
 */
export function writeWithStamps(column: ColumnLayout, stamps: readonly NamedStamp[]): Write {
  return stamps.some(({ field }) => field.column === column) ? "insert" : column.declaredWrite;
}
