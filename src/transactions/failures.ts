// From a client's error to one of Rootball's, which tells whether anything was written.
import { ConstraintError, DatabaseError, messageOf, RootballError } from "../errors.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Driver } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { STOP_SIGN } from "../seam/stop.ts";

/** What `Dialect.fail` leaves in the database's message, such as `rootball:miss:0`. The word is the tag. */
export const STOP_MARK = /rootball:(\w+):\d+/;

const NO_ID = "Cannot insert: the database made no id that can be found again; " +
  "make the column an INTEGER PRIMARY KEY, or give ids";
const NO_ROW = "Cannot write: a row was not where it was expected; reload the aggregate";

/** A statement of the batch found that an assumption does not hold, and stopped it. */
export class Stopped extends DatabaseError {
  /**
   * Which assumption failed. It is read from the database's message, so it may be any word, and not just a `StopTag`.
   */
  readonly tag: string;

  constructor(tag: string, cause: unknown) {
    super(tag === "id" ? NO_ID : NO_ROW, { cause });
    this.tag = tag;
  }
}

/**
 * Whether the request that failed would have committed. If the connection is lost before that, the database rolls
 * back, and the call can be repeated. If it is lost at the commit, only the answer may be missing, and a repeat could
 * place the same order twice.
 */
export type Stage = "beforeCommit" | "atCommit";

/** Whether a stop with this tag can come without the sign, as it does from a dialect that knows of none. */
function mayBeUnsigned(dialect: Dialect, tag: string, statements: readonly Statement[]): boolean {
  if (!dialect.fail(tag, "0").includes(STOP_SIGN)) return true;
  return statements.some(({ sql }) => sql.includes(`'rootball:${tag}:'`) && !sql.includes(STOP_SIGN));
}

function isBound(text: string, statements: readonly Statement[]): boolean {
  return statements.some(({ params }) => params.some((param) => typeof param === "string" && param.includes(text)));
}

/** The tag of the stop that a message tells of. A database also quotes values that it refuses, which may look alike. */
function stopTag(dialect: Dialect, message: string, statements: readonly Statement[]): string | undefined {
  const [mark, tag] = STOP_MARK.exec(message) ?? [];
  if (!tag) return undefined;
  const signed = `${mark}${STOP_SIGN}`;
  const isStop = message.includes(signed) ? !isBound(signed, statements) : mayBeUnsigned(dialect, tag, statements);
  return isStop ? tag : undefined;
}

const TOO_LARGE = "a value or the answer is too large for the database: load or save fewer aggregates at a time, " +
  "or split an aggregate that is this large by itself";

/** The client's message, with the remedy if one is known. */
function explain(driver: Driver, cause: unknown): string {
  const message = messageOf(cause);
  return driver.isTooLarge?.(cause) ? `${message}; ${TOO_LARGE}` : message;
}

function refused(cause: unknown, message: string, tag: string | undefined): DatabaseError {
  if (tag) return new Stopped(tag, cause);
  return new DatabaseError(`The database refused a statement: ${message}`, { cause });
}

function unfinished(cause: unknown, message: string): DatabaseError {
  const text = `The database did not finish (${message}); nothing was written, so try again`;
  return new DatabaseError(text, { cause, retryable: true });
}

function commitUnknown(cause: unknown, message: string): DatabaseError {
  const text = `The connection was lost during a commit (${message}), so the write may or may not be stored; ` +
    "load before repeating it";
  return new DatabaseError(text, { cause, code: "COMMIT_UNKNOWN" });
}

/**
 * The error to throw for what a driver threw when it was `sent` statements. One that is Rootball's already stays as it
 * is.
 */
export function translate(
  driver: Driver,
  cause: unknown,
  stage: Stage,
  sent: readonly Statement[] = [],
): RootballError {
  if (cause instanceof RootballError) return cause;
  const failure = driver.classify(cause);
  const message = explain(driver, cause);
  switch (failure) {
    case "other":
      return refused(cause, message, stopTag(driver.dialect, message, sent));
    case "retry":
      return unfinished(cause, message);
    case "lost":
      return stage === "atCommit" ? commitUnknown(cause, message) : unfinished(cause, message);
    default: {
      const text = `Cannot write: ${message}; change the value that breaks the constraint`;
      return new ConstraintError(failure, text, { cause });
    }
  }
}
