// The two ways out of a soft delete: back, and for good.
import { isObject, itemAt } from "../collections.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { distinctIds, draftId } from "../query/ids.ts";
import { loadList, snapshotOf } from "../query/load.ts";
import { isDeleted, restoredCell } from "../query/soft_delete.ts";
import { baselineRows } from "../rows/baseline.ts";
import type { BaselineRow } from "../rows/row.ts";
import { markStatements } from "../write/removal.ts";
import { conflictOf, notFound } from "./conflicts.ts";
import { type Context, momentOf } from "./context.ts";
import { remove } from "./delete.ts";
import { givenRoot } from "./delete_call.ts";
import { fetchList, materialize } from "./load.ts";

/** An aggregate is what holds a valid id, and a version if there is one. Anything else is taken for an id. */
function rootIfAggregate(model: Model, target: unknown): BaselineRow | undefined {
  try {
    return isObject(target) ? givenRoot(model, target) : undefined;
  } catch {
    return undefined;
  }
}

/** Undoes a soft delete. An aggregate that is not deleted stays as it is. */
export async function restore(outer: Context, model: Model, target: unknown, value: unknown): Promise<unknown> {
  const { dialect } = outer;
  const { softDelete, root } = model;
  if (!softDelete) throw new QueryError(`Cannot restore ${root.name}: its deletes are final; set "softDelete"`);
  const cell = restoredCell(dialect, softDelete, value);
  const given = rootIfAggregate(model, target);
  const ids = given ? [draftId(dialect, given)] : distinctIds(dialect, model, [target]);
  const selection = { ids, withDeleted: true };

  return await outer.scope.transaction(async (scope) => {
    const context = { ...outer, scope };
    const [before] = ids.length ? await fetchList(context, model, selection, {}, { lock: "write" }) : [];
    if (!before) throw notFound(model, ids[0]);
    const stored = baselineRows(model, before, false);
    const conflict = given && conflictOf(model, "restore", given, before);
    if (conflict) throw conflict;

    let after = before;
    if (isDeleted(dialect, softDelete, stored.cells)) {
      const removal = { dialect, model, owners: { storedIds: ids }, roots: [stored] };
      const marks = markStatements(removal, softDelete.shape.column, cell, momentOf(context));
      const results = await scope.write([...marks, loadList({ dialect, model }, selection)]);
      after = snapshotOf(model, itemAt(itemAt(results, -1).rows, 0));
    }
    const [restored] = await materialize(context, model, [after]);
    return restored;
  }, { isolation: "read committed" });
}

/** Removes an aggregate's rows, whether or not it is soft-deleted, and tells whether they were there. */
export async function purge(context: Context, model: Model, given: unknown): Promise<boolean> {
  const target = rootIfAggregate(model, given)
    ? { aggregates: [given] }
    : { selection: { ids: distinctIds(context.dialect, model, [given]) } };
  return await remove(context, { model, target, single: true, purge: true }) > 0;
}
