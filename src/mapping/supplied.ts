// What follows for a table's columns and fields once its ids, its version and its audit fields are known.
import type { ColumnLayout, Field, ObjectField, StampLayout, TableLayout } from "./layout.ts";
import type { Write } from "./model.ts";
import { writeWithStamps } from "./stamps.ts";

/** When a column is written. */
export function finalWrite(table: TableLayout, column: ColumnLayout): Write {
  // Whatever its options say, an id is never updated, and one that is given is always inserted.
  return table.id.includes(column) ? "always" : writeWithStamps(column, table.entity.stamps);
}

/** Whether a draft may leave a field out, because Rootball or the database supplies it. */
export function isManaged(table: TableLayout, field: Field): boolean {
  if (table.generate && table.idFields.includes(field)) return true;
  if (table.role === "root" && field === table.version) return true;
  const { stamps } = table.entity;
  // In a `readOnly` table it is the field that holds the entities, and not each entity, that may be left out.
  if (field === table.entity && field.kind === "object") return holdsOnlyStamps(field, stamps);
  return isUnwrittenOrStamped(field, stamps);
}

function isUnwrittenOrStamped(field: Field, stamps: readonly StampLayout[]): boolean {
  if (field.readOnly || field.kind === "transient") return true;
  if (field.kind === "object") return holdsOnlyStamps(field, stamps);
  return stamps.some((stamp) => stamp.field === field);
}

/** An embedded value that holds nothing but stamps, and fields that are never written, may be left out as a whole. */
function holdsOnlyStamps(object: ObjectField, stamps: readonly StampLayout[]): boolean {
  const isAudited = object.audited || stamps.some(({ through }) => through.includes(object));
  return isAudited && object.fields.every((field) => isUnwrittenOrStamped(field, stamps));
}
