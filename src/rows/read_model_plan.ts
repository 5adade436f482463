// Plans, from a read model's schema and the names of a result's columns, which columns each part is read from.
import { QueryError } from "../errors.ts";
import { type ValueType, valueType } from "../values/value_type.ts";
import { type Def, defOf, unwrap, type Unwrapped, type Zod } from "../zod.ts";
import { nothing } from "./assemble.ts";
import {
  CANNOT_READ,
  fieldLabel,
  findColumn,
  findKeyColumns,
  hasColumnsBelow,
  keyLabel,
  type Path,
  type ResultColumns,
  SCALAR_FIELD,
  slotLabel,
} from "./read_model_columns.ts";

/** Ends the search in a schema that contains itself. */
const MAX_DEPTH = 40;

/** Positions of columns in the result. */
export type Positions = readonly number[];

interface PlanBase {
  /** The columns that stay the same across the rows of one value. */
  readonly own: Positions;
  /** For each collection in the value, at any depth, the columns that tell its elements apart. */
  readonly collectionKeys: readonly Positions[];
}

/** A value in one column: a scalar, or a whole object or array. */
export interface ColumnPlan extends PlanBase {
  readonly kind: "column";
  readonly at: number;
  readonly path: Path;
  /** Without a type, as for `z.unknown()`, the value stays as the client gave it. */
  readonly type: ValueType | undefined;
  readonly whenNull: null | undefined;
}

/** An optional or defaulted field that the query does not select. */
interface MissingPlan extends PlanBase {
  readonly kind: "missing";
}

export interface ObjectPlan extends PlanBase {
  readonly kind: "object";
  readonly fields: readonly { readonly name: string; readonly plan: Plan }[];
  /** If the object may be absent: the columns that are then all NULL, and what it is read as. */
  readonly absence: { readonly columns: Positions; readonly value: null | undefined } | undefined;
}

/** What tells the entities at one level apart. */
export interface EntityKey {
  readonly columns: Positions;
  /** Whether the query selects no key for them, so that these are simply all of an entity's own columns. */
  readonly byValue: boolean;
}

export interface CollectionPlan extends PlanBase {
  readonly kind: "collection";
  /** zod's name for it: an array, a set, a record or a map. */
  readonly container: Def["type"];
  readonly element: Plan;
  readonly key: EntityKey;
  /** The column of a list's index or of a map's key. */
  readonly slot: number | undefined;
  /** For a record or a map, how that column is read. */
  readonly mapKey: ColumnPlan | undefined;
}

export type Plan = ColumnPlan | MissingPlan | ObjectPlan | CollectionPlan;

export function planColumn(schema: Zod, at: number, path: Path): ColumnPlan {
  const unwrapped = unwrap(schema);
  const declared = defOf(unwrapped.core).type;
  const type = declared === "any" || declared === "unknown" ? undefined : valueType(unwrapped.core);
  return { kind: "column", own: [at], collectionKeys: [], at, path, type, whenNull: nothing(unwrapped) };
}

/** Throws unless the schema can do without the field. */
function planMissing(unwrapped: Unwrapped, path: Path): MissingPlan {
  if (unwrapped.optional || nothing(unwrapped) === undefined) return { kind: "missing", own: [], collectionKeys: [] };
  const def = defOf(unwrapped.core);
  const hasParts = def.shape ?? def.element ?? def.valueType;
  const alias = path.join("_") + (hasParts ? "_<field>" : "");
  throw new QueryError(`${CANNOT_READ}: no column is named for "${fieldLabel(path)}"; select it as "${alias}"`);
}

/** An object that is always there: the read model itself, or an element. */
function planObject(columns: ResultColumns, shape: Readonly<Record<string, Zod>>, path: Path): ObjectPlan {
  const fields = Object.entries(shape).map(([name, field]) => ({
    name,
    plan: planField(columns, field, [...path, name]),
  }));
  const own = fields.flatMap(({ plan }) => plan.own);
  // The key of a one-to-one child shows that it is there, even if all of its fields are NULL.
  const firstKey = findColumn(columns, keyLabel(path, 0));
  if (firstKey !== undefined) own.push(firstKey);
  const collectionKeys = fields.flatMap(({ plan }) => plan.collectionKeys);
  return { kind: "object", own, collectionKeys, fields, absence: undefined };
}

/** Lets an object in a nullable or optional field be absent, as it is where an outer join found no row. */
function withAbsence(plan: ObjectPlan, unwrapped: Unwrapped): ObjectPlan {
  const mayBeAbsent = (unwrapped.nullable || unwrapped.optional) && plan.own.length > 0;
  if (!mayBeAbsent) return plan;
  return { ...plan, absence: { columns: [...plan.own, ...plan.collectionKeys.flat()], value: nothing(unwrapped) } };
}

/** The key columns that `columns()` adds, or else the id, or else the index or map key, or else all of its own. */
export function entityKey(columns: ResultColumns, entity: Plan, path: Path): EntityKey {
  const id = findColumn(columns, fieldLabel([...path, "id"]));
  const added = findKeyColumns(columns, path);
  const slot = findColumn(columns, slotLabel(path));
  if (added.length) return { columns: added, byValue: false };
  const single = id ?? slot;
  return single === undefined ? { columns: entity.own, byValue: true } : { columns: [single], byValue: false };
}

function planMapKey(schema: Zod, slot: number | undefined, path: Path): ColumnPlan {
  if (slot !== undefined) return planColumn(schema, slot, path);
  const problem = `the keys of "${fieldLabel(path)}" are missing; select them as "${slotLabel(path)}"`;
  throw new QueryError(`${CANNOT_READ}: ${problem}`);
}

function planCollection(columns: ResultColumns, def: Def, elementSchema: Zod, path: Path): CollectionPlan {
  const { shape } = defOf(unwrap(elementSchema).core);
  const element = shape ? planObject(columns, shape, path) : planField(columns, elementSchema, [...path, SCALAR_FIELD]);
  const key = entityKey(columns, element, path);
  const slot = findColumn(columns, slotLabel(path));
  const mapKey = def.keyType && planMapKey(def.keyType, slot, path);
  const collectionKeys = [...element.collectionKeys, key.columns];
  return { kind: "collection", own: [], collectionKeys, container: def.type, element, key, slot, mapKey };
}

/** A column under the field's own name holds all of it. Failing that, its parts may have columns. */
function planField(columns: ResultColumns, schema: Zod, path: Path): Plan {
  const at = findColumn(columns, fieldLabel(path));
  if (at !== undefined) return planColumn(schema, at, path);

  const unwrapped = unwrap(schema);
  if (path.length <= MAX_DEPTH && hasColumnsBelow(columns, path)) {
    const def = defOf(unwrapped.core);
    const element = def.element ?? def.valueType;
    if (element) return planCollection(columns, def, element, path);
    if (def.shape) return withAbsence(planObject(columns, def.shape, path), unwrapped);
  }
  return planMissing(unwrapped, path);
}

/** An object is read from the columns that are named for its fields, and anything else from the first column. */
export function planReadModel(columns: ResultColumns, schema: Zod): Plan {
  const unwrapped = unwrap(schema);
  const { shape } = defOf(unwrapped.core);
  if (!shape) return planColumn(schema, 0, []);
  return columns.names.length ? planObject(columns, shape, []) : planMissing(unwrapped, []);
}
