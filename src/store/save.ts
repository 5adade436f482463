// A save, from top to bottom. Each stage takes what the one before it gave, and changes none of it:
//
//   draft rows and stored rows → pairs → a delta → ordered steps → statements → the saved aggregate
import type { Plan } from "../api/repository.ts";
import type { Moment } from "../changes/audit.ts";
import { changeSetOf } from "../changes/change_set.ts";
import { deltaOf, sizeOf, type Strategy } from "../changes/delta.ts";
import { withDrifted } from "../changes/drift.ts";
import { awaitsId } from "../changes/next_row.ts";
import { pairRows } from "../changes/pairs.ts";
import { itemAt } from "../collections.ts";
import type { Model } from "../mapping/model.ts";
import { once } from "../memo.ts";
import { decodeAggregate, entityOf } from "../rows/assemble.ts";
import { baselineRows } from "../rows/baseline.ts";
import type { StoredAggregate } from "../rows/stored_rows.ts";
import { carryTransients } from "../rows/transients.ts";
import type { Result } from "../seam/driver.ts";
import type { Batch } from "../write/batch.ts";
import { orderWrites } from "../write/order.ts";
import { prefersPatching, readBackStatements, storedAfter } from "../write/read_back.ts";
import { writeSteps } from "../write/statements.ts";
import { commandsOf, nextId, type Writer } from "../write/writer.ts";
import { type Context, momentOf, validates } from "./context.ts";
import { asChangeOf, checkSize, type Prepared, prepareDrafts } from "./drafts.ts";
import { keepsEvents, outboxStatements, type Outgoing, type Pulled } from "./events.ts";
import { checkFound, type DraftAndStored, findSnapshots, overtakenError } from "./find_stored.ts";
import { hooksOf, runHooks } from "./hooks.ts";
import { aggregatesOf, perform, sendBatch, type Written, type WrittenAggregate } from "./perform.ts";
import { type Conflict, type FailedSave, recover } from "./recover.ts";
import { remember } from "./remembered.ts";
import { type DraftChange, type Save, strategyOf } from "./save_call.ts";

export type SaveResult = { readonly outcome: "saved"; readonly aggregates: unknown[] } | Conflict;

/** Turns the arguments into draft rows, and tries to write those until that succeeds or cannot. */
export async function save(context: Context, call: Save, args: readonly unknown[]): Promise<SaveResult> {
  const { model, intent, single, loaded } = call;
  const prepared = await prepareDrafts(context, model, args, intent);
  const drafts = loaded ? prepared.map((draft) => asChangeOf(model, loaded, draft)) : prepared;
  if (!drafts.length) return { outcome: "saved", aggregates: [] };

  // Without a version, only a lock keeps what is stored from changing between the read and the write.
  const locks = !model.version && drafts.some(({ action }) => action !== "insert");
  const frame = { model, afterHook: "afterSave", locks, single } as const;
  for (let attempts = 1;; attempts++) {
    const attempt = await perform<Written, FailedSave>(context, frame, (inner) => write(inner, call, drafts, locks));
    if (attempt.outcome === "written") return { outcome: "saved", aggregates: aggregatesOf(attempt) };
    const next = await recover(context, call, attempt, attempts);
    if (next.outcome !== "again") return next;
  }
}

/** One attempt: find what is stored, plan the batch, send it, and read its results. */
async function write(
  context: Context,
  call: Save,
  drafts: readonly Prepared[],
  locks: boolean,
): Promise<Written | FailedSave> {
  const { model } = call;
  const strategy = strategyOf(call);
  const found = await findSnapshots(context, call, drafts, locks);
  const overtaken = overtakenError(call, found);
  if (overtaken) return { outcome: "overtaken", error: overtaken, changes: [] };
  checkFound(context, model, found);

  const batch = planBatch(context, model, found, strategy, locks);
  await runBeforeWrite(context, model, batch.changes);
  const sent = await sendBatch(
    context.scope,
    batch.commands.map(({ statement }) => statement),
    isGuarded(model, batch),
  );
  if (sent.outcome !== "sent") return { ...sent, changes: batch.changes };
  return { outcome: "written", aggregates: readResults(context, model, batch, sent.results) };
}

