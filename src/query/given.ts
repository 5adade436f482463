// Walks a default along the shapes, as a filter or a sort walks the rows that it stands in for.
import { entriesOf, isObject } from "../collections.ts";
import { encoderOf } from "../mapping/encoders.ts";
import type { ChildShape, ChildTable, ColumnShape, Shape } from "../mapping/model.ts";
import { cellsOf } from "../rows/draft_rows.ts";
import type { Cell } from "../seam/cell.ts";

/** The value that loads at some place in the aggregate, where none is stored. */
export interface Given {
  readonly value: unknown;
  /** Set inside a child, where not even a row exists. */
  readonly rowless?: boolean | undefined;
}

function storedSide(shape: Shape, value: unknown): unknown {
  const encoder = encoderOf(shape);
  const checked = false;
  return encoder && value !== null && value !== undefined ? encoder(value, checked)[0] : value;
}

/** What an object gives for one of its fields. An absent one gives nothing for any. */
export function givenField(object: Shape, given: Given, name: string): Given {
  const fields = storedSide(object, given.value);
  return { ...given, value: isObject(fields) ? fields[name] : undefined };
}

export function givenCell(shape: ColumnShape, { value }: Given): Cell {
  return value === undefined || value === null ? null : cellsOf(shape, value)[0] ?? null;
}

/** The shapes from one down to the first that passes the test. It does not enter child tables. */
export function wayTo(shape: Shape, isGoal: (shape: Shape) => boolean): Shape[] {
  if (isGoal(shape)) return [shape];
  if (shape.kind !== "object") return [];
  const rest = shape.fields.map((field) => wayTo(field, isGoal)).find((way) => way.length);
  return rest ? [shape, ...rest] : [];
}

/** The shapes from the parent's entity down to the field that a table holds. */
export function wayToChild(table: ChildTable): Shape[] {
  return wayTo(table.parent.shape, (shape) => shape.kind === "child" && shape.table === table);
}

/** The entities that the value of a child field would have rows for. */
export function givenRows(child: ChildShape, { value }: Given): Given[] {
  const stored = storedSide(child, value);
  if (!isObject(stored)) return [];
  const entities = child.container === "object" ? [stored] : entriesOf(stored).map(([, entity]) => entity);
  return entities.map((entity) => ({ value: entity, rowless: true }));
}
