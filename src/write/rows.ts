// The statements that insert, update and delete any number of rows of one table.
import { lookupColumns } from "../changes/change_set.ts";
import { awaitsId } from "../changes/delta.ts";
import { refuse } from "../changes/match.ts";
import { groupBy } from "../collections.ts";
import { type Column, databaseMakesId, type Table } from "../mapping/model.ts";
import { keyOf, type Row } from "../rows/row.ts";
import type { Dialect } from "../seam/dialect.ts";
import { type Builder, builder, equalSql, finish, statement, tuple } from "../sql/builder.ts";
import { amongSql, type Input, type Operand, source } from "../sql/source.ts";
import { columnSql, readSql } from "../sql/tables.ts";
import { type Batch, newValue, storedValue } from "./batch.ts";
import { customStatement } from "./custom.ts";

/** Past this many runs, rows that leave out the same columns are grouped, and made ids lose the draft's order. */
const MAX_RUNS = 50;

function add(
  batch: Batch,
  b: Builder,
  sql: string,
  table: Table,
  gives: boolean,
  options: Parameters<Dialect["write"]>[1],
): void {
  const { dialect } = batch;
  const returning = gives && batch.returning
    ? dialect.array(table.columns.map((column) => dialect.read(column, columnSql(b, column, table.name))))
    : undefined;
  if (returning) batch.returns.set(batch.statements.length, table);
  batch.statements.push(...dialect.write(finish(b, sql), { ...options, returning }));
}

/** With its index, a list's row is found at once by whichever of its two keys the planner prefers. */
function findingColumns(table: Table): Column[] {
  return [
    ...lookupColumns(table),
    ...table.role === "list" && !table.id.length && table.localId.length ? table.slot!.columns : [],
  ];
}

/** How to find stored rows. Where plain equality would miss a NULL or take a look-alike, `exact` is used. */
function lookup(batch: Batch, b: Builder, rows: readonly Row[], columns: readonly Column[]) {
  const { table } = rows[0]!,
    inputs = columns.map((column) => ({ column, cells: rows.map((row) => storedValue(batch, row, column)) }));
  const exact = inputs.map(({ column, cells }) => !table.key.length && !column.origin || cells.includes(null));
  const wrap = (values: readonly string[]) =>
    columns.map((column, i) => exact[i] ? b.dialect.exact(column, values[i]!) : values[i]!);
  return {
    inputs,
    use: exact.includes(true) || !table.key.length ? "table" as const : undefined,
    left: wrap(columns.map((column, i) => (exact[i] ? readSql : columnSql)(b, column, table.name))),
    right: wrap,
  };
}

/** Whether some of the rows have an equal sibling that stays. */
function leavesTwins(rows: readonly Row[]): boolean {
  const text = (row: Row) => JSON.stringify(row.raw), doomed = new Set(rows.map(text)), { nth } = rows[0]!.table;
  const stored = [...new Set(rows.map(({ parent }) => parent!))].flatMap(({ children }) => children[nth]!);
  return stored.filter((row) => doomed.has(text(row))).length > rows.length;
}

/**
 * Joins stored rows to their values. A planner that expects few children to a parent may prefer the parent's index to
 * the id's, and go through all the siblings for each row. Behind "is true" it does not see the back reference.
 */
function joinSql({ id, references }: Table, left: readonly string[], right: readonly string[]): string {
  return left.map((sql, i) =>
    id.length && i < references.length ? `(${sql} = ${right[i]}) is true` : `${sql} = ${right[i]}`
  ).join(" and ");
}

