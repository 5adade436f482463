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

/** The ids and versions that are stored of some roots, or `undefined` if that cannot be read any more. */
export async function peek(
  context: Context,
  model: Model,
  roots: readonly Keyed[],
): Promise<(Snapshot | undefined)[] | undefined> {
  const selection = { ids: roots.map((root) => draftId(context.dialect, root)), withDeleted: true };
  try {
    return await fetchByIds(context, model, selection, { only: model.version ? [model.version] : [] });
  } catch {
    return undefined;
  }
}

/** The error for a batch that missed a row. The batch cannot tell which, or why. */
export function missError(model: Model, verb: Verb, roots: readonly Keyed[], cause: unknown): Error {
  const [first] = roots;
  const label = first && roots.length === 1 ? labelOf(first) : model.root.name;
  return new OptimisticLockError(
    `Cannot ${verb} ${label}: its rows have changed since they were read; reload it or use modify()`,
    { cause },
  );
}

/** The same, after a second query to find out whether a root is gone or at another version. */
export async function explainMiss(
  context: Context,
  model: Model,
  verb: Verb,
  roots: readonly Keyed[],
  cause: unknown,
): Promise<Error> {
  const stored = await peek(context, model, roots);
  const conflicts = stored ? roots.map((root, i) => conflictOf(model, verb, root, stored[i], { cause })) : [];
  return conflicts.find((conflict) => conflict) ?? missError(model, verb, roots, cause);
}
