// Orders the writes of a save by their dependencies, for tables whose constraints the plain order would break.
import type { Delta } from "../changes/delta.ts";
import { awaitsId, type NextRow } from "../changes/next_row.ts";
import { groupBy, isNonEmpty, itemAt } from "../collections.ts";
import { childTables, type Column, type Model } from "../mapping/model.ts";
import { allRows, type BaselineRow, cellAt } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import { rootChecks } from "./checks.ts";
import type { Constraints } from "./constraints.ts";
import { untangle, type Untangled } from "./cycles.ts";
import { type Detour, isMadeUp } from "./detours.ts";
import { dependenciesOf, type Dependency, idDependencies, isInPlainOrder } from "./dependencies.ts";
import type { Answers } from "./expressions.ts";
import { insertSteps } from "./insert_steps.ts";
import { type Operation, operationsOf, storedOf } from "./operations.ts";
import { type Circumstances, deleteSteps, type Groundwork, updateSteps } from "./order.ts";
import { parkBlockers } from "./parking.ts";
import type { Park, Prelude, Step, Work } from "./step.ts";
import { temporaryValues } from "./temporary.ts";
import { afterParking, withStored } from "./work.ts";

/** What is known of the tables, and what earlier attempts have shown. */
export interface Knowledge {
  readonly constraints: Constraints;
  readonly answers: Answers;
  /**
   * Whether the plain order has been refused, so that even one statement must not hold a write and what it waits for.
   */
  readonly isStrict: boolean;
  /** How many orders with temporary values have been refused. */
  readonly detoursTried: number;
  /**
   * The last resort, for constraints that show in no dependency. Rows are updated one by one from the last, as the
   * plain order went from the first, and none is parked past the end of its list, where a check may not let it.
   */
  readonly isRowByRow: boolean;
}

export interface Schedule extends Omit<Untangled, "dependencies" | "detours"> {
  readonly steps: readonly Step[];
  /** Whether it parks a row at a value other than NULL. */
  readonly hasMadeUpValues: boolean;
}

/** Parks the rows that are in the way in any list, which the plain order does table by table. */
function withRoomInLists(model: Model, work: Work): Prelude {
  let prelude: Prelude = { steps: [], work };
  for (const table of childTables(model)) {
    if (table.role !== "list") continue;
    const next = parkBlockers(table, prelude.work);
    prelude = { steps: [...prelude.steps, ...next.steps], work: next.work };
  }
  return prelude;
}

/**
 * Groups the writes into statements. Of those that wait for nothing, the ones that the plain order has first go first.
 */
function inDependencyOrder(writes: readonly Operation[], dependencies: readonly Dependency[]): Operation[][] {
  const waits = new Map(Array.from(groupBy(dependencies, ({ then }) => then), ([write, list]) => [write, list.length]));
  const blocking = groupBy(dependencies, ({ first }) => first);
  const position = new Map(writes.map((write, i) => [write, i]));
  // SQLite finds made ids by counting back from its highest, so rows with given ids go in before them if they can.
  const priorityOf = ({ verb, row, rank }: Operation) =>
    verb === "insert" && awaitsId(row) ? rank + Number.MAX_SAFE_INTEGER / 2 : rank;
  const ready = groupBy(writes.filter((write) => !waits.has(write)), priorityOf);
  const groups: Operation[][] = [];
  while (ready.size) {
    const priority = Math.min(...ready.keys());
    const group = ready.get(priority) ?? [];
    ready.delete(priority);
    groups.push(group.toSorted((a, b) => Number(position.get(a)) - Number(position.get(b))));
    for (const { then } of group.flatMap((write) => blocking.get(write) ?? [])) {
      const left = Number(waits.get(then)) - 1;
      waits.set(then, left);
      if (left > 0) continue;
      const others = ready.get(priorityOf(then));
      if (others) others.push(then);
      else ready.set(priorityOf(then), [then]);
    }
  }
  return groups;
}

/** All that a column holds in the aggregates of the batch, before the save and after it. */
function valuesInUse(column: Column, deltas: readonly Delta[]): Cell[] {
  const rows = deltas.flatMap(({ root }) => [...allRows(root), ...root.stored ? allRows(root.stored) : []]);
  return rows.filter(({ table }) => table === column.table).map(({ cells }) => cellAt(cells, column));
}

