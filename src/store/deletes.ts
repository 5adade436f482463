// A delete, from top to bottom: what it has to load, its hooks and events, the lock, and one batch.
import { invalid } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { idValues } from "../query/argument.ts";
import { checkStatement, lock, type Selection } from "../query/select.ts";
import { whereSql } from "../query/where.ts";
import { baselineOf } from "../rows/baseline.ts";
import { cellsOf, fieldsOf } from "../rows/flatten.ts";
import { keyOf, newRow, type Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Statement } from "../seam/statement.ts";
import { builder, statement } from "../sql/builder.ts";
import { Stopped } from "../transactions/failures.ts";
import { newBatch } from "../write/batch.ts";
import { addMarks, addRemovals } from "../write/delete.ts";
import { missed } from "./conflicts.ts";
import { type Context, validates } from "./context.ts";
import { copyOf } from "./copy.ts";
import { addEvents, type EventSource, pullEvents } from "./events.ts";
import { hooksOf, momentOf, perform, runHooks } from "./lifecycle.ts";
import { fetchRows, materialize, snapshotOf } from "./load.ts";

/** What to delete: aggregates that the caller has, or a selection. With `purge`, a soft delete does not apply. */
interface Removal {
  readonly aggregates?: readonly unknown[];
  readonly selection?: Selection;
  readonly purge?: boolean;
  readonly single?: boolean;
  /** Set once it is known that deleting children may change the root. */
  readonly triggers?: boolean;
}

/** The root of an aggregate that is to be deleted. Only its id and its version have to be valid. */
export function givenRoot(model: Model, aggregate: unknown): Row {
  const fields = fieldsOf(model, aggregate), cells: Cell[] = model.root.columns.map(() => null);
  for (const shape of [...model.idFields, ...model.version ? [model.version] : []]) {
    try {
      const own = (fields[shape.name] ?? null) === null ? [null] : cellsOf(shape, fields[shape.name]);
      if (own.some((cell = null) => cell === null)) {
        throw new Error("it is missing; pass the aggregate as it was loaded, or use deleteById()");
      }
      own.forEach((cell, i) => cells[shape.columns[i]!.at] = cell!);
    } catch (error) {
      throw invalid(`Cannot delete ${model.root.name}`, [shape.name], error);
    }
  }
  return newRow(model.root, undefined, cells, cells);
}

/** What has to be read first, if anything: aggregates for hooks and events, rows for replaced statements, or ids. */
function needsOf(context: Context, model: Model, selection: Selection, soft: boolean, given: boolean) {
  const { dialect } = context, { root, tables } = model, probe = builder(dialect);
  if (selection.where !== undefined) whereSql(probe, model, selection.where);
  if (!given && (hasHooks(context, model) || model.options.events)) return "aggregates";
  if (soft ? root.statements.update : tables.some(({ statements }) => statements.delete)) return "rows";
  // With no way to remember ids, a filter is run for each table, and one that looks at children would change its mind.
  return !soft && !dialect.locks && probe.readsOthers && tables.length > 1 ? "ids" : undefined;
}

function hasHooks(context: Context, model: Model): boolean {
  return hooksOf(context, model, "beforeDelete").length + hooksOf(context, model, "afterDelete").length > 0;
}

/** Runs `beforeDelete` and collects the events. With `shield`, hooks get copies. */
async function announce(context: Context, model: Model, aggregates: unknown[], roots: Row[], shield: boolean) {
  const hooks = hooksOf(context, model, "beforeDelete"), sources: EventSource[] = [];
  for (const [i, argument] of aggregates.entries()) {
    const copies = shield ? new Map() : undefined, draft = copies ? copyOf(argument, copies) : argument;
    if (hooks.length) await runHooks(context, model, "beforeDelete", hooks, draft);
    sources.push(pullEvents(context, model, { argument, draft, root: roots[i]! }, copies));
  }
  return sources;
}

function versionCheck({ dialect }: Context, model: Model, roots: readonly Row[]): Statement {
  const ids = roots.map((row) => [...idValues(dialect, row), row.cells[model.version!.column.at]!]);
  return checkStatement(dialect, model, { ids, versioned: true, withDeleted: true }, "update");
}

/** Deletes, and gives the number of aggregates that were there to delete. */
export async function remove(outer: Context, model: Model, removal: Removal): Promise<number> {
  const { dialect } = outer, { id } = model.root, soft = !!model.softDelete && !removal.purge;
  const given = [...new Set(removal.aggregates)], roots = given.map((each) => givenRoot(model, each));
  const distinct = [...new Map(roots.map((row) => [keyOf(row.cells, id), row])).values()];
  const selection = {
    ...removal.selection ?? { ids: distinct.map((row) => idValues(dialect, row)) },
    withDeleted: !soft,
  };
  if (selection.ids?.length === 0) return 0;
  const needs = removal.triggers ? "ids" : needsOf(outer, model, selection, soft, given.length > 0);
  let count = 0;

  await perform(outer, model, { locks: !!needs, single: !!removal.single }, async (context) => {
    const batch = newBatch(dialect, model), { statements } = batch, moment = momentOf(context);
    const only = needs === "ids" ? [] : undefined;
    const rows = needs ? await fetchRows(context, model, selection, { lock: "update", only }) : [];
    const snapshots = rows.map((row) => snapshotOf(model, row));
    const stored = snapshots.map((snapshot) => baselineOf(model, snapshot, validates(context, model)));
    const sources = needs === "aggregates"
      ? await announce(context, model, await materialize(context, model, snapshots), stored, false)
      : await announce(context, model, given, roots, hasHooks(context, model));

    let target: Selection = needs ? { ids: stored.map(({ raw }) => id.map(({ at }) => raw![at]!)) } : selection;
    if (given.length && model.version) statements.push(versionCheck(context, model, roots));
    else if (!needs) {
      const [locking, locked] = lock(dialect, model, selection, "update");
      statements.push(...locking);
      // A filter that is run for each table would change its mind if a trigger changed the root in between.
      if (!dialect.locks && !soft && selection.where !== undefined && model.tables.length > 1) {
        statements.push(
          statement(
            dialect,
            ({ bind }) => `select ${dialect.fail("triggers", "0")} where ${dialect.triggers(model.tables, bind)}`,
          ),
        );
      }
      target = locked;
    }
    if (target.ids?.length !== 0) soft ? addMarks(batch, target, stored, moment) : addRemovals(batch, target, stored);
    const last = statements.length - 1;
    addEvents(context, batch, sources, moment);
    const results = statements.length ? await context.scope.write(statements) : [];
    count = needs ? stored.length : results[last]!.count;
    return { sources, hook: "afterDelete", aggregates: () => sources.map(({ draft }) => draft) };
  }).catch(async (error) => {
    if (error instanceof Stopped && error.tag === "triggers") {
      return count = await remove(outer, model, { ...removal, triggers: true });
    }
    throw error instanceof Stopped && given.length ? await missed(outer, model, "delete", roots, error.cause) : error;
  });
  return count;
}
