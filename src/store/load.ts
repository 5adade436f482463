// A load, from top to bottom: its statement, the snapshots that it gives, their rows, and the aggregates.
import { QueryError } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { loadByIds, loadList, snapshotOf, snapshotsById } from "../query/load.ts";
import { checkLockable, type Locked, lockRoots } from "../query/lock.ts";
import type { IdSelection, Selection, Window } from "../query/selection.ts";
import { assemble, project } from "../rows/assemble.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import { parseSnapshot } from "../rows/stored_rows.ts";
import type { LockMode } from "../seam/dialect_writes.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { isInTransaction } from "../transactions/scope.ts";
import { type Context, validates } from "./context.ts";
import { hooksOf, runHooks } from "./hooks.ts";
import { markPartial, remember } from "./remembered.ts";

/** How to fetch roots. */
export interface Fetch {
  /** Only these fields of each root. */
  readonly only?: readonly Shape[] | undefined;
  readonly lock?: LockMode | undefined;
  /** Whether the roots are locked to be written. It then fails if one can be read but not locked. */
  readonly isForWrite?: boolean;
  /** Whether a replica may answer. */
  readonly stale?: boolean | undefined;
}

/** As `only`: no fields but the id, which is always loaded. */
export const ID_ONLY: readonly Shape[] = [];

/** Sends statements in one round trip, and gives the rows of the last. */
export async function readRows(
  { scope }: Context,
  statements: readonly Statement[],
  { stale }: Pick<Fetch, "stale">,
): Promise<Result["rows"]> {
  const results = await scope.read(statements, stale);
  return results.at(-1)?.rows ?? [];
}

function locking<S extends Selection>(
  context: Context,
  model: Model,
  { lock, isForWrite }: Fetch,
  selection: S,
  window: Window,
): Locked<S> {
  if (!lock) return { statements: [], selection, window };
  if (!isInTransaction(context.scope)) {
    throw new QueryError(
      `Cannot lock ${model.root.name} outside a transaction; read through the tx of store.transaction()`,
    );
  }
  const locked = lockRoots(context.dialect, model, lock, selection, window);
  if (!isForWrite) return locked;
  return { ...locked, statements: [...locked.statements, ...checkLockable(context.dialect, model, selection)] };
}

/** The snapshot of each id, at its position. */
export async function fetchByIds(
  context: Context,
  model: Model,
  selection: IdSelection,
  fetch: Fetch = {},
): Promise<(Snapshot | undefined)[]> {
  if (!selection.ids.length) return [];
  const locked = locking(context, model, fetch, selection, {});
  const load = loadByIds({ dialect: context.dialect, model, only: fetch.only }, locked.selection);
  return snapshotsById(model, await readRows(context, [...locked.statements, load], fetch));
}

/** The snapshots of the selected roots, in order. */
export async function fetchList(
  context: Context,
  model: Model,
  selection: Selection,
  window: Window,
  fetch: Fetch,
): Promise<Snapshot[]> {
  const locked = locking(context, model, fetch, selection, window);
  const load = loadList({ dialect: context.dialect, model, only: fetch.only }, locked.selection, locked.window);
  const rows = await readRows(context, [...locked.statements, load], fetch);
  return rows.map((row) => snapshotOf(model, row));
}

/** Whole aggregates, each after its hooks and with its snapshot remembered; or else the `only` fields of each. */
export async function materialize(
  context: Context,
  model: Model,
  snapshots: readonly Snapshot[],
  only?: readonly Shape[],
): Promise<unknown[]> {
  const checked = validates(context, model);
  if (only) {
    return markPartial(
      model,
      only,
      snapshots.map((snapshot) => project(parseSnapshot(model, snapshot), only, checked)),
    );
  }
  const hooks = hooksOf(context, model, "afterLoad");
  const aggregates: unknown[] = [];
  for (const snapshot of snapshots) {
    const loaded = assemble(model, parseSnapshot(model, snapshot), checked);
    const aggregate = hooks ? await runHooks(context, model, hooks, loaded) : loaded;
    remember(context, model, aggregate, snapshot);
    aggregates.push(aggregate);
  }
  return aggregates;
}
