// Keeps the digits of the numbers and times in a JSON column that a JavaScript number or a `Date` cannot hold.
//
// A document with 9007199254740993 loads with 9007199254740992. An edit of another key writes the document whole, and
// would store that. So each such value is put back where the new document has its rounded form.
import { groupBy } from "../collections.ts";
import { decodeDate } from "../values/time.ts";
import { contains, type Zod } from "../zod.ts";

/** A number, or a string. One that is a key takes its colon along. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"(?:\s*:)?|-?\d[\d.e+-]*/gi;

/** A double holds any 15 digits, unless the exponent is too far from 0. */
const LONG_NUMBER = /[\d.]{16}|\de[+-]?\d{3}/i;
const PAST_MILLISECONDS = /:\d\d\.\d{3}\d*[1-9]/;
const TIME = /^"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-][\d:]+)?"$/;

/** The numbers and strings of a document, as it spells them, without its keys. */
export function scalarsIn(json: string): string[] {
  return json.match(TOKEN)?.filter((token) => !token.endsWith(":")) ?? [];
}

/** Without its sign, point, exponent and outer zeros, which rounding does not change: `-0.0120e3` gives `12`. */
function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
}

/** A kind of value that a load may round. */
interface Rounding {
  /** How a token is spelt once it has been loaded and saved, if it is of this kind. */
  asSaved(token: string): string | undefined;
  losesDigits(token: string): boolean;
}

const NUMBERS: Rounding = {
  asSaved: (token) => token.startsWith('"') ? undefined : String(Number(token)),
  losesDigits: (token) => significantDigits(token) !== significantDigits(String(Number(token))),
};

const TIMES: Rounding = {
  asSaved: (token) => TIME.test(token) ? JSON.stringify(decodeDate(JSON.parse(token), {})) : undefined,
  losesDigits: (token) => PAST_MILLISECONDS.test(token),
};

/** The stored spelling of each rounded value in `edited`. Throws if it cannot be told where one belongs. */
function spellingsFor({ asSaved, losesDigits }: Rounding, stored: string, edited: string): [string, string][] {
  const uses = groupBy(scalarsIn(edited), (token) => token);
  return [...groupBy(scalarsIn(stored), asSaved)].flatMap(([saved, spellings]) => {
    const count = saved === undefined ? 0 : uses.get(saved)?.length;
    const exact = count ? spellings.find(losesDigits) : undefined;
    if (!saved || !count || !exact) return [];
    if (count <= spellings.length && spellings.every((spelling) => spelling === exact)) return [[saved, exact]];
    const problem = `the stored ${exact} loads with fewer digits, and cannot be told from another ${saved}`;
    throw new Error(`${problem}; map such values as strings`);
  });
}

/** The `edited` document with the digits of the `stored` one. */
export function withStoredDigits(schema: Zod, stored: string, edited: string): string {
  const hasFineDates = PAST_MILLISECONDS.test(stored) && contains(schema, ({ type }) => type === "date", "stored");
  const roundings = [...LONG_NUMBER.test(stored) ? [NUMBERS] : [], ...hasFineDates ? [TIMES] : []];
  const exact = new Map(roundings.flatMap((rounding) => spellingsFor(rounding, stored, edited)));
  return exact.size ? edited.replace(TOKEN, (token) => exact.get(token) ?? token) : edited;
}
