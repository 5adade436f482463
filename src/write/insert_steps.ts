// Divides the new rows of a table into statements.
//
// A column that a new row leaves out gets the database's default, and only a statement that lacks the column can ask
// for that. But most columns have no default, and then NULL does as well. So rows that differ in what they leave out
// share one statement, behind a check that stops the batch if that is wrong. The store then plans again, and remembers.
import { awaitsId, type NextRow } from "../changes/next_row.ts";
import { groupBy, isNonEmpty, type NonEmpty } from "../collections.ts";
import type { Column, Table } from "../mapping/model.ts";
import type { Insert, Step } from "./step.ts";

/** Past this many runs, rows that leave out the same columns are grouped, and made ids lose the draft's order. */
const MAX_RUNS = 50;

function omits({ stored, cells }: NextRow, column: Column): boolean {
  return !stored && !column.origin && cells[column.at] === undefined;
}

function insertStep(table: Table, rows: NonEmpty<NextRow>): Insert {
  const isGiven = (column: Column) => column.write !== "never" && rows.some((row) => !omits(row, column));
  return { verb: "insert", table, rows, columns: table.columns.filter(isGiven) };
}

/** Cuts rows where their pattern changes. */
function runsOf(rows: readonly NextRow[], patternOf: (row: NextRow) => string): NonEmpty<NextRow>[] {
  const runs: [NextRow, ...NextRow[]][] = [];
  for (const row of rows) {
    const run = runs.at(-1);
    if (run && patternOf(run[0]) === patternOf(row)) run.push(row);
    else runs.push([row]);
  }
  return runs;
}

/** Parts in each of which all rows leave out the same of the columns. */
function byOmissions(rows: NonEmpty<NextRow>, columns: readonly Column[]): NonEmpty<NextRow>[] {
  const patternOf = (row: NextRow) => columns.map((column) => omits(row, column)).join();
  // The database makes ids in the order of the inserts, and a set loads in the order of its ids.
  const runs = awaitsId(rows[0]) ? runsOf(rows, patternOf) : undefined;
  return runs && runs.length <= MAX_RUNS ? runs : [...groupBy(rows, patternOf).values()];
}

function stepsOfAlike(table: Table, rows: readonly NextRow[], hasDefaults: boolean): Step[] {
  if (!isNonEmpty(rows)) return [];
  if (table.statements.insert) return rows.map((row) => insertStep(table, [row]));
  const together = insertStep(table, rows);
  const mixed = together.columns.filter((column) => rows.some((row) => omits(row, column)));
  if (!mixed.length) return [together];
  if (hasDefaults) return byOmissions(rows, mixed).map((part) => insertStep(table, part));
  return [{ verb: "checkDefaults", table, columns: mixed }, together];
}

/** The rows that await an id go last, as SQLite finds their ids again by counting back from its highest. */
export function insertSteps(table: Table, rows: readonly NextRow[], hasDefaults: boolean): Step[] {
  return [
    ...stepsOfAlike(table, rows.filter((row) => !awaitsId(row)), hasDefaults),
    ...stepsOfAlike(table, rows.filter(awaitsId), hasDefaults),
  ];
}
