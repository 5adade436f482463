// A save, from top to bottom. Each stage takes what the one before it gave, and changes none of it:
//
//   draft rows and stored rows → pairs → deltas → ordered steps → statements → the saved aggregates
import type { Plan } from "../api/repository.ts";
import type { Moment } from "../changes/audit.ts";
import { changeSetOf } from "../changes/change_set.ts";
import { deltasOf, hasDoubtfulMove, sizeOf, type Strategy } from "../changes/delta.ts";
import { withDrifted } from "../changes/drift.ts";
import { awaitsId } from "../changes/next_row.ts";
import { pairRows } from "../changes/pairs.ts";
import { itemAt } from "../collections.ts";
import type { Model } from "../mapping/model.ts";
import { storedId } from "../query/ids.ts";
import { traceStatements } from "../query/lock.ts";
import { baselineRows } from "../rows/baseline.ts";
import type { Statement } from "../seam/statement.ts";
import { isInTransaction } from "../transactions/scope.ts";
import type { Batch } from "../write/batch.ts";
import { prefersPatching, readBackStatements } from "../write/read_back.ts";
import { writeSteps } from "../write/statements.ts";
import { commandsOf, nextId, type Writer } from "../write/writer.ts";
import { changedError } from "./conflicts.ts";
import { type Context, momentOf, validates } from "./context.ts";
import { asChangeOf, checkSize, type Prepared, prepareDrafts } from "./drafts.ts";
import { outboxStatements, type Outgoing } from "./events.ts";
import { checkFound, type DraftAndStored, findOvertaken, findSnapshots } from "./find_stored.ts";
import { hooksOf, runHooks } from "./hooks.ts";
import { learnConstraints, learntOf } from "./learning.ts";
import { type Ordered, orderWrites, shiftTest } from "./ordering.ts";
import { aggregatesOf, perform, type Written } from "./perform.ts";
import { carefulAttempt, type Conflict, recover } from "./recover.ts";
import {
  type Attempt,
  checkSaveOptions,
  type DraftChange,
  type FailedSave,
  type Save,
  strategyFor,
} from "./save_call.ts";
import { readResults } from "./saved.ts";
import { sendBatch } from "./setbacks.ts";

export type SaveResult = { readonly outcome: "saved"; readonly aggregates: unknown[] } | Conflict;

/** A call whose arguments have been turned into draft rows. */
interface Saving extends Save {
  readonly drafts: readonly Prepared[];
  readonly strategy: Strategy;
  /** Whether it runs in a transaction of the caller's, whose isolation is unknown. */
  readonly isNested: boolean;
}

async function begin(context: Context, call: Save, args: readonly unknown[]): Promise<Saving> {
  const { model, intent, loaded } = call;
  const strategy = checkSaveOptions(call);
  const prepared = await prepareDrafts(context, model, args, intent);
  const drafts = loaded ? prepared.map((draft) => asChangeOf(model, loaded, draft)) : prepared;
  return { ...call, drafts, strategy, isNested: isInTransaction(context.scope) };
}

function firstAttempt(context: Context, { model, drafts }: Saving): Attempt {
  // Without a version, only a lock keeps what is stored from changing between the read and the write.
  const locks = !model.version && drafts.some(({ action }) => action !== "insert");
  return { learnt: learntOf(context, model), locks, isCareful: false, isStrict: false, detoursTried: 0 };
}

/** Tries to write the drafts until that succeeds or cannot. */
export async function save(context: Context, call: Save, args: readonly unknown[]): Promise<SaveResult> {
  const { model, single } = call;
  const saving = await begin(context, call, args);
  if (!saving.drafts.length) return { outcome: "saved", aggregates: [] };

  const first = firstAttempt(context, saving);
  let attempt = call.isCareful ? await carefulAttempt(context, model, first) : first;
  for (let attempts = 1;; attempts++) {
    const frame = { model, afterHook: "afterSave", locks: attempt.locks, single } as const;
    const result = await perform<Written, FailedSave>(context, frame, (inner) => write(inner, saving, attempt));
    if (result.outcome === "written") return { outcome: "saved", aggregates: aggregatesOf(result) };
    const next = await recover(context, call, attempt, result, attempts);
    if (next.outcome !== "again") return next;
    attempt = next.attempt;
  }
}

