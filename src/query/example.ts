// From an example to a filter.
import { entriesOf, isPlainObject } from "../collections.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { badQuery } from "./argument.ts";

const TEXT = ["equals", "contains", "startsWith", "endsWith"];

export function exampleFilter(model: Model, example: unknown, options: Readonly<Record<string, unknown>>): unknown {
  const { match = "all", text = "equals", ignoreCase = false } = options, { name } = model.root;
  if (match !== "all" && match !== "any" || !TEXT.includes(text as string) || typeof ignoreCase !== "boolean") {
    throw badQuery(
      name,
      `"match" is "all" or "any", "text" is one of ${TEXT.join(", ")}, and "ignoreCase" is a boolean`,
    );
  }
  if (!isPlainObject(example)) {
    throw badQuery(name, "an example is a plain object; pass some of the aggregate's fields");
  }

  /** One filter for each value that the example gives. */
  function filters(shape: Shape | undefined, value: unknown): unknown[] {
    if (!shape || value === null || value === undefined) return [value];
    if (shape.kind === "column") {
      if (shape.column.element && !shape.coded && (Array.isArray(value) || value instanceof Set)) {
        return Array.from(value, (item) => ({ some: { equals: item } }));
      }
      const loose = shape.column.kind === "text" && !shape.coded && !shape.column.core._zod.values;
      return [loose ? { [text as string]: value, ignoreCase } : { equals: value }];
    }
    if (shape.kind === "child") {
      const { table } = shape,
        whole = (item: unknown) => {
          const parts = filters(table.shape, item);
          return table.shape.kind === "column" ? parts[0] : { AND: parts };
        };
      if (table.role === "one") return filters(table.shape, value);
      return typeof value === "object" ? entriesOf(value).map(([, item]) => ({ some: whole(item) })) : [value];
    }
    if (shape.kind !== "object" || !isPlainObject(value)) return [value];
    const fieldOf = (key: string) => shape.fields.find((each) => each.name === key);
    if (shape.coded && shape.name && !Object.keys(value).every(fieldOf)) return [{ equals: value }];
    return Object.entries(value).flatMap(([key, item]) => {
      const field = fieldOf(key);
      if (!field) throw badQuery(name, `there is no field "${key}" for the example to match; remove it`);
      return filters(field, item).map((filter) => ({ [key]: filter }));
    });
  }
  const parts = filters(model.shape, example);
  return match === "any" && parts.length ? { OR: parts } : { AND: parts };
}
