// The ways in which the batch of a write can fail and leave room for another attempt.
import { isOneOf } from "../collections.ts";
import { ConstraintError, DatabaseError, QueryError } from "../errors.ts";
import type { Model } from "../mapping/model.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { Stopped } from "../transactions/failures.ts";
import type { Context } from "./context.ts";

const STOPS = ["miss", "defaults", "hidden", "triggers", "actions", "deferral"] as const;

/** A write that changed nothing, for a reason that its caller may be able to get round or to explain. */
export interface Setback {
  /**
   * The `StopTag` that the batch was stopped with, or else:
   *
   * - `refused`: the database refused a statement, as it does one that breaks a constraint.
   * - `overtaken`: the aggregate has changed since it was loaded.
   */
  readonly outcome: typeof STOPS[number] | "refused" | "overtaken";
  /** What to throw if the caller can do neither. */
  readonly error: Error;
}

function setbackOf({ dialect }: Context, error: unknown): Setback | undefined {
  if (error instanceof Stopped) return isOneOf(STOPS, error.tag) ? { outcome: error.tag, error } : undefined;
  if (error instanceof ConstraintError) return { outcome: "refused", error };
  if (!(error instanceof DatabaseError) || error.retryable || error.code === "COMMIT_UNKNOWN") return undefined;
  return { outcome: dialect.isUncountable?.(error.cause) ? "miss" : "refused", error };
}

/** Sends the batch of a write. */
export async function sendBatch(
  context: Context,
  statements: readonly Statement[],
  { isGuarded = false } = {},
): Promise<{ readonly outcome: "sent"; readonly results: readonly Result[] } | Setback> {
  try {
    return { outcome: "sent", results: statements.length ? await context.scope.write(statements, isGuarded) : [] };
  } catch (error) {
    const setback = setbackOf(context, error);
    if (!setback) throw error;
    return setback;
  }
}

/** The error for a write that does not reach its rows, although nobody else has changed them. */
export function swallowedError(failed: string, cause: unknown): DatabaseError {
  const problem = "the write misses rows that nobody has changed";
  return new DatabaseError(
    `${failed}: ${problem}; look for a trigger, a row-level policy, or child rows that share a key`,
    { cause },
  );
}

/** An error in words for the user, if it is a stop that no further attempt can get round. */
export function explained({ root }: Model, error: unknown): unknown {
  if (!(error instanceof Stopped)) return error;
  const failed = `Cannot write ${root.name}`;
  const { cause } = error;
  switch (error.tag) {
    case "denied":
      return new DatabaseError(
        `${failed}: a row-level policy lets this role read the row but not update it; grant both`,
        { cause },
      );
    case "hidden": {
      const problem = `the rows that a replaced "select" gives cannot be told from others in their table`;
      return new QueryError(`${failed}: ${problem}; replace that table's "update" and "delete" too`, { cause });
    }
    case "isolation": {
      const problem =
        "it has no version, and its table has an update trigger or no column to set, so a rival would go unseen";
      return new QueryError(`${failed} in this transaction: ${problem}; map a "version", or use "read committed"`, {
        cause,
      });
    }
    default:
      return error;
  }
}
