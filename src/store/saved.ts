// From the results of a save's batch to the aggregates that it returns.
import { groupBy } from "../collections.ts";
import type { Model, Table } from "../mapping/model.ts";
import { once } from "../memo.ts";
import { decodeAggregate, entityOf } from "../rows/assemble.ts";
import { labelOf } from "../rows/messages.ts";
import { allRows, type StoredRow } from "../rows/row.ts";
import type { StoredAggregate } from "../rows/stored_rows.ts";
import { carryTransients } from "../rows/transients.ts";
import type { Result } from "../seam/driver.ts";
import type { Batch } from "../write/batch.ts";
import { storedAfter } from "../write/read_back.ts";
import { type Context, validates } from "./context.ts";
import { keepsEvents, type Pulled } from "./events.ts";
import type { WrittenAggregate } from "./perform.ts";
import { remember } from "./remembered.ts";
import type { Attempt, DraftChange } from "./save_call.ts";
import { swallowedError } from "./setbacks.ts";

/**
 * A careful attempt does not count its inserts, since a view or a trigger may store them elsewhere. It runs in a
 * transaction, so it can look at what a load then gives, and still undo the write.
 */
function checkInserted({ delta }: DraftChange, root: StoredRow): void {
  const byTable = (rows: readonly { readonly table: Table }[]) => groupBy(rows, ({ table }) => table);
  const expected = byTable(allRows(delta.root));
  const found = byTable(allRows(root));
  const isShort = (table: Table) => (found.get(table)?.length ?? 0) < (expected.get(table)?.length ?? 0);
  if ([...byTable(delta.inserts).keys()].some(isShort)) {
    throw swallowedError(`Cannot save ${labelOf(delta.root)}`, undefined);
  }
}

function savedAggregate(context: Context, model: Model, { root, snapshot }: StoredAggregate, pulled: Pulled): unknown {
  const storedSide = entityOf(root);
  if (model.hasTransient) carryTransients(model.shape, pulled.draft, storedSide, keepsEvents(pulled));
  const saved = decodeAggregate(model, root, storedSide, validates(context, model));
  remember(context, model, saved, snapshot);
  return saved;
}

/** Each aggregate is worked out when `perform` asks, which knows whether a failure can still undo the write. */
export function readResults(
  context: Context,
  model: Model,
  batch: Batch & { readonly changes: readonly DraftChange[] },
  results: readonly Result[],
  { isCareful }: Attempt,
): WrittenAggregate[] {
  const storedOf = storedAfter(model, batch, results);
  return batch.changes.map((change: DraftChange) => {
    const { pulled } = change.draft;
    const stored = once(() => storedOf(change));
    if (isCareful) checkInserted(change, stored().root);
    return {
      pulled,
      details: { isNew: !change.before },
      root: () => stored().root,
      aggregate: once(() => savedAggregate(context, model, stored(), pulled)),
    };
  });
}
