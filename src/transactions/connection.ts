// The two ways to call a driver, so that its errors are translated: with statements, or with work to enclose.
import type { Driver, Result, Session } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { type Stage, translate } from "./failures.ts";

/** A driver, with the settings of the store that uses it. */
export interface Connection {
  readonly driver: Driver;
  /** Told of each round trip once it has ended, with the error if it failed. */
  readonly report: ((statements: readonly Statement[], duration: number, error: unknown) => void) | undefined;
  /** For how many milliseconds a call waits in a queue whose holder makes no progress. */
  readonly timeout: number;
}

/** Makes the round trip that carries `statements`, and reports them. */
export async function send(
  { driver, report }: Connection,
  statements: readonly Statement[],
  stage: Stage,
  roundTrip: () => Promise<Result[]>,
): Promise<Result[]> {
  const start = report ? performance.now() : 0;
  let error: unknown;
  try {
    return await roundTrip();
  } catch (cause) {
    error = translate(driver, cause, stage, statements);
    throw error;
  } finally {
    report?.(statements, performance.now() - start, error);
  }
}

type SessionWork<T> = (session: Session) => Promise<T>;

/** A transaction or a savepoint that the driver opens and ends by itself. */
export interface Enclosure<T> {
  /** Whether its end makes writes last. That of a savepoint, or of a read-only transaction, does not. */
  readonly commits: boolean;
  /** Opens it, runs the work, and ends it. */
  readonly around: (work: SessionWork<T>) => Promise<T>;
}

/**
 * Runs `work` in a transaction or a savepoint of the driver. An error of the work, such as one that the user's
 * callback throws, comes out as it is. An error of the driver, such as a refused commit, is translated.
 */
export async function enclose<T>(driver: Driver, { commits, around }: Enclosure<T>, work: SessionWork<T>): Promise<T> {
  let working: Promise<T> | undefined;
  let stage: Stage = "beforeCommit";

  async function workThenCommit(session: Session): Promise<T> {
    const value = await work(session);
    if (commits) stage = "atCommit";
    return value;
  }

  try {
    return await around((session) => {
      working = workThenCommit(session);
      return working;
    });
  } catch (cause) {
    // The stage is read first: work that ends only after the driver has given up never reaches a commit.
    const error = translate(driver, cause, stage);
    // If the work has failed, this throws its own error. If it is still going, as when the connection is lost while
    // the user's callback waits for something else, this waits for its end, so that a retry does not overlap it.
    await working;
    throw error;
  }
}
