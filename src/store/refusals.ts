// What a save tries after the database has refused its batch. Most refusals are final, and should cost nothing more.
import { isPositional, tablesRepeating } from "../changes/positions.ts";
import { groupBy } from "../collections.ts";
import { ConstraintError } from "../errors.ts";
import type { Model, Table } from "../mapping/model.ts";
import type { Schedule } from "../write/schedule.ts";
import type { Work } from "../write/step.ts";
import { workIn, workOf } from "../write/work.ts";
import type { Context } from "./context.ts";
import { learn, learnConstraints, learntOf } from "./learning.ts";
import { orderWrites } from "./ordering.ts";
import { type Attempt, type FailedSave, strategyFor } from "./save_call.ts";

/** How many sets of detours are tried. */
const MAX_DETOURS = 8;

/** Whether the order of the writes could be what broke a key or a unique index. */
function mayBeOrder({ kind }: ConstraintError, { deletes, vacated, updates, inserts }: Work): boolean {
  const removals = [...deletes, ...vacated];
  if (kind === "foreignKey") return removals.length + updates.length + inserts.length > 1;
  // A foreign key's action may have set a column to NULL before its update.
  if (kind !== "unique") return removals.length > 0 && updates.length > 0;
  const byTable = groupBy([...removals, ...updates, ...inserts], ({ table }) => table.name);
  return [...removals, ...updates].some(({ table }) => (byTable.get(table.name)?.length ?? 0) > 1);
}

function movesIn(table: Table, work: Work): boolean {
  return table.role === "list" &&
    workIn(work, table).updates.some(({ changed }) => changed.includes(table.slot.column));
}

/** Whether going row by row could help: past a check on a list's indexes, or where `mayClash` holds for a table. */
function mayNeedRowByRow(
  { kind }: ConstraintError,
  model: Model,
  work: Work,
  mayClash: (table: Table) => boolean,
): boolean {
  if (kind !== "unique" && kind !== "check") return false;
  return model.tables.some((table) =>
    kind === "check" && movesIn(table, work) || workIn(work, table).updates.length > 1 && mayClash(table)
  );
}

/** The refusal, with the names of the constraints that no order satisfies. */
export function withTangled(error: Error, schedule: Schedule | undefined): Error {
  if (!schedule?.tangled.length) return error;
  const names = schedule.tangled.join(" and ");
  const remedy = "save in two steps, or make a column nullable or the constraint deferred";
  const cycle = `the writes of this save wait for each other under ${names}; ${remedy}`;
  const message = `${error.message}. Unless that is about a value of yours, ${cycle}`;
  // If a made-up value may be what was refused, what stands in the way is the unique index that it was made up for.
  const own = error instanceof ConstraintError ? error.kind : undefined;
  const kind = schedule.hasMadeUpValues && own !== "notNull" ? "unique" : own;
  if (!kind) return error;
  return new ConstraintError(kind, message, { cause: error.cause });
}

/** Reads the constraints, and tells whether the save would be another one by them. */
async function findsOtherOrder(
  context: Context,
  model: Model,
  last: Attempt,
  { changes }: FailedSave,
): Promise<boolean> {
  await learnConstraints(context, model);
  const learnt = learntOf(context, model);
  const deltas = changes.map(({ delta }) => delta);
  if (deltas.some(({ strategy }) => strategy === "reinsert")) return strategyFor("reinsert", learnt) === "diff";
  const hasSchedule = async (isStrict: boolean) =>
    !!(await orderWrites(context, model, deltas, { ...last, learnt, isStrict })).schedule;
  if (await hasSchedule(false)) return true;
  const checksEachRow = await hasSchedule(true);
  if (checksEachRow) learn(context, model, { checksEachRow });
  return checksEachRow;
}

/** Whether the elements that the save shifts could be deleted and inserted instead, and lose nothing. */
async function canDoWithoutShifts(context: Context, model: Model, work: Work): Promise<boolean> {
  const shifted = model.tables.filter(isPositional).filter((list) => movesIn(list, work));
  if (!shifted.length) return false;
  await learnConstraints(context, model);
  const { constraints } = learntOf(context, model);
  return shifted.flatMap((list) => [list, ...tablesRepeating(list)]).every((table) =>
    constraints?.isRecreatable(table)
  );
}

/** What the next attempt has to change. Throws if nothing is left to try. */
export async function afterRefusal(
  context: Context,
  model: Model,
  last: Attempt,
  failed: FailedSave,
): Promise<Partial<Attempt>> {
  const { error, schedule, changes } = failed;
  const work = workOf(changes.map(({ delta }) => delta));
  const broken = error instanceof ConstraintError ? error : undefined;

  const isSuspect = broken && (mayBeOrder(broken, work) || mayNeedRowByRow(broken, model, work, () => true));
  if (isSuspect && !last.isStrict && await findsOtherOrder(context, model, last, failed)) return { isStrict: true };
  if (schedule?.hasAlternatives && last.detoursTried + 1 < MAX_DETOURS) return { detoursTried: last.detoursTried + 1 };
  if (last.lastResortFor) throw last.lastResortFor;

  const refusal = withTangled(error, schedule);
  const { constraints } = learntOf(context, model);
  if (broken && constraints && mayNeedRowByRow(broken, model, work, constraints.hasHiddenClashes)) {
    return { isStrict: true, detoursTried: 0, lastResortFor: refusal };
  }
  if (!broken && !last.avoidsShifts && await canDoWithoutShifts(context, model, work)) return { avoidsShifts: true };
  throw refusal;
}
