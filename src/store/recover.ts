// What a save does after a setback: try again, or find the error that explains it.
import { hasId } from "../rows/keys.ts";
import { conflictOf, explainMiss, missError, peek } from "./conflicts.ts";
import type { Context } from "./context.ts";
import type { Setback } from "./perform.ts";
import type { DraftChange, Save } from "./save_call.ts";

export interface FailedSave extends Setback {
  /** What it tried to write. */
  readonly changes: readonly DraftChange[];
}

/** A rival got in first. Only `modify` is told of it this way, since only `modify` can load and try again. */
export interface Conflict {
  readonly outcome: "missed" | "overtaken";
  readonly error: Error;
}

/** For each setback that another attempt can get round, the last attempt after which there is another. */
const LAST_RETRIED = { defaults: 2, duplicate: 5 };

async function afterMiss(context: Context, { model, loaded }: Save, { error, changes }: FailedSave): Promise<Conflict> {
  const roots = changes.flatMap(({ delta }) => delta.root.stored ?? []);
  if (!roots.length) throw error;
  if (loaded) return { outcome: "missed", error: missError(model, "save", roots, error.cause) };
  throw await explainMiss(context, model, "save", roots, error.cause);
}

/**
 * Whether an upsert tried to insert a root that is there. Without a version it has lost a race to insert, and can update
 * instead. With one, its draft has come without the stored version, which is a conflict.
 */
async function lostRaceToInsert(
  context: Context,
  { model, intent }: Save,
  { changes: [change] }: FailedSave,
): Promise<boolean> {
  if (intent !== "upsert" || !change || change.before || !hasId(change.delta.root)) return false;
  const { table, cells } = change.delta.root;
  const [stored] = await peek(context, model, [{ table, cells }]) ?? [];
  if (!stored) return false;
  if (!model.version) return change.draft.action === "either";
  throw conflictOf(model, "save", { table, cells: cells.with(model.version.column.at, null) }, stored);
}

/** Throws unless the save is to be tried again, or is a `modify` that met a rival. */
export async function recover(
  context: Context,
  call: Save,
  failed: FailedSave,
  attempts: number,
): Promise<{ readonly outcome: "again" } | Conflict> {
  const { outcome, error } = failed;
  if (outcome === "overtaken") return { outcome, error };
  if (outcome === "missed") return await afterMiss(context, call, failed);
  if (outcome === "defaults" && attempts <= LAST_RETRIED.defaults) {
    context.hasDefaults.add(call.model);
    return { outcome: "again" };
  }
  if (outcome === "duplicate") {
    const canUpdate = await lostRaceToInsert(context, call, failed);
    if (canUpdate && attempts <= LAST_RETRIED.duplicate) return { outcome: "again" };
  }
  throw error;
}
