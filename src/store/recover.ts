// What a save does after a setback: try again in another way, or find the error that explains it.
import { ConstraintError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { hasId } from "../rows/keys.ts";
import { sameContent } from "../rows/snapshot.ts";
import { Stopped } from "../transactions/failures.ts";
import { changedError, conflictOf, firstConflict, labelOfAll, peek } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { learn, learnConstraints, learnNextSieve, learntOf } from "./learning.ts";
import { afterRefusal, withTangled } from "./refusals.ts";
import type { Attempt, FailedSave, Save } from "./save_call.ts";
import { explained, type Setback, swallowedError } from "./setbacks.ts";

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
  { error, changes, schedule }: FailedSave,
): Promise<Again | Conflict> {
  const { model, loaded } = call;
  const { cause } = error;
  if (last.isCareful) {
    const failed = `Cannot ${loaded ? "modify" : "save"} ${labelOfAll(model, changes.map(({ delta }) => delta.root))}`;
    if (schedule?.hasUnbrokenCycle) {
      const cut = new ConstraintError("foreignKey", `${failed}: a foreign key's action changed a row ahead of it`, {
        cause,
      });
      throw withTangled(cut, schedule);
    }
    throw error instanceof Stopped ? swallowedError(failed, cause) : error;
  }
  const roots = changes.flatMap(({ delta }) => delta.root.stored ?? []);
  // Under the lock there was no rival. Otherwise `modify` finds out by loading again.
  if (roots.length && !last.locks) {
    if (call.reloads) return { outcome: "miss", error: changedError(model, "save", roots, cause) };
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
 * Whether an upsert tried to insert a root that is there. Without a version it has lost a race to insert, and can
 * update instead. With one, its draft has come without the stored version, which is a conflict.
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

/** Learns what a stop has shown, and gives what else the next attempt has to change. */
async function afterStop(
  context: Context,
  model: Model,
  last: Attempt,
  { outcome, error }: Setback,
): Promise<Partial<Attempt>> {
  if (outcome === "deferral" && !last.keepsDeferral) return { keepsDeferral: true };
  if (outcome === "hidden" && learnNextSieve(context, model, last.learnt.sieve)) return {};
  if (outcome === "defaults" && !last.learnt.hasDefaults) {
    learn(context, model, { hasDefaults: true });
    return {};
  }
  if (outcome === "actions" && !last.isStrict) {
    await learnConstraints(context, model);
    return { isStrict: true };
  }
  throw explained(model, error);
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
    if (canUpdate && attempts <= MAX_RACES) return again(context, call, last);
    return again(context, call, last, await afterRefusal(context, model, last, failed));
  }
  return again(context, call, last, await afterStop(context, model, last, failed));
}
