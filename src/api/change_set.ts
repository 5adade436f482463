/**
 * One row of a {@linkcode ChangeSet}. Values are by column, after codecs. What the database is to supply is absent.
 * @experimental
 */
export interface RowChange {
  /** The table's name. */
  readonly table: string;
  /** The stored values that single out the row. Empty for an insert. */
  readonly key: Readonly<Record<string, unknown>>;
  /** The columns to write: for an update, only those that changed. Empty for a delete. */
  readonly values: Readonly<Record<string, unknown>>;
}

/**
 * The rows that a save writes.
 * @experimental
 */
export interface ChangeSet {
  /** Children first. */
  readonly deletes: readonly RowChange[];
  /** The root first. */
  readonly updates: readonly RowChange[];
  /** Parents first. */
  readonly inserts: readonly RowChange[];
}
