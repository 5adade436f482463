// The ranges of rows that resume a sort after a given row.
import { itemAt } from "../collections.ts";
import type { Cell } from "../seam/cell.ts";
import type { Builder } from "../sql/builder.ts";
import type { Condition } from "./conditions.ts";
import { fieldSideFromRoot, mayBeNull, type Side, sortKeys, valueSide } from "./operands.ts";
import type { Order, Term } from "./order.ts";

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

function divideAtNull(b: Builder, { nullsFirst }: Term, field: Side): Division {
  const { sql } = itemAt(sortKeys(b, field), 0);
  return {
    later: nullsFirst ? [{ where: [`${sql} is not null`], fixed: 0 }] : [],
    tied: [`${sql} is null`],
  };
}

function divideAtValue(b: Builder, { column, descending, nullsFirst }: Term, field: Side, cell: Cell): Division {
  const keys = sortKeys(b, field);
  const bounds = sortKeys(b, valueSide(b, field, cell, "column"));
  const tied = keys.map(({ sql }, i) => `${sql} = ${itemAt(bounds, i).sql}`);
  const later = keys.map(({ sql, reversed = false }, i) => {
    const comparator = reversed === descending ? ">" : "<";
    return { where: [...tied.slice(0, i), `${sql} ${comparator} ${itemAt(bounds, i).sql}`], fixed: i };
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
export function rangesAfter(b: Builder, order: readonly Term[], last: readonly Cell[]): Range[] {
  const ranges: Range[] = [];
  const tiedSoFar: Condition[] = [];
  for (const [i, term] of order.entries()) {
    const field = fieldSideFromRoot(b, term.column);
    const cell = itemAt(last, i);
    const { later, tied } = cell === null ? divideAtNull(b, term, field) : divideAtValue(b, term, field, cell);
    for (const { where, fixed } of later) {
      ranges.push({ where: [...tiedSoFar, ...where], order: [{ ...term, fixed }, ...order.slice(i + 1)] });
    }
    tiedSoFar.push(...tied);
  }
  return ranges;
}