/** One attempt: find what is stored, plan the batch, send it, and read its results. */
async function write(context: Context, saving: Saving, attempt: Attempt): Promise<Written | FailedSave> {
  const { model, drafts } = saving;
  const found = await findSnapshots(context, saving, drafts, attempt.locks);
  const overtaken = findOvertaken(model, found);
  if (overtaken) return { outcome: "overtaken", error: changedError(model, "save", [overtaken.root]), changes: [] };
  checkFound(context, model, found);

  const batch = await planBatch(context, saving, found, attempt);
  const { changes, commands, schedule } = batch;
  await runBeforeWrite(context, model, changes);
  const sent = await sendBatch(context, commands.map(({ statement }) => statement), {
    isGuarded: isGuarded(model, changes),
  });
  if (sent.outcome !== "sent") return { ...sent, changes, schedule };
  return { outcome: "written", aggregates: readResults(context, model, batch, sent.results, attempt) };
}

/** Whether a second run of the batch would fail, because it checks a version and raises it. */
function isGuarded({ version, root }: Model, changes: readonly DraftChange[]): boolean {
  return Boolean(version) && !root.statements.update && changes.some(({ before, delta }) => before && sizeOf(delta));
}

interface SaveBatch extends Batch, Pick<Ordered, "schedule"> {
  readonly changes: readonly DraftChange[];
}

/** All that lies between the rows and the statements. */
async function planBatch(
  context: Context,
  saving: Saving,
  found: readonly DraftAndStored[],
  attempt: Attempt,
): Promise<SaveBatch> {
  const { dialect } = context;
  const { model } = saving;
  const { learnt, isCareful } = attempt;
  const moment = momentOf(context);
  const changes = changesOf(context, saving, found, attempt, moment);
  const deltas = changes.map(({ delta }) => delta);
  checkSize(model, deltas.reduce((sum, delta) => sum + sizeOf(delta), 0));
  if (!learnt.constraints && hasDoubtfulMove(deltas)) {
    await learnConstraints(context, model);
    const wiser = learntOf(context, model);
    if (wiser.constraints) return await planBatch(context, saving, found, { ...attempt, learnt: wiser });
  }

  const { steps, schedule } = await orderWrites(context, model, deltas, attempt);
  const returning = !isCareful && !schedule && prefersPatching(dialect, model, changes, steps);
  const endsDeferral = saving.isNested && !attempt.keepsDeferral;
  const target = { dialect, model, returning, checksValues: !isCareful, sieve: learnt.sieve, endsDeferral };
  const { commands, writer } = writeSteps(target, steps);
  const last = [
    ...attempt.locks ? tracesOf(context, saving, changes) : [],
    ...outboxStatements(context, changes.flatMap((change) => outgoingOf(writer, change)), moment),
    ...readBackStatements(writer, changes),
  ];
  return { changes, commands: [...commands, ...commandsOf(last)], returning, schedule };
}

/** Compares the drafts with what is stored. */
function changesOf(
  context: Context,
  saving: Saving,
  found: readonly DraftAndStored[],
  attempt: Attempt,
  moment: Moment,
): DraftChange[] {
  const { model } = saving;
  const strategy = strategyFor(saving.strategy, attempt.learnt);
  const checked = validates(context, model);
  const sides = found.map(({ draft, snapshot }) => ({
    draft,
    before: snapshot && { snapshot, root: baselineRows(model, snapshot, checked) },
  }));
  const pairs = pairRows(
    sides.map(({ draft, before }) => ({ before: before?.root, after: draft.root })),
    shiftTest(context, attempt),
    (table) => attempt.learnt.constraints?.repeatsIds(table),
  );
  const touched = found.map(({ draft }) => draft.pulled.events.length > 0);
  const deltas = deltasOf(model, pairs, { moment, strategy, touched });
  return sides.map((side, i) => ({ ...side, delta: withDrifted(model, itemAt(deltas, i)) }));
}

/**
 * What a lock on unversioned roots needs to hold against older snapshots. An update of the root is a trace by itself,
 * but in a caller's transaction the save must still be sure that rivals can leave theirs.
 */
function tracesOf({ dialect }: Context, { model, isNested }: Saving, changes: readonly DraftChange[]): Statement[] {
  if (model.version) return [];
  const untraced = changes.filter(({ delta }) => delta.isChanged && (isNested || !delta.root.changed.length));
  const ids = untraced.flatMap(({ before }) => before ? [storedId(before.root)] : []);
  return ids.length ? traceStatements(dialect, model, ids) : [];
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

/** What a save of one draft would write. It takes no lock, and runs no hook but `beforeSave`. */
export async function plan(context: Context, call: Save, argument: unknown): Promise<Plan> {
  const saving = await begin(context, call, [argument]);
  const found = await findSnapshots(context, saving, saving.drafts, false);
  checkFound(context, call.model, found);
  const { changes, commands } = await planBatch(context, saving, found, {
    ...firstAttempt(context, saving),
    locks: false,
  });
  const { delta } = itemAt(changes, 0);
  return { changes: changeSetOf(delta), statements: sizeOf(delta) ? commands.map(({ statement }) => statement) : [] };
}
