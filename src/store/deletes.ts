// Deletes, soft deletes and restores.
import { type Moment, stamp, timeCell } from "../changes/audit.ts";
import { raiseVersion } from "../changes/delta.ts";
import { cellsOf, fieldsOf } from "../changes/flatten.ts";
import { eachRow, groupBy, keyOf, newRow, type Row } from "../changes/row.ts";
import type { Cell } from "../changes/scalars.ts";
import { baselineOf } from "../changes/baseline.ts";
import type { Snapshot } from "../changes/snapshot.ts";
import { invalid, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { parse } from "../mapping/zod.ts";
import { argument, idValues } from "../sql/argument.ts";
import { type Batch, newBatch } from "../sql/batch.ts";
import { builder } from "../sql/builder.ts";
import { deleteChildren, markRoots } from "../sql/delete.ts";
import { deleteRows, updateRows } from "../sql/rows.ts";
import { checkStatement, deletedCell, isDeleted, loadStatement, lock, type Selection } from "../sql/select.ts";
import { whereSql } from "../sql/where.ts";
import { missed } from "./conflicts.ts";
import { type Context, validates } from "./context.ts";
import { addEvents, copyOf, type EventSource, hooksOf, momentOf, perform, pullEvents, runHooks } from "./lifecycle.ts";
import { fetchRows, materialize, snapshotOf } from "./load.ts";
import { notFound } from "./reads.ts";
import { Stopped } from "./scope.ts";

/** A root row that sets the soft-delete field to `cell`, with its audit stamps. */
function marked(model: Model, stored: Row, cell: Cell, moment: Moment): Row {
  const row = newRow(model.root, undefined, [...stored.cells]), { column } = model.softDelete!;
  row.match = stored;
  row.cells[column.at] = cell;
  row.changed = [column];
  stamp(row, moment, true);
  return row;
}

/** Adds the writes for the selected roots, the root's own last. Replacement statements need their `stored` rows. */
function addRemovals(
  batch: Batch,
  selection: Selection,
  stored: readonly Row[],
  mark: Cell | undefined,
  moment: Moment,
): void {
  const { model } = batch, { root } = model;
  if (mark === undefined) {
    const rows: Row[] = [];
    if (model.volatile) { for (const each of stored) eachRow(each, (row) => rows.push(row)); }
    const byTable = groupBy(rows, ({ table }) => table);
    for (const table of [...model.tables].reverse()) {
      if (table.statements.delete) deleteRows(batch, table, byTable.get(table) ?? []);
      else if (table.write !== "never") deleteChildren(batch, table, selection);
    }
  } else if (root.statements.update) {
    updateRows(batch, root, stored.map((each) => raiseVersion(model, marked(model, each, mark, moment))));
  } else {
    const { changed, cells } = marked(model, newRow(root, undefined, []), mark, moment);
    markRoots(batch, new Map(changed!.map((column) => [column, cells[column.at]!])), selection);
  }
}

/** The row of an aggregate that is to be deleted. Only its id and its version have to be valid. */
function givenRoot(model: Model, aggregate: unknown): Row {
  const fields = fieldsOf(model, aggregate), cells: Cell[] = model.root.columns.map(() => null);
  for (const shape of [...model.idFields, ...model.version ? [model.version] : []]) {
    try {
      const value = fields[shape.name];
      if (value === undefined || value === null) {
        throw new Error("it is missing; pass the aggregate as it was loaded, or use deleteById()");
      }
      cellsOf(shape, value).forEach((cell, i) => cells[shape.columns[i]!.at] = cell ?? null);
    } catch (error) {
      throw invalid(`Cannot delete ${model.root.name}`, [shape.name], error);
    }
  }
  return newRow(model.root, undefined, cells, cells);
}

function sourceOf(model: Model, argument: unknown, aggregate: unknown, root: Row): EventSource {
  return { argument, root, events: pullEvents(model, aggregate) };
}

/** What to delete: aggregates that the caller has, or a selection. With `purge`, a soft delete does not apply. */
export type Removal = ({ aggregates: readonly unknown[] } | { selection: Selection }) & {
  purge?: boolean;
  single?: boolean;
};

/** Deletes, and gives the number of aggregates that were there to delete. */
export async function remove(outer: Context, model: Model, removal: Removal): Promise<number> {
  const { dialect } = outer,
    { root, version, softDelete } = model,
    soft = !!softDelete && !removal.purge,
    moment = momentOf(outer);
  const given = "aggregates" in removal ? removal.aggregates : undefined,
    roots = given?.map((each) => givenRoot(model, each)) ?? [];
  const distinct = [...new Map(roots.map((row) => [keyOf(row.cells, root.id), row])).values()];
  const selection: Selection = {
    ..."selection" in removal ? removal.selection : { ids: distinct.map((row) => idValues(dialect, row)) },
    withDeleted: !soft,
  };
  if (selection.ids?.length === 0) return 0;

  const probe = builder(dialect), before = hooksOf(outer, model, "beforeDelete");
  if (selection.where !== undefined) whereSql(probe, model, selection.where);
  const needsAggregates = !given &&
    (before.length > 0 || hooksOf(outer, model, "afterDelete").length > 0 || !!model.options.events);
  const needsRows = soft ? !!root.statements.update : model.tables.some(({ statements }) => statements.delete);
  // With no way to remember ids, a filter is run for each table, and one that looks at children would change its mind.
  const needsIds = !soft && !dialect.locks && probe.readsOthers && model.tables.length > 1;
  const loads = needsAggregates || needsRows || needsIds;
  let count = 0;

  try {
    await perform(outer, model, { locks: loads, single: !!removal.single }, async (context) => {
      const batch = newBatch(dialect, model), { statements } = batch;
      let aggregates = given ?? [], stored: Row[] = [], target = selection;
      if (loads) {
        const rows = await fetchRows(context, model, selection, {
          lock: "update",
          only: needsAggregates || needsRows ? undefined : [],
        });
        const snapshots: Snapshot[] = rows.map((row) => snapshotOf(model, row));
        stored = snapshots.map((snapshot) => baselineOf(model, snapshot, validates(context, model)));
        if (needsAggregates) aggregates = await materialize(context, model, snapshots);
        target = { ids: stored.map(({ raw }) => root.id.map(({ at }) => raw![at]!)) };
      }
      const sources: EventSource[] = [], seen = before.length && given ? given.map((each) => copyOf(each)) : aggregates;
      for (const [i, each] of seen.entries()) {
        if (before.length) await runHooks(context, model, "beforeDelete", before, each);
        sources.push(sourceOf(model, aggregates[i], each, (given ? roots : stored)[i]!));
      }
      if (given && version) {
        const ids = roots.map((row) => [...idValues(dialect, row), row.cells[version.column.at]!]);
        statements.push(checkStatement(dialect, model, { ids, versioned: true, withDeleted: true }, "update"));
      } else if (!loads) {
        const [locking, locked] = lock(dialect, model, selection, "update");
        statements.push(...locking);
        target = locked;
      }
      const any = target.ids?.length !== 0;
      if (any) {
        addRemovals(
          batch,
          target,
          stored,
          soft ? deletedCell(dialect, model) ?? timeCell(softDelete, moment.now) : undefined,
          moment,
        );
      }
      const last = statements.length - 1;
      addEvents(context, batch, sources, moment);
      const results = statements.length ? await context.scope.write(statements) : [];
      count = loads ? stored.length : results[last]!.count;
      return { sources, hook: "afterDelete", aggregates: () => [...aggregates] };
    });
  } catch (error) {
    throw error instanceof Stopped && given ? await missed(outer, model, "delete", roots, error.cause) : error;
  }
  return count;
}

/** The cell of the soft-delete field in an aggregate that is not deleted. */
function liveCell({ dialect }: Context, model: Model, value: unknown): Cell {
  const shape = model.softDelete!,
    { column } = shape,
    mark = deletedCell(dialect, model),
    path = `${model.root.name}.${shape.name}`;
  if (value === undefined && shape.defaulted) value = parse(shape.schema, undefined);
  if (value === undefined && shape.coded && typeof model.options.softDelete!.value !== "string" && mark !== undefined) {
    value = !(model.options.softDelete!.value ?? true);
  }
  const cell = value !== undefined
    ? argument(dialect, shape, value, path)[0]!
    : column.kind === "boolean"
    ? +!mark
    : null;
  if ((cell !== null || column.nullable) && !isDeleted(dialect, model, Object.assign([], { [column.at]: cell }))) {
    return cell;
  }
  throw new QueryError(`Cannot restore ${path}: it has no default to go back to; pass { value } to restore()`);
}

/** Undoes a soft delete. An aggregate that is not deleted stays as it is. */
export async function restore(outer: Context, model: Model, ids: Cell[][], value: unknown): Promise<unknown> {
  const { dialect, scope } = outer, selection = { ids, withDeleted: true };
  if (!model.softDelete) {
    throw new QueryError(`Cannot restore ${model.root.name}: its deletes are final; set "softDelete"`);
  }
  const cell = liveCell(outer, model, value);
  return await scope.transaction(async (inner) => {
    const context = { ...outer, scope: inner }, batch = newBatch(dialect, model);
    let [row] = ids.length ? await fetchRows(context, model, selection, { lock: "write" }) : [];
    if (!row) throw notFound(model, ids[0]);
    const stored = baselineOf(model, snapshotOf(model, row), false);
    if (isDeleted(dialect, model, stored.cells)) {
      addRemovals(batch, { ids }, [stored], cell, momentOf(context));
      row = (await inner.write([...batch.statements, loadStatement(dialect, model, selection)])).at(-1)!.rows[0]!;
    }
    return (await materialize(context, model, [snapshotOf(model, row)]))[0];
  }, { isolation: "read committed" });
}
