// Where statements run: on the client itself, in a transaction, or in a savepoint.
import type { Result, TransactionOptions } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";

/**
 * What became of a transaction or a savepoint. The store keeps it beside what it has loaded or saved there, and so
 * can tell later that this was undone. A savepoint is `committed` once it is released, though the transaction around
 * it may still roll back. The user's own transaction ends out of Rootball's sight, so its state is always `unknown`.
 */
export interface Fate {
  /** The fate of the transaction or savepoint around this one. */
  readonly parent: Fate | undefined;
  state: "open" | "committed" | "rolledBack" | "unknown";
}

/** A fate and those around it, the outermost first. */
export function fatesOf(fate: Fate | undefined): Fate[] {
  return fate ? [...fatesOf(fate.parent), fate] : [];
}

/** Waits for a transaction or a savepoint to end, and records in its fate how it did. */
export async function settle<T>(fate: Fate, outcome: Promise<T>): Promise<T> {
  try {
    const value = await outcome;
    fate.state = "committed";
    return value;
  } catch (error) {
    fate.state = "rolledBack";
    throw error;
  }
}

/** Something to do once a write is safely stored, such as telling subscribers. It must not throw. */
export type Task = () => Promise<void>;

/** What runs in a transaction or a savepoint, on the scope that stands for it. */
export type Work<T> = (scope: Scope) => Promise<T>;

export interface Scope {
  /** Undefined outside a transaction. */
  readonly fate: Fate | undefined;
  /** Outside a transaction it takes one statement, and with `stale` a replica may answer. */
  read(statements: readonly Statement[], stale?: boolean): Promise<Result[]>;
  /**
   * Outside a transaction it is atomic. Inside one, a failure dooms the scope, so give it a savepoint. Statements are
   * `guarded` if they fail once they have been committed, so that a driver which is in doubt may send them again.
   */
  write(statements: readonly Statement[], guarded?: boolean): Promise<Result[]>;
  /** Runs `work` in a transaction or, inside one, in a savepoint. What it wrote is undone if it rejects. */
  transaction<T>(work: Work<T>, options?: TransactionOptions): Promise<T>;
  /**
   * Runs a task once the outermost transaction has committed, or at once outside a transaction. The task is dropped
   * if its scope is rolled back, and in the user's own transaction, whose commit is never seen.
   */
  afterCommit(task: Task): Promise<void> | void;
}

export function isInTransaction({ fate }: Scope): boolean {
  return fate !== undefined;
}
