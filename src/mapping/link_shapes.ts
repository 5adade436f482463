// Links the fields of a layout into shapes, once their table's columns and children are made.
import { itemAt } from "../collections.ts";
import {
  type ChildField,
  childFieldsOf,
  type ColumnField,
  type ColumnLayout,
  type Field,
  type ObjectField,
  type TableLayout,
} from "./layout.ts";
import type {
  ChildTable,
  Column,
  ColumnShape,
  ObjectShape,
  Reference,
  Shape,
  ShapeBase,
  Stamp,
  Table,
} from "./model.ts";
import { isManaged } from "./supplied.ts";

/** A table whose columns are made, which is all that its children need. */
export interface WithColumns {
  readonly layout: TableLayout;
  /** The `self` of `tie`: to be pointed at, and not read. */
  readonly table: Table;
  readonly references: readonly Reference[];
  readonly columns: readonly Column[];
}

/** A table whose children are made too, which is all that its shapes need. */
export interface Parts extends WithColumns {
  readonly children: readonly ChildTable[];
}

/** The column that was made of one of the layout's. */
export function columnOf({ layout, columns }: WithColumns, column: ColumnLayout): Column {
  return itemAt(columns, layout.columns.indexOf(column));
}

export function columnsFor(parts: WithColumns, columns: readonly ColumnLayout[]): Column[] {
  return columns.map((column) => columnOf(parts, column));
}

function tableOf({ layout, children }: Parts, field: ChildField): ChildTable {
  return itemAt(children, childFieldsOf(layout.entity).indexOf(field));
}

function shapeBase(parts: Parts, field: Field): ShapeBase {
  const { name, schema, nullable, optional, defaulted, coded } = field;
  return {
    name,
    schema,
    nullable,
    optional,
    defaulted,
    coded,
    managed: isManaged(parts.layout, field),
    columns: columnsFor(parts, field.columns),
    tables: childFieldsOf(field).map((child) => tableOf(parts, child)),
  };
}

function fieldShape(parts: Parts, field: Field): Shape {
  switch (field.kind) {
    case "column":
      return columnShape(parts, field);
    case "object":
      return objectShape(parts, field);
    case "child": {
      const { container, vanishes } = field;
      return { kind: "child", ...shapeBase(parts, field), table: tableOf(parts, field), container, vanishes };
    }
    case "transient":
      return { kind: "transient", ...shapeBase(parts, field) };
  }
}

export function columnShape(parts: Parts, field: ColumnField): ColumnShape {
  return { kind: "column", ...shapeBase(parts, field), column: columnOf(parts, field.column) };
}

export function objectShape(parts: Parts, object: ObjectField): ObjectShape {
  const fields = object.fields.map((field) => fieldShape(parts, field));
  return { kind: "object", ...shapeBase(parts, object), fields, vanishes: object.vanishes };
}

/** `entity` is the shape of the table's entity, so that a stamp has the very shape that its field has there. */
export function linkStamps(parts: Parts, entity: Shape): Stamp[] {
  return parts.layout.entity.stamps.map(({ role, field, watches }) => ({
    role,
    shape: itemAt(columnShapesIn(entity), parts.layout.entity.columns.indexOf(field.column)),
    watches: watches && columnsFor(parts, watches),
  }));
}

/** In the order of `shape.columns`. */
function columnShapesIn(shape: Shape): ColumnShape[] {
  if (shape.kind === "object") return shape.fields.flatMap(columnShapesIn);
  return shape.kind === "column" ? [shape] : [];
}
