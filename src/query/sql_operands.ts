// Compares a field with what hand-written SQL gives: one value, a list of them, or the rows of a query.
import { itemAt } from "../collections.ts";
import type { Comparator } from "../seam/dialect_values.ts";
import { tokensOf } from "../seam/tokens.ts";
import { type Builder, tuple } from "../sql/builder.ts";
import { combine, type Condition } from "./conditions.ts";
import { compareSides, handWritten, loadedKeys, type Side } from "./operands.ts";

const QUERY_WORDS = ["select", "with", "values", "table"];

export function compareWithSql(b: Builder, field: Side, comparator: Comparator, fragment: unknown): Condition {
  return compareSides(b, field, comparator, { column: field.column, sql: String(handWritten(b, fragment)) });
}

/** The items of a list in parentheses, or `undefined` if those hold a query. */
function itemsOf(list: string): string[] | undefined {
  const tokens = itemAt(tokensOf(list), 0).inside;
  if (QUERY_WORDS.includes(tokens[0]?.text ?? "") || tokens.some(({ text }) => text === "select")) return undefined;
  if (!tokens.length) return [];
  const starts = [0, ...tokens.filter(({ text }) => text === ",").map(({ at }) => at)];
  return starts.map((start, i) => `(${list.slice(start + 1, starts[i + 1] ?? -1)})`);
}

export function amongSql(b: Builder, field: Side, fragment: unknown): Condition {
  const { column } = field;
  const list = String(handWritten(b, fragment));
  const keys = loadedKeys(b, field);
  const { sql, instead } = itemAt(keys, 0);
  const plain = `${field.sql} in ${list}`;
  if (sql === field.sql && !instead) return plain;
  const items = itemsOf(list);
  if (items) return combine("or", items.map((item) => compareSides(b, field, "=", { column, sql: item })));

  const wanted = loadedKeys(b, { column, sql: "_h._value" });
  const rowsOf = (selected: readonly string[]) => `(with _h(_value) as ${list} select ${selected.join(", ")} from _h)`;
  const other = itemAt(wanted, 0).instead;
  if (instead && other) {
    return `case when ${instead.when} then ${instead.sql} in ${rowsOf([other.sql])} else ${plain} end`;
  }
  return `${tuple(keys.map((key) => key.sql))} in ${rowsOf(wanted.map((key) => key.sql))}`;
}
