// The change set between two aggregates, with no database.
import type { ChangeSet } from "../api/change_set.ts";
import type { Aggregate, Definition, Draft } from "../api/definition.ts";
import { itemAt } from "../collections.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Model } from "../mapping/model.ts";
import { draftRows } from "../rows/draft_rows.ts";
import { idKey } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { allRows, type BaselineRow, type DraftRow, mapRows, NONE } from "../rows/row.ts";
import { changeSetOf } from "./change_set.ts";
import { deltasOf } from "./delta.ts";
import { pairRows } from "./pairs.ts";
import { hasPlainTables } from "./positions.ts";

/** The rows that would be stored of an aggregate. */
function asStored(model: Model, aggregate: unknown): BaselineRow {
  return mapRows<DraftRow, BaselineRow>(draftRows(model, aggregate), (row, { table, parent, children }) => {
    const cells = Array.from(row.cells, (cell) => cell ?? null);
    return { table, parent, children, raw: cells, cells, drifted: NONE };
  });
}

/**
 * The rows to write so that `before` becomes `after`, the root's raised version among them. `before` is `undefined`
 * for a new aggregate, and `after` for a deleted one. It is pure, so it makes no ids and stamps no audit fields.
 *
 * @example
 * ```ts
 * import { z } from "zod";
 * import { aggregate, diff } from "@rootball/core";
 *
 * const carts = aggregate("carts", z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) }));
 * const { inserts } = diff(carts, { id: 1, items: [] }, { id: 1, items: [{ sku: "fern" }] });
 * console.log(inserts); // [{ table: "carts_items", key: {}, values: { carts_id: 1, items_index: 0, sku: "fern" } }]
 * ```
 */
export function diff<D extends Definition>(
  definition: D,
  before: NoInfer<Aggregate<D>> | undefined,
  after: NoInfer<Draft<D> | Aggregate<D>> | undefined,
): ChangeSet {
  const model = modelOf(definition);
  const stored = before === undefined ? undefined : asStored(model, before);
  if (after === undefined) {
    const deletes = stored ? allRows(stored).reverse() : [];
    return changeSetOf({ deletes, vacated: [], updates: [], inserts: [] });
  }
  const draft = draftRows(model, after);
  if (stored && idKey(stored) !== idKey(draft)) {
    cannotSave(draft, model.root.id[0].field, "the two aggregates have different ids; compare two states of one");
  }
  const pairs = pairRows([{ before: stored, after: draft }], hasPlainTables);
  return changeSetOf(itemAt(deltasOf(model, pairs), 0));
}
