// Keeps the digits of the numbers in a JSON column that a JavaScript number cannot hold.
//
// A document with 9007199254740993 loads with 9007199254740992. An edit of another key writes the document whole, and
// would store that. So each such number is put back where the new document has its rounded value.
import { groupBy } from "../collections.ts";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/** A double holds any 15 digits, unless the exponent is too far from 0. */
const MAY_BE_ROUNDED = /[\d.]{16}|\de[+-]?\d{3}/i;

function numbersIn(json: string): string[] {
  return json.match(STRING_OR_NUMBER)?.filter((token) => !token.startsWith('"')) ?? [];
}

/** Without its sign, point, exponent and outer zeros, which rounding does not change: `-0.0120e3` gives `12`. */
function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
}

function isRounded(number: string): boolean {
  return significantDigits(number) !== significantDigits(String(Number(number)));
}

/** The `edited` document with the digits of the `stored` one. Throws if it cannot be told where they belong. */
export function withStoredDigits(stored: string, edited: string): string {
  if (!MAY_BE_ROUNDED.test(stored)) return edited;
  const before = groupBy(numbersIn(stored), Number);
  const after = groupBy(numbersIn(edited), Number);
  const exact = new Map<number, string>();
  for (const [value, spellings] of before) {
    const uses = after.get(value)?.length ?? 0;
    const rounded = spellings.find(isRounded);
    if (!uses || !rounded) continue;
    if (uses > spellings.length || spellings.some((spelling) => spelling !== rounded)) {
      const problem =
        `the stored ${rounded} has more digits than a number holds, and cannot be told from another ${value}`;
      throw new Error(`${problem}; store such numbers as strings`);
    }
    exact.set(value, rounded);
  }
  return exact.size ? edited.replace(STRING_OR_NUMBER, (token) => exact.get(Number(token)) ?? token) : edited;
}
