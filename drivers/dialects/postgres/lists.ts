// Looks a value up in a bound list of any length.
import type { Bind } from "../../../src/seam/mod.ts";
import { arrayText } from "./literals.ts";

const LONG_LIST = 10_000;

/**
 * Whether `sql` is among the items, which are of the given type. `convert` is applied to each.
 *
 * Under a NOT or an OR, PostgreSQL hashes the list only if it expects it to fit in `work_mem`, and otherwise reads all
 * of it for each row. The idle test on a long list makes it expect few items.
 */
export function amongItems(
  sql: string,
  type: string,
  items: readonly string[],
  bind: Bind,
  convert = (item: string) => item,
): string {
  const from = `unnest(${bind(arrayText(items))}::${type}[]) with ordinality _v(_item, _n)`;
  const idle = items.length > LONG_LIST ? " where _v._n * 0 = 0" : "";
  return `${sql} in (select ${convert("_v._item")} from ${from}${idle})`;
}
