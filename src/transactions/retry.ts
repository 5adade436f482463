// When to try again, and how long to wait first.
import { DatabaseError, OptimisticLockError } from "../errors.ts";

const LONGEST_WAIT = 500;

/** Whether nothing was written, and the same work may succeed if it is done again from its start. */
export function isTransient(error: unknown): boolean {
  return error instanceof OptimisticLockError || error instanceof DatabaseError && error.retryable;
}

/** Waits longer after each attempt, for a random part of the time so that rivals fall out of step. */
export function backOff(attempt: number): Promise<void> {
  const milliseconds = Math.random() * Math.min(2 ** (attempt + 2), LONGEST_WAIT);
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
