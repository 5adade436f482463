import type { ChangeSet, RowChange } from "../api/change_set.ts";
import type { Aggregate, Definition, Draft } from "../api/definition.ts";
import { modelOf } from "../mapping/aggregate.ts";
import type { Column } from "../mapping/model.ts";
import { flatten } from "../rows/flatten.ts";
import { eachRow, keyOf, type Row } from "../rows/row.ts";
import { valueOfCell } from "../values/kinds.ts";
import { type Delta, deltaOf, keptCell, ownerOf } from "./delta.ts";
import { refuse } from "./match.ts";

/** The columns that a write looks for a stored row by. They include its parent, so it stays inside its aggregate. */
export function lookupColumns({ key, references, columns }: Row["table"]): readonly Column[] {
  return key.length ? [...new Set([...references, ...key])] : columns;
}

function byColumn(columns: readonly Column[], cell: (column: Column) => Row["cells"][number]): Record<string, unknown> {
  const entries = columns.map((column) => [column.name, valueOfCell(column, cell(column))] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function change(stored: Row | undefined, row?: Row, columns: readonly Column[] = []): RowChange {
  const { table } = (stored ?? row)!;
  return {
    table: table.name,
    key: stored
      ? byColumn(lookupColumns(table), (column) => {
        const [owner, { at }] = ownerOf(stored, column);
        return owner.cells[at] ?? null;
      })
      : {},
    values: byColumn(columns, (column) => {
      const [owner, own] = ownerOf(row!, column);
      return owner.match ? keptCell(owner, own) ?? owner.cells[own.at] ?? null : owner.cells[own.at];
    }),
  };
}

export function changeSetOf(
  { deletes, vacated, updates, inserts }: Pick<Delta, "deletes" | "vacated" | "updates" | "inserts">,
): ChangeSet {
  return {
    deletes: [...deletes, ...vacated].map((row) => change(row)),
    updates: updates.map((row) => change(row.match, row, row.changed)),
    inserts: inserts.map((row) => change(undefined, row, row.table.columns.filter(({ write }) => write !== "never"))),
  };
}

/**
 * The rows to write so that `before` becomes `after`, the root's raised version among them. `before` is `undefined`
 * for a new aggregate, and `after` for a deleted one. It is pure, so it makes no ids and stamps no audit fields.
 *
 * @example
 * ```ts
 * import { z } from "zod";
 * import { aggregate, diff } from "@rootball/core";
 *
 * const carts = aggregate("carts", z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) }));
 * const { inserts } = diff(carts, { id: 1, items: [] }, { id: 1, items: [{ sku: "fern" }] });
 * console.log(inserts); // [{ table: "carts_items", key: {}, values: { carts_id: 1, items_index: 0, sku: "fern" } }]
 * ```
 */
export function diff<D extends Definition>(
  definition: D,
  before: NoInfer<Aggregate<D>> | undefined,
  after: NoInfer<Draft<D> | Aggregate<D>> | undefined,
): ChangeSet {
  const model = modelOf(definition), { id } = model.root, deletes: Row[] = [];
  const [stored, draft] = [before, after].map((value) => value === undefined ? undefined : flatten(model, value));
  if (stored) {
    eachRow(stored, (row) => {
      row.cells = Array.from(row.cells, (cell) => cell ?? null);
      if (row.table.role === "list") row.cells[row.table.slot!.column.at] = row.place as number;
      deletes.push(row);
    });
    if (draft && keyOf(stored.cells, id) !== keyOf(draft.cells, id)) {
      refuse(draft, id[0]!.field, "the two aggregates have different ids; compare two states of one");
    }
  }
  return changeSetOf(
    draft ? deltaOf(model, stored, draft) : { deletes: deletes.reverse(), vacated: [], updates: [], inserts: [] },
  );
}
