// Splits hand-written SQL into tokens, and groups those by their brackets. It is no parser.

const COMMENT = String.raw`--[^\n]*|/\*[^]*?\*/`;
const QUOTED = String.raw`e'(?:[^'\\]|\\[^]|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|(\$(?:[a-z_]\w*)?\$)[^]*?\1`;
const WORD = String.raw`[$?]\d+|[\p{L}\d_][\p{L}\d_$]*`;
const SIGN = String.raw`::|(?:(?!--|/\*)[-+*/<>=~!@#%^&|])+|\S`;
const TOKEN = new RegExp(`${COMMENT}|${QUOTED}|${WORD}|${SIGN}`, "giu");

/** A word, a sign, a string or a placeholder; or a pair of brackets, whose `text` is the opening one. */
export interface Token {
  /** In lower case. */
  readonly text: string;
  /** Its position in the SQL. */
  readonly at: number;
  readonly inside: readonly Token[];
}

/** The tokens outside of all brackets, without comments. */
export function tokensOf(sql: string): Token[] {
  const outermost: Token[] = [];
  const open: Token[][] = [];
  for (const { 0: text, index: at } of sql.matchAll(TOKEN)) {
    if (text.startsWith("--") || text.startsWith("/*")) continue;
    if (text === ")" || text === "]") {
      open.pop();
      continue;
    }
    const inside: Token[] = [];
    (open.at(-1) ?? outermost).push({ text: text.toLowerCase(), at, inside });
    if (text === "(" || text === "[") open.push(inside);
  }
  return outermost;
}
