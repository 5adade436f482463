// The writes of a save as plain data, in the order in which they are to run.
import type { Removals, Writes } from "../changes/delta.ts";
import type { ContinuedRow, NextRow } from "../changes/next_row.ts";
import type { NonEmpty } from "../collections.ts";
import type { ChildTable, Column, ListTable, Table } from "../mapping/model.ts";
import type { StoredRow } from "../rows/row.ts";

/** The rows of one table, from all the deltas of a batch. */
export type TableWork = Removals & Writes;

/** Checks that stored roots are still there, at their versions. */
export interface Check {
  readonly verb: "check";
  readonly roots: readonly StoredRow[];
  /** Whether it also locks them. A save that writes nothing need not. */
  readonly locks: boolean;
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

/** Moves rows of a list out of the way, to the unused indexes from `firstIndex` on. */
export interface Park {
  readonly verb: "park";
  readonly table: ListTable;
  readonly rows: NonEmpty<StoredRow>;
  readonly firstIndex: number;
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
}

/** Stops the batch if any of the columns has a default in the database. */
export interface CheckDefaults {
  readonly verb: "checkDefaults";
  readonly table: Table;
  readonly columns: readonly Column[];
}

export type Step = Check | Delete | Clear | Park | Update | Insert | CheckDefaults;
