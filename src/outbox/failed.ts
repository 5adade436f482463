// Lists, retries and discards the events that were set aside.
import type { Store } from "../api/store.ts";
import { checkCount, checkKeys, listOf } from "../checks.ts";
import { itemAt } from "../collections.ts";
import type { Statement } from "../seam/statement.ts";
import { writeAtomically } from "../store/store.ts";
import { deleteFailed, readEntries, reviveFailed, selectFailed } from "./statements.ts";
import { type Box, boxOf, type Entry, type Message, messageFrom } from "./table.ts";

/** An event that was set aside. Its aggregate's later events wait until it is retried or discarded. */
export interface FailedMessage extends Message {
  /** The message of its last failure. */
  readonly error: string;
  /** When it was set aside. */
  readonly failedAt: Date;
}

/** A payload that another program has broken must still show up in the list. */
function eventOf(payload: string): unknown {
  try {
    return JSON.parse(payload);
  } catch {
    return payload;
  }
}

function isSetAside(entry: Entry): entry is Entry & { readonly failedAt: Date } {
  return entry.failedAt !== null;
}

/** Runs one statement, and tells how many events it wrote. */
async function countWritten({ context }: Box, statement: Statement): Promise<number> {
  const results = await writeAtomically(context, [statement]);
  return itemAt(results, 0).count;
}

function checkIds(ids: Iterable<number>): number[] {
  return listOf(ids, "the ids of events").map((id) => checkCount(id, "id", 0));
}

/** The events that were set aside, oldest first: up to `limit` (by default 100) with an id above `after`. */
export async function listFailed(
  store: Store,
  options?: { readonly limit?: number | undefined; readonly after?: number | undefined },
): Promise<FailedMessage[]> {
  const box = boxOf(store);
  const { limit = 100, after = 0 } = checkKeys(options, ["limit", "after"], "listFailed()");
  const query = selectFailed(box, { after: checkCount(after, "after", 0), limit: checkCount(limit, "limit", 0) });
  const results = await box.context.scope.read([query]);
  return readEntries(box, itemAt(results, 0)).filter(isSetAside).map((entry) => ({
    ...messageFrom(entry, eventOf(entry.payload)),
    error: entry.error ?? "",
    failedAt: entry.failedAt,
  }));
}

/** Makes events that were set aside due again, with all their attempts, and tells how many. Default: all of them. */
export async function retryFailed(store: Store, ids?: Iterable<number>): Promise<number> {
  const box = boxOf(store);
  const chosen = ids === undefined ? undefined : checkIds(ids);
  return await countWritten(box, reviveFailed(box, chosen));
}

/** Deletes events that were set aside, undelivered, and tells how many. Their aggregates' later events go on. */
export async function discardFailed(store: Store, ids: Iterable<number>): Promise<number> {
  const box = boxOf(store);
  return await countWritten(box, deleteFailed(box, checkIds(ids)));
}
