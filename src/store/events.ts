// Domain events, from the aggregate that holds them to the outbox and the subscribers.
import type { EventWriter } from "../api/lifecycle.ts";
import type { Moment } from "../changes/audit.ts";
import { isObject } from "../collections.ts";
import { QueryError } from "../errors.ts";
import type { Model, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { idOf } from "../rows/assemble.ts";
import { respell } from "../rows/baseline.ts";
import { hasId, idKey, type Keyed } from "../rows/keys.ts";
import type { StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import type { Operand } from "../sql/source.ts";
import { type Fate, fatesOf } from "../transactions/scope.ts";
import { type Context, reportError } from "./context.ts";
import { type Copies, copyOf } from "./copy.ts";

/** The events of one aggregate, as a write finds them. */
export interface Pulled {
  /** What the caller passed, and what the hooks made of it. */
  readonly argument: unknown;
  readonly draft: unknown;
  /** The draft's root row, whose id is missing if it is yet to be made. */
  readonly root: Keyed;
  /** What this write publishes. */
  readonly events: readonly unknown[];
  /** The draft's events, with those that an earlier write of the transaction publishes. */
  readonly all: readonly unknown[];
  /** The argument's own events, and the list in which `pull` gave them. */
  readonly held: readonly unknown[];
  readonly list: unknown;
}

/** A write of an aggregate that held events, in a transaction that is still open. */
interface EarlierWrite {
  readonly table: Table;
  readonly id: Cell;
  readonly held: readonly unknown[];
  readonly fates: readonly Fate[];
}

/** A transaction's writes, both by their argument and by its list of events, which a shallow copy shares. */
const writesIn = memo((_outermost: Fate) => new Map<unknown, EarlierWrite[]>());

/** `clear` waits for the commit, so until then an aggregate still holds the events that its last write took. */
function takenEvents({ scope }: Context, argument: unknown, list: unknown, root: Keyed): readonly unknown[] {
  const [outermost] = fatesOf(scope.fate);
  // In the user's own transaction, that write may have been undone unseen.
  if (outermost?.state !== "open") return [];
  const writes = writesIn(outermost);
  const stands = ({ table, fates }: EarlierWrite) =>
    table === root.table && fates.every(({ state }) => state !== "rolledBack");
  // One list may be given to several aggregates, so a write that is known by the list alone must be of the same id.
  const byList = writes.get(list)?.findLast((write) =>
    stands(write) && (list === argument || write.id === idKey(root))
  );
  return (byList ?? writes.get(argument)?.findLast(stands))?.held ?? [];
}

/** An aggregate that is about to be written. `copies` leads from the argument's objects to those of the draft. */
interface Subject {
  readonly argument: unknown;
  readonly draft: unknown;
  readonly root: Keyed;
  readonly copies: Copies | undefined;
}

export function pullEvents(context: Context, { options }: Model, { argument, draft, root, copies }: Subject): Pulled {
  const pull = (aggregate: unknown) => options.events?.pull(aggregate);
  const list = pull(argument);
  const held = [...list ?? []];
  const drafted = draft === argument ? held : [...pull(draft) ?? []];
  // A hook's replacement need not carry the events that are about to be cleared from the argument.
  const all = drafted.length ? drafted : held;

  const earlier = held.length ? takenEvents(context, argument, list, root) : [];
  // A `pull` that empties the aggregate breaks its contract, but what it gives is then new, and must not be lost.
  const taken = earlier.length && [...pull(argument) ?? []].length ? earlier : [];
  const isTaken = (event: unknown, i: number) =>
    i < taken.length && (event === taken[i] || event === copies?.get(taken[i]));
  const firstNew = all.findIndex((event, i) => !isTaken(event, i));
  return { argument, draft, root, events: firstNew < 0 ? [] : all.slice(firstNew), all, held, list };
}

/** Makes the test of whether a transient field of the draft keeps its events, which the next save would publish again. */
export function keepsEvents({ draft, all }: Pulled): (field: unknown) => boolean {
  if (!all.length) return () => false;
  const events = new Set(all);
  function holdsEvent(value: unknown): boolean {
    const parts: Copies = new Map();
    copyOf(value, parts);
    return [...parts.keys()].some((part) => events.has(part));
  }
  // Events that are not objects, or that `pull` made, cannot be traced, so any list may be theirs.
  return holdsEvent(draft) ? holdsEvent : (field) => Array.isArray(field) || field instanceof Set;
}

/** The events of one aggregate, on their way to the outbox. */
export interface Outgoing {
  readonly events: readonly unknown[];
  /** The stored root, or else the new one. */
  readonly root: Keyed;
  /** For a root that awaits its id from the database, that id. */
  readonly awaitedId?: Operand | undefined;
}

/** The inside of an {@linkcode EventWriter}. */
export interface EventWriterInside extends EventWriter {
  /** Stores the events. It runs in the batch of their aggregates, once that has locked or written the roots. */
  insert(dialect: Dialect, outgoing: readonly Outgoing[], now: Date): Statement;
}

function hasInside(outbox: EventWriter): outbox is EventWriterInside {
  return isObject(outbox) && typeof outbox.insert === "function";
}

/** The statement that stores events, if there are any and the store has an outbox. */
export function outboxStatements(
  { dialect, options }: Context,
  outgoing: readonly Outgoing[],
  moment: Moment,
): Statement[] {
  const { outbox } = options;
  const withEvents = outgoing.filter(({ events }) => events.length);
  if (!outbox || !withEvents.length) return [];
  if (!hasInside(outbox)) throw new QueryError(`Cannot use what was given as "outbox"; pass the result of outbox()`);
  return [outbox.insert(dialect, withEvents, moment.now)];
}

/** One aggregate of a write that has succeeded. */
export interface Publication {
  readonly pulled: Pulled;
  /** Its stored root. Working that out may fail. */
  root(): StoredRow;
}

function recordWrite(outermost: Fate, fates: readonly Fate[], { pulled, root }: Publication): void {
  const { table, raw } = root();
  // The next draft will spell the id as this one does, which need not be how it is stored: 1.5 may be stored as 1.50.
  const id = idKey(hasId(pulled.root) ? pulled.root : { table, cells: respell(table, raw) });
  const write = { table, id, held: pulled.held, fates };
  const writes = writesIn(outermost);
  for (const key of [pulled.argument, pulled.list]) {
    const earlier = writes.get(key);
    if (earlier) earlier.push(write);
    else writes.set(key, [write]);
  }
}

/** Clears and delivers the events of a write: now, or once the outermost transaction commits. */
export function publish(
  { scope, options, subscribers }: Context,
  model: Model,
  publications: readonly Publication[],
  aggregates: readonly unknown[] | undefined,
): Promise<void> | void {
  const { events } = model.options;
  if (!events) return;
  const fates = fatesOf(scope.fate);
  const [outermost] = fates;
  const holders = publications.filter(({ pulled }) => pulled.held.length);
  if (outermost) holders.forEach((holder) => recordWrite(outermost, fates, holder));

  async function attempt(task: () => unknown): Promise<void> {
    try {
      await task();
    } catch (error) {
      reportError(options, error);
    }
  }

  return scope.afterCommit(async () => {
    for (const { pulled } of holders) await attempt(() => events.clear?.(pulled.argument));
    for (const [i, { pulled, root }] of publications.entries()) {
      const about = () => ({ table: model.root.name, id: idOf(model, root()), aggregate: aggregates?.[i] });
      for (const event of pulled.events) {
        for (const subscriber of [...subscribers]) await attempt(() => subscriber(event, about()));
      }
    }
  });
}
