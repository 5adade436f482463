// Domain events, from the aggregate that holds them to the outbox and the subscribers.
import type { EventWriter } from "../api/lifecycle.ts";
import type { Moment } from "../changes/audit.ts";
import { QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { idOf } from "../rows/assemble.ts";
import { keyOf, type Row } from "../rows/row.ts";
import { type Fate, fatesOf } from "../transactions/scope.ts";
import type { Batch } from "../write/batch.ts";
import { type Context, reportError } from "./context.ts";
import { copyOf } from "./copy.ts";

/** The inside of an {@linkcode EventWriter}. */
export interface EventWriterInside extends EventWriter {
  /** Appends to a batch that has locked or written the roots. */
  write(batch: Batch, sources: readonly EventSource[], now: Date): void;
}

export interface EventSource {
  /** What the caller passed. */
  readonly argument: unknown;
  /** The argument after the hooks. */
  readonly draft: unknown;
  root: Row;
  /** What this write publishes. */
  readonly events: readonly unknown[];
  /** The draft's events, with those that an earlier write of the transaction publishes. */
  readonly pulled: readonly unknown[];
  /** The argument's own events, and the list that `pull` gave them in. */
  readonly held: readonly unknown[];
  readonly list: unknown;
}

/** The writes of one transaction that had events, by argument and by list. */
const writesIn = memo((_outermost: Fate) => new Map<unknown, { source: EventSource; fates: Fate[] }[]>());

/** `clear` waits for the commit, so until then an aggregate still holds the events that its last write took. */
function takenEvents({ scope }: Context, argument: unknown, list: unknown, root: Row): readonly unknown[] {
  const [outermost] = fatesOf(scope.fate), { id } = root.table;
  // In the user's own transaction, that write may have been undone unseen.
  if (outermost?.state !== "open") return [];
  const last = (key: unknown) =>
    writesIn(outermost).get(key)?.findLast(({ source, fates }) =>
      source.root.table === root.table && fates.every(({ state }) => state !== "rolledBack") &&
      (key === argument || keyOf(source.root.cells, id) === keyOf(root.cells, id))
    );
  return (last(list) ?? last(argument))?.source.held ?? [];
}

/** Reads the events of one aggregate. `copies` leads from the argument's objects to those of its `draft`. */
export function pullEvents(
  context: Context,
  { options: { events } }: Model,
  { argument, draft, root }: Pick<EventSource, "argument" | "draft" | "root">,
  copies?: ReadonlyMap<unknown, unknown>,
): EventSource {
  const list = events?.pull(argument), held = [...list ?? []];
  const own = draft === argument ? held : [...events?.pull(draft) ?? []];
  // A hook's replacement need not carry the events that are about to be cleared from the argument.
  const pulled = own.length ? own : held;
  let taken = held.length ? takenEvents(context, argument, list, root) : [];
  // A `pull` that empties the aggregate breaks its contract, but what it gives is then new, and must not be lost.
  if (taken.length && ![...events!.pull(argument) ?? []].length) taken = [];
  const first = pulled.findIndex((event, i) =>
    i >= taken.length || event !== taken[i] && event !== copies?.get(taken[i])
  );
  return { argument, draft, root, events: first < 0 ? [] : pulled.slice(first), pulled, held, list };
}

/** Makes the test of whether a transient field of the draft keeps its events, which the next save would publish again. */
export function keepsEvents({ draft, pulled }: EventSource): (field: unknown) => boolean {
  if (!pulled.length) return () => false;
  const events = new Set(pulled);
  const holds = (value: unknown) => {
    const parts = new Map<unknown, unknown>();
    copyOf(value, parts);
    return [...parts.keys()].some((part) => events.has(part));
  };
  // Events that are not objects, or that `pull` made, cannot be traced, so any list may be theirs.
  return holds(draft) ? holds : (field) => Array.isArray(field) || field instanceof Set;
}

export function addEvents({ options }: Context, batch: Batch, sources: readonly EventSource[], moment: Moment): void {
  const outbox = options.outbox as EventWriterInside | undefined;
  const some = outbox ? sources.filter(({ events }) => events.length) : [];
  if (!some.length) return;
  if (!outbox!.write) throw new QueryError(`Cannot use what was given as "outbox"; pass the result of outbox()`);
  outbox!.write(batch, some, moment.now);
}

/** Clears and delivers the events of a write that has succeeded: now, or once the outermost transaction commits. */
export function publish(
  { scope, options, subscribers }: Context,
  model: Model,
  sources: readonly EventSource[],
  aggregates: readonly unknown[] | undefined,
): Promise<void> | void {
  const fates = fatesOf(scope.fate), writes = fates[0] && writesIn(fates[0]);
  const holders = sources.filter(({ held }) => held.length);
  for (const source of writes ? holders : []) {
    for (const key of [source.argument, source.list]) {
      (writes!.get(key) ?? writes!.set(key, []).get(key)!).push({ source, fates });
    }
  }
  async function attempt(task: () => unknown): Promise<void> {
    try {
      await task();
    } catch (error) {
      reportError(options, error);
    }
  }
  return scope.afterCommit(async () => {
    for (const { argument } of holders) await attempt(() => model.options.events!.clear?.(argument));
    for (const [i, { root, events }] of sources.entries()) {
      const about = () => ({ table: model.root.name, id: idOf(model, root), aggregate: aggregates?.[i] });
      for (const event of events) {
        for (const subscriber of [...subscribers]) await attempt(() => subscriber(event, about()));
      }
    }
  });
}
