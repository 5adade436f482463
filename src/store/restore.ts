// Undoes a soft delete.
import { itemAt } from "../collections.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { distinctIds, draftId, storedId } from "../query/ids.ts";
import { loadList, snapshotOf } from "../query/load.ts";
import { isDeleted, restoredCell } from "../query/soft_delete.ts";
import { baselineRows, rootCells } from "../rows/baseline.ts";
import { labelOf } from "../rows/messages.ts";
import { markAggregates } from "../write/delete_aggregates.ts";
import { conflictOf, notFound } from "./conflicts.ts";
import { type Context, momentOf } from "./context.ts";
import { rootIfAggregate } from "./delete_call.ts";
import { learntOf } from "./learning.ts";
import { fetchList, materialize } from "./load.ts";
import { explained, swallowedError } from "./setbacks.ts";

/** An aggregate that is not deleted stays as it is. */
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
    const [before] = ids.length
      ? await fetchList(context, model, selection, {}, { lock: "write", isForWrite: true })
      : [];
    if (!before) throw notFound(model, ids[0]);
    const stored = baselineRows(model, before, false);
    const conflict = given && conflictOf(model, "restore", given, before);
    if (conflict) throw conflict;

    let after = before;
    if (isDeleted(dialect, softDelete, stored.cells)) {
      const storedIds = [storedId(stored)];
      const target = { ...learntOf(context, model), dialect, model, owners: { storedIds }, roots: [stored] };
      const marks = markAggregates(target, softDelete.shape.column, cell, momentOf(context));
      const results = await scope.write([...marks, loadList({ dialect, model }, { ...selection, ids: storedIds })]);
      after = snapshotOf(model, itemAt(itemAt(results, -1).rows, 0));
      if (isDeleted(dialect, softDelete, rootCells(model, after))) {
        throw swallowedError(`Cannot restore ${labelOf(stored)}`, undefined);
      }
    }
    const [restored] = await materialize(context, model, [after]);
    return restored;
  }, { isolation: "read committed" }).catch((error) => {
    throw explained(model, error);
  });
}
