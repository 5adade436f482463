// Runs loads, and turns their rows into aggregates.
import { QueryError } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { unchecked } from "../mapping/rewrite.ts";
import { type LoadOptions, loadStatement, lock, type LockMode, type Selection } from "../query/select.ts";
import { assemble, get, parseStored } from "../rows/assemble.ts";
import { parseSnapshot, type Snapshot } from "../rows/snapshot.ts";
import type { Result } from "../seam/driver.ts";
import { parse } from "../zod.ts";
import { type Context, remember, validates } from "./context.ts";
import { hooksOf, runHooks } from "./lifecycle.ts";

export interface Fetch extends LoadOptions {
  readonly lock?: LockMode | undefined;
  /** Whether a replica may answer. */
  readonly stale?: boolean;
}

export async function fetchRows(
  context: Context,
  model: Model,
  selection: Selection,
  options: Fetch = {},
): Promise<Result["rows"]> {
  const { dialect, scope } = context;
  if (options.lock && !scope.fate) {
    throw new QueryError(
      `Cannot lock ${model.root.name} outside a transaction; read through the tx of store.transaction()`,
    );
  }
  const [locking, selected] = options.lock ? lock(dialect, model, selection, options.lock) : [[], selection];
  return (await scope.read([...locking, loadStatement(dialect, model, selected, options)], options.stale)).at(-1)!.rows;
}

export function snapshotOf({ tables }: Model, row: ArrayLike<unknown>): Snapshot {
  return tables.map(({ at }) => row[at] as string);
}

/** The snapshots of rows that end on an ordinal, each at the position of its id. */
export function inOrder(model: Model, rows: Result["rows"]): (Snapshot | undefined)[] {
  const snapshots: Snapshot[] = [];
  for (const row of rows) snapshots[Number(row[model.tables.length]) - 1] = snapshotOf(model, row);
  return snapshots;
}

export async function fetchByIds(
  context: Context,
  model: Model,
  selection: Selection,
  options: Fetch = {},
): Promise<(Snapshot | undefined)[]> {
  return selection.ids!.length
    ? inOrder(model, await fetchRows(context, model, selection, { ...options, extra: "ordinal" }))
    : [];
}

function project(model: Model, snapshot: Snapshot, only: readonly Shape[], checked: boolean): unknown {
  const root = parseSnapshot(model, snapshot), projection: Record<string, unknown> = {};
  for (const field of only) {
    const value = parseStored(
      root,
      (stored) => parse(checked ? field.schema : unchecked(field.schema), stored),
      get(field, root),
      [field.name],
    );
    if (value !== undefined) projection[field.name] = value;
  }
  return projection;
}

/** Whole aggregates, each after its hooks and with its baseline kept; or else the `only` fields of each. */
export async function materialize(
  context: Context,
  model: Model,
  snapshots: readonly Snapshot[],
  only?: readonly Shape[],
): Promise<unknown[]> {
  const checked = validates(context, model);
  if (only) return snapshots.map((snapshot) => project(model, snapshot, only, checked));
  const hooks = hooksOf(context, model, "afterLoad"), aggregates: unknown[] = [];
  for (const snapshot of snapshots) {
    let aggregate = assemble(model, parseSnapshot(model, snapshot), checked);
    if (hooks.length) aggregate = await runHooks(context, model, "afterLoad", hooks, aggregate);
    remember(context, model, aggregate, snapshot);
    aggregates.push(aggregate);
  }
  return aggregates;
}
