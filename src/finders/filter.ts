// From a parsed name, and the arguments of a call, to the `where` and `orderBy` that the repository takes.
import type { Shape } from "../mapping/model.ts";
import { type Filter, isCollection } from "./keywords.ts";
import type { Condition, ParsedName, Path, Sort } from "./parse.ts";

/** A condition with its arguments in place. */
interface Test extends Path {
  readonly filter: Filter;
}

/** How many arguments the conditions take. */
export function arityOf({ alternatives }: ParsedName): number {
  return alternatives.flat().reduce((sum, { keyword }) => sum + keyword.arity, 0);
}

function testOf({ path: { through, field }, keyword, ignoreCase }: Condition, args: readonly unknown[]): Test {
  const plain = keyword.operators(...args);
  const operators = ignoreCase ? { ...plain, ignoreCase } : plain;
  // Being null is said of a collection as a whole, and everything else of some element.
  const isAboutElement = isCollection(field) && keyword.needs !== "null";
  return { through, field, filter: isAboutElement ? { some: operators } : operators };
}

/** The filter on `owner` for the tests that lead through it. */
function filterInside(owner: Shape, tests: readonly Test[]): Filter {
  const inner = allOf(tests.map((test) => ({ ...test, through: test.through.slice(1) })));
  return { [owner.name]: isCollection(owner) ? { some: inner } : inner };
}

/**
 * Tests that lead through the same child are about the same element of it. `LinesSkuAndLinesQuantity` thus asks for
 * one line that has both, and not for a line with each.
 */
function allOf(tests: readonly Test[]): Filter {
  const filters = tests.flatMap((test) => {
    const [owner] = test.through;
    if (!owner) return [{ [test.field.name]: test.filter }];
    const together = tests.filter(({ through }) => through[0] === owner);
    return test === together[0] ? [filterInside(owner, together)] : [];
  });
  const [only] = filters;
  return only && filters.length === 1 ? only : { AND: filters };
}

/** The filter of a call, whose arguments go to the conditions in order. A name without conditions has none. */
export function whereOf({ alternatives }: ParsedName, args: readonly unknown[]): Filter | undefined {
  const unused = [...args];
  const filters = alternatives.map((conditions) => {
    const tests = conditions.map((condition) => testOf(condition, unused.splice(0, condition.keyword.arity)));
    return allOf(tests);
  });
  return filters.length > 1 ? { OR: filters } : filters[0];
}

/** `ShipToCityDesc` becomes `{ shipTo: { city: "desc" } }`. */
function sortKeyOf({ path: { through, field }, direction }: Sort): object {
  return through.reduceRight<object>((inner, { name }) => ({ [name]: inner }), { [field.name]: direction });
}

export function orderByOf({ sorts }: ParsedName): object[] {
  return sorts.map(sortKeyOf);
}
