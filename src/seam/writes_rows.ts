// Tells hand-written SQL that writes from SQL that reads, for when it is given to a method that reads.
import type { Statement } from "./statement.ts";

const PLAIN_SELECT = /^\s*select\b/i;

/** Strings, quoted names and comments, whose words mean nothing. */
const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|\/\*[^]*?\*\//g;

const WRITE = /^[\s;]*(insert|update|delete|replace|merge)\b/i;

/** Each write has one of these, and no select does. `update` alone would also fit `for update`. */
const WRITE_AFTER_WITH = /^[\s;]*with\b[^]*\b(into|set|delete\s+from)\b/i;

/** Whether a statement inserts, updates or deletes. A function that it calls may write without this showing. */
export function writesRows({ sql }: Statement): boolean {
  if (PLAIN_SELECT.test(sql)) return false;
  const words = sql.replace(QUOTED, " ");
  return WRITE.test(words) || WRITE_AFTER_WITH.test(words);
}
