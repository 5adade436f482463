// What a save does after a setback: try again in another way, or find the error that explains it.
import { type Delta, sizeOf } from "../changes/delta.ts";
import { groupBy } from "../collections.ts";
import { ConstraintError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { hasId } from "../rows/keys.ts";
import { sameContent } from "../rows/snapshot.ts";
import { Stopped } from "../transactions/failures.ts";
import type { Schedule } from "../write/schedule.ts";
import { workOf } from "../write/work.ts";
import { changedError, conflictOf, firstConflict, labelOfAll, peek } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { learn, learnConstraints, learntOf } from "./learning.ts";
import { orderWrites } from "./ordering.ts";
import { type Attempt, type DraftChange, type Save, strategyFor } from "./save_call.ts";
import { explained, type Setback, swallowedError } from "./setbacks.ts";

export interface FailedSave extends Setback {
  /** What it tried to write, and in what order if not the plain one. */
  readonly changes: readonly DraftChange[];
  readonly schedule?: Schedule | undefined;
}

/** A rival may have got in first. Only `modify` is told of it this way, since only `modify` can load and try again. */
export interface Conflict {
  readonly outcome: "miss" | "overtaken";
  readonly error: Error;
}

interface Again {
  readonly outcome: "again";
  readonly attempt: Attempt;
}

/** How often an upsert may lose the race to insert. */
const MAX_RACES = 5;
/** How many sets of temporary values are tried. */
const MAX_DETOURS = 8;

function again(context: Context, { model }: Save, last: Attempt, changes: Partial<Attempt> = {}): Again {
  return { outcome: "again", attempt: { ...last, learnt: learntOf(context, model), ...changes } };
}

/** A miss that is the save's own doing may come from a foreign key's action, so the constraints are read for it too. */
export async function carefulAttempt(context: Context, model: Model, last: Attempt): Promise<Attempt> {
  await learnConstraints(context, model);
  return { ...last, learnt: learntOf(context, model), locks: true, isCareful: true, isStrict: true };
}

/** A batch can only tell that it missed some row. A second query finds out whether a rival explains that. */
async function afterMiss(
  context: Context,
  call: Save,
  last: Attempt,
  { error, changes }: FailedSave,
): Promise<Again | Conflict> {
  const { model, loaded } = call;
  const { cause } = error;
  if (last.isCareful) {
    const failed = `Cannot ${loaded ? "modify" : "save"} ${labelOfAll(model, changes.map(({ delta }) => delta.root))}`;
    throw error instanceof Stopped ? swallowedError(failed, cause) : error;
  }
  const roots = changes.flatMap(({ delta }) => delta.root.stored ?? []);
  // Under the lock there was no rival. Otherwise `modify` finds out by loading again.
  if (roots.length && !last.locks) {
    if (loaded) return { outcome: "miss", error: changedError(model, "save", roots, cause) };
    const baselines = changes.flatMap(({ before }) => before ? [before.snapshot] : []);
    const stored = await peek(context, model, roots, { whole: true });
    const isSame = baselines.every((baseline, i) => stored?.[i] && sameContent(model.tables, baseline, stored[i]));
    if (!isSame) {
      throw (stored && firstConflict(model, "save", roots, stored, cause)) ?? changedError(model, "save", roots, cause);
    }
  }
  return { outcome: "again", attempt: await carefulAttempt(context, model, last) };
}

/**
 * Whether an upsert tried to insert a root that is there. Without a version it has lost a race to insert, and can update
 * instead. With one, its draft has come without the stored version, which is a conflict.
 */
async function lostRaceToInsert(
  context: Context,
  { model, intent }: Save,
  { error, changes: [change] }: FailedSave,
): Promise<boolean> {
  const isDuplicate = error instanceof ConstraintError && error.kind === "unique";
  if (!isDuplicate || intent !== "upsert" || !change || change.before || !hasId(change.delta.root)) return false;
  const { table, cells } = change.delta.root;
  const [stored] = await peek(context, model, [{ table, cells }]) ?? [];
  if (!stored) return false;
  if (!model.version) return change.draft.action === "either";
  throw conflictOf(model, "save", { table, cells: cells.with(model.version.column.at, null) }, stored);
}

/** Whether the order of the writes could be what broke a constraint. Most duplicates are plain duplicates. */
function mayBeOrder({ kind }: ConstraintError, deltas: readonly Delta[]): boolean {
  const work = workOf(deltas);
  const removals = [...work.deletes, ...work.vacated];
  if (kind === "foreignKey") return sizeOf(work) > 1;
  // A foreign key's action may have set a column to NULL before its update.
  if (kind !== "unique") return removals.length > 0 && work.updates.length > 0;
  const byTable = groupBy([...removals, ...work.updates, ...work.inserts], ({ table }) => table.name);
  return [...removals, ...work.updates].some(({ table }) => (byTable.get(table.name)?.length ?? 0) > 1);
}

/** The refusal, with the names of the constraints that no order satisfies. */
function withTangled(error: Error, schedule: Schedule | undefined): Error {
  if (!schedule?.tangled.length) return error;
  const names = schedule.tangled.join(" and ");
  const remedy = "save in two steps, or make a column nullable or the constraint deferred";
  const message = `${error.message}. The writes of this save wait for each other under ${names}; ${remedy}`;
  // Whatever refuses a made-up value, what stands in the way is the unique index that it was made up for.
  const kind = error instanceof ConstraintError && !schedule.hasMadeUpValues ? error.kind : "unique";
  return new ConstraintError(kind, message, { cause: error.cause });
}

async function afterRefusal(context: Context, call: Save, last: Attempt, failed: FailedSave): Promise<Again> {
  const { model } = call;
  const { error, schedule } = failed;
  const deltas = failed.changes.map(({ delta }) => delta);
  if (!last.isStrict && error instanceof ConstraintError && mayBeOrder(error, deltas)) {
    await learnConstraints(context, model);
    const next = again(context, call, last, { isStrict: true });
    const isReinsert = deltas.some(({ strategy }) => strategy === "reinsert");
    if (isReinsert && strategyFor("reinsert", next.attempt.learnt) === "diff") return next;
    if ((await orderWrites(context, model, deltas, next.attempt)).schedule) return next;
  }
  if (schedule?.hasAlternatives && last.detoursTried + 1 < MAX_DETOURS) {
    return again(context, call, last, { detoursTried: last.detoursTried + 1 });
  }
  throw withTangled(error, schedule);
}

/** Throws unless the save is to be tried again, or is a `modify` that may have met a rival. */
export async function recover(
  context: Context,
  call: Save,
  last: Attempt,
  failed: FailedSave,
  attempts: number,
): Promise<Again | Conflict> {
  const { model } = call;
  const { outcome, error } = failed;
  if (outcome === "overtaken") return { outcome, error };
  if (outcome === "miss") return await afterMiss(context, call, last, failed);
  if (outcome === "refused") {
    const canUpdate = await lostRaceToInsert(context, call, failed);
    return canUpdate && attempts <= MAX_RACES
      ? again(context, call, last)
      : await afterRefusal(context, call, last, failed);
  }
  if (outcome === "defaults" && !last.learnt.hasDefaults) learn(context, model, { hasDefaults: true });
  else if (outcome === "hidden" && !last.learnt.hidesRows) learn(context, model, { hidesRows: true });
  else throw explained(model, error);
  return again(context, call, last);
}
