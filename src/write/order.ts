// From deltas to steps.
//
// The plain order satisfies the back references and the unique indexes on list positions, which is all that the model
// tells. Where the tables' own constraints are known and that order would break one, schedule.ts finds another.
import type { Delta } from "../changes/delta.ts";
import { awaitsId, type ContinuedRow, type NextRow } from "../changes/next_row.ts";
import type { CanShift } from "../changes/pairs.ts";
import { isNonEmpty } from "../collections.ts";
import { childTables, type Model, type Table } from "../mapping/model.ts";
import { compareBy } from "../rows/keys.ts";
import type { StoredRow } from "../rows/row.ts";
import { actionChecks, baselineChecks, checkDistinct, rootChecks, storedRoots } from "./checks.ts";
import { insertSteps } from "./insert_steps.ts";
import { parkBlockers } from "./parking.ts";
import { shiftElements } from "./shifts.ts";
import type { Prelude, Step, Work } from "./step.ts";
import { workIn, workOf } from "./work.ts";

/** What the order depends on besides the deltas. */
export interface Circumstances {
  /** Whether the transaction already holds the locks of the stored roots. */
  readonly isLocked: boolean;
  /** Whether the aggregate's tables are known to have defaults in columns that only some new rows leave out. */
  readonly hasDefaults: boolean;
  readonly checksValues: boolean;
  /** Whether the tables may have foreign keys with actions that nobody has looked at. */
  readonly fearsActions: boolean;
  /** Whether a delete may have to wait for an insert, and so cannot be counted on to free an index in time. */
  readonly deletesMayWait: boolean;
  readonly canShift: CanShift;
}

/** The work of a batch once its lists have room, and the steps that lead there. */
export interface Groundwork extends Prelude {
  readonly deltas: readonly Delta[];
  readonly checks: readonly Step[];
}

export function groundworkOf(
  model: Model,
  deltas: readonly Delta[],
  { canShift, checksValues, fearsActions, deletesMayWait }: Circumstances,
): Groundwork {
  const drafted = withRootsInOrder(model, workOf(deltas));
  const checks = [
    ...fearsActions ? actionChecks(model, drafted) : [],
    ...baselineChecks(model, deltas, drafted, checksValues),
  ];
  for (const table of model.tables) checkDistinct(table, workIn(drafted, table));
  return { deltas, checks, ...shiftElements(model, drafted, canShift, deletesMayWait) };
}

export function deleteSteps(table: Table, rows: readonly StoredRow[]): Step[] {
  return isNonEmpty(rows) ? [{ verb: "delete", table, rows }] : [];
}

export function updateSteps(table: Table, rows: readonly ContinuedRow[]): Step[] {
  return isNonEmpty(rows) ? [{ verb: "update", table, rows }] : [];
}

/**
 * New roots go in id order, since two batches that insert the same ids in different orders would wait for each other.
 */
function withRootsInOrder({ root }: Model, work: Work): Work {
  const isSorted = (row: NextRow) => row.table === root && !awaitsId(row);
  const roots = work.inserts.filter(isSorted).sort((a, b) => compareBy(root.id, a.cells, b.cells));
  return roots.length < 2 ? work : { ...work, inserts: [...roots, ...work.inserts.filter((row) => !isSorted(row))] };
}

export function plainOrder(model: Model, ground: Groundwork, { isLocked, hasDefaults }: Circumstances): Step[] {
  const { root } = model;
  const { deltas, work } = ground;
  const roots = workIn(work, root);
  const tables = childTables(model);
  // The update of a single root checks and locks it.
  const isPlain = !root.statements.update && !root.statements.select;
  const isCheckedByUpdate = storedRoots(deltas).length === 1 && roots.updates.length === 1 && isPlain;
  const reinserted = storedRoots(deltas.filter(({ strategy }) => strategy === "reinsert"));
  const children = tables.map((table) => {
    const own = workIn(work, table);
    return { table, ...table.role === "list" ? parkBlockers(table, own) : { steps: [], work: own } };
  });
  const isOfRoot = (step: Step) => "table" in step && step.table === root;

  return [
    // 1. The roots, whose locks guard all that follows.
    ...isLocked || isCheckedByUpdate ? [] : rootChecks(deltas),
    ...ground.checks.filter(isOfRoot),
    ...updateSteps(root, roots.updates),
    ...insertSteps(root, roots.inserts, hasDefaults),
    ...ground.checks.filter((step) => !isOfRoot(step)),
    // 2. Elements that their children know by index move, with those children.
    ...ground.steps,
    // 3. Rows that nothing refers to any more go, children first, and free their unique values.
    ...children.toReversed().flatMap(({ table, work }): Step[] =>
      reinserted.length && !table.statements.delete
        ? [{ verb: "clear", table, roots: reinserted }]
        : deleteSteps(table, work.deletes)
    ),
    // 4. Updates and inserts, parents first, each table after the rows in its way are parked.
    ...children.flatMap(({ table, steps, work }) => [
      ...steps,
      ...updateSteps(table, work.updates),
      ...insertSteps(table, work.inserts, hasDefaults),
    ]),
    // 5. The parents whose children have now moved away go.
    ...children.toReversed().flatMap(({ table, work }) => deleteSteps(table, work.vacated)),
  ];
}