interface SaveBatch extends Batch {
  readonly changes: readonly DraftChange[];
}

/** Whether a second run of the batch would fail, because it checks a version and raises it. */
function isGuarded({ version, root }: Model, { changes }: SaveBatch): boolean {
  return Boolean(version) && !root.statements.update && changes.some(({ before, delta }) => before && sizeOf(delta));
}

/** All that lies between the rows and the statements. It does no I/O. */
function planBatch(
  context: Context,
  model: Model,
  found: readonly DraftAndStored[],
  strategy: Strategy,
  locks: boolean,
): SaveBatch {
  const moment = momentOf(context);
  const changes = found.map((each) => changeOf(context, model, each, strategy, moment));
  const deltas = changes.map(({ delta }) => delta);
  checkSize(model, deltas.reduce((sum, delta) => sum + sizeOf(delta), 0));

  const steps = orderWrites(model, deltas, { isLocked: locks, hasDefaults: context.hasDefaults.has(model) });
  const returning = prefersPatching(model, changes);
  const { commands, writer } = writeSteps({ dialect: context.dialect, model, returning }, steps);
  const outbox = outboxStatements(context, changes.flatMap((change) => outgoingOf(writer, change)), moment);
  const readBack = readBackStatements(writer, changes);
  return { changes, commands: [...commands, ...commandsOf([...outbox, ...readBack])], returning };
}

/** Compares one draft with what is stored. */
function changeOf(
  context: Context,
  model: Model,
  { draft, snapshot }: DraftAndStored,
  strategy: Strategy,
  moment: Moment,
): DraftChange {
  const before = snapshot && { snapshot, root: baselineRows(model, snapshot, validates(context, model)) };
  const pairs = pairRows(before?.root, draft.root);
  const delta = deltaOf(model, pairs, { moment, strategy, touch: draft.pulled.events.length > 0 });
  return { draft, before, delta: withDrifted(model, delta) };
}

function outgoingOf(writer: Writer, { draft, delta }: DraftChange): Outgoing[] {
  const { events } = draft.pulled;
  const { root } = delta;
  if (!events.length) return [];
  return [{ events, root: root.stored ?? root, awaitedId: awaitsId(root) ? nextId(writer, root)[0] : undefined }];
}

async function runBeforeWrite(context: Context, model: Model, changes: readonly DraftChange[]): Promise<void> {
  const hooks = hooksOf(context, model, "beforeWrite");
  if (!hooks) return;
  for (const { draft, before, delta } of changes) {
    await runHooks(context, model, hooks, draft.value, { isNew: !before, changes: changeSetOf(delta) });
  }
}

/** Each aggregate is worked out when `perform` asks, which knows whether a failure can still undo the write. */
function readResults(context: Context, model: Model, batch: SaveBatch, results: readonly Result[]): WrittenAggregate[] {
  const storedOf = storedAfter(model, batch, results);
  return batch.changes.map((change) => {
    const { pulled } = change.draft;
    const stored = once(() => storedOf(change));
    return {
      pulled,
      details: { isNew: !change.before },
      root: () => stored().root,
      aggregate: once(() => savedAggregate(context, model, stored(), pulled)),
    };
  });
}

function savedAggregate(context: Context, model: Model, { root, snapshot }: StoredAggregate, pulled: Pulled): unknown {
  const storedSide = entityOf(root);
  if (model.hasTransient) carryTransients(model.shape, pulled.draft, storedSide, keepsEvents(pulled));
  const saved = decodeAggregate(model, root, storedSide, validates(context, model));
  remember(context, model, saved, snapshot);
  return saved;
}

/** What a save of one draft would write. It takes no lock, and runs no hook but `beforeSave`. */
export async function plan(context: Context, call: Save, argument: unknown): Promise<Plan> {
  const { model, intent } = call;
  const drafts = await prepareDrafts(context, model, [argument], intent);
  const strategy = strategyOf(call);
  const found = await findSnapshots(context, call, drafts, false);
  checkFound(context, model, found);
  const { changes, commands } = planBatch(context, model, found, strategy, false);
  const { delta } = itemAt(changes, 0);
  return { changes: changeSetOf(delta), statements: sizeOf(delta) ? commands.map(({ statement }) => statement) : [] };
}
