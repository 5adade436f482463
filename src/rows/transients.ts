// Transient fields are not stored, so the result of a save takes them from its draft.
import { entriesOf, isObject } from "../collections.ts";
import type { Shape } from "../mapping/model.ts";

/**
 * Copies the transient fields of a draft, except those whose value is `withheld`, into a stored side that was just
 * built. What is inside a codec is out of reach, and so are the elements of a set, which load in an order of their own.
 */
export function carryTransients(
  shape: Shape,
  draft: unknown,
  saved: unknown,
  withheld: (value: unknown) => boolean,
): void {
  if (shape.coded || !isObject(draft) || !isObject(saved)) return;
  if (shape.kind === "object") {
    for (const field of shape.fields) {
      const value = draft[field.name];
      if (field.kind !== "transient") carryTransients(field, value, saved[field.name], withheld);
      else if (value !== undefined && !field.coded && !withheld(value)) saved[field.name] = value;
    }
  } else if (shape.kind === "child" && shape.table.role === "one") {
    carryTransients(shape.table.shape, draft, saved, withheld);
  } else if (shape.kind === "child" && shape.table.role !== "set") {
    const drafts = new Map(entriesOf(draft));
    for (const [key, item] of entriesOf(saved)) carryTransients(shape.table.shape, drafts.get(key), item, withheld);
  }
}
