// How PostgreSQL locks rows, and remembers which it has locked.
import { type ColumnInfo, itemAt, type LockMode, type Locks } from "../../../src/seam/mod.ts";
import { quote } from "./names.ts";
import { blankRow } from "./row_types.ts";

const STRENGTHS: Readonly<Record<LockMode, string>> = { update: "update", write: "no key update", share: "share" };

/** The setting that holds the pinned ids as a JSON array of objects, until the transaction ends. */
const PINNED = "'rootball.locked'";

function clause(mode: LockMode, alias: string): string {
  return `for ${STRENGTHS[mode]} of ${alias}`;
}

/** `length` keeps the ids from being sent back. */
function pin(select: string): string {
  return `select length(set_config(${PINNED}, coalesce(jsonb_agg(_l.*), '[]')::text, true)) from (${select}) _l`;
}

function pinned(id: readonly ColumnInfo[], columns: readonly string[]): string {
  const { table } = itemAt(id, 0);
  const rows = `jsonb_populate_recordset(${blankRow(table)}, current_setting(${PINNED})::jsonb) _p`;
  const parts = id.map(({ name }) => `_p.${quote(name)}`);
  const select = `select ${parts.join(", ")} from ${rows}`;
  return id.length > 1 ? `(${columns.join(", ")}) in (${select})` : `${columns[0]} = any(array(${select}))`;
}

export const locks: Locks = { clause, pin, pinned };
