// When to try again, and how long to wait first.
import { DatabaseError, OptimisticLockError } from "../errors.ts";

/** A timer of 2^31 milliseconds or more fires at once, so longer waits are cut to this, which is twelve days. */
export const LONGEST_TIMER = 2 ** 30;

const LONGEST_BACK_OFF = 500;

/** Whether the database did not finish a call, as after a deadlock, and wrote nothing. */
export function isRetryable(error: unknown): boolean {
  return error instanceof DatabaseError && error.retryable;
}

/** Whether nothing was written, and the same work may succeed if it is done again from its start. */
export function isTransient(error: unknown): boolean {
  return error instanceof OptimisticLockError || isRetryable(error);
}

/** Waits longer after each attempt, for a random part of the time so that rivals fall out of step. */
export function backOff(attempt: number): Promise<void> {
  const milliseconds = Math.random() * Math.min(2 ** (attempt + 2), LONGEST_BACK_OFF);
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