/** The steps that park rows at temporary values, and those rows as they then are. */
function parkingFor(dialect: Dialect, detours: readonly Detour[], deltas: readonly Delta[]) {
  const parks = detours.filter((detour) => detour.verb === "park");
  const parked = new Map<BaselineRow, BaselineRow>();
  const steps: Park[] = [];
  for (const [column, ofColumn] of groupBy(parks, ({ column }) => column)) {
    const ways = ofColumn.flatMap(({ at }) => "way" in at ? [at.way] : []);
    const makeUp = temporaryValues(column, ways[0] ?? 0, ways.length ? valuesInUse(column, deltas) : []);
    const rows: BaselineRow[] = [];
    const cells: Cell[] = [];
    for (const [stored, [{ at }]] of groupBy(ofColumn, ({ write }) => storedOf(write))) {
      if (!stored) continue;
      const made = "cell" in at ? at.cell : makeUp(cellAt(stored.cells, column));
      if (made === undefined) continue;
      const current = parked.get(stored) ?? stored;
      const cell = dialect.encode(column, made);
      rows.push(current);
      cells.push(cell);
      parked.set(stored, withStored(current, column, cell));
    }
    if (isNonEmpty(rows)) steps.push({ verb: "park", table: column.table, rows, column, cells });
  }
  return { steps, parked };
}

function withheldIn(detours: readonly Detour[]): Map<NextRow, Column[]> {
  const withheld = new Map<NextRow, Column[]>();
  for (const detour of detours) {
    if (detour.verb !== "withhold" || detour.write.verb !== "insert") continue;
    const { row } = detour.write;
    withheld.set(row, [...new Set([...withheld.get(row) ?? [], ...detour.columns])]);
  }
  return withheld;
}

function supplySteps(withheld: ReadonlyMap<NextRow, readonly Column[]>): Step[] {
  const entries = [...withheld].flatMap(([row, columns]) => columns.map((column) => ({ row, column })));
  return Array.from(groupBy(entries, ({ column }) => column), ([column, [first, ...others]]): Step => {
    return { verb: "supply", table: column.table, column, rows: [first.row, ...others.map(({ row }) => row)] };
  });
}

function removalSteps(recreated: ReadonlySet<Operation>): Step[] {
  const rows = [...recreated].flatMap((write) => storedOf(write) ?? []);
  return [...groupBy(rows, ({ table }) => table)].flatMap(([table, rows]) => deleteSteps(table, rows));
}

function oneByOne(group: Operation[]): Operation[][] {
  return itemAt(group, 0).verb === "update" ? group.toReversed().map((write) => [write]) : [group];
}

/** The steps of writes that have one rank, and so one table and one verb. */
function stepsOf(
  group: readonly Operation[],
  parked: ReadonlyMap<BaselineRow, BaselineRow>,
  recreated: ReadonlySet<Operation>,
  hasDefaults: boolean,
): Step[] {
  const { table } = itemAt(group, 0);
  const { deletes, updates, inserts } = afterParking({
    deletes: group.flatMap(({ verb, row }) => verb === "delete" ? [row] : []),
    vacated: [],
    updates: group.flatMap((write) => write.verb === "update" && !recreated.has(write) ? [write.row] : []),
    inserts: group.flatMap((write) =>
      write.verb === "insert" || write.verb === "update" && recreated.has(write) ? [write.row] : []
    ),
  }, parked);
  return [...deleteSteps(table, deletes), ...updateSteps(table, updates), ...insertSteps(table, inserts, hasDefaults)];
}

/** Gives `undefined` where the plain order satisfies the constraints as well as any. */
export function schedule(
  { dialect, model }: { readonly dialect: Dialect; readonly model: Model },
  ground: Groundwork,
  { isLocked, hasDefaults }: Circumstances,
  { constraints, answers, isStrict, detoursTried, isRowByRow }: Knowledge,
): Schedule | undefined {
  const room = isRowByRow ? { steps: [], work: ground.work } : withRoomInLists(model, ground.work);
  const writes = operationsOf(model, room.work);
  const all = dependenciesOf(dialect, constraints, writes, answers);
  if (!isRowByRow && all.every((dependency) => isInPlainOrder(dependency, isStrict))) return undefined;

  const { dependencies, detours, ...cycles } = untangle(
    writes,
    [...all, ...idDependencies(writes, all)],
    constraints,
    detoursTried,
  );
  const recreated = new Set(detours.flatMap(({ verb, write }) => verb === "recreate" ? [write] : []));
  const parking = parkingFor(dialect, detours.filter(({ write }) => !recreated.has(write)), ground.deltas);
  const withheld = withheldIn(detours);
  const groups = inDependencyOrder(writes, dependencies).flatMap((group) => isRowByRow ? oneByOne(group) : [group]);
  const ordered = groups.flatMap((group) => stepsOf(group, parking.parked, recreated, hasDefaults));
  const steps = [
    ...isLocked ? [] : rootChecks(ground.deltas),
    ...ground.checks,
    ...ground.steps,
    ...room.steps,
    ...removalSteps(recreated),
    ...parking.steps,
    ...ordered.map((step) => step.verb === "insert" ? { ...step, withheld } : step),
    ...supplySteps(withheld),
  ];
  return { ...cycles, steps, hasMadeUpValues: detours.some(isMadeUp) };
}
