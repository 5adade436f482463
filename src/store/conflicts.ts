// The errors for a root that is missing, or at another version.
import { NotFoundError, OptimisticLockError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { draftId, type IdCells } from "../query/ids.ts";
import type { Keyed } from "../rows/keys.ts";
import { labelOf } from "../rows/messages.ts";
import { cellAt } from "../rows/row.ts";
import { rootRaw, type Snapshot } from "../rows/snapshot.ts";
import type { Context } from "./context.ts";
import { fetchByIds } from "./load.ts";

export type Verb = "save" | "delete" | "restore";

/** Without `id`, the caller's id was one that no row can have. */
export function notFound({ root }: Model, id: IdCells | undefined): NotFoundError {
  const which = id?.join("/") ?? "by a malformed id";
  return new NotFoundError(
    `Cannot find ${root.name} ${which}: no such aggregate is stored; use findById() if it may be missing`,
  );
}

/** Why a write of the root cannot go ahead on what is stored, if it cannot. */
export function conflictOf(
  { version }: Model,
  verb: Verb,
  root: Keyed,
  stored: Snapshot | undefined,
  options?: ErrorOptions,
): Error | undefined {
  const failed = `Cannot ${verb} ${labelOf(root)}`;
  if (!stored) {
    const remedy = verb === "save" ? "to create it, use insert() or upsert()" : "reload it";
    const message = `${failed}: it is not in the database; ${remedy}`;
    return version ? new OptimisticLockError(message, options) : new NotFoundError(message);
  }
  if (!version) return undefined;
  const expected = cellAt(root.cells, version.column);
  const found = cellAt(rootRaw(stored), version.column);
  if (String(expected) === String(found)) return undefined;
  const remedy = "reload it or use modify(), and after a save use the value that save() returned";
  return new OptimisticLockError(
    `${failed}: it is at version ${found} in the database, not ${expected ?? "new"}; ${remedy}`,
    options,
  );
}

/**
 * What is stored of some roots: their ids and versions, or with `whole` all. It is `undefined` if that cannot be read
 * any more.
 */
export async function peek(
  context: Context,
  model: Model,
  roots: readonly Keyed[],
  { whole = false } = {},
): Promise<(Snapshot | undefined)[] | undefined> {
  const selection = { ids: roots.map((root) => draftId(context.dialect, root)), withDeleted: true };
  try {
    const version = model.version ? [model.version] : [];
    return await fetchByIds(context, model, selection, { only: whole ? undefined : version });
  } catch {
    return undefined;
  }
}

/** The error for roots that other SQL has changed without raising their versions, or that have no version. */
export function changedError(model: Model, verb: Verb, roots: readonly Keyed[], cause?: unknown): Error {
  const remedy = verb === "save" ? "reload it or use modify()" : "reload it";
  const message = `Cannot ${verb} ${labelOfAll(model, roots)}: its rows have changed since they were read; ${remedy}`;
  return new OptimisticLockError(message, cause === undefined ? {} : { cause });
}

/** A single root's label, or else their table's name. */
export function labelOfAll({ root }: Model, roots: readonly Keyed[]): string {
  const [first] = roots;
  return first && roots.length === 1 ? labelOf(first) : root.name;
}

/** Why the first of some roots that is gone, or at another version, cannot be written. */
export function firstConflict(
  model: Model,
  verb: Verb,
  roots: readonly Keyed[],
  stored: readonly (Snapshot | undefined)[],
  cause: unknown,
): Error | undefined {
  return roots.map((root, i) => conflictOf(model, verb, root, stored[i], { cause })).find((conflict) => conflict);
}
