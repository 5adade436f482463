// The state of one atomic batch while its statements are put together.
import { awaitsId, keptCell, ownerOf } from "../changes/delta.ts";
import { refuse } from "../changes/match.ts";
import { messageOf } from "../errors.ts";
import type { Column, Model, Table } from "../mapping/model.ts";
import type { Row } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import type { Operand } from "../sql/source.ts";

/** The ids that the database has made in one real table, which several fields may share. */
interface Made {
  readonly column: Column;
  readonly slot: number;
  count: number;
  /** Ids before this position are out of reach, because rows with other ids went in after them. */
  reachable: number;
}

export interface Batch {
  readonly dialect: Dialect;
  readonly model: Model;
  readonly statements: Statement[];
  /** Whether writes give back their rows, and for each statement that does, its table. */
  readonly returning: boolean;
  readonly returns: Map<number, Table>;
  /** Whether columns that rows leave out are known to have defaults. */
  readonly defaults: boolean;
  readonly made: Map<string, Made>;
  /** The position of a row's id among those made in its table. */
  readonly positions: Map<Row, number>;
  /** The list index that a stored row has been moved to, out of the way. */
  readonly parked: Map<Row, number>;
}

export function newBatch(dialect: Dialect, model: Model, returning = false, defaults = false): Batch {
  return {
    dialect,
    model,
    statements: [],
    returning,
    returns: new Map(),
    defaults,
    made: new Map(),
    positions: new Map(),
    parked: new Map(),
  };
}

/** The value that a draft row's column is to have, as the database spells it. */
export function newValue(batch: Batch, row: Row, column: Column): Operand {
  if (column.origin) [row, column] = ownerOf(row, column);
  const kept = keptCell(row, column), cell = row.cells[column.at];
  if (kept !== undefined) return kept;
  if (cell === undefined || cell === null) {
    if (column !== row.table.id[0] || !awaitsId(row)) return null;
    const made = batch.made.get(batch.dialect.table(row.table))!, n = batch.positions.get(row)!;
    if (n < made.reachable) {
      refuse(
        row,
        column.field,
        "one write cannot mix given and database-made ids in a table that two levels share; give all or none",
      );
    }
    return { ids: made, n };
  }
  try {
    return batch.dialect.encode(column, cell);
  } catch (error) {
    refuse(row, column.field, messageOf(error));
  }
}

/** The value that a stored row's column has at this point of the batch. */
export function storedValue(batch: Batch, row: Row, column: Column): Cell {
  return (column === row.table.slot?.column ? batch.parked.get(row) : undefined) ?? row.raw![column.at]!;
}
