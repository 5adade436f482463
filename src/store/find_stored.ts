// Finds what is stored of the aggregates that a save updates: a snapshot that the store remembers, or a fresh read.
import { NotFoundError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { draftId } from "../query/ids.ts";
import { isDeleted } from "../query/soft_delete.ts";
import { rootCells } from "../rows/baseline.ts";
import { hasId, idKey, keyOf } from "../rows/keys.ts";
import { cannotSave, labelOf } from "../rows/messages.ts";
import { cellAt, type DraftRow } from "../rows/row.ts";
import { rootRaw, sameContent, type Snapshot } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import { conflictOf } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { checkOnce, type Prepared } from "./drafts.ts";
import { fetchByIds } from "./load.ts";
import { recall } from "./remembered.ts";
import type { Save } from "./save_call.ts";

function checkUpdatable({ root: { id }, version }: Model, root: DraftRow): void {
  if (!hasId(root)) cannotSave(root, id[0].field, "an update needs the id; give it, or use insert()");
  if (version && cellAt(root.cells, version.column) === null) {
    cannotSave(root, version.column.field, "an update needs the version that was loaded; give it, or use modify()");
  }
}

/** A snapshot of the draft's id and version, if the store has one. Without a version, none can be trusted. */
function knownSnapshot(
  context: Context,
  { model, loaded, options }: Save,
  { root, argument }: Prepared,
): Snapshot | undefined {
  if (!model.version) return undefined;
  const snapshot = loaded ?? recall(context, model, options?.baseline) ?? recall(context, model, argument);
  if (!snapshot) return undefined;
  const { at } = model.version.column;
  const stored = rootCells(model, snapshot);
  return keyOf(stored, model.root.id) === idKey(root) && stored[at] === root.cells[at] ? snapshot : undefined;
}

/** What is stored of each draft's aggregate. */
export interface DraftAndStored {
  readonly draft: Prepared;
  /** It is `undefined` for an insert, and for an aggregate that is not there. */
  readonly snapshot: Snapshot | undefined;
  /** Whether the snapshot was read for this save, and so is yet to be checked against the draft. */
  readonly isFresh: boolean;
  /** For a fresh one, the snapshot that the draft was made from, if that is known. */
  readonly expected?: Snapshot | undefined;
}

/** Reads, in one query, the snapshots that are not known. With `locks`, it locks the roots and reads them all. */
export async function findSnapshots(
  context: Context,
  call: Save,
  drafts: readonly Prepared[],
  locks: boolean,
): Promise<DraftAndStored[]> {
  const { model } = call;
  const recalled = drafts.map((draft): DraftAndStored => {
    if (draft.action === "insert") return { draft, snapshot: undefined, isFresh: false };
    checkUpdatable(model, draft.root);
    const snapshot = knownSnapshot(context, call, draft);
    if (snapshot && !locks) return { draft, snapshot, isFresh: false };
    return { draft, snapshot: undefined, isFresh: true, expected: model.version ? snapshot : call.loaded };
  });
  const unknown = recalled.filter(({ isFresh }) => isFresh);
  if (!unknown.length) return recalled;

  const ids = unknown.map(({ draft }) => draftId(context.dialect, draft.root));
  const snapshots = await fetchByIds(
    context,
    model,
    { ids, withDeleted: true },
    locks ? { lock: "write", isForWrite: true } : {},
  );
  const read = new Map(unknown.map((each, i) => [each, snapshots[i]]));
  return recalled.map((each) => each.isFresh ? { ...each, snapshot: read.get(each) } : each);
}

/** The first draft whose aggregate, as it was read under the lock, is not the one that the draft was made from. */
export function findOvertaken({ tables }: Model, found: readonly DraftAndStored[]): Prepared | undefined {
  return found.find(({ expected, snapshot }) => expected && !(snapshot && sameContent(tables, snapshot, expected)))
    ?.draft;
}

/** With no version to tell, a copy from before a soft delete would bring the aggregate back. */
function wouldRevive({ dialect }: Context, model: Model, root: DraftRow, snapshot: Snapshot): boolean {
  const { softDelete, version } = model;
  if (!softDelete || version) return false;
  return isDeleted(dialect, softDelete, rootCells(model, snapshot)) && !isDeleted(dialect, softDelete, root.cells);
}

/** Refuses an update of an aggregate that the fresh read found missing or at another version, or found twice. */
export function checkFound(context: Context, model: Model, found: readonly DraftAndStored[]): void {
  const fresh = found.filter(({ isFresh }) => isFresh);
  if (!fresh.length) return;
  for (const { draft: { action, root }, snapshot } of fresh) {
    if (snapshot && wouldRevive(context, model, root, snapshot)) {
      throw new NotFoundError(`Cannot save ${labelOf(root)}: it has been deleted; to bring it back, use restore()`);
    }
    const conflict = action !== "either" && conflictOf(model, "save", root, snapshot);
    if (conflict) throw conflict;
  }
  // A collation may take two spellings for one id, which only the stored ids show.
  const ids = new Set<Cell>();
  for (const { draft, snapshot } of found) if (snapshot) checkOnce(model, ids, draft.root, rootRaw(snapshot));
}
