/** Random shapes that `aggregate()` takes, with constraints that some order of statements can satisfy. */

import * as fc from "fast-check";
import {
  type Absence,
  at,
  type Collection,
  collectionsOf,
  DEFAULTS,
  type Entity,
  type Field,
  idFields,
  IDS,
  isAnonymous,
  isFrozen,
  isUnordered,
  type Layout,
  plainScalar,
  type Scalar,
  SCALARS,
  type ScalarType,
  type Shape,
  type Table,
  tablesOf,
} from "./shapes.ts";

/** Each shape has only some of these, since one feature can keep another from being reached. */
export const FEATURES = [
  "codecs",
  "zodDefaults",
  "databaseDefaults",
  "readOnly",
  "insertOnly",
  "audit",
  "idlessParents",
  "references",
  "unique",
  "main",
] as const;

export type Feature = typeof FEATURES[number];
type Features = ReadonlySet<Feature>;

const TYPES = Object.keys(SCALARS) as ScalarType[];
const MANY = ["list", "list", "bag", "set", "record", "map"] as const;

/** Arbitraries that give a feature to some of the fields or entities of a shape, if the shape is to have it. */
function partsWith(features: Features) {
  function sometimes<const T, const U>(feature: Feature, values: fc.Arbitrary<T>, otherwise: U): fc.Arbitrary<T | U> {
    return features.has(feature) ? fc.oneof(fc.constant(otherwise), values) : fc.constant(otherwise);
  }
  const flag = (feature: Feature) => sometimes(feature, fc.constant(true), false);
  const only = <const T>(feature: Feature, value: T) => features.has(feature) ? [value] : [];
  const insertOnly = only("insertOnly", "insertOnly");
  return {
    common: {
      name: fc.constant(""),
      absence: fc.constantFrom<Absence>("required", "nullable", "optional"),
      coded: flag("codecs"),
    },
    scalarWrite: fc.constantFrom("always", ...insertOnly, ...only("readOnly", "readOnly")),
    collectionWrite: fc.constantFrom("always", "always", "always", "always", ...insertOnly),
    default: fc.constantFrom("none", ...only("zodDefaults", "zod"), ...only("databaseDefaults", "database")),
    entity: {
      code: fc.constantFrom("int", "text"),
      unique: sometimes("unique", fc.constantFrom("siblings", "table"), "none"),
      main: flag("main"),
      audited: flag("audit"),
      reference: sometimes(
        "references",
        fc.record({
          target: fc.nat(100),
          nullable: fc.boolean(),
          onDelete: fc.constantFrom("no action", "cascade", "set null"),
        }),
        undefined,
      ),
    },
  };
}

type Parts = ReturnType<typeof partsWith>;

function fields(parts: Parts, depth: number, embeds = true): fc.Arbitrary<Field[]> {
  const scalar = fc.record({
    ...parts.common,
    kind: fc.constant("scalar"),
    type: fc.constantFrom(...TYPES),
    write: parts.scalarWrite,
    default: parts.default,
  });
  if (!depth) return fc.array(scalar, { maxLength: 3 });
  const child = fc.record({
    ...parts.common,
    kind: fc.constant("child"),
    entity: entity(parts, depth - 1),
    container: fc.constantFrom("one", ...MANY),
    write: parts.collectionWrite,
  });
  const scalars = fc.record({
    ...parts.common,
    kind: fc.constant("scalars"),
    type: fc.constantFrom(...TYPES.filter((type) => type !== "array")),
    container: fc.constantFrom(...MANY),
    write: parts.collectionWrite,
  });
  const choices: fc.Arbitrary<Field>[] = [scalar, scalar, scalar, child, child, child, child, scalars];
  if (embeds) {
    const inner = fields(parts, depth - 1, false);
    choices.push(
      fc.record({ ...parts.common, kind: fc.constant("embedded"), fields: inner, write: fc.constant("always") }),
    );
  }
  return fc.array(fc.oneof(...choices), { minLength: 1, maxLength: 3 });
}

function entity(parts: Parts, depth: number): fc.Arbitrary<Entity> {
  return fc.record({
    ...parts.entity,
    id: fc.oneof(fc.constant("none"), fc.constantFrom(...IDS)),
    local: fc.constantFrom(0, 0, 0, 0, 1, 2),
    fields: fields(parts, depth),
  });
}

function settleScalar(field: Scalar): void {
  if (field.write !== "always") field.default = "none";
  // The database fills a read-only column with a number.
  if (field.write === "readOnly") Object.assign(field, { type: "int", absence: "required" });
  if (field.default === "none") return;
  if (!(field.type in DEFAULTS)) field.type = TYPES.indexOf(field.type) % 2 ? "int" : "text";
  field.absence = field.default === "zod" ? "required" : "optional";
}

