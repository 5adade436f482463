// What the errors of postgres.js mean.
import type { Failure } from "../../src/seam/mod.ts";
import { isPastLimit, serverFailure } from "../dialects/postgres/failures.ts";

/** The codes of the client and of the system, where the server has not answered. */
const BY_CODE: ReadonlyMap<string, Failure> = new Map([
  // The server or the pool could not be reached, so nothing was sent.
  ["ECONNREFUSED", "retry"],
  ["ENOENT", "retry"],
  ["ENOTFOUND", "retry"],
  ["EAI_AGAIN", "retry"],
  ["CONNECT_TIMEOUT", "retry"],
  ["QUEUE_TIMEOUT", "retry"],
  // The client gave up on a query that it had sent.
  ["QUERY_TIMEOUT", "lost"],
  ["CANCEL_UNANSWERED", "lost"],
  ["PROTOCOL_ERROR", "lost"],
  // Every answer of the server has a code.
  ["", "lost"],
]);

const CLOSED_CODES = ["CONNECTION_CLOSED", "CONNECTION_DESTROYED"];
/** The form of the system's codes, such as ECONNRESET and EPIPE. */
const SYSTEM_CODE = /^E[A-Z]+$/;
/** How the codes of Node's own network errors start. */
const NODE_CODES = ["ERR_SSL", "ERR_SOCKET", "ERR_STREAM"];

export function codeOf(error: unknown): string {
  const { code }: { code?: unknown } = Object(error);
  return String(code ?? "");
}

export function isSocketFailure(error: unknown): boolean {
  const code = codeOf(error);
  return CLOSED_CODES.includes(code) || SYSTEM_CODE.test(code) || NODE_CODES.some((start) => code.startsWith(start));
}

export function classify(error: unknown): Failure {
  const { routine, syscall }: { routine?: unknown; syscall?: unknown } = Object(error);
  // Whatever kept a socket from connecting, nothing was sent on it.
  if (syscall === "connect") return "retry";
  const code = codeOf(error);
  const known = serverFailure(code, routine) ?? BY_CODE.get(code);
  if (known) return known;
  return isSocketFailure(error) ? "lost" : "other";
}

export function isTooLarge(error: unknown): boolean {
  return isPastLimit(codeOf(error), String(Object(error).message));
}
