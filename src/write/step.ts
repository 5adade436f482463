// The writes of a save as plain data, in the order in which they are to run.
import type { Removals, Writes } from "../changes/delta.ts";
import type { ContinuedRow, NextRow } from "../changes/next_row.ts";
import type { NonEmpty } from "../collections.ts";
import type { ChildTable, Column, ListTable, Table } from "../mapping/model.ts";
import type { StoredRow } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";

/** The rows to write, of one table or of all, from all the deltas of a batch. */
export type Work = Removals & Writes;

/** Checks that stored roots are still there, at their versions. */
export interface Check {
  readonly verb: "check";
  readonly roots: readonly StoredRow[];
  /** Whether it also locks them. A save that writes nothing need not. */
  readonly locks: boolean;
}

/** Checks that rows still have their stored values in some columns, where no statement of the save does that. */
export interface Verify {
  readonly verb: "verify";
  readonly table: Table;
  readonly rows: NonEmpty<StoredRow>;
  readonly columns: readonly Column[];
}

/** Stops the batch if a table's replaced `select` hides rows that the writes to some aggregates would hit. */
export interface CheckHidden {
  readonly verb: "checkHidden";
  readonly table: ChildTable;
  readonly roots: readonly StoredRow[];
}

/** Stops the batch if a foreign key among the aggregate's tables, other than a back reference, has an action. */
export interface CheckActions {
  readonly verb: "checkActions";
}

export interface Delete {
  readonly verb: "delete";
  readonly table: Table;
  readonly rows: NonEmpty<StoredRow>;
}

/** Deletes all that a table holds of some aggregates. */
export interface Clear {
  readonly verb: "clear";
  readonly table: ChildTable;
  readonly roots: readonly StoredRow[];
}

/** Gives a column of some rows temporary values, so that other rows can take the values that they had. */
export interface Park {
  readonly verb: "park";
  readonly table: Table;
  readonly rows: NonEmpty<StoredRow>;
  readonly column: Column;
  /** For each row, its value as the database spells it. */
  readonly cells: readonly Cell[];
}

/** Moves elements of a list to other indexes, together with the rows that refer to them by index. */
export interface Shift {
  readonly verb: "shift";
  readonly table: ListTable;
  readonly rows: NonEmpty<StoredRow>;
  readonly indexes: readonly Cell[];
  /** How many rows refer to them in each table. */
  readonly followers: readonly { readonly table: ChildTable; readonly count: number }[];
}

export interface Update {
  readonly verb: "update";
  readonly table: Table;
  readonly rows: NonEmpty<ContinuedRow>;
}

/** Inserts rows that all have their id, or that all await one from the database. */
export interface Insert {
  readonly verb: "insert";
  readonly table: Table;
  readonly rows: NonEmpty<NextRow>;
  /** The others get the database's default. */
  readonly columns: readonly Column[];
  /** For some rows, the columns that get NULL until a later `Supply`. */
  readonly withheld?: ReadonlyMap<NextRow, readonly Column[]>;
}

/** Gives inserted rows a reference that was withheld, now that the rows it refers to are there. */
export interface Supply {
  readonly verb: "supply";
  readonly table: Table;
  readonly rows: NonEmpty<NextRow>;
  readonly column: Column;
}

/** Stops the batch if any of the columns has a default in the database. */
export interface CheckDefaults {
  readonly verb: "checkDefaults";
  readonly table: Table;
  readonly columns: readonly Column[];
}

export type Step =
  | Check
  | Verify
  | CheckHidden
  | CheckActions
  | Delete
  | Clear
  | Park
  | Shift
  | Update
  | Insert
  | Supply
  | CheckDefaults;

/** Steps that come first, and the work that is left once they have run. */
export interface Prelude {
  readonly steps: readonly Step[];
  readonly work: Work;
}
