// From the tables of some aggregates' models to the tables that the database should have.
import type { Definition } from "../api/definition.ts";
import { groupBy, type NonEmpty } from "../collections.ts";
import { modelOf } from "../mapping/aggregate.ts";
import { type Column, databaseMakesId, type Table } from "../mapping/model.ts";
import type { Dialect } from "../seam/dialect.ts";

/** One column of a real table. */
export interface RealColumn {
  /** The column as the first use that has it sees it. */
  readonly column: Column;
  /** Whether every row has a value in it. */
  readonly required: boolean;
  /** Whether it is an id that the database makes. */
  readonly made: boolean;
}

/** One table of the database. Several fields or aggregates may share it, and each leaves the others' columns null. */
export interface RealTable {
  /** The models' tables of its name. Those that write come first, and the very first decides its key. */
  readonly uses: NonEmpty<Table>;
  readonly columns: readonly RealColumn[];
}

/** Whether saves write a table or a column, which `readOnly` would prevent. */
export function isWritten({ write }: Table | Column): boolean {
  return write !== "never";
}

/** `namesakes` are the columns of one name, from all the uses that have it. */
function realColumn(uses: NonEmpty<Table>, namesakes: NonEmpty<Column>): RealColumn {
  const [column] = namesakes;
  const isId = column.table.id.includes(column);
  const isOwnId = isId && column.table === uses[0];
  const writers = uses.filter(isWritten);
  const alwaysFills = (use: Table) => namesakes.some((each) => each.table === use && !each.nullable && isWritten(each));
  const isAlwaysFilled = writers.length > 0 && writers.every(alwaysFills);
  return { column, required: isOwnId || isAlwaysFilled, made: isId && databaseMakesId(column.table) };
}

function writersFirst(a: Table, b: Table): number {
  return Number(isWritten(b)) - Number(isWritten(a));
}

function realTable(uses: NonEmpty<Table>): RealTable {
  const byName = groupBy(uses.flatMap(({ columns }) => columns), ({ name }) => name);
  return { uses, columns: Array.from(byName.values(), (namesakes) => realColumn(uses, namesakes)) };
}

function refersTo(child: Table, { uses }: RealTable): boolean {
  return child.parent !== undefined && uses.includes(child.parent);
}

/**
 * Puts each table after those that it refers to. One model lists its parents first, but that is not enough: comments
 * that posts and photos share are met with the posts, and have to wait for the photos.
 */
function parentsFirst(tables: readonly RealTable[]): RealTable[] {
  const ordered: RealTable[] = [];
  const seen = new Set<RealTable>();
  function add(table: RealTable): void {
    if (seen.has(table)) return;
    seen.add(table);
    const parents = table.uses.flatMap((use) => tables.filter((other) => refersTo(use, other)));
    for (const parent of parents) add(parent);
    ordered.push(table);
  }
  for (const table of tables) add(table);
  return ordered;
}

/** The tables of the definitions, in an order in which they can be created. */
export function realTables(dialect: Dialect, definitions: readonly Definition[]): RealTable[] {
  const tables = [...new Set(definitions)].flatMap((definition) => modelOf(definition).tables);
  const byName = groupBy(tables, (table) => dialect.table(table));
  return parentsFirst(Array.from(byName.values(), (uses) => realTable(uses.sort(writersFirst))));
}
