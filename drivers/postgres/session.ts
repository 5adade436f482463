// Works inside the client's own `begin` and `savepoint`: in every transaction of version 3, and in the user's own.
//
// Once the connection is lost, version 3 leaves queued queries waiting for ever. It writes later ones, its own ROLLBACK
// among them, to a missing socket, which ends the process, or to the connection's next user. So from then on everything
// fails here, and no callback returns to the client.
import type { Session } from "../../src/seam/mod.ts";
import { isSocketFailure } from "./classify.ts";
import type { Handle, Transaction } from "./client.ts";
import type { Run } from "./queries.ts";

/** The connection of one transaction, which all its savepoints share. */
export interface Connection<H> {
  readonly run: Run<H>;
  /** Rejects each call that has not been answered. */
  readonly waiting: Set<(error: unknown) => void>;
  /** The error that showed the connection to be lost. */
  lost?: unknown;
  /** What a callback last threw. That may be the failure of some other socket, and says nothing of this one. */
  thrownByWork?: unknown;
}

/** The client's `begin` or `savepoint`. */
type Open<H, T> = (callback: (tx: Transaction<H>) => Promise<T>) => Promise<T>;

export function watchConnection<H>(run: Run<H>): Connection<H> {
  return { run, waiting: new Set() };
}

/** Starts something unless the connection is lost, and rejects as soon as any call finds that it is. */
function send<H, T>(connection: Connection<H>, start: () => Promise<T>): Promise<T> {
  if (connection.lost) return Promise.reject(connection.lost);
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void => {
      if (error !== connection.thrownByWork && isSocketFailure(error)) lose(connection, error);
      else reject(error);
    };
    connection.waiting.add(reject);
    start().then(resolve, fail).finally(() => connection.waiting.delete(reject));
  });
}

function lose<H>(connection: Connection<H>, error: unknown): void {
  connection.lost ??= error;
  for (const reject of connection.waiting) reject(connection.lost);
}

/** Runs `work` in the transaction or the savepoint that `open` starts. */
export function enter<H extends Handle, T>(
  connection: Connection<H>,
  open: Open<H, T>,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const noteThrown = (error: unknown): Promise<never> => {
    connection.thrownByWork = error;
    return Promise.reject(error);
  };
  // The client sends COMMIT or ROLLBACK when its callback settles, so after a loss that must never happen.
  const hangIfLost = (): Promise<never> | undefined => connection.lost ? new Promise(() => {}) : undefined;
  const callback = (tx: Transaction<H>): Promise<T> =>
    work(sessionOf(connection, tx)).catch(noteThrown).finally(hangIfLost);
  return send(connection, () => open(callback));
}

/** It has a `savepoint`, because the client fails the whole transaction for any error outside one of its own. */
export function sessionOf<H extends Handle>(connection: Connection<H>, tx: Transaction<H>): Session {
  return {
    run: (statements) => connection.run(tx, statements, (start) => send(connection, start)),
    savepoint: (work) => inSavepoint(connection, tx, work),
  };
}

/**
 * The client never releases its savepoints, and each one that has written holds a lock. Releasing one from before them
 * releases them too, so one of ours goes around the client's.
 */
function inSavepoint<H extends Handle, T>(
  connection: Connection<H>,
  tx: Transaction<H>,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  sendWithoutWaiting(connection, tx, "savepoint rootball");
  const outcome = enter(connection, (callback) => tx.savepoint(callback), work);
  return outcome.finally(() => sendWithoutWaiting(connection, tx, "release savepoint rootball"));
}

/** This saves a round trip. A failure shows in the next statement. */
function sendWithoutWaiting<H>(connection: Connection<H>, tx: Handle, sql: string): void {
  send(connection, () => tx.unsafe(sql)).catch(() => {});
}
