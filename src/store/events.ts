// Domain events, from the aggregate that holds them to the outbox and the subscribers.
import type { Events, EventWriter } from "../api/lifecycle.ts";
import type { Moment } from "../changes/audit.ts";
import { isObject } from "../collections.ts";
import { QueryError } from "../errors.ts";
import type { Model, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { idOf } from "../rows/assemble.ts";
import { respell } from "../rows/baseline.ts";
import { hasId, idKey, type Keyed } from "../rows/keys.ts";
import { loneRow, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import type { Operand } from "../sql/source.ts";
import { type Fate, fatesOf } from "../transactions/scope.ts";
import { type Context, reportError } from "./context.ts";
import { type Copies, copyOf } from "./copy.ts";
import { clearPublished, countRepeated, countUncleared, type Held, heldBy, sharedStart } from "./held_events.ts";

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
  /** The argument's own events. */
  readonly held: Held;
}

/** A write of an aggregate that held events, in a transaction that is still open. */
interface EarlierWrite {
  readonly table: Table;
  readonly id: Cell;
  readonly held: Held;
  readonly fates: readonly Fate[];
}

/** A transaction's writes, both by their argument and by its list of events, which a shallow copy shares. */
const writesIn = memo((_outermost: Fate) => new Map<unknown, EarlierWrite[]>());

/** The arguments and the lists whose events have been cleared after a transaction's commit. */
const clearedAfter = memo((_outermost: Fate) => new Set<unknown>());

/** What an aggregate held at its last write in a transaction, of those that were not rolled back. */
function lastHeld(outermost: Fate, argument: unknown, list: unknown, root: Keyed): Held | undefined {
  const writes = writesIn(outermost);
  const stands = ({ table, fates }: EarlierWrite) =>
    table === root.table && fates.every(({ state }) => state !== "rolledBack");
  // One list may be given to several aggregates, so a write that is known by the list alone must be of the same id.
  const byList = writes.get(list)?.findLast((write) =>
    stands(write) && (list === argument || write.id === idKey(root))
  );
  return (byList ?? writes.get(argument)?.findLast(stands))?.held;
}

/** `clear` waits for the commit, so until then an aggregate still holds the events that its last write took. */
function countTaken({ scope }: Context, { argument, root }: Subject, held: Held): number {
  if (!held.events.length) return 0;
  const [outermost] = fatesOf(scope.fate);
  // In the user's own transaction, that write may have been undone unseen.
  const earlier = outermost?.state === "open" ? lastHeld(outermost, argument, held.list, root) : undefined;
  return Math.max(countRepeated(earlier, held), countUncleared(argument, held));
}

/** An aggregate that is about to be written. `copies` leads from the argument's objects to those of the draft. */
interface Subject {
  readonly argument: unknown;
  readonly draft: unknown;
  readonly root: Keyed;
  readonly copies: Copies | undefined;
  /** What {@linkcode heldWhenCopied} gave. */
  readonly copied?: Held | undefined;
}

/** Called between copying an argument and running hooks. An event that it gains while they run is not in the draft. */
export function heldWhenCopied({ options }: Model, argument: unknown, copy: unknown): Held | undefined {
  return options.events && copy !== argument ? heldBy(options.events, argument) : undefined;
}

/**
 * The argument's events that the draft stands for. An instance that keeps the events is not copied, so what a hook adds
 * to the draft is then in the argument too.
 */
function heldForDraft({ options }: Model, { argument, copied }: Subject, drafted: readonly unknown[]): Held {
  if (copied?.kind === "drained") return copied;
  const now = heldBy(options.events, argument);
  const isShared = now.events.length === drafted.length &&
    (now.kind === "remade" || sharedStart(now.events, drafted) === drafted.length);
  return copied && !isShared ? copied : now;
}

export function pullEvents(context: Context, model: Model, subject: Subject): Pulled {
  const { argument, draft, root, copies } = subject;
  const drafted = draft === argument ? [] : [...model.options.events?.pull(draft) ?? []];
  const held = heldForDraft(model, subject, drafted);
  // A hook's replacement need not carry the events that are about to be cleared from the argument.
  const all = drafted.length ? drafted : held.events;

  const taken = held.events.slice(0, countTaken(context, subject, held));
  const isTaken = (event: unknown, i: number) =>
    i < taken.length && (held.kind === "remade" || event === taken[i] || event === copies?.get(taken[i]));
  const firstNew = all.findIndex((event, i) => !isTaken(event, i));
  return { argument, draft, root, events: firstNew < 0 ? [] : all.slice(firstNew), all, held };
}

/**
 * Makes the test of whether a transient field of the draft keeps its events, which the next save would publish again.
 */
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
  for (const key of [pulled.argument, pulled.held.list]) {
    const earlier = writes.get(key);
    if (earlier) earlier.push(write);
    else writes.set(key, [write]);
  }
}

/** The stored id. If what was stored cannot be read, the draft's serves, unless the database was to make it. */
function publishedId(model: Model, { pulled, root }: Publication): unknown {
  try {
    return idOf(model, root());
  } catch {
    const { table, cells } = pulled.root;
    return hasId(pulled.root)
      ? idOf(model, loneRow(table, table.columns.map(({ at }) => cells[at] ?? null)))
      : undefined;
  }
}

/** The first of an argument's writes in a transaction clears for all of them, before any subscriber runs. */
function clear(events: Events, outermost: Fate | undefined, pulled: Pulled, done: Set<unknown>): unknown {
  const { argument, held, root } = pulled;
  const own = outermost && lastHeld(outermost, argument, argument, root);
  // A shallow copy that shares the list may have been written later still.
  const last = outermost && own && lastHeld(outermost, argument, own.list, root);
  return clearPublished(events, argument, last ?? held, done);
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
  const holders = publications.filter(({ pulled }) => pulled.held.events.length);
  if (outermost) holders.forEach((holder) => recordWrite(outermost, fates, holder));

  async function attempt(task: () => unknown): Promise<void> {
    try {
      await task();
    } catch (error) {
      reportError(options, error);
    }
  }

  return scope.afterCommit(async () => {
    const done = outermost ? clearedAfter(outermost) : new Set<unknown>();
    for (const { pulled } of holders) await attempt(() => clear(events, outermost, pulled, done));
    for (const [i, publication] of publications.entries()) {
      const about = () => ({ table: model.root.name, id: publishedId(model, publication), aggregate: aggregates?.[i] });
      for (const event of publication.pulled.events) {
        for (const subscriber of [...subscribers]) await attempt(() => subscriber(event, about()));
      }
    }
  });
}
