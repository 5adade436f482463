// Reads what the live database has of some tables.
import { itemAt } from "../collections.ts";
import type { TableInfo } from "../seam/columns.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import type { Context } from "../store/context.ts";
import { sequenceOf } from "./ddl.ts";
import type { RealTable } from "./real_tables.ts";

export interface LiveColumn {
  readonly name: string;
  /** As the database spells it. On SQLite it may be empty. */
  readonly type: string;
  readonly notNull: boolean;
  /** Whether an insert that leaves it out gives it a value. */
  readonly filled: boolean;
  /** Whether the database refuses any value for it. */
  readonly generated: boolean;
  /** Whether a trigger may set it before an insert, even in place of a NULL. */
  readonly setByTrigger: boolean;
  /** Whether it is a view's, and so shows none of the constraints and defaults of the table beneath. */
  readonly ofView: boolean;
}

/** What the database has of one table. */
export interface LiveTable {
  /** Empty if the table is missing. */
  readonly columns: readonly LiveColumn[];
  /** The names of the columns that lead an index. */
  readonly indexed: readonly string[];
  /** Whether the sequence of its ids is missing. It means something only for a table that should have one. */
  readonly lacksSequence: boolean;
}

/** A table as it should be, and as it is. */
export interface TablePair {
  readonly real: RealTable;
  readonly live: LiveTable;
}

const QUESTIONS_PER_TABLE = 3;

/**
 * Asks for a table's columns, its indexes and its sequence. The catalog describes a sequence as it does a table. A
 * table without one is described again in its place, so that every table has as many answers.
 */
function questionsAbout(dialect: Dialect, { uses: [table] }: RealTable): Statement[] {
  const sequence = sequenceOf(dialect, table) ?? table;
  return [
    statement(dialect, ({ bind }) => dialect.ddl.columns(table, bind)),
    statement(dialect, ({ bind }) => dialect.ddl.indexed(table, bind)),
    statement(dialect, ({ bind }) => dialect.ddl.columns(sequence, bind)),
  ];
}

/** A flag that the dialect does not give is not set. */
function isSet(flag: unknown): boolean {
  return Number(flag) > 0;
}

function liveColumn(row: ArrayLike<unknown>): LiveColumn {
  const [name, type, notNull, filled, generated, setByTrigger, ofView] = Array.from(row);
  return {
    name: String(name),
    type: String(type),
    notNull: isSet(notNull),
    filled: isSet(filled) || isSet(setByTrigger),
    generated: isSet(generated),
    setByTrigger: isSet(setByTrigger),
    ofView: isSet(ofView),
  };
}

/** The table whose answers start at the position `first`. */
function liveTable(answers: readonly Result[], first: number): LiveTable {
  const columns = itemAt(answers, first);
  const indexed = itemAt(answers, first + 1);
  const sequence = itemAt(answers, first + 2);
  return {
    columns: columns.rows.map(liveColumn),
    indexed: indexed.rows.map((row) => String(row[0])),
    lacksSequence: sequence.rows.length === 0,
  };
}

/** Describes all the tables in one batch. That takes a transaction, since outside one a read is a single statement. */
export async function readCatalog({ dialect, scope }: Context, tables: readonly RealTable[]): Promise<TablePair[]> {
  const questions = tables.flatMap((real) => questionsAbout(dialect, real));
  const answers = await scope.transaction((tx) => tx.read(questions), { readOnly: true });
  return tables.map((real, i) => ({ real, live: liveTable(answers, i * QUESTIONS_PER_TABLE) }));
}

/** Whether a table, which must exist, has any row. */
export async function hasRows({ dialect, scope }: Context, table: TableInfo): Promise<boolean> {
  const answers = await scope.read([{ sql: `select 1 from ${dialect.table(table)} limit 1`, params: [] }]);
  return itemAt(answers, 0).rows.length > 0;
}
