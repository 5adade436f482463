// The events that were set aside.
import type { Store } from "../api/store.ts";
import { checkCount, checkKeys, listOf } from "../checks.ts";
import { writeAtomically } from "../store/store.ts";
import { deleteFailed, entriesOf, reviveFailed, selectFailed } from "./statements.ts";
import { boxOf, type Message, messageFrom } from "./table.ts";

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

function checkIds(ids: Iterable<number>): number[] {
  return listOf(ids, "the ids of events").map((id) => checkCount(id, "id", 0));
}

/** The events that were set aside, oldest first: up to `limit` (by default 100) with an id above `after`. */
export async function listFailed(
  store: Store,
  options?: { readonly limit?: number | undefined; readonly after?: number | undefined },
): Promise<FailedMessage[]> {
  const box = boxOf(store), { limit = 100, after = 0 } = checkKeys(options, ["limit", "after"], "listFailed()");
  const query = selectFailed(box, checkCount(after, "after", 0), checkCount(limit, "limit", 0));
  return entriesOf(box, (await box.context.scope.read([query]))[0]!).map((entry) => ({
    ...messageFrom(entry, eventOf(entry.payload)),
    error: entry.error ?? "",
    failedAt: entry.failedAt!,
  }));
}

/** Makes events that were set aside due again, with all their attempts, and tells how many. Default: all of them. */
export async function retryFailed(store: Store, ids?: Iterable<number>): Promise<number> {
  const box = boxOf(store), chosen = ids === undefined ? ids : checkIds(ids);
  return (await writeAtomically(box.context, [reviveFailed(box, chosen)]))[0]!.count;
}

/** Deletes events that were set aside, undelivered, and tells how many. Their aggregates' later events go on. */
export async function discardFailed(store: Store, ids: Iterable<number>): Promise<number> {
  const box = boxOf(store);
  return (await writeAtomically(box.context, [deleteFailed(box, checkIds(ids))]))[0]!.count;
}
