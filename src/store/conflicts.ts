// The errors of a write that finds its root missing or at another version.
import { NotFoundError, OptimisticLockError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { idValues } from "../query/argument.ts";
import { labelOf, type Row } from "../rows/row.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import type { Context } from "./context.ts";
import { fetchByIds } from "./load.ts";

function storedVersion({ version }: Model, snapshot: Snapshot): Cell {
  return JSON.parse(snapshot[0]!)[version!.column.at];
}

/** Why a write of the root cannot go ahead on what is stored, if it cannot. */
export function conflictOf(
  model: Model,
  verb: string,
  root: Row,
  stored: Snapshot | undefined,
  options?: ErrorOptions,
): Error | undefined {
  const failed = `Cannot ${verb} ${labelOf(root)}`, version = model.version && root.cells[model.version.column.at];
  if (!stored) {
    const message = `${failed}: it is not in the database${
      verb === "save" ? "; to create it, use insert() or upsert()" : "; reload it"
    }`;
    return model.version ? new OptimisticLockError(message, options) : new NotFoundError(message);
  }
  if (!model.version || String(version) === String(storedVersion(model, stored))) return undefined;
  return new OptimisticLockError(
    `${failed}: it is at version ${storedVersion(model, stored)} in the database, not ${
      version ?? "new"
    }; reload it or use ` +
      `modify(), and after a save use the value that save() returned`,
    options,
  );
}

/** What is stored of the roots' own rows, as far as that can still be read. */
export async function peek(
  context: Context,
  model: Model,
  roots: readonly Row[],
): Promise<(Snapshot | undefined)[] | undefined> {
  const selection = { ids: roots.map((root) => idValues(context.dialect, root)), withDeleted: true };
  return await fetchByIds(context, model, selection, { only: model.version ? [model.version] : [] }).catch(() =>
    undefined
  );
}

/** A batch can only tell that some row was missed. With `explain`, a second query finds out which, and why. */
export async function missed(
  context: Context,
  model: Model,
  verb: string,
  roots: readonly Row[],
  cause: unknown,
  explain = true,
): Promise<Error> {
  const stored = explain ? await peek(context, model, roots) : undefined;
  const found = stored &&
    roots.map((root, i) => conflictOf(model, verb, root, stored[i], { cause })).find((error) => error);
  return found ?? new OptimisticLockError(
    `Cannot ${verb} ${
      roots.length === 1 ? labelOf(roots[0]!) : model.root.name
    }: its rows have changed since they were read; reload it or use modify()`,
    { cause },
  );
}
