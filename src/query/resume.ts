// The ranges of rows that a page of a sort is taken from: from its start, or after a given row.
import { itemAt } from "../collections.ts";
import type { Cell } from "../seam/cell.ts";
import type { Builder } from "../sql/builder.ts";
import { isSql } from "../sql/fragment.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { compareKeys, sortKeys, valueSide } from "./operands.ts";
import { type Order, type Term, termKeys, termSide } from "./order.ts";
import { keysForAll, mayBeNull, mayStray, straysOf } from "./sort_fields.ts";

/** Rows that follow each other in the sort, and that an index can seek to. */
export interface Range {
  readonly where: readonly Condition[];
  /** The terms that still vary among them. */
  readonly order: Order;
}

/** How one term divides the rows that tie with the last row in all earlier terms. */
interface Division {
  /** Each range of rows that it puts later, with the number of its sort keys that are the same throughout the range. */
  readonly later: readonly { readonly where: readonly Condition[]; readonly fixed: number }[];
  /** What holds for the rows that tie in this term too. */
  readonly tied: readonly Condition[];
}

function divideAtNull(b: Builder, term: Term): Division {
  const { sql } = itemAt(termKeys(b, term), 0);
  return {
    later: term.nullsFirst ? [{ where: [`${sql} is not null`], fixed: 0 }] : [],
    tied: [`${sql} is null`],
  };
}

function divideAtValue(b: Builder, term: Term, cell: Cell): Division {
  const { column, descending, nullsFirst } = term;
  const field = termSide(b, term);
  const keys = termKeys(b, term, field);
  const value = valueSide(b, field, cell);
  const bounds = term.by === "stored" ? sortKeys(b, value) : keysForAll(b, value);
  const tied = keys.map((key, i) => compareKeys(key, "=", itemAt(bounds, i)));
  const later = keys.map((key, i) => {
    const comparator = (key.reversed ?? false) === descending ? ">" : "<";
    return { where: [...tied.slice(0, i), compareKeys(key, comparator, itemAt(bounds, i))], fixed: i };
  });
  // No comparison holds for NULL, so nulls that sort last need a range of their own.
  if (mayBeNull(column) && !nullsFirst) later.push({ where: [`${itemAt(keys, 0).sql} is null`], fixed: 1 });
  return { later, tied };
}

/**
 * The rows after the one whose sort values are `last`. In a sort by city and id, those after `("Oslo", 7)` are:
 *
 *     where city > 'Oslo'             order by city, id
 *     where city = 'Oslo' and id > 7  order by id
 *
 * Each range is for a select of its own. Joined with OR, they would make the database read from the start of the index.
 */
function divide(b: Builder, order: readonly Term[], last: readonly Cell[]): Range[] {
  const ranges: Range[] = [];
  const tiedSoFar: Condition[] = [];
  for (const [i, term] of order.entries()) {
    const cell = itemAt(last, i);
    const { later, tied } = cell === null ? divideAtNull(b, term) : divideAtValue(b, term, cell);
    for (const { where, fixed } of later) {
      ranges.push({ where: [...tiedSoFar, ...where], order: [{ ...term, fixed }, ...order.slice(i + 1)] });
    }
    tiedSoFar.push(...tied);
  }
  return ranges;
}

/** The first term, if it is one that has to take its strays apart from the other rows to be served by an index. */
function strayingTerm(b: Builder, [first]: Order): Term | undefined {
  return first && !isSql(first) && first.by === "loaded" && mayStray(b, first.column) ? first : undefined;
}

/**
 * The ranges that hold the first rows of a sort, unless one plain select finds those as well. For a rank with a
 * default, an index on the column serves both of these, where it would not serve `order by coalesce(rank, 0)`:
 *
 *     where rank is not null  order by rank, id
 *     where rank is null      order by coalesce(rank, 0), id
 */
export function rangesFromStart(b: Builder, order: Order): Range[] | undefined {
  const first = strayingTerm(b, order);
  if (!first) return undefined;
  const strays = straysOf(b, first.column);
  return [{ where: [negate(strays)], order: [{ ...first, by: "usual" }, ...order.slice(1)] }, {
    where: [strays],
    order,
  }];
}

/** The ranges that hold the rows after the one whose sort values are `last`. */
export function rangesAfter(b: Builder, order: readonly Term[], last: readonly Cell[]): Range[] {
  const first = strayingTerm(b, order);
  if (!first) return divide(b, order, last);
  const strays = straysOf(b, first.column);
  const usual = divide(b, [{ ...first, by: "usual" }, ...order.slice(1)], last);
  const isLater = combine("or", divide(b, order, last).map(({ where }) => combine("and", where)));
  const usualRanges = usual.map((range) => ({ ...range, where: [...range.where, negate(strays)] }));
  return [...usualRanges, { where: [strays, isLater], order }];
}
