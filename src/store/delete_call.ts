// One call of a deleting method: which aggregates it is about, and what it has to read before it can write.
import { isObject, itemAt } from "../collections.ts";
import { invalid } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { draftId } from "../query/ids.ts";
import { looksBeyondRoot, type Selection } from "../query/selection.ts";
import { cellsOf, fieldsOf } from "../rows/draft_rows.ts";
import { idKey } from "../rows/keys.ts";
import { type BaselineRow, loneRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { hasInnerKeys } from "../write/constraints.ts";
import { hasCustomDelete } from "../write/delete_aggregates.ts";
import type { Context, Learnt } from "./context.ts";
import { hooksOf } from "./hooks.ts";
import { learntOf } from "./learning.ts";

/** One call of a deleting method. */
export interface DeleteCall {
  readonly model: Model;
  /** Aggregates that the caller has, whose versions are checked, or else a selection. */
  readonly target: { readonly aggregates: readonly unknown[] } | { readonly selection: Selection };
  /** Whether it is about one aggregate, and not an array of them. */
  readonly single: boolean;
  /** Removes the rows even of an aggregate with `softDelete`. */
  readonly purge?: boolean;
}

/** An aggregate that is about to be deleted. */
export interface Doomed {
  readonly aggregate: unknown;
  readonly root: BaselineRow;
}

/** What a delete has to read, under a lock, before it writes: aggregates, all their rows, or just their ids. */
type FirstRead = "aggregates" | "rows" | "ids";

export interface Deletion {
  readonly model: Model;
  /** The aggregates that the caller passed. */
  readonly given: readonly Doomed[];
  readonly selection: Selection;
  readonly isSoft: boolean;
  readonly learnt: Learnt;
  readonly firstRead: FirstRead | undefined;
}

export function deletionOf(context: Context, { model, target, purge }: DeleteCall): Deletion {
  const isSoft = !!model.softDelete && !purge;
  const aggregates = "aggregates" in target ? [...new Set(target.aggregates)] : [];
  const given = aggregates.map((aggregate) => ({ aggregate, root: givenRoot(model, aggregate) }));
  const roots = [...new Map(given.map(({ root }) => [idKey(root), root])).values()];
  const selected = "selection" in target
    ? target.selection
    : { ids: roots.map((root) => draftId(context.dialect, root)) };
  const selection = { ...selected, withDeleted: !isSoft };
  return withLearnt(context, { model, given, selection, isSoft, firstRead: undefined });
}

/** Plans a deletion by what the store has learnt so far. */
export function withLearnt(context: Context, deletion: Omit<Deletion, "learnt">): Deletion {
  const planned = { ...deletion, learnt: learntOf(context, deletion.model) };
  return { ...planned, firstRead: deletion.firstRead ?? firstReadOf(context, planned) };
}

function requiredCells(shape: Shape, value: unknown): Cell[] {
  const cells = value === undefined || value === null ? [null] : cellsOf(shape, value).map((cell) => cell ?? null);
  if (cells.includes(null)) throw new Error("it is missing; pass the aggregate as it was loaded, or use deleteById()");
  return cells;
}

/** The root of an aggregate that the caller passed. Only its id and its version have to be valid. */
function givenRoot(model: Model, aggregate: unknown): BaselineRow {
  const { root, idFields, version } = model;
  const fields = fieldsOf(model, aggregate);
  const cells: Cell[] = root.columns.map(() => null);
  for (const shape of version ? [...idFields, version] : idFields) {
    try {
      const own = requiredCells(shape, fields[shape.name]);
      for (const [i, { at }] of shape.columns.entries()) cells[at] = itemAt(own, i);
    } catch (error) {
      throw invalid(`Cannot delete ${root.name}`, [shape.name], error);
    }
  }
  return loneRow(root, cells);
}

export function hasDeleteHooks(context: Context, model: Model): boolean {
  return !!(hooksOf(context, model, "beforeDelete") ?? hooksOf(context, model, "afterDelete"));
}

/** Without row locks there is no way to remember which roots a filter found, so it is run again for each table. */
export function repeatsFilter(
  { dialect }: Context,
  { model, selection, isSoft }: Omit<Deletion, "firstRead">,
): boolean {
  return !dialect.locks && !isSoft && selection.where !== undefined && model.tables.length > 1;
}

function firstReadOf(context: Context, deletion: Omit<Deletion, "firstRead">): FirstRead | undefined {
  const { model, given, selection, isSoft, learnt } = deletion;
  // This comes first because it also refuses a malformed filter, before a transaction is opened for it.
  const readsOthers = looksBeyondRoot(context.dialect, model, selection);
  if (!given.length && (hasDeleteHooks(context, model) || model.options.events)) return "aggregates";
  if (isSoft ? model.root.statements.update : hasCustomDelete(model)) return "rows";
  // A replaced select may look at children too, and is run again like a filter.
  if (!context.dialect.locks && !isSoft && model.root.statements.select) return "ids";
  if (!repeatsFilter(context, deletion)) return undefined;
  // A filter that is run again would find other roots once children are gone, or references to them set to NULL.
  return readsOthers || hasInnerKeys(learnt.constraints) ? "ids" : undefined;
}

/** An aggregate is what holds a valid id, and a version if there is one. Anything else is taken for an id. */
export function rootIfAggregate(model: Model, target: unknown): BaselineRow | undefined {
  try {
    return isObject(target) ? givenRoot(model, target) : undefined;
  } catch {
    return undefined;
  }
}
