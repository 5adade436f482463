// The frame in which every save and delete runs: its transaction, its after-hooks and its events.
import { AfterCommitError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import type { TransactionOptions } from "../seam/driver.ts";
import { isInTransaction } from "../transactions/scope.ts";
import type { Context } from "./context.ts";
import { type Publication, publish } from "./events.ts";
import { type HookDetails, hooksOf, runHooks } from "./hooks.ts";
import { explained, type Setback } from "./setbacks.ts";

/** One aggregate of a write that has succeeded. */
export interface WrittenAggregate extends Publication {
  /** What its after-hooks and its caller get. It is decoded at the first call, which may fail, and then kept. */
  aggregate(): unknown;
  readonly details?: HookDetails;
}

export interface Written {
  readonly outcome: "written";
  readonly aggregates: readonly WrittenAggregate[];
}

export interface Frame {
  readonly model: Model;
  readonly afterHook: "afterSave" | "afterDelete";
  /** Whether the write reads under a lock before it sends its batch, and so needs a transaction. */
  readonly locks: boolean;
  /** Whether the call is about one aggregate, and not an array of them. */
  readonly single: boolean;
}

function isWritten<W extends Written>(attempt: W | Setback): attempt is W {
  return attempt.outcome === "written";
}

export function aggregatesOf(written: Written): unknown[] {
  return written.aggregates.map((each) => each.aggregate());
}

async function runAfterHooks(context: Context, { model, afterHook }: Frame, written: Written): Promise<void> {
  const hooks = hooksOf(context, model, afterHook);
  if (!hooks) return;
  for (const { aggregate, details } of written.aggregates) await runHooks(context, model, hooks, aggregate(), details);
}

/**
 * Runs a write in a transaction or a savepoint, and then `finish` too. A setback is returned like any outcome, but
 * inside it has to be thrown, since that is what rolls a transaction back.
 */
async function transact<W extends Written, S extends Setback>(
  outer: Context,
  { model }: Frame,
  write: (context: Context) => Promise<W | S>,
  finish: (context: Context, written: W) => unknown,
  options?: TransactionOptions,
): Promise<W | S> {
  let setback: S | undefined;
  try {
    return await outer.scope.transaction(async (scope) => {
      const context = { ...outer, scope };
      const attempt = await write(context);
      if (!isWritten<W>(attempt)) {
        setback = attempt;
        throw attempt.error;
      }
      await finish(context, attempt);
      return attempt;
    }, options);
  } catch (error) {
    if (setback && error === setback.error) return setback;
    throw explained(model, error);
  }
}

/** A result that does not decode then rolls the write back. The decoded aggregates are kept for later. */
function decodeBeforeCommit(_: Context, written: Written): void {
  aggregatesOf(written);
}

/** What follows a write that is not yet committed. Any failure here still undoes it. */
async function finishInside(context: Context, frame: Frame, written: Written): Promise<void> {
  publish(context, frame.model, written.aggregates, aggregatesOf(written));
  await runAfterHooks(context, frame, written);
}

/** What follows a write that is committed. A failure here has to say so, and must not hold back the events. */
async function finishCommitted(context: Context, frame: Frame, written: Written): Promise<void> {
  const { model, single } = frame;
  let aggregates: unknown[] | undefined;
  try {
    aggregates = aggregatesOf(written);
    await runAfterHooks(context, frame, written);
  } catch (error) {
    throw new AfterCommitError(model.root.name, single ? aggregates?.[0] : aggregates, error);
  } finally {
    await publish(context, model, written.aggregates, aggregates);
  }
}

/**
 * Runs a write, then its after-hooks, and hands over its events. Inside a transaction all of that is one savepoint.
 * Outside one, the write gets a transaction only if it locks.
 */
export async function perform<W extends Written, S extends Setback>(
  context: Context,
  frame: Frame,
  write: (context: Context) => Promise<W | S>,
): Promise<W | S> {
  if (isInTransaction(context.scope)) {
    return await transact<W, S>(context, frame, write, (inner, written) => finishInside(inner, frame, written));
  }
  const attempt = frame.locks
    ? await transact<W, S>(context, frame, write, decodeBeforeCommit, { isolation: "read committed" })
    : await write(context).catch((error) => Promise.reject(explained(frame.model, error)));
  if (isWritten<W>(attempt)) await finishCommitted(context, frame, attempt);
  return attempt;
}
