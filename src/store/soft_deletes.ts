// The two ways out of a soft delete: back, and for good.
import * as z from "zod";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { argument, idValues } from "../query/argument.ts";
import { isDeleted, loadStatement } from "../query/select.ts";
import { baselineOf } from "../rows/baseline.ts";
import type { Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import { newBatch } from "../write/batch.ts";
import { addMarks } from "../write/delete.ts";
import { parse } from "../zod.ts";
import { conflictOf } from "./conflicts.ts";
import type { Context } from "./context.ts";
import { givenRoot, remove } from "./deletes.ts";
import { momentOf } from "./lifecycle.ts";
import { fetchRows, materialize, snapshotOf } from "./load.ts";
import { distinctIds, notFound } from "./reads.ts";

/** An aggregate is what holds a valid id, and a version if there is one. Anything else is taken for an id. */
function rootIfAggregate(model: Model, target: unknown): Row | undefined {
  try {
    return typeof target === "object" ? givenRoot(model, target) : undefined;
  } catch {
    return undefined;
  }
}

/** The cell of the soft-delete field in an aggregate that is not deleted. */
function liveCell({ dialect }: Context, model: Model, value: unknown): Cell {
  const shape = model.softDelete!.shape, { column } = shape, path = `${model.root.name}.${shape.name}`;
  const cellOf = (value: unknown) => argument(dialect, shape, value, path)[0]!;
  const cells = value !== undefined ? [cellOf(value)] : [
    ...shape.defaulted ? [cellOf(parse(shape.schema, undefined))] : [],
    ...column.kind === "boolean" ? [0, 1] : [],
    ...[false, true].filter((flag) => z.safeParse(domainSide(shape.schema), flag).success).map(cellOf),
    ...column.nullable ? [null] : [],
  ];
  const live = cells.find((cell) => !isDeleted(dialect, model, Object.assign([], { [column.at]: cell })));
  if (live !== undefined) return live;
  throw new QueryError(`Cannot restore ${path}: it needs a value that does not mean deleted; pass { value }`);
}

/** Undoes a soft delete. An aggregate that is not deleted stays as it is. */
export async function restore(outer: Context, model: Model, target: unknown, value: unknown): Promise<unknown> {
  if (!model.softDelete) {
    throw new QueryError(`Cannot restore ${model.root.name}: its deletes are final; set "softDelete"`);
  }
  const { dialect, scope } = outer, cell = liveCell(outer, model, value), given = rootIfAggregate(model, target);
  const ids = given ? [idValues(dialect, given)] : distinctIds(outer, model, [target]);
  const selection = { ids, withDeleted: true };
  return await scope.transaction(async (inner) => {
    const context = { ...outer, scope: inner }, batch = newBatch(dialect, model);
    const [row] = ids.length ? await fetchRows(context, model, selection, { lock: "write" }) : [];
    if (!row) throw notFound(model, ids[0]);
    const before = snapshotOf(model, row), stored = baselineOf(model, before, false);
    const conflict = given && conflictOf(model, "restore", given, before);
    if (conflict) throw conflict;
    let after = before;
    if (isDeleted(dialect, model, stored.cells)) {
      addMarks(batch, { ids }, [stored], momentOf(context), cell);
      const results = await inner.write([...batch.statements, loadStatement(dialect, model, selection)]);
      after = snapshotOf(model, results.at(-1)!.rows[0]!);
    }
    return (await materialize(context, model, [after]))[0];
  }, { isolation: "read committed" });
}

export async function purge(context: Context, model: Model, target: unknown): Promise<boolean> {
  const what = rootIfAggregate(model, target)
    ? { aggregates: [target] }
    : { selection: { ids: distinctIds(context, model, [target]) } };
  return await remove(context, model, { ...what, single: true, purge: true }) > 0;
}
