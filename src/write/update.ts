// The statements that update any number of rows of one table, each in columns of its own.
import type { ContinuedRow } from "../changes/next_row.ts";
import { itemAt } from "../collections.ts";
import type { Column, Table } from "../mapping/model.ts";
import { cellAt, type StoredRow } from "../rows/row.ts";
import type { CountedUpdate } from "../seam/dialect_writes.ts";
import type { Statement } from "../seam/statement.ts";
import { type Builder, builder, builderOn, equalSql } from "../sql/builder.ts";
import { type Input, type Operand, source } from "../sql/source.ts";
import { columnSql } from "../sql/tables.ts";
import { customRewrite, customUpdate } from "./custom.ts";
import { joinSql, keyWithIndex, lookupOf } from "./lookup.ts";
import { checkedByUpdate, identifyingColumns, oldValues, oldValueSides } from "./old_values.ts";
import { visibleSql } from "./sieves.ts";
import type { Park, Shift, Supply, Update } from "./step.ts";
import { type Command, commandsOf, nextOperand, writeCommands, type Writer } from "./writer.ts";

/** What an update does to one column of one row. A default that a NULL loaded as only `fills`: it replaces no value. */
const MODES = { leaves: 0, sets: 1, fills: 2 };

/** The new value of one column in each row. */
interface Setting {
  readonly column: Column;
  readonly cells: readonly Operand[];
  /** One of `MODES` for each row, unless all rows set the column. */
  readonly modes?: readonly number[] | undefined;
}

function modeOf({ stored, changed, cells }: ContinuedRow, column: Column): number {
  if (!changed.includes(column)) return MODES.leaves;
  const isDefault = column.defaulted && cellAt(stored.raw, column) === null &&
    cells[column.at] === stored.cells[column.at];
  return isDefault ? MODES.fills : MODES.sets;
}

function settingOf(writer: Writer, rows: readonly ContinuedRow[], column: Column): Setting {
  const modes = rows.map((row) => modeOf(row, column));
  const cells = rows.map((row, i) => modes[i] === MODES.leaves ? null : nextOperand(writer, row, column));
  return { column, cells, modes: modes.every((mode) => mode === MODES.sets) ? undefined : modes };
}

function assignmentSql(b: Builder, { column, modes }: Setting, value: string, mode: string | undefined): string {
  const name = b.dialect.quote(column.name);
  if (!mode) return `${name} = ${value}`;
  const stored = columnSql(b, column, column.table.name);
  const orFills = modes?.includes(MODES.fills) ? ` or ${mode} = ${MODES.fills} and ${stored} is null` : "";
  return `${name} = case when ${mode} = ${MODES.sets}${orFills} then ${value} else ${stored} end`;
}

/** A root is also found by its version, which is how a stale save misses. */
function keyWithVersion({ model: { version } }: Writer, table: Table): readonly Column[] {
  return version && table.role === "root" ? [...keyWithIndex(table), version.column] : keyWithIndex(table);
}

function checkedColumns(writer: Writer, table: Table, key: readonly Column[], settings: readonly Setting[]): Column[] {
  if (!writer.checksValues || !table.key.length) return [];
  return checkedByUpdate(table, settings.map(({ column }) => column)).filter((column) => !key.includes(column));
}

function updateFromSql(table: string, assignments: readonly string[], from: string, tests: readonly string[]): string {
  return `update ${table} set ${assignments.join(", ")}${from && ` from ${from}`} where ${tests.join(" and ")}`;
}

/** The bound rows have the new values, the keys, the old values, and a mode for each column that not all rows set. */
function updateSql(
  writer: Writer,
  b: Builder,
  table: Table,
  rows: readonly StoredRow[],
  settings: readonly Setting[],
): string {
  const { dialect } = b;
  const key = keyWithVersion(writer, table);
  const lookup = lookupOf(b, table, rows, key);
  const old = oldValues(rows, checkedColumns(writer, table, key, settings));
  const partial = settings.flatMap(({ column, modes }) => modes ? [{ column, modes }] : []);
  const inputs: Input[] = [...settings, ...lookup.inputs, ...old, ...partial.map(({ modes }) => ({ cells: modes }))];
  const bound = source(b, inputs, lookup.use);
  const { from, values } = bound;
  const firstOld = settings.length + key.length;
  const keys = values.slice(settings.length, firstOld);
  const modes = new Map(partial.map(({ column }, i) => [column, itemAt(values, firstOld + old.length + i)]));

  const assignments = settings.map((each, i) => assignmentSql(b, each, itemAt(values, i), modes.get(each.column)));
  const unchanged = old.map(({ column }, i) => {
    const sides = oldValueSides(b, column, bound, firstOld + i);
    const mode = !identifyingColumns(table).includes(column) && modes.get(column);
    // Behind "is true", the planner does not try to join on it.
    return `(${mode ? `${mode} <> ${MODES.sets} or ` : ""}${sides.table} = ${sides.value}) is true`;
  });
  const found = from ? joinSql(table, lookup.tableSide, lookup.valueSide(keys)) : equalSql(lookup.tableSide, keys);
  const tests = [found, ...unchanged, ...visibleSql(b, writer.sieve, table)];
  return updateFromSql(dialect.table(table), assignments, from, tests);
}

