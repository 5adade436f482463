// A delete, from top to bottom: its first read if it needs one, its hooks and events, and one batch.
import { type Moment, timeCell } from "../changes/audit.ts";
import { itemAt } from "../collections.ts";
import { ConstraintError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { distinctIds, draftId, hasSought, storedId, usualIds } from "../query/ids.ts";
import { checkLockable, checkRoots, checkUsualIds, lockRoots } from "../query/lock.ts";
import { deletedCell } from "../query/soft_delete.ts";
import { baselineRows } from "../rows/baseline.ts";
import { type BaselineRow, cellAt } from "../rows/row.ts";
import type { Statement } from "../seam/statement.ts";
import { Stopped } from "../transactions/failures.ts";
import {
  type AggregateWrite,
  checkMarked,
  checkNoTriggers,
  countStatement,
  deleteAggregates,
  markAggregates,
} from "../write/delete_aggregates.ts";
import { deleteOrder, isSameOrder } from "../write/delete_order.ts";
import type { Owners } from "../write/owners.ts";
import { changedError, firstConflict, labelOfAll, peek } from "./conflicts.ts";
import { type Context, momentOf, validates } from "./context.ts";
import { type Copies, copyOf } from "./copy.ts";
import {
  type DeleteCall,
  type Deletion,
  deletionOf,
  type Doomed,
  hasDeleteHooks,
  repeatsFilter,
  rootIfAggregate,
  withLearnt,
} from "./delete_call.ts";
import { heldWhenCopied, outboxStatements, type Pulled, pullEvents } from "./events.ts";
import { hooksOf, runHooks } from "./hooks.ts";
import { learnConstraints, learnNextSieve } from "./learning.ts";
import { fetchList, ID_ONLY, materialize } from "./load.ts";
import { perform, type Written } from "./perform.ts";
import { explained, sendBatch, type Setback, swallowedError } from "./setbacks.ts";

interface Deleted extends Written {
  readonly count: number;
}

/** Deletes, and gives the number of aggregates that were there to delete. */
export async function remove(context: Context, call: DeleteCall): Promise<number> {
  const { model, single } = call;
  const deletion = deletionOf(context, call);
  if (deletion.selection.ids?.length === 0) return 0;

  let planned = deletion;
  for (;;) {
    const frame = { model, afterHook: "afterDelete", locks: !!planned.firstRead, single } as const;
    const result = await perform<Deleted, Setback>(context, frame, (inner) => write(inner, planned));
    if (result.outcome === "written") return result.count;
    planned = await replanned(context, planned, result);
  }
}

/** The deletion to try after a setback. It throws if nothing new has been learnt. */
async function replanned(context: Context, deletion: Deletion, { outcome, error }: Setback): Promise<Deletion> {
  const { model, given, learnt } = deletion;
  if (outcome === "triggers") return { ...deletion, firstRead: "ids" };
  if (outcome === "hidden" && learnNextSieve(context, model, learnt.sieve)) return withLearnt(context, deletion);
  if (error instanceof ConstraintError && !deletion.isSoft && model.tables.length > 1) {
    await learnConstraints(context, model);
    const next = withLearnt(context, deletion);
    if (!isSameOrder(deleteOrder(model, learnt.constraints), deleteOrder(model, next.learnt.constraints))) return next;
  }
  if (outcome !== "miss" || !(error instanceof Stopped)) throw explained(model, error);
  // A root may be spelt otherwise than expected. Or once it is gone, its id may lead to another that loads with it,
  // which the last check takes for a survivor.
  if (!deletion.firstRead && hasSought(deletion.selection.ids ?? [])) return { ...deletion, firstRead: "ids" };

  const roots = given.map(({ root }) => root);
  const stored = model.version ? await peek(context, model, roots) : [];
  if (!stored) throw changedError(model, "delete", roots, error.cause);
  const conflict = model.version && firstConflict(model, "delete", roots, stored, error.cause);
  throw conflict ?? swallowedError(`Cannot delete ${labelOfAll(model, roots)}`, error.cause);
}

/** One attempt: read what is needed, tell the hooks, and send the batch. */
async function write(context: Context, deletion: Deletion): Promise<Deleted | Setback> {
  const { model, given, selection, firstRead } = deletion;
  const fetch = { lock: "update", isForWrite: true, only: firstRead === "ids" ? ID_ONLY : undefined } as const;
  const snapshots = firstRead ? await fetchList(context, model, selection, {}, fetch) : [];
  const roots = snapshots.map((snapshot) => baselineRows(model, snapshot, validates(context, model)));
  const loaded = firstRead === "aggregates" ? await materialize(context, model, snapshots) : [];
  const doomed = given.length ? given : loaded.map((aggregate, i) => ({ aggregate, root: itemAt(roots, i) }));
  const announced = await announce(context, deletion, doomed);

  const moment = momentOf(context);
  const { guards, writes } = statementsOf(context, deletion, roots, moment);
  const outbox = outboxStatements(
    context,
    announced.map(({ root, pulled }) => ({ root, events: pulled.events })),
    moment,
  );
  const sent = await sendBatch(context, [...guards, ...writes, ...outbox]);
  if (sent.outcome !== "sent") return sent;
  return {
    outcome: "written",
    count: firstRead ? roots.length : Number(itemAt(sent.results, guards.length - 1).rows[0]?.[0]),
    aggregates: announced.map(({ root, pulled }) => ({ pulled, root: () => root, aggregate: () => pulled.draft })),
  };
}

/** Runs `beforeDelete`, and pulls the events. Hooks get copies of the aggregates that the caller passed. */
async function announce(
  context: Context,
  { model, given }: Deletion,
  doomed: readonly Doomed[],
): Promise<{ readonly root: BaselineRow; readonly pulled: Pulled }[]> {
  const hooks = hooksOf(context, model, "beforeDelete");
  const needsCopies = given.length > 0 && hasDeleteHooks(context, model);
  const announced = [];
  for (const { aggregate: argument, root } of doomed) {
    const copies: Copies | undefined = needsCopies ? new Map() : undefined;
    const draft = copies ? copyOf(argument, copies) : argument;
    const copied = heldWhenCopied(model, argument, draft);
    if (hooks) await runHooks(context, model, hooks, draft);
    announced.push({ root, pulled: pullEvents(context, model, { argument, draft, root, copies, copied }) });
  }
  return announced;
}

/** The statements that hold the roots still while they are deleted, and how the later ones find those roots. */
function guardOf(
  context: Context,
  deletion: Deletion,
  roots: readonly BaselineRow[],
): { readonly statements: readonly Statement[]; readonly owners: Owners } {
  const { dialect } = context;
  const { model, given, selection, firstRead } = deletion;
  const { version } = model;
  const { ids = [] } = selection;
  // The last check would search for every id, as all are missing by then. So the first attempt goes by their usual
  // spelling, unless a second one would run hooks again.
  const expectsUsual = !firstRead && hasSought(ids) && !hasDeleteHooks(context, model);
  const expected = expectsUsual ? { ...selection, ids: usualIds(ids) } : selection;
  const owners = firstRead ? { storedIds: roots.map(storedId) } : { selection: expected };
  if (given.length && version) {
    const drafts = given.map(({ root }) => draftId(dialect, root));
    const versions = given.map(({ root }) => cellAt(root.cells, version.column));
    const checked = { ids: expectsUsual ? usualIds(drafts) : drafts, versions, withDeleted: true };
    return { statements: [checkRoots(dialect, model, checked, "update")], owners };
  }
  // With locks, the statements go by the roots that were locked.
  if (expectsUsual && !dialect.locks) {
    return { statements: [checkUsualIds(dialect, model, { ...selection, ids })], owners };
  }
  if (firstRead) return { statements: [], owners };
  // A filter that is run again for each table would find other roots if a trigger changed them in between.
  if (repeatsFilter(context, deletion)) return { statements: [checkNoTriggers(dialect, model)], owners };
  const locked = lockRoots(dialect, model, "update", selection);
  const statements = [...locked.statements, ...checkLockable(dialect, model, selection)];
  return { statements, owners: { selection: locked.selection } };
}

/** Unless the roots were read first, the last of the guards counts them. */
function statementsOf(
  context: Context,
  deletion: Deletion,
  roots: readonly BaselineRow[],
  moment: Moment,
): { readonly guards: readonly Statement[]; readonly writes: readonly Statement[] } {
  const { dialect } = context;
  const { model, isSoft, firstRead, learnt } = deletion;
  const { softDelete } = model;
  const { statements, owners } = guardOf(context, deletion, roots);
  if (firstRead && !roots.length) return { guards: statements, writes: [] };
  const target: AggregateWrite = { ...learnt, dialect, model, owners, roots };
  const guards = firstRead ? statements : [...statements, countStatement(target)];
  if (!isSoft || !softDelete) return { guards, writes: deleteAggregates(target) };
  const mark = deletedCell(dialect, softDelete) ?? timeCell(softDelete.shape, moment.now);
  return {
    guards,
    writes: [...markAggregates(target, softDelete.shape.column, mark, moment), checkMarked(target, softDelete)],
  };
}

/** Removes an aggregate's rows, whether or not it is soft-deleted, and tells whether they were there. */
export async function purge(context: Context, model: Model, given: unknown): Promise<boolean> {
  const target = rootIfAggregate(model, given)
    ? { aggregates: [given] }
    : { selection: { ids: distinctIds(context.dialect, model, [given]) } };
  return await remove(context, { model, target, single: true, purge: true }) > 0;
}
