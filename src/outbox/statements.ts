// The plain statements on the outbox's table, and how the entries that a statement gives are read.
import type { Sql } from "../api/sql.ts";
import { assemble } from "../rows/assemble.ts";
import { parseSnapshot } from "../rows/stored_rows.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { fragment, render, sql, verbatim } from "../sql/fragment.ts";
import { columnSql } from "../sql/tables.ts";
import type { Lease } from "./lease.ts";
import type { Box, Entry } from "./table.ts";

export function outboxTable({ context, model }: Box): Sql {
  return verbatim(context.dialect.table(model.root));
}

/** The table swings between empty and large, so the statement is marked `bulk`, and its plan is not kept. */
export function compile({ context }: Box, command: Sql): Statement {
  return { ...statement(context.dialect, (b) => render(b, command)), bulk: true };
}

/** Gives each row as the snapshot of an entry. */
export function entrySql({ model }: Box): Sql {
  return fragment((b) => {
    const cells = model.root.columns.map((column) => b.dialect.read(column, columnSql(b, column)));
    return b.dialect.array(cells);
  });
}

/** The entries that `entrySql` gave, oldest first. They are sorted here, since `returning` promises no order. */
export function readEntries({ model }: Box, { rows }: Result): Entry[] {
  const entries = rows.map((row) => {
    const stored = parseSnapshot(model, [String(row[0])]);
    return assemble(model, stored, true) as Entry;
  });
  return entries.sort((a, b) => a.id - b.id);
}

/** It does not ask whose lease they are under: an event that was handled has been delivered, however late. */
export function acknowledge(box: Box, ids: readonly number[]): Statement {
  return compile(box, sql`delete from ${outboxTable(box)} where id in ${ids}`);
}

/** Makes events that were claimed but not started due again, unless another relay has taken them over. */
export function release(box: Box, { token }: Lease, ids: readonly number[]): Statement {
  const table = outboxTable(box);
  return compile(box, sql`update ${table} set lease = null, due_at = null where id in ${ids} and lease = ${token}`);
}

/** Records a failure, unless another relay has taken the event over. */
export function postpone(box: Box, { id, lease, attempts, error, dueAt, failedAt }: Entry): Statement {
  const table = outboxTable(box);
  const failure = sql`attempts = ${attempts}, error = ${error}, due_at = ${dueAt}, failed_at = ${failedAt}`;
  return compile(box, sql`update ${table} set lease = null, ${failure}\nwhere id = ${id} and lease = ${lease}`);
}

export function selectFailed(box: Box, { after, limit }: { after: number; limit: number }): Statement {
  const entries = sql`select ${entrySql(box)} from ${outboxTable(box)}`;
  return compile(box, sql`${entries} where failed_at is not null and id > ${after} order by id limit ${limit}`);
}

/** Without `ids`, it takes every event that was set aside. */
export function reviveFailed(box: Box, ids: readonly number[] | undefined): Statement {
  const table = outboxTable(box);
  const chosen = ids ? sql` and id in ${ids}` : sql``;
  return compile(box, sql`update ${table} set failed_at = null, attempts = 0 where failed_at is not null${chosen}`);
}

export function deleteFailed(box: Box, ids: readonly number[]): Statement {
  return compile(box, sql`delete from ${outboxTable(box)} where failed_at is not null and id in ${ids}`);
}
