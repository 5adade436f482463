// How a save learns, in its own batch, what it has left in the database.
import { type Delta, sizeOf } from "../changes/delta.ts";
import { patch } from "../changes/patch.ts";
import { groupBy } from "../collections.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { loadStatement, triggersStatement } from "../query/select.ts";
import { labelOf, type Row } from "../rows/row.ts";
import { parseSnapshot, type Snapshot } from "../rows/snapshot.ts";
import type { Cell } from "../seam/cell.ts";
import type { Result } from "../seam/driver.ts";
import type { Batch } from "../write/batch.ts";
import { rootId } from "../write/save.ts";
import { inOrder } from "./load.ts";

export interface Planned {
  readonly snapshots: readonly (Snapshot | undefined)[];
  readonly deltas: readonly Delta[];
  readonly batch: Batch;
}

/** A row that a write gives back costs about as much as loading this many characters of a snapshot. */
const RETURNED_ROW = 200, STATEMENT = 2000;

/** The positions of the aggregates that may now differ from their baselines. */
function reloadedOf(model: Model, deltas: readonly Delta[]): number[] {
  return deltas.flatMap((delta, i) => model.volatile || sizeOf(delta) ? [i] : []);
}

/** Whether the writes should give back their rows, to patch the baseline with: for a few rows of one aggregate. */
export function patches(model: Model, snapshots: Planned["snapshots"], deltas: readonly Delta[]): boolean {
  const [i, ...others] = reloadedOf(model, deltas), snapshot = snapshots[i!];
  if (!snapshot || others.length || model.volatile) return false;
  const { updates, inserts, reinsert } = deltas[i!]!;
  return !reinsert &&
    (updates.length + inserts.length) * RETURNED_ROW <= snapshot.reduce((sum, { length }) => sum + length, STATEMENT);
}

/** Ends the batch with a load. Where the baseline can be patched, it is needed only if a trigger may have done more. */
export function addReadBack(batch: Batch, deltas: readonly Delta[]): void {
  const { dialect, model, returning } = batch;
  const ids = reloadedOf(model, deltas).map((i) => rootId(batch, deltas[i]!.after));
  if (!ids.length) return;
  const load = loadStatement(dialect, model, { ids, withDeleted: true, ifTriggers: returning }, { extra: "ordinal" });
  batch.statements.push(returning ? { ...load, needless: { probe: triggersStatement(dialect, model) } } : load);
}

/** The stored rows of each aggregate after the batch, and their snapshot. */
export function outcomes({ snapshots, deltas, batch }: Planned, results: readonly Result[]): [Row, Snapshot][] {
  const { model } = batch, reloaded = reloadedOf(model, deltas);
  const loaded = reloaded.length ? inOrder(model, results.at(-1)!.rows) : [],
    places = new Map(reloaded.map((i, n) => [i, n]));
  return deltas.map((delta, i) => {
    if (!places.has(i)) return [delta.before!, snapshots[i]!];
    const snapshot = loaded[places.get(i)!];
    if (snapshot) return [parseSnapshot(model, snapshot), snapshot];
    if (!batch.returning) {
      throw new QueryError(
        `Cannot read ${labelOf(delta.after)} back: no row has its id; see that triggers and statements keep it`,
      );
    }
    const written = [...groupBy(batch.returns, ([, table]) => table)].map(([table, statements]) =>
      [
        table,
        statements.flatMap(([at]) => results[at]!.rows.map((row): Cell[] => JSON.parse(row[0] as string))),
      ] as const
    );
    return patch(model, snapshots[i]!, delta, new Map(written));
  });
}
