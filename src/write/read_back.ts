// How a save learns, in its own batch, what it has left in the database.
//
// The batch ends with a load of the aggregates that it wrote. For a few rows of one aggregate it is cheaper to have the
// writes give back their rows, and to patch the baseline with those. The load then selects nothing, unless one of the
// tables has a trigger or a foreign-key action, which may have changed other rows too.
import type { NextRow } from "../changes/next_row.ts";
import { patch, type ReturnedRow } from "../changes/patch.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { loadByIds, snapshotsById } from "../query/load.ts";
import { labelOf } from "../rows/messages.ts";
import type { Snapshot } from "../rows/snapshot.ts";
import { parseSnapshot, type StoredAggregate } from "../rows/stored_rows.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, statement } from "../sql/builder.ts";
import type { Batch, Change } from "./batch.ts";
import type { Step } from "./step.ts";
import { nextId, type Writer } from "./writer.ts";

/** What it costs for a write to give back a row, and to load at all, in characters of a snapshot that cost as much. */
const RETURNED_ROW_COST = 200;
const LOAD_COST = 2000;

/** The aggregates that may differ from their baselines after the batch, in the order in which it loads them. */
function reloadedOf(model: Model, changes: readonly Change[]): Change[] {
  return changes.filter(({ delta }) => model.volatile || delta.isChanged);
}

/** A character takes at most 3 bytes in a snapshot. One of a cell may first become an escape of 6. */
function mayOutgrow({ safeLength = Infinity }: Dialect, loadedLength: number, rows: readonly NextRow[]): boolean {
  const written = rows.reduce((sum, { cells }) => sum + cells.join().length, 0);
  return 3 * loadedLength + 6 * written > safeLength;
}

/** A shift gives back no rows, and one without a key could not be found among the stored ones. */
function isPatchable(step: Step): boolean {
  return step.verb !== "shift" && (step.verb !== "update" || step.table.key.length > 0);
}

/**
 * Whether the writes should give back their rows. A large aggregate is loaded instead: if the save has made it too
 * large for the database to give, that load fails, and with it the batch.
 */
export function prefersPatching(
  dialect: Dialect,
  model: Model,
  changes: readonly Change[],
  steps: readonly Step[],
): boolean {
  const [only, another] = reloadedOf(model, changes);
  if (!only?.before || another || model.volatile || !steps.every(isPatchable)) return false;
  const { updates, inserts, strategy } = only.delta;
  const loadedLength = only.before.snapshot.reduce((sum, text) => sum + text.length, 0);
  const isCheaper = (updates.length + inserts.length) * RETURNED_ROW_COST <= loadedLength + LOAD_COST;
  return strategy === "diff" && isCheaper && !mayOutgrow(dialect, loadedLength, [...updates, ...inserts]);
}

/** The load that ends the batch, unless nothing can have changed. */
export function readBackStatements(writer: Writer, changes: readonly Change[]): Statement[] {
  const { dialect, model, returning } = writer;
  const ids = reloadedOf(model, changes).map(({ delta }) => nextId(writer, delta.root));
  if (!ids.length) return [];
  const selection = { ids, withDeleted: true };
  if (!returning) return [loadByIds(writer, selection)];
  const hasTriggers = ({ bind }: Builder) => dialect.triggers(model.tables, bind);
  const probe = statement(dialect, (b) => `select 1 where ${hasTriggers(b)}`);
  return [{ ...loadByIds(writer, selection, hasTriggers), needless: { probe } }];
}

function returnedRows({ commands }: Batch, results: readonly Result[]): ReturnedRow[] {
  return commands.flatMap(({ gives: table }, i) => {
    const rows = results[i]?.rows ?? [];
    return table ? rows.map((row) => ({ table, raw: JSON.parse(String(row[0])) })) : [];
  });
}

/** Makes the function that tells what is stored of one aggregate, once its batch has given `results`. */
export function storedAfter(
  model: Model,
  batch: Batch,
  results: readonly Result[],
): (change: Change) => StoredAggregate {
  const reloaded = reloadedOf(model, batch.changes);
  const loaded = snapshotsById(model, reloaded.length ? results.at(-1)?.rows ?? [] : []);
  const snapshots = new Map<Change, Snapshot | undefined>(reloaded.map((change, i) => [change, loaded[i]]));
  return (change) => {
    const { before, delta } = change;
    const snapshot = snapshots.get(change);
    if (snapshot) return { root: parseSnapshot(model, snapshot), snapshot };
    if (before && !snapshots.has(change)) return before;
    if (before && batch.returning) return patch(model, before, delta, returnedRows(batch, results));
    throw new QueryError(
      `Cannot read ${labelOf(delta.root)} back: no row has its id; see that triggers and statements keep it`,
    );
  };
}
