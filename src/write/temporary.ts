// Makes up values for a column that no row has, for rows that have to get out of each other's way.
//
// Nothing tells which values a column's type and checks allow, nor which ones other aggregates hold under an index on
// the whole table. So there are several ways to make them, and a save that is refused goes on to the next.
import { itemAt } from "../collections.ts";
import type { Column } from "../mapping/model.ts";
import type { Cell } from "../seam/cell.ts";
import type { ColumnKind } from "../seam/columns.ts";
import { comparable } from "./operations.ts";

/** What the values of a column are made from. */
interface Seed {
  /** The lowest and the highest integer that it holds in the batch. */
  readonly lowest: number;
  readonly highest: number;
  readonly random: number;
}

/** Gives the `n`th candidate, from 0, for a row that holds `own`. It may be one that is in use. */
type Way = (n: number, own: Cell, seed: Seed) => Cell;

/**
 * Just above the others, the nearest gap below the highest, the lowest from 1, below zero, and then where other
 * aggregates are unlikely to be.
 */
function numbers(spell: (value: number) => Cell): Way[] {
  return [
    (n, _, { highest }) => spell(highest + 1 + n),
    (n, _, { highest }) => spell(highest - 1 - n),
    (n) => spell(1 + n),
    (n, _, { lowest }) => spell(lowest - 1 - n),
    (n, _, { random }) => spell(10_000 + Math.floor(random * 10_000) + n),
    (n, _, { random }) => spell(1_000_000_000 + Math.floor(random * 1_000_000_000) + n),
  ];
}

const DAY = 86_400_000;

/** Later days, earlier days, and days a century on. */
function days(length?: number): Way[] {
  return [(n: number) => n + 1, (n: number) => -n - 1, (n: number) => 36_500 + n].map((offsetOf) => (n, own) =>
    new Date(Date.parse(String(own)) + offsetOf(n) * DAY).toISOString().slice(0, length)
  );
}

const ALPHABETS = ["0123456789", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz"];

function anyOf(alphabet: string): string {
  return alphabet.charAt(Math.floor(Math.random() * alphabet.length));
}

/** Text of the same length and form, which is the likeliest to pass a check: "AB-12" may become "QX-70". */
function scrambled(_: number, own: Cell): string {
  const alphabetOf = (character: string) => ALPHABETS.find((each) => each.includes(character)) ?? itemAt(ALPHABETS, -1);
  return String(own).replace(/[\p{L}\d]/gu, (character) => anyOf(alphabetOf(character)));
}

const WAYS: Readonly<Record<ColumnKind, readonly Way[]>> = {
  text: [scrambled, (n, own) => `${own}${n}`, () => crypto.randomUUID()],
  uuid: [() => crypto.randomUUID()],
  int: numbers(Number),
  bigint: numbers(String),
  double: numbers(Number),
  decimal: numbers(String),
  boolean: [(n) => n % 2],
  date: days(),
  datetime: days(),
  day: days("0000-00-00".length),
  bytes: [(_, own) => String(own).replace(/./g, () => anyOf("0123456789abcdef"))],
  json: [],
};

function enumValues({ core }: Column): Cell[] {
  return [...core._zod.values ?? []].filter((value) => typeof value === "string" || typeof value === "number");
}

/** An enum's column may take no values but the enum's own. */
function waysOf(column: Column): readonly Way[] {
  const choices = enumValues(column);
  return choices.length ? [(n) => itemAt(choices, n % choices.length), ...WAYS[column.kind]] : WAYS[column.kind];
}

/**
 * The values that a flag or a status may have. One of them may take a row out of a partial index, even if it is in use.
 */
export function flagValues(column: Column): readonly Cell[] {
  return column.kind === "boolean" || column.kind === "int" && !enumValues(column).length ? [0, 1] : enumValues(column);
}

export function countWays(column: Column): number {
  return waysOf(column).length;
}

/** How many candidates in a row may be in use, beyond as many as there are used values, before a way is given up. */
const PATIENCE = 100;

/**
 * Makes the function that gives each row a value which is neither `used` nor given before, by the column's `nth` way or
 * else a later one. It gives `undefined` when all ways have run out.
 */
export function temporaryValues(column: Column, nth: number, used: readonly Cell[]): (own: Cell) => Cell | undefined {
  const integers = used.map(Number).filter(Number.isFinite).map(Math.round);
  const lowest = integers.reduce((a, b) => Math.min(a, b), 0);
  const highest = integers.reduce((a, b) => Math.max(a, b), 0);
  const seed = { lowest, highest, random: Math.random() };
  const keyOf = (cell: Cell) => comparable(column, cell)?.toLowerCase();
  const taken = new Set(used.map(keyOf));
  let n = 0;
  return (own) => {
    for (const way of waysOf(column).slice(nth)) {
      for (let tries = taken.size + PATIENCE; tries > 0; tries--) {
        const candidate = way(n++, own, seed);
        if (taken.has(keyOf(candidate))) continue;
        taken.add(keyOf(candidate));
        return candidate;
      }
    }
    return undefined;
  };
}
