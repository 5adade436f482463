// The numbers and strings of a JSON text, as it spells them. `JSON.parse` would round the numbers.

/** A number, or a string. One that is a key takes its colon along. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"(?:\s*:)?|-?\d[\d.e+-]*/gi;

function isKey(token: string): boolean {
  return token.endsWith(":");
}

export function scalarsIn(json: string): string[] {
  return json.match(TOKEN)?.filter((token) => !isKey(token)) ?? [];
}

export interface Leaf {
  readonly text: string;
  /** The keys and indexes that lead to it. */
  readonly path: string;
  readonly isInArray: boolean;
}

/** Replaces each scalar by what `replace` makes of it and of its position among them. */
function replaceScalars(json: string, replace: (text: string, position: number) => string): string {
  let position = 0;
  return json.replace(TOKEN, (token) => isKey(token) ? token : replace(token, position++));
}

/** The scalars with their paths, each at its position in the text. */
export function leavesOf(json: string): Leaf[] {
  const leaves = scalarsIn(json).map((text): Leaf => ({ text, path: "unreachable", isInArray: false }));

  function visit(value: unknown, path: string, isInArray: boolean): void {
    if (typeof value === "number") leaves[value] = { text: leaves[value]?.text ?? "", path, isInArray };
    if (typeof value !== "object" || !value) return;
    for (const [key, item] of Object.entries(value)) {
      visit(item, `${path}/${JSON.stringify(key)}`, isInArray || Array.isArray(value));
    }
  }

  visit(JSON.parse(replaceScalars(json, (_, position) => String(position))), "", false);
  return leaves;
}

/** The text, with other spellings at some paths. */
export function withLeaves(json: string, spellings: ReadonlyMap<string, string>): string {
  if (!spellings.size) return json;
  const others = leavesOf(json).map(({ path }) => spellings.get(path));
  return replaceScalars(json, (text, position) => others[position] ?? text);
}
