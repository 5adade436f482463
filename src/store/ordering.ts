// Chooses the order of a save's writes: the plain one, or one by the constraints that the store has learnt.
import type { Delta } from "../changes/delta.ts";
import type { CanShift } from "../changes/pairs.ts";
import { hasPlainTables } from "../changes/positions.ts";
import type { Model } from "../mapping/model.ts";
import { hasInnerKeys } from "../write/constraints.ts";
import { operationsOf } from "../write/operations.ts";
import { type Circumstances, groundworkOf, plainOrder } from "../write/order.ts";
import { withRelinks } from "../write/relinks.ts";
import { type Schedule, schedule } from "../write/schedule.ts";
import type { Step } from "../write/step.ts";
import type { Context } from "./context.ts";
import { answersFor } from "./learning.ts";
import type { Attempt } from "./save_call.ts";

export interface Ordered {
  readonly steps: readonly Step[];
  /** Set where the plain order would not do. */
  readonly schedule?: Schedule | undefined;
}

export function shiftTest({ dialect }: Context, { avoidsShifts }: Attempt): CanShift {
  return (table) => !!dialect.together && !avoidsShifts && hasPlainTables(table);
}

export async function orderWrites(
  context: Context,
  model: Model,
  deltas: readonly Delta[],
  attempt: Attempt,
): Promise<Ordered> {
  const { learnt, locks, isCareful, isStrict, detoursTried, lastResortFor } = attempt;
  const constraints = deltas.every(({ strategy }) => strategy === "diff") ? learnt.constraints : undefined;
  const circumstances: Circumstances = {
    isLocked: locks,
    hasDefaults: learnt.hasDefaults,
    checksValues: !isCareful,
    // A table with a replaced statement may not be there to ask about.
    fearsActions: !learnt.constraints && !isStrict && model.tables.every(({ statements }) => !statements.delete),
    deletesMayWait: hasInnerKeys(constraints),
    canShift: shiftTest(context, attempt),
  };
  const ground = groundworkOf(model, constraints ? withRelinks(model, constraints, deltas) : deltas, circumstances);
  if (constraints) {
    const answers = await answersFor(context, model, constraints, operationsOf(model, ground.work));
    const knowledge = {
      constraints,
      answers,
      isStrict: isStrict || learnt.checksEachRow,
      detoursTried,
      isRowByRow: !!lastResortFor,
    };
    const scheduled = schedule({ dialect: context.dialect, model }, ground, circumstances, knowledge);
    if (scheduled) return { steps: scheduled.steps, schedule: scheduled };
  }
  return { steps: plainOrder(model, ground, circumstances) };
}
