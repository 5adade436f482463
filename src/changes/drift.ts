// Columns that one codec reads together, and that are stored otherwise than it would write them.
import type { Model } from "../mapping/model.ts";
import { assemble } from "../rows/assemble.ts";
import { flatten } from "../rows/flatten.ts";
import { eachRow, newRow, type Row } from "../rows/row.ts";
import { type Delta, keptCell, sizeOf } from "./delta.ts";
import { isKept } from "./match.ts";

/** The rows that a save would leave, with its drifted columns written if `whole`. */
function leftBy(row: Row, whole: boolean, parent?: Row): Row {
  const { table, match, cells } = row;
  const raw = table.columns.map((column) => {
    const kept = whole && match?.drifted?.includes(column) ? undefined : keptCell(row, column);
    return kept === undefined ? cells[column.at] ?? null : kept;
  });
  const left = newRow(table, parent, raw, raw);
  for (const child of table.children) {
    const { nth } = child;
    left.children[nth] = isKept(child, row)
      ? match?.children[nth] ?? []
      : row.children[nth]!.map((each) => leftBy(each, whole, left));
  }
  return left;
}

/**
 * A codec may read one column by another, as an amount by its unit, and write both in a form of its own. Where new
 * values beside the stored ones would load as something else than the draft, this has the save write them all.
 */
export function addDrifted(model: Model, delta: Delta): Delta {
  const rows: Row[] = [];
  if (model.converts && sizeOf(delta)) eachRow(delta.after, (row) => row.match?.drifted?.length && rows.push(row));
  function echo(whole: boolean): string {
    const cells: unknown[] = [], loaded = assemble(model, leftBy(delta.after, whole), false);
    eachRow(flatten(model, loaded, false), (row) => cells.push(row.cells));
    return JSON.stringify(cells);
  }
  try {
    if (!rows.length || echo(false) === echo(true)) return delta;
  } catch { /* The draft's own cells are the ones that are known to load. */ }
  for (const row of rows) {
    if (!row.changed && row.move !== "reinsert") row.parent ? delta.updates.push(row) : delta.updates.unshift(row);
    row.changed = [...new Set([...row.changed ?? [], ...row.match!.drifted!])];
  }
  return delta;
}
