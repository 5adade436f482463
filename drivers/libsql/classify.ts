// What the errors of @libsql/client mean.
import type { Failure } from "../../src/seam/mod.ts";
import { shows, type Signs, sqliteFailure } from "../dialects/sqlite/failures.ts";

interface ClientError {
  readonly code?: unknown;
  readonly message?: unknown;
  readonly cause?: ClientError | null;
}

/**
 * What shows that nothing was written, and that a later call may get through. Node's refusal to connect is
 * ECONNREFUSED. Deno's is not among these, since it may be that of a request that Deno has already sent once.
 */
const TURNED_AWAY: Signs = { codes: ["TRANSACTION_TIMEOUT"], phrases: ["ECONNREFUSED", "status 429"] };

/**
 * What shows that nothing was committed: an answer from the database, or a refusal by the gateway or the client. An
 * expired stream does not, because a COMMIT that arrives twice finds its stream gone.
 */
const REFUSED: Signs = {
  codes: ["SQL", "ARGS_", "TRANSACTION_CLOSED"],
  phrases: [
    ...[401, 402, 403, 404, 405, 413].map((status) => `status ${status}`),
    "Client is closed",
    "client is closed",
    "passed as argument",
  ],
};

function textOf(error: unknown): string {
  const { code = "", message, cause }: ClientError = Object(error);
  return `${code} ${message} ${cause?.code} ${cause?.message}`;
}

function knownFailure(text: string): Failure | undefined {
  return sqliteFailure(text) ?? (shows(text, TURNED_AWAY) ? "retry" : undefined);
}

/** A local client has no answer to lose. */
export function classifyLocal(error: unknown): Failure {
  return knownFailure(textOf(error)) ?? "other";
}

/** Unless something shows that the request was refused, it may have been carried out. */
export function classifyRemote(error: unknown): Failure {
  const text = textOf(error);
  const known = knownFailure(text);
  if (known) return known;
  // Only the server's answer can tell which statement of a batch failed.
  const isAnswer = "statementIndex" in Object(error);
  return isAnswer || shows(text, REFUSED) ? "other" : "lost";
}

export function isBusy(error: unknown): boolean {
  const { code }: ClientError = Object(error);
  return code === "SQLITE_BUSY";
}

/** Whether a statement that is still active on the connection stood in the way, rather than another's lock. */
export function isBlockedByStatement(error: unknown): boolean {
  const { message }: ClientError = Object(error);
  return isBusy(error) && String(message).includes("in progress");
}