/** Whether a row is one of the stored `rows`. */
function rowsSql(batch: Batch, b: Builder, rows: readonly Row[]): string {
  const { dialect } = batch, { table } = rows[0]!, target = dialect.table(table);
  const { inputs, use, left, right } = lookup(batch, b, rows, findingColumns(table));
  const found = source(b, inputs, use), { from, ordinal } = found, values = right(found.values);
  if (from && table.id.length && table.parent) {
    // An id may repeat under other parents. In coalesce, the back reference cannot draw the planner to its index.
    const id = findingColumns(table).map((column) => {
      const sql = columnSql(b, column, table.name);
      return table.key.includes(column) ? sql : `coalesce(${sql}, ${sql})`;
    });
    return `${tuple(id)} in (select ${id} from ${from} cross join ${target} where ${joinSql(table, left, values)})`;
  }
  if (table.key.length) return amongSql(left, { ...found, values });

  // Only the parent has an index here, so a join would again go through the siblings for each row.
  const parents = lookup(batch, b, [...new Map(rows.map((row) => [row.parent, row])).values()], table.references);
  const near = amongSql(parents.left, source(b, parents.inputs));
  if (!leavesTwins(rows)) {
    // PostgreSQL hashes a subquery that it cannot join, if it believes it to be small.
    return `${near} and (${tuple(left)} in (select ${values} from ${from} where ${ordinal} * 0 = 0)) is true`;
  }
  // Equal rows differ only in where they lie. Each that is wanted adds 1 to a sum, then each that is stored takes 1 off.
  const place = dialect.rowId.map((name) => `${dialect.quote(table.name)}.${name}`);
  const names = (of: string[], stem: string) => of.map((_, i) => stem + i);
  const named = (of: string[], stem: string) => of.map((sql, i) => `${sql} as ${stem}${i}`);
  const both = `select ${named(place, "_p")}, -1 as _n, ${named(left, "_k")} from ${target} where ${near} ` +
    `union all select ${place.map(() => "null")}, 1, ${values} from ${from}`;
  const sum = `sum(_n) over (partition by ${names(left, "_k")} order by _n desc rows unbounded preceding)`;
  return `${tuple(place)} in (select ${
    names(place, "_p")
  } from (select *, ${sum} as _s from (${both}) _u) _d where _s >= 0)`;
}

export function deleteRows(batch: Batch, table: Table, rows: readonly Row[]): void {
  if (table.statements.delete) {
    for (const row of rows) batch.statements.push(customStatement(batch, "delete", row, row));
    return;
  }
  const b = builder(batch.dialect), sql = `delete from ${batch.dialect.table(table)} where ${rowsSql(batch, b, rows)}`;
  add(batch, b, sql, table, false, { count: rows.length });
}

/** Sets columns of stored rows. A cell of `undefined` leaves that row's column alone. */
function update(
  batch: Batch,
  stored: readonly Row[],
  changes: { column: Column; cells: (Operand | undefined)[] }[],
  gives: boolean,
): void {
  const { dialect, model } = batch, { table } = stored[0]!, b = builder(dialect);
  const version = !table.parent && model.version ? model.version.columns : [];
  const { inputs, use, left, right } = lookup(batch, b, stored, [...findingColumns(table), ...version]);
  const flags: Input[] = changes.filter(({ cells }) => cells.includes(undefined))
    .map(({ cells }) => ({ cells: cells.map((cell) => +(cell !== undefined)) }));
  const settings = changes.map(({ column, cells }) => ({ column, cells: cells.map((cell) => cell ?? null) }));
  const { from, values: [...values] } = source(b, [...settings, ...inputs, ...flags], use);
  const flagged = values.splice(settings.length + inputs.length), key = values.splice(settings.length);
  const set = changes.map(({ column, cells }, i) =>
    `${dialect.quote(column.name)} = ` +
    (cells.includes(undefined)
      ? `case when ${flagged.shift()} = 1 then ${values[i]} else ${columnSql(b, column, table.name)} end`
      : values[i])
  );
  const where = from ? `from ${from} where ${joinSql(table, left, right(key))}` : `where ${equalSql(left, key)}`;
  const sql = `update ${dialect.table(table)} set ${set.join(", ")} ${where}`;
  add(batch, b, sql, table, gives, { count: stored.length });
}

export function updateRows(batch: Batch, table: Table, rows: readonly Row[]): void {
  if (table.statements.update) {
    for (const row of rows) batch.statements.push(customStatement(batch, "update", row, row.match));
    return;
  }
  // One statement would give all the rows that share a key the values of one of them.
  const key = findingColumns(table);
  if (!table.id.length && new Set(rows.map(({ match }) => keyOf(match!.raw!, key))).size < rows.length) {
    const names = key.map(({ name }) => name).join(", ");
    refuse(rows[0]!, [], `two rows of ${table.name} have the same ${names}; mend them, or save with "reinsert"`);
  }
  const changed = new Set(rows.flatMap((row) => row.changed!));
  const changes = table.columns.filter((column) => changed.has(column)).map((column) => ({
    column,
    cells: rows.map((row) => row.changed!.includes(column) ? newValue(batch, row, column) : undefined),
  }));
  update(batch, rows.map(({ match }) => match!), changes, true);
}

