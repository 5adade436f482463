// What the errors of @libsql/client mean.
import { type Failure, STOP_SIGN } from "../../src/seam/mod.ts";
import { isTooBig, shows, type Signs, sqliteFailure } from "../dialects/sqlite/failures.ts";

interface ClientError {
  readonly code?: unknown;
  readonly message?: unknown;
  readonly cause?: ClientError | null;
}

/** The server has rolled the transaction back. A replica passes that on without the code, and spelt otherwise. */
const TIMED_OUT: Signs = {
  codes: ["TRANSACTION_TIMEOUT"],
  phrases: ["primary: Transaction timed-out", "primary: Transaction timed out"],
};

/**
 * What shows that nothing was written, and that a later call may get through. Node's refusal to connect is
 * ECONNREFUSED. Deno's is not among these, since it may be that of a request that Deno has already sent once.
 */
const TURNED_AWAY: Signs = {
  codes: ["TRANSACTION_BUSY"],
  phrases: ["ECONNREFUSED", "status 429", "handle additional transactions"],
};

const ANSWER_TOO_LARGE: Signs = { codes: ["RESPONSE_TOO_LARGE"], phrases: ["total response size exceeds"] };

/** The server does not know the request's baton, or no longer does. */
const STREAM_GONE: Signs = { codes: ["STREAM_EXPIRED", "BATON_"], phrases: ["baton", "stream not found"] };

/** How an embedded replica names the ways in which it talks to its primary. */
const PRIMARY_UNREACHED: Signs = { phrases: ["WriteDelegation(", "Hrana(", "Replication("] };

/**
 * What shows that nothing was committed: an answer from the database, or a refusal by the gateway or the client. An
 * expired stream does not, because a COMMIT that arrives twice finds its stream gone.
 */
const REFUSED: Signs = {
  codes: ["SQL", "ARGS_", "TRANSACTION_CLOSED", "BLOCKED", "PROXY_ERROR", "RESPONSE_TOO_LARGE"],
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
  return sqliteFailure(text) ?? (shows(text, TIMED_OUT) || shows(text, TURNED_AWAY) ? "retry" : undefined);
}

/** Only an embedded replica has an answer to lose: it passes its writes on to a server. */
export function classifyLocal(error: unknown): Failure {
  const text = textOf(error);
  return knownFailure(text) ?? (shows(text, PRIMARY_UNREACHED) ? "lost" : "other");
}

/** What the driver has found out about errors, beyond what they say. They reach the user as the client made them. */
const verdicts = new WeakMap<object, Failure>();

export function judge(error: unknown, failure: Failure): void {
  verdicts.set(Object(error), failure);
}

/** Only the server's answer can tell which statement of a batch failed. */
function isOfStatement(error: unknown): boolean {
  return "statementIndex" in Object(error);
}

/** Unless something shows that the request was refused, it may have been carried out. */
export function classifyRemote(error: unknown): Failure {
  const text = textOf(error);
  const known = verdicts.get(Object(error)) ?? knownFailure(text);
  if (known) return known;
  return isOfStatement(error) || shows(text, REFUSED) ? "other" : "lost";
}

/** For the failure of a request that came before the write: whatever became of it, nothing was written. */
export function judgeUnsent(error: unknown): void {
  if (classifyRemote(error) === "lost") judge(error, "retry");
}

/**
 * For the failure of a commit that may have been sent twice. A gateway may have refused only the second copy, except
 * for its size.
 */
export function doubtGateway(error: unknown): void {
  const text = textOf(error);
  if (text.startsWith("SERVER_ERROR") && !text.includes("status 413")) judge(error, "lost");
}

export function isAnswerTooLarge(error: unknown): boolean {
  return shows(textOf(error), ANSWER_TOO_LARGE);
}

export function isTooLarge(error: unknown): boolean {
  const text = textOf(error);
  return isTooBig(text) || isAnswerTooLarge(error) || text.includes("status 413");
}

export function isStreamGone(error: unknown): boolean {
  return classifyRemote(error) === "lost" && shows(textOf(error), STREAM_GONE);
}

export function isTimedOut(error: unknown): boolean {
  return shows(textOf(error), TIMED_OUT);
}

/** The message with which the primary refused a statement, if a replica has passed it on and it is not understood. */
export function messageOfPrimary(error: unknown): string | undefined {
  const { code, message }: ClientError = Object(error);
  if (code !== "PROXY_ERROR" || classifyRemote(error) !== "other" || String(message).includes(STOP_SIGN)) return;
  return /on the primary: ([^]*)/.exec(String(message))?.[1];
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
