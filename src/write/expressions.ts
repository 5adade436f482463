// Asks the database what the expressions and conditions of unique indexes give for rows before and after a save.
//
// Under `unique (order_id) where main`, only the database can say that a row with `main` false is not in the index.
import { groupBy, itemAt } from "../collections.ts";
import type { Column } from "../mapping/model.ts";
import { cellAt, type StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, equalSql, statement } from "../sql/builder.ts";
import { source } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { type Constraints, type Expression, isExpression, type Unique } from "./constraints.ts";
import { keyWithIndex } from "./lookup.ts";
import { isCell, type Operation, type State, stateAfter, stateBefore, storedOf } from "./operations.ts";

/** What expressions give, by the `key` of each question. */
export type Answers = ReadonlyMap<string, Cell>;

/** One expression, for one state of a row. */
export interface Question {
  readonly key: string;
  readonly expression: Expression;
  readonly cells: readonly Cell[];
  /** The row from which to take the columns that no field maps. A new row has NULL there. */
  readonly stored: StoredRow | undefined;
}

export function questionOf(expression: Expression, write: Operation, state: State): Question {
  const { table, sql, columns, unmapped } = expression;
  const cells = columns.map(state).map((held) => isCell(held) ? held : null);
  const stored = unmapped.length ? storedOf(write) : undefined;
  const rowKey = stored && keyWithIndex(table).map(({ at }) => stored.raw[at]);
  return { key: JSON.stringify([table.at, sql, cells, rowKey]), expression, cells, stored };
}

/** The mapped columns that decide whether a row is in the index, and as what. */
export function columnsOfUnique({ parts, where }: Unique): Column[] {
  return [...parts, ...where ? [where] : []].flatMap((part) => isExpression(part) ? part.columns : [part]);
}

/** The writes that may put something in a unique index or take it out. */
export function writesUnder(unique: Unique, writes: readonly Operation[]): Operation[] {
  const columns = columnsOfUnique(unique);
  return writes.filter(({ verb, table, row }) =>
    table === unique.table && (verb !== "update" || row.changed.some((column) => columns.includes(column)))
  );
}

/** Something must leave an index for the order to matter, and something else must enter it. */
function mayClash(writes: readonly Operation[]): boolean {
  return writes.length > 1 && writes.some(({ verb }) => verb !== "insert") &&
    writes.some(({ verb }) => verb !== "delete");
}

function questionsUnder(unique: Unique, writes: readonly Operation[]): Question[] {
  const expressions = [...unique.parts.filter(isExpression), ...unique.where ? [unique.where] : []];
  const rivals = expressions.length ? writesUnder(unique, writes) : [];
  if (!mayClash(rivals)) return [];
  return rivals.flatMap((write) => {
    const states = [stateBefore(write), stateAfter(write)].filter((state) => !!state);
    return states.flatMap((state) => expressions.map((expression) => questionOf(expression, write, state)));
  });
}

/** The questions that the order of the writes depends on, and that have no answer yet. */
export function openQuestions({ uniques }: Constraints, writes: readonly Operation[], answers: Answers): Question[] {
  const open = uniques.flatMap((unique) => questionsUnder(unique, writes)).filter(({ key }) => !answers.has(key));
  return [...new Map(open.map((question) => [question.key, question])).values()];
}

/** Selects the number of each question, and its answer, from rows that have the table's name and column names. */
function answersSql(
  b: Builder,
  expression: Expression,
  questions: readonly Question[],
  numbers: readonly number[],
): string {
  const { quote, encode } = b.dialect;
  const { table, columns, unmapped, sql } = expression;
  const key = unmapped.length ? keyWithIndex(table) : [];
  const { from, values } = source(b, [
    { cells: numbers },
    ...columns.map((column, i) => ({ column, cells: questions.map(({ cells }) => encode(column, itemAt(cells, i))) })),
    ...key.map((column) => ({
      column,
      cells: questions.map(({ stored }) => stored ? cellAt(stored.raw, column) : null),
    })),
  ], "table");
  const list = [
    `${values[0]} as _number`,
    ...columns.map(({ name }, i) => `${values[1 + i]} as ${quote(name)}`),
    ...unmapped.map((name) => `_t.${quote(name)}`),
  ];
  const same = equalSql(key.map((column) => columnSql(b, column, "_t")), values.slice(1 + columns.length));
  const join = key.length ? ` left join ${b.dialect.table(table)} _t on ${same}` : "";
  const rows = `select ${list.join(", ")} from ${from}${join}`;
  return `select _number, cast(${sql} as text) from (${rows}) ${quote(table.name)}`;
}

export function questionsStatement(dialect: Dialect, questions: readonly Question[]): Statement {
  const byExpression = groupBy(questions.keys(), (number) => itemAt(questions, number).expression);
  return statement(dialect, (b) => {
    const selects = [...byExpression].map(([expression, numbers]) =>
      answersSql(b, expression, numbers.map((number) => itemAt(questions, number)), numbers)
    );
    return selects.join(" union all ");
  });
}

/** Each question with what that statement gave for it. */
export function answersOf(questions: readonly Question[], rows: Result["rows"]): [Question, Cell][] {
  return rows.map((row) => [itemAt(questions, Number(row[0])), row[1] === null ? null : String(row[1])]);
}