export function updateCommands(writer: Writer, { table, rows }: Update): Command[] {
  const { update } = table.statements;
  if (update) return commandsOf(rows.map((row) => customUpdate(writer, update, row)));
  const changed = new Set(rows.flatMap((row) => row.changed));
  const settings = table.columns.filter((column) => changed.has(column)).map((column) =>
    settingOf(writer, rows, column)
  );
  const b = builder(writer.dialect);
  const sql = updateSql(writer, b, table, rows.map(({ stored }) => stored), settings);
  return writeCommands(writer, b, table, sql, { count: rows.length });
}

/** The rows are not given back, since a later step updates or deletes each of them. */
export function parkCommands(writer: Writer, { table, rows, column, cells }: Park): Command[] {
  const { update } = table.statements;
  if (update) {
    return commandsOf(
      rows.map((row, i) => customRewrite(writer, update, row, row.raw.with(column.at, itemAt(cells, i)))),
    );
  }
  const b = builder(writer.dialect);
  const sql = updateSql(writer, b, table, rows, [{ column, cells }]);
  return writeCommands({ ...writer, returning: false }, b, table, sql, { count: rows.length });
}

/** Sets one column of the rows that have the values of `key`. Each of the `more` tests must hold too. */
function assignSql(
  b: Builder,
  setting: Input & { readonly column: Column },
  key: readonly (Input & { readonly column: Column })[],
  more: readonly string[] = [],
): string {
  const { table, name } = setting.column;
  const { from, values } = source(b, [setting, ...key]);
  const found = equalSql(key.map(({ column }) => columnSql(b, column, table.name)), values.slice(1));
  const assignment = `${b.dialect.quote(name)} = ${values[0]}`;
  return updateFromSql(b.dialect.table(table), [assignment], from, [found, ...more]);
}

export function supplyCommands(writer: Writer, { table, rows, column }: Supply): Command[] {
  const inputOf = (each: Column) => ({ column: each, cells: rows.map((row) => nextOperand(writer, row, each)) });
  const b = builder(writer.dialect);
  const sql = assignSql(b, inputOf(column), keyWithIndex(table).map(inputOf));
  return writeCommands(writer, b, table, sql, { count: rows.length });
}

/** The back reference of a row below an element starts with that element's key, which ends in its index. */
function followSql(writer: Writer, b: Builder, { table: list, rows, indexes }: Shift, below: Table): string {
  const key = list.key.map((own, i) => ({
    column: itemAt(below.references, i),
    cells: rows.map(({ raw }) => cellAt(raw, own)),
  }));
  // Where fields share a table, the rest of the reference is null in the rows of the other fields.
  const rest = below.references.slice(key.length).map((column) => `${columnSql(b, column, below.name)} is not null`);
  return assignSql(b, { column: itemAt(key, -1).column, cells: indexes }, key, [
    ...rest,
    ...visibleSql(b, writer.sieve, below),
  ]);
}

/** The deepest rows go first, so that a foreign key's action finds none that it would have to change. */
export function shiftStatements(writer: Writer, step: Shift): Statement[] {
  const { dialect } = writer;
  const { table, rows, indexes, followers } = step;
  const following = followers.toReversed().map(({ table: below, count }): CountedUpdate => ({
    column: itemAt(below.references, table.key.length - 1),
    sql: (bind) => followSql(writer, builderOn(dialect, bind), step, below),
    count,
  }));
  const own: CountedUpdate = {
    column: table.slot.column,
    sql: (bind) =>
      updateSql(writer, builderOn(dialect, bind), table, rows, [{ column: table.slot.column, cells: indexes }]),
    count: rows.length,
  };
  if (!dialect.together) throw new TypeError("Expected a dialect that can run updates together");
  return dialect.together([...following, own], writer.endsDeferral);
}
