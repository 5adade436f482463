// Finds what is stored of the aggregates that a save updates: a known baseline, or a fresh read.
import { refuse } from "../changes/match.ts";
import { OptimisticLockError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { idValues } from "../query/argument.ts";
import { isDeleted } from "../query/select.ts";
import { rootOf } from "../rows/baseline.ts";
import { hasId, keyOf, labelOf } from "../rows/row.ts";
import { readColumns, type Snapshot } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import { conflictOf } from "./conflicts.ts";
import { type Context, recall } from "./context.ts";
import { checkOnce, type Item } from "./drafts.ts";
import { fetchByIds } from "./load.ts";
import type { Save } from "./saves.ts";

/** Whether two snapshots hold the same rows, whatever their order, in the columns that a save can write. */
function same(model: Model, a: Snapshot, b: Snapshot): boolean {
  const rows = (snapshot: Snapshot, at: number) => {
    const table = model.tables[at]!, parsed = JSON.parse(snapshot[at]!);
    const columns = (at ? parsed : parsed.map((cell: Cell) => [cell])).filter((_: unknown, i: number) =>
      readColumns(table)[i]?.write !== "never"
    );
    return ((columns[0] ?? []) as Cell[]).map((_, i) => JSON.stringify(columns.map((cells: Cell[]) => cells[i]))).sort()
      .join();
  };
  return model.tables.every(({ at }) => a[at] === b[at] || rows(a, at) === rows(b, at));
}

/** The baseline that the store already has for an item, if it is of the same id and version. */
function knownSnapshot(
  context: Context,
  { model, options, modify }: Save,
  { argument, root }: Item,
): Snapshot | undefined {
  const { version, root: { id } } = model;
  const snapshot = modify?.snapshot ?? recall(context, model, options?.baseline) ?? recall(context, model, argument);
  const stored = snapshot && rootOf(model, snapshot);
  if (stored && modify) {
    // `change` may return a draft that has neither.
    const missing = [...hasId(root) ? [] : id, ...version?.columns ?? []];
    for (const { at } of missing) root.cells[at] ??= stored.cells[at];
    if (keyOf(root.cells, id) !== keyOf(stored.cells, id)) {
      refuse(root, id[0]!.field, "modify() cannot change the id; insert a new aggregate");
    }
  }
  if (!hasId(root)) refuse(root, id[0]!.field, "an update needs the id; give it, or use insert()");
  if (!version) return undefined;
  const { at, field } = version.column;
  if ((root.cells[at] ?? null) === null) {
    refuse(root, field, "an update needs the version that was loaded; give it, or use modify()");
  }
  return stored && keyOf(stored.cells, id) === keyOf(root.cells, id) && stored.cells[at] === root.cells[at]
    ? snapshot
    : undefined;
}

/** What is stored of each item that is not new. Without a version, it is read under the root's lock. */
export async function snapshotsOf(
  context: Context,
  save: Save,
  items: readonly Item[],
  locks: boolean,
): Promise<(Snapshot | undefined)[]> {
  const { model, modify } = save, { dialect } = context;
  const snapshots = items.map((item) => item.action === "insert" ? undefined : knownSnapshot(context, save, item));
  const unknown = items.flatMap(({ action }, i) => action === "insert" || snapshots[i] ? [] : [i]);
  if (!unknown.length) return snapshots;
  const ids = unknown.map((i) => idValues(dialect, items[i]!.root));
  const fresh = await fetchByIds(context, model, { ids, withDeleted: true }, { lock: locks ? "write" : undefined });
  unknown.forEach((i, n) => {
    const { root, action } = items[i]!, stored = snapshots[i] = fresh[n];
    if (action === "either") return;
    if (modify && !model.version && !(stored && same(model, stored, modify.snapshot))) {
      modify.raced = true;
      throw new OptimisticLockError(
        `Cannot modify ${labelOf(root)}: another writer changed it each time; raise "retries"`,
      );
    }
    // With no version to tell, a copy from before a soft delete would bring the aggregate back.
    const gone = stored && model.softDelete && !model.version &&
      isDeleted(dialect, model, rootOf(model, stored).cells) &&
      !isDeleted(dialect, model, root.cells);
    const conflict = conflictOf(model, "save", root, gone ? undefined : stored);
    if (conflict) throw conflict;
  });
  // A collation may take two spellings for one id.
  const seen = new Set<unknown>();
  snapshots.forEach((snapshot, i) => snapshot && checkOnce(seen, items[i]!.root, JSON.parse(snapshot[0]!)));
  return snapshots;
}
