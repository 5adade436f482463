// A save, from top to bottom: drafts, baselines, deltas, one batch, and the aggregates that it leaves.
import type { ChangeSet } from "../api/change_set.ts";
import { changeSetOf } from "../changes/change_set.ts";
import { deltaOf, sizeOf } from "../changes/delta.ts";
import { addDrifted } from "../changes/drift.ts";
import { checkKeys } from "../checks.ts";
import { ConstraintError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { reinsertProblem } from "../mapping/refusals.ts";
import { assemble, carryTransients } from "../rows/assemble.ts";
import { baselineOf } from "../rows/baseline.ts";
import { flatten } from "../rows/flatten.ts";
import { hasId } from "../rows/row.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import type { Statement } from "../seam/statement.ts";
import { Stopped } from "../transactions/failures.ts";
import { newBatch } from "../write/batch.ts";
import { addSaves } from "../write/save.ts";
import { conflictOf, missed, peek } from "./conflicts.ts";
import { type Context, remember, validates } from "./context.ts";
import { checkSize, type Intent, type Item, prepare } from "./drafts.ts";
import { addEvents, keepsEvents } from "./events.ts";
import { hooksOf, momentOf, perform, runHooks, type Written } from "./lifecycle.ts";
import { addReadBack, outcomes, patches, type Planned } from "./read_back.ts";
import { snapshotsOf } from "./stored.ts";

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
    single ? ["baseline", "strategy"] : ["strategy"],
    "a save",
  );
  const problem = strategy === "reinsert"
    ? reinsertProblem(model.tables)
    : strategy !== "diff" && `"strategy" is "diff" or "reinsert"`;
  if (problem) throw new QueryError(`Cannot save ${model.root.name}: ${problem}`);
  return strategy === "reinsert";
}

async function planned(context: Context, save: Save, items: readonly Item[], locks: boolean): Promise<Planned> {
  const { model } = save, { dialect } = context, moment = momentOf(context), reinsert = reinserts(save);
  const snapshots = await snapshotsOf(context, save, items, locks);
  const deltas = items.map(({ root, events }, i) => {
    const before = snapshots[i] && baselineOf(model, snapshots[i], validates(context, model));
    return addDrifted(model, deltaOf(model, before, root, { moment, reinsert, touch: events.length > 0 }));
  });
  checkSize(model, deltas.reduce((sum, delta) => sum + sizeOf(delta), 0));

  const batch = newBatch(dialect, model, patches(model, snapshots, deltas), context.defaulted.has(model));
  addSaves(batch, deltas, locks);
  addEvents(context, batch, items, moment);
  addReadBack(batch, deltas);
  return { snapshots, deltas, batch };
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
      outcomes(plan, results).map(([root, snapshot], i) => {
        const item = items[i]!;
        const carry = model.hasTransient
          ? (stored: unknown) => carryTransients(model.shape, item.draft, stored, keepsEvents(item))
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
    // A write that succeeds replaces it with the stored root, and an after-hook may still throw.
    const { root, action } = items[0]!;
    try {
      return await perform(context, model, { locks, single }, (inner) => write(inner, save, items, locks));
    } catch (error) {
      if (items[0]!.root !== root) throw error;
      const tag = error instanceof Stopped && error.tag;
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
