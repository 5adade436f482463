// What SQLite's errors mean, whichever client reports them.
import type { Failure } from "../../../src/seam/mod.ts";

/** What to look for in the text of an error, which is its code followed by its message. */
export interface Signs {
  /** How the code may start. */
  readonly codes?: readonly string[];
  /** What may stand anywhere in the text. */
  readonly phrases: readonly string[];
}

export function shows(text: string, { codes = [], phrases }: Signs): boolean {
  return codes.some((code) => text.startsWith(code)) || phrases.some((phrase) => text.includes(phrase));
}

/**
 * The first that fits counts. They go by message, because a server sends no extended codes, and servers differ in
 * their plain ones.
 */
const FAILURES: readonly (Signs & { readonly failure: Failure })[] = [
  { failure: "unique", phrases: ["UNIQUE constraint failed"] },
  { failure: "foreignKey", phrases: ["FOREIGN KEY constraint failed"] },
  { failure: "notNull", phrases: ["NOT NULL constraint failed"] },
  { failure: "check", codes: ["SQLITE_CONSTRAINT"], phrases: ["CHECK constraint failed"] },
  { failure: "retry", codes: ["SQLITE_BUSY", "SQLITE_LOCKED"], phrases: ["database is locked"] },
];

/** What an error with this text means, if it is more than a refusal. */
export function sqliteFailure(text: string): Failure | undefined {
  return FAILURES.find((signs) => shows(text, signs))?.failure;
}

/** Whether an error with this text is about a string, a blob or a row that is past the database's limit. */
export function isTooBig(text: string): boolean {
  return shows(text, { codes: ["SQLITE_TOOBIG"], phrases: ["string or blob too big"] });
}