function settleCollection(field: Collection, features: Features): void {
  if (field.kind === "scalars") {
    field.coded = false;
    if (field.absence === "optional") field.absence = "required";
    return;
  }
  const { entity } = field;
  const isParent = collectionsOf(entity.fields).length > 0;
  if (isParent && features.has("idlessParents") && field.container !== "one") {
    field.container = "list";
    Object.assign(entity, { id: "none", local: 0 });
  }
  if (field.container === "one") Object.assign(entity, { local: 0, main: false });
  else field.absence = "required";
  if (isParent && isAnonymous(entity) && isUnordered(field)) entity.local = 1;
}

function dropIds(field: Collection): void {
  if (field.kind !== "child") return;
  field.entity.id = "none";
  collectionsOf(field.entity.fields).forEach(dropIds);
}

/** Names the fields, and mends what `aggregate()` or a save would rightly refuse. */
function settleFields(root: Entity, features: Features): void {
  let count = 0;
  function visit(owner: Entity, fields: Field[], mayVanish: boolean): void {
    for (const field of fields) {
      field.name = `f${count++}`;
      // An embedded value cannot be set or cleared around a part that a save keeps.
      if (mayVanish) field.write = "always";
      if (field.kind === "scalar") settleScalar(field);
      else if (field.kind === "embedded") {
        // An embedded value whose columns are all null is the same as none.
        field.fields.unshift(plainScalar("", "int", "required"));
        visit(owner, field.fields, mayVanish || field.absence !== "required");
      } else {
        // If another element took over the owner's row, an insert-only row would have to both stay there and follow.
        if (field.write === "insertOnly" && (owner.id === "none" || owner.local)) dropIds(field);
        settleCollection(field, features);
        if (field.kind === "child") visit(field.entity, field.entity.fields, false);
      }
    }
  }
  visit(root, root.fields, false);
}

/** Whether a row of `table` cannot be inserted before one of `other`. Only references in `settled` count. */
function dependsOn(table: Table, other: Table, layout: Layout, settled: ReadonlySet<Table>): boolean {
  if (table === other) return true;
  const { reference } = table.entity;
  const required = settled.has(table) && reference && !reference.nullable ? [at(layout, reference.target)] : [];
  const needed = [...table.above.slice(-1), ...required].filter((each) => each !== table);
  return needed.some((each) => dependsOn(each, other, layout, settled));
}

/** Gives each reference a target, and lets it be null wherever no order of inserts would exist otherwise. */
function settleReferences(layout: Layout): void {
  const targets = layout.slice(1).filter((table) => idFields(table.entity).length === 1 && !isFrozen(table));
  const settled = new Set<Table>();
  for (const table of layout) {
    if (!targets.length) table.entity.reference = undefined;
    const { reference } = table.entity;
    if (!reference) continue;
    const target = at(targets, reference.target % targets.length);
    reference.target = layout.indexOf(target);
    // An element with nothing to refer to is removed, which takes a collection.
    const isRemovable = table.field && table.field.container !== "one";
    const closesCycle = target !== table && dependsOn(target, table, layout, settled);
    // A one-to-one child has to go before its successor can come, so for a moment there is nothing to refer to.
    const hasGap = target.field?.container === "one";
    if (!isRemovable || closesCycle || hasGap || reference.onDelete === "set null") reference.nullable = true;
    settled.add(table);
  }
}

function settle(given: Shape, features: Features): Shape {
  // Unlike `structuredClone`, this gives a part that occurs twice a copy for each place.
  const shape: Shape = JSON.parse(JSON.stringify(given));
  settleFields(shape.root, features);
  const layout = tablesOf(shape.root);
  // A save ignores edits of these rows, so no edit could keep them within a constraint.
  for (const { entity } of layout.filter(isFrozen)) {
    Object.assign(entity, { unique: "none", main: false, reference: undefined });
  }
  settleReferences(layout);
  return shape;
}

function shapesWith(features: Features, depth: number): fc.Arbitrary<Shape> {
  const parts = partsWith(features);
  const root = fc.record({
    ...parts.entity,
    id: fc.constantFrom(...IDS),
    local: fc.constant(0),
    unique: fc.constant("none"),
    main: fc.constant(false),
    fields: fields(parts, depth),
  });
  return fc.record({ root, versioned: fc.boolean() }).map((shape) => settle(shape, features));
}

/** Shapes of 2 to 12 tables, each with some of the allowed features. */
export function shapes(allowed: readonly Feature[]): fc.Arbitrary<Shape> {
  return fc.tuple(fc.subarray([...allowed]), fc.constantFrom(1, 2, 2, 3, 3, 3, 4, 4))
    .chain(([features, depth]) => shapesWith(new Set(features), depth))
    .filter(({ root }) => {
      const count = tablesOf(root).length;
      return count > 1 && count <= 12;
    });
}
