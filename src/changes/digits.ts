// Keeps the digits of the numbers and times in a JSON column that a JavaScript number or a `Date` cannot hold.
//
// A document with 9007199254740993 loads with 9007199254740992. An edit of another key writes the document whole, and
// would store that. So each such value is put back where the new document still has its rounded form.
import { groupBy } from "../collections.ts";
import { type Leaf, leavesOf, withLeaves } from "../values/leaves.ts";

/** A double holds any 15 digits, unless the exponent is too far from 0. */
const LONG_NUMBER = /[\d.]{16}|\de[+-]?\d{3}/i;
const PAST_MILLISECONDS = /:\d\d\.\d{3}\d*[1-9]/;
const SAVED_DATE = /^"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"$/;

/** Without its sign, point, exponent and outer zeros, which rounding does not change: `-0.0120e3` gives `12`. */
function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
}

/** Whether `loaded` is the `stored` value with fewer digits. */
function isRounded(stored: string, loaded: string): boolean {
  if (stored.startsWith('"')) return PAST_MILLISECONDS.test(stored) && SAVED_DATE.test(loaded);
  return Number(stored) === Number(loaded) && significantDigits(stored) !== significantDigits(loaded);
}

/** A value of the document as it loaded, with the spelling that has all its digits. */
interface Loaded extends Leaf {
  readonly exact: string;
}

/** The exact spelling for each place in the edited document that has the text of some values which loaded alike. */
function spellingsOf(twins: readonly Loaded[], uses: readonly Leaf[]): [string, string][] {
  const rounded = twins.find(({ text, exact }) => text !== exact);
  if (!rounded || !uses.length) return [];
  const places = new Set(uses.map(({ path }) => path));
  // In an array, one more of them may have been put in front.
  const mayHaveShifted = uses.length > twins.length && twins.some(({ isInArray }) => isInArray);
  if (twins.every(({ path }) => places.has(path)) && !mayHaveShifted) {
    return twins.map(({ path, exact }) => [path, exact]);
  }
  if (uses.length <= twins.length && twins.every(({ exact }) => exact === rounded.exact)) {
    return uses.map(({ path }) => [path, rounded.exact]);
  }
  const problem = `the stored ${rounded.exact} loads as ${rounded.text}, and cannot be told from another such value`;
  throw new Error(`${problem}; map such values as strings`);
}

/**
 * The `edited` document with the digits of the `stored` one, which `loaded` spells as an unchanged draft would. Throws
 * if it cannot be told where they belong.
 */
export function withStoredDigits(stored: string, loaded: string, edited: string): string {
  if (!LONG_NUMBER.test(stored) && !PAST_MILLISECONDS.test(stored)) return edited;
  const storedAt = new Map(leavesOf(stored).map(({ path, text }) => [path, text]));
  const values = leavesOf(loaded).map((leaf): Loaded => {
    const own = storedAt.get(leaf.path);
    return { ...leaf, exact: own && isRounded(own, leaf.text) ? own : leaf.text };
  });
  const uses = groupBy(leavesOf(edited), ({ text }) => text);
  const groups = [...groupBy(values, ({ text }) => text)];
  return withLeaves(edited, new Map(groups.flatMap(([text, twins]) => spellingsOf(twins, uses.get(text) ?? []))));
}
