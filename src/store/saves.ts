// A save, from top to bottom: drafts, baselines, deltas, one batch, and the aggregates that it leaves.
import { assemble, carryTransients } from "../changes/assemble.ts";
import { baselineOf, rootOf } from "../changes/baseline.ts";
import { type ChangeSet, changeSetOf } from "../changes/change_set.ts";
import { type Delta, deltaOf, sizeOf } from "../changes/delta.ts";
import { flatten } from "../changes/flatten.ts";
import { refuse } from "../changes/match.ts";
import { patch } from "../changes/patch.ts";
import { groupBy, hasId, keyOf, labelOf, type Row } from "../changes/row.ts";
import type { Cell } from "../changes/scalars.ts";
import { parseSnapshot, readColumns, type Snapshot } from "../changes/snapshot.ts";
import { ConstraintError, OptimisticLockError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { reinsertProblem } from "../mapping/refusals.ts";
import { idValues } from "../sql/argument.ts";
import { type Batch, newBatch } from "../sql/batch.ts";
import type { Statement } from "../sql/dialect.ts";
import { addSaves, rootId } from "../sql/save.ts";
import { isDeleted, loadStatement, triggersStatement } from "../sql/select.ts";
import { conflictOf, missed, peek } from "./conflicts.ts";
import { checkKeys, type Context, recall, remember, validates } from "./context.ts";
import { checkSize, type Intent, type Item, prepare } from "./drafts.ts";
import type { Result } from "./driver.ts";
import { addEvents, keepsEvents } from "./events.ts";
import { hooksOf, momentOf, perform, runHooks, type Written } from "./lifecycle.ts";
import { fetchByIds, inOrder } from "./load.ts";
import { Stopped } from "./scope.ts";

/** One call of a saving method. */
export interface Save {
  readonly model: Model;
  readonly intent: Intent;
  readonly single: boolean;
  readonly options: { baseline?: unknown; strategy?: unknown } | undefined;
  /** Set by `modify`: what it loaded, and whether the save lost a race, so that loading again may help. */
  readonly modify?: { readonly snapshot: Snapshot; raced: boolean };
}

function reinserts({ model, options, single }: Save): boolean {
  const { strategy = model.options.strategy ?? "diff" } = checkKeys(
    options,
    single ? "baseline strategy" : "strategy",
    "a save",
  );
  const problem = strategy === "reinsert"
    ? reinsertProblem(model.tables)
    : strategy !== "diff" && `"strategy" is "diff" or "reinsert"`;
  if (problem) throw new QueryError(`Cannot save ${model.root.name}: ${problem}`);
  return strategy === "reinsert";
}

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
async function snapshotsOf(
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
  return snapshots;
}

interface Planned {
  readonly snapshots: readonly (Snapshot | undefined)[];
  readonly deltas: readonly Delta[];
  readonly batch: Batch;
  /** The items that the last statement loads. */
  readonly reloaded: readonly number[];
}

async function planned(context: Context, save: Save, items: readonly Item[], locks: boolean): Promise<Planned> {
  const { model } = save, { dialect } = context, moment = momentOf(context), reinsert = reinserts(save);
  const snapshots = await snapshotsOf(context, save, items, locks);
  const deltas = items.map(({ root, events }, i) => {
    const before = snapshots[i] && baselineOf(model, snapshots[i], validates(context, model));
    return deltaOf(model, before, root, { moment, reinsert, touch: events.length > 0 });
  });
  checkSize(model, deltas.reduce((sum, delta) => sum + sizeOf(delta), 0));

  // The rows that one aggregate's statements give back complete its baseline, unless a trigger may have done more.
  const reloaded = deltas.flatMap((delta, i) => model.volatile || sizeOf(delta) ? [i] : []),
    first = deltas[reloaded[0]!];
  const patches = reloaded.length === 1 && !model.volatile && !!first!.before && !first!.reinsert;
  const batch = newBatch(dialect, model, patches, context.defaulted.has(model));
  addSaves(batch, deltas, locks);
  addEvents(context, batch, items, moment);
  if (reloaded.length) {
    const selection = {
      ids: reloaded.map((i) => rootId(batch, items[i]!.root)),
      withDeleted: true,
      ifTriggers: patches,
    };
    const load = loadStatement(dialect, model, selection, { extra: "ordinal" });
    batch.statements.push(patches ? { ...load, needless: { probe: triggersStatement(dialect, model) } } : load);
  }
  return { snapshots, deltas, batch, reloaded };
}

/** The stored rows of each item after the batch, and their snapshot. */
function outcomes(
  model: Model,
  { snapshots, deltas, batch, reloaded }: Planned,
  results: readonly Result[],
): [Row, Snapshot][] {
  const loaded = reloaded.length ? inOrder(model, results.at(-1)!.rows) : [],
    places = new Map(reloaded.map((i, n) => [i, n]));
  return deltas.map((delta, i) => {
    if (!places.has(i)) return [delta.before!, snapshots[i]!];
    const snapshot = loaded[places.get(i)!];
    if (snapshot) return [parseSnapshot(model, snapshot), snapshot];
    if (!batch.returning) {
      throw new QueryError(
        `Cannot read ${labelOf(delta.after)} back: no row has its id; see that triggers and statements keep it`,
      );
    }
    const written = [...groupBy(batch.returns, ([, table]) => table)].map(([table, statements]) =>
      [
        table,
        statements.flatMap(([at]) => results[at]!.rows.map((row): Cell[] => JSON.parse(row[0] as string))),
      ] as const
    );
    return patch(model, snapshots[i]!, delta, new Map(written));
  });
}

async function write(context: Context, save: Save, items: readonly Item[], locks: boolean): Promise<Written> {
  const { model } = save, plan = await planned(context, save, items, locks), { deltas, batch: { statements } } = plan;
  const hooks = hooksOf(context, model, "beforeWrite"), more = (i: number) => ({ isNew: !deltas[i]!.before });
  for (const [i, { draft }] of hooks.length ? items.entries() : []) {
    await runHooks(context, model, "beforeWrite", hooks, draft, { ...more(i), changes: changeSetOf(deltas[i]!) });
  }
  const results = statements.length ? await context.scope.write(statements) : [];
  return {
    sources: items,
    hook: "afterSave",
    more,
    aggregates: (context) =>
      outcomes(model, plan, results).map(([root, snapshot], i) => {
        const item = items[i]!;
        const keep = (value: unknown) => !keepsEvents(item, value);
        const carry = model.hasTransient
          ? (stored: unknown) => carryTransients(model.shape, item.draft, stored, keep)
          : undefined;
        const saved = assemble(model, item.root = root, validates(context, model), carry);
        remember(context, model, saved, snapshot);
        return saved;
      }),
  };
}

export async function saveAll(context: Context, save: Save, args: readonly unknown[]): Promise<unknown[]> {
  const { model, modify, intent, single } = save, items = await prepare(context, model, args, intent);
  const locks = !model.version && items.some(({ action }) => action !== "insert");
  for (let attempt = 1; items.length; attempt++) {
    try {
      return await perform(context, model, { locks, single }, (inner) => write(inner, save, items, locks));
    } catch (error) {
      const { root, action } = items[0]!, tag = error instanceof Stopped && error.tag;
      if (tag === "miss") {
        // Planning has raised the versions.
        const roots = items.flatMap(({ root }) => root.match ?? []);
        if (modify) modify.raced = true;
        throw roots.length ? await missed(context, model, "save", roots, (error as Error).cause, !modify) : error;
      }
      if (tag === "defaults" && attempt < 3) context.defaulted.add(model);
      else {
        // An upsert may have lost the race to insert, or, with a version, have come without the stored one.
        const clashed = intent === "upsert" && error instanceof ConstraintError && error.kind === "unique" &&
          !root.match && hasId(root);
        const [stored] = clashed && await peek(context, model, [root]) || [];
        if (stored && model.version) {
          throw conflictOf(model, "save", { ...root, cells: root.cells.with(model.version.column.at, null) }, stored);
        }
        if (!stored || action !== "either" || attempt > 5) throw error;
      }
      for (const item of items) item.root = flatten(model, item.draft);
    }
  }
  return [];
}

export async function plan(
  context: Context,
  save: Save,
  draft: unknown,
): Promise<{ changes: ChangeSet; statements: Statement[] }> {
  const { deltas, batch } = await planned(context, save, await prepare(context, save.model, [draft], "save"), false);
  return { changes: changeSetOf(deltas[0]!), statements: sizeOf(deltas[0]!) ? batch.statements : [] };
}