/** Moves stored rows of a list to the indexes from `first` on. */
export function parkRows(batch: Batch, table: Table, rows: readonly Row[], first: number): void {
  const { column } = table.slot!;
  if (table.statements.update) {
    rows.forEach((row, i) =>
      batch.statements.push(
        customStatement(batch, "update", row, row, (each) => each === column ? first + i : row.raw![each.at]!),
      )
    );
  } else update(batch, rows, [{ column, cells: rows.map((_, i) => first + i) }], false);
  rows.forEach((row, i) => batch.parked.set(row, first + i));
}

/** Inserts rows that all have an id, or all await one. */
function insert(batch: Batch, table: Table, rows: readonly Row[], columns: readonly Column[]): void {
  const { dialect, model } = batch, b = builder(dialect), target = dialect.table(table), makesIds = awaitsId(rows[0]!);
  const shared = model.tables.some((other) => other !== table && dialect.table(other) === target);
  if (makesIds && !batch.made.has(target)) {
    batch.made.set(target, { column: table.id[0]!, slot: batch.made.size, count: 0, reachable: 0 });
  }
  const made = batch.made.get(target);
  const options = {
    makes: makesIds ? made : undefined,
    keep: makesIds && (shared || !table.parent || table.children.length > 0),
  };
  if (table.statements.insert) {
    batch.statements.push(
      ...dialect.write(customStatement(batch, "insert", rows[0]!, undefined), { ...options, custom: true }),
    );
  } else {
    const inputs = columns.map((column) => ({ column, cells: rows.map((row) => newValue(batch, row, column)) }));
    const { from, values: [...values], ordinal } = source(b, inputs.length ? inputs : [{ cells: rows.map(() => 0) }]);
    const names = columns.map(({ name }) => dialect.quote(name));
    values.length = names.length;
    if (makesIds && typeof table.generate === "object" && dialect.nextValue) {
      names.push(dialect.quote(table.id[0]!.name));
      values.push(dialect.nextValue(table.generate.sequence, b.bind));
    }
    const sql = dialect.insert(
      target,
      names,
      values,
      from && from + (makesIds ? ` order by ${ordinal}` : ""),
      !makesIds && databaseMakesId(table),
    );
    add(batch, b, sql, table, true, { ...options, count: makesIds ? rows.length : undefined });
  }
  if (makesIds) { for (const row of rows) batch.positions.set(row, made!.count++); }
  else if (made) made.reachable = made.count;
}

/** Splits rows so that those of one part leave out the same columns. */
function byOmissions(rows: readonly Row[], pattern: (row: Row) => string): Row[][] {
  let runs = 0, last: string | undefined;
  const parts = groupBy(rows, (row) => last === (last = pattern(row)) ? runs : ++runs);
  return [...(runs <= MAX_RUNS && awaitsId(rows[0]!) ? parts : groupBy(rows, pattern)).values()];
}

/**
 * A column that a new row leaves out gets the database's default, and only a statement that lacks the column can ask
 * for that. Most columns have none, so rows that differ in this share a statement, behind a check that NULL is right.
 */
export function insertRows(batch: Batch, table: Table, rows: readonly Row[]): void {
  const { dialect } = batch,
    omits = (row: Row, column: Column) => !column.origin && !row.match && row.cells[column.at] === undefined;
  const writable = table.columns.filter(({ write }) => write !== "never");
  const kinds = groupBy(rows, awaitsId);
  // Made ids go last, where they can be found again.
  for (const alike of [kinds.get(false), kinds.get(true)]) {
    if (!alike) continue;
    const given = (of: readonly Row[]) => writable.filter((column) => !of.every((row) => omits(row, column)));
    const mixed = given(alike).filter((column) => alike.some((row) => omits(row, column)));
    let parts: Row[][] = [alike];
    if (table.statements.insert) parts = alike.map((row) => [row]);
    else if (mixed.length && batch.defaults) {
      parts = byOmissions(alike, (row) => mixed.map((column) => +omits(row, column)).join(""));
    } else if (mixed.length) {
      batch.statements.push(
        statement(dialect, (b) =>
          `select ${dialect.fail("defaults", "_n")} from (select count(*) as _n from ` +
          `(${dialect.defaults(table, mixed.map(({ name }) => name), b.bind)}) _d) _c where _n > 0`),
      );
    }
    for (const part of parts) insert(batch, table, part, given(part));
  }
}
