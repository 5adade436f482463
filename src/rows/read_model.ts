// Folds the rows of hand-written SQL into values of any schema, as a plan directs.
import { groupBy, type NonEmpty } from "../collections.ts";
import { invalid, QueryError } from "../errors.ts";
import { decodeValue } from "../values/kinds.ts";
import { parse, unwrap, type Zod } from "../zod.ts";
import { CANNOT_READ, resultColumns } from "./read_model_columns.ts";
import {
  type CollectionPlan,
  type ColumnPlan,
  entityKey,
  type ObjectPlan,
  type Plan,
  planColumn,
  planReadModel,
  type Positions,
} from "./read_model_plan.ts";

/** A row as the client gave it. */
type ResultRow = ArrayLike<unknown>;

interface ResultSet {
  readonly columns: readonly string[];
  readonly rows: readonly ResultRow[];
}

/** The rows that belong to one value. A join repeats its own columns for each element of the collections in it. */
type Group = NonEmpty<ResultRow>;

/** The collections that have no collection inside them. */
function innermostCollections(plan: Plan): CollectionPlan[] {
  if (plan.kind === "object") return plan.fields.flatMap((field) => innermostCollections(field.plan));
  if (plan.kind !== "collection") return [];
  return plan.element.collectionKeys.length ? innermostCollections(plan.element) : [plan];
}

/**
 * The collection, if any, in which each row is an element, so that the tags `a, a` stay two although they have no key.
 * That holds for a lone innermost collection. Collections side by side multiply each other's rows, and there equal rows
 * have to be read as one element.
 */
function unfoldedCollection(root: Plan): CollectionPlan | undefined {
  const [first, ...others] = innermostCollections(root);
  return first?.key.byValue && others.length === 0 ? first : undefined;
}

/** A form of a client's value that JSON can hold, and that is equal for equal values. */
function keyPart(raw: unknown): unknown {
  if (raw instanceof ArrayBuffer) return [...new Uint8Array(raw)];
  return raw === null ? null : String(raw);
}

/** The rows of each entity, in the order in which the entities first appear. */
function groupByKey(rows: readonly ResultRow[], key: Positions): Group[] {
  const groups = groupBy(rows, (row) => JSON.stringify(key.map((at) => keyPart(row[at]))));
  return [...groups.values()];
}

function eachAlone(rows: readonly ResultRow[]): Group[] {
  return rows.map((row) => [row]);
}

function readColumn({ at, path, type, whenNull }: ColumnPlan, row: ResultRow | undefined): unknown {
  const raw = row?.[at] ?? null;
  if (raw === null) return whenNull;
  try {
    return type ? decodeValue(type, raw) : raw;
  } catch (error) {
    throw invalid(CANNOT_READ, path, error, "load");
  }
}

function readObject({ fields, absence }: ObjectPlan, rows: Group, unfolded: CollectionPlan | undefined): unknown {
  if (absence?.columns.every((at) => rows[0][at] === null)) return absence.value;
  const entries = fields.map(({ name, plan }) => [name, read(plan, rows, unfolded)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function readCollection(plan: CollectionPlan, rows: Group, unfolded: CollectionPlan | undefined): unknown {
  const { container, element, key, slot, mapKey } = plan;
  // An outer join gives a row of NULLs where there is no element.
  const present = rows.filter((row) => key.columns.some((at) => row[at] !== null));
  const groups = plan === unfolded ? eachAlone(present) : groupByKey(present, key.columns);
  if (mapKey) {
    const entries = groups.map((group) => [readColumn(mapKey, group[0]), read(element, group, unfolded)] as const);
    return container === "map" ? new Map(entries) : Object.fromEntries(entries);
  }
  if (slot !== undefined) groups.sort(([a], [b]) => Number(a[slot]) - Number(b[slot]));
  const elements = groups.map((group) => read(element, group, unfolded));
  return container === "set" ? new Set(elements) : elements;
}

function read(plan: Plan, rows: Group, unfolded: CollectionPlan | undefined): unknown {
  switch (plan.kind) {
    case "column":
      return readColumn(plan, rows[0]);
    case "object":
      return readObject(plan, rows, unfolded);
    case "collection":
      return readCollection(plan, rows, unfolded);
    case "missing":
      return undefined;
  }
}

function validated(schema: Zod, value: unknown, path: readonly PropertyKey[]): unknown {
  try {
    return parse(schema, value);
  } catch (error) {
    throw invalid(CANNOT_READ, path, error, "load");
  }
}

/** One validated value for each row, or if the schema has collections, for each group of rows that a join made. */
export function readModels(schema: Zod, { columns: names, rows }: ResultSet): unknown[] {
  if (!rows.length) return [];
  const columns = resultColumns(names);
  const root = planReadModel(columns, schema);
  const groups = root.collectionKeys.length ? groupByKey(rows, entityKey(columns, root, []).columns) : eachAlone(rows);
  const unfolded = unfoldedCollection(root);
  return groups.map((group, i) => validated(schema, read(root, group, unfolded), [i]));
}

/** The one value of a result. No row is read as `undefined` if the schema is optional, and otherwise as a NULL. */
export function readValue(schema: Zod, { rows, columns }: ResultSet): unknown {
  if (rows.length > 1 || columns.length > 1) {
    throw new QueryError(
      `Cannot read one value from ${rows.length} rows of ${columns.length} columns; select one, or use store.select()`,
    );
  }
  const [row] = rows;
  const isAbsent = !row && unwrap(schema).optional;
  const value = isAbsent ? undefined : readColumn(planColumn(schema, 0, []), row);
  return validated(schema, value, []);
}
