// What the errors of a PostgreSQL server mean, whichever client reports them.
import { type Failure, isOneOf } from "../../../src/seam/mod.ts";

const BY_SQLSTATE: ReadonlyMap<string, Failure> = new Map([
  ["23505", "unique"],
  ["23503", "foreignKey"],
  ["23001", "foreignKey"], // restrict_violation
  ["23502", "notNull"],
  ["40001", "retry"], // serialization_failure
  ["40P01", "retry"], // deadlock_detected
  ["55P03", "retry"], // lock_not_available
  ["53300", "retry"], // too_many_connections
  ["57P03", "retry"], // cannot_connect_now
  ["57P01", "lost"], // admin_shutdown
  ["57P02", "lost"], // crash_shutdown
  ["57P05", "lost"], // idle_session_timeout
  ["25P03", "lost"], // idle_in_transaction_session_timeout
  ["25P04", "lost"], // transaction_timeout
  ["40003", "lost"], // statement_completion_unknown
]);

/** For the other codes, by their first two characters. */
const BY_CLASS: ReadonlyMap<string, Failure> = new Map([
  ["23", "check"], // integrity_constraint_violation
  ["08", "lost"], // connection_exception
]);

/**
 * The server's routines that find a prepared statement gone, out of date or there already. Their codes are shared with
 * other errors. The client prepares the statement again for the next call.
 */
const STALE_STATEMENT_ROUTINES = ["FetchPreparedStatement", "RevalidateCachedQuery", "StorePreparedStatement"];

/** What an error with this SQLSTATE, raised in this routine of the server, means, if it is more than a refusal. */
export function serverFailure(code: string, routine: unknown): Failure | undefined {
  if (isOneOf(STALE_STATEMENT_ROUTINES, routine)) return "retry";
  return BY_SQLSTATE.get(code) ?? BY_CLASS.get(code.slice(0, 2));
}

/**
 * Whether an error is about a value that is larger than the server allows. That is program_limit_exceeded, or where
 * the server does not check first, an internal error, whose message is never translated.
 */
export function isPastLimit(code: string, message: string): boolean {
  return code === "54000" || code === "XX000" && message.startsWith("invalid memory alloc request size");
}
