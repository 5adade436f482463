// How relays share the table. Only an aggregate's oldest event can start a claim, so whatever holds that one back (a
// lease, a back-off, or having been set aside) holds back the aggregate's later events, and no others.
import type { Sql } from "../api/sql.ts";
import { assemble } from "../rows/assemble.ts";
import { parseSnapshot } from "../rows/snapshot.ts";
import type { Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { fragment, render, sql, verbatim } from "../sql/fragment.ts";
import { columnSql } from "../sql/tables.ts";
import type { Box, Entry } from "./table.ts";

const LAPSED = "The lease ran out: the relay died, or the handler took too long";

function compile({ context: { dialect }, model }: Box, write: (table: Sql) => Sql): Statement {
  // The table swings between empty and large, so a plan must not be kept.
  return { ...statement(dialect, (b) => render(b, write(verbatim(dialect.table(model.root))))), bulk: true };
}

/** Gives each row as the snapshot of an entry. */
function entrySql({ model: { root } }: Box): Sql {
  return fragment((b) => b.dialect.array(root.columns.map((column) => b.dialect.read(column, columnSql(b, column)))));
}

export function entriesOf({ model }: Box, { rows }: Result): Entry[] {
  return rows.map((row) => assemble(model, parseSnapshot(model, [row[0] as string]), true) as Entry)
    .sort((a, b) => a.id - b.id);
}

/**
 * Leases the oldest `size` events of the aggregates that are due. An event whose lease has run out is taken alone and
 * counted as failed, so that one which kills its relay ends up set aside, and takes no others along.
 *
 * Only heads, the oldest events of their aggregates, are locked: skipping any other row would leave a gap in its
 * aggregate's order. `first` gets past the heads that a rival is claiming at this moment. It looks from the id `from`
 * on, and only then at older ones.
 */
export function claim(box: Box, lease: string, now: Date, until: Date, size: number, from: number): Statement {
  const { locks } = box.context.dialect, locking = verbatim(locks ? `${locks.clause("update", "_e")} skip locked` : "");
  const due = sql`failed_at is null and (due_at is null or due_at <= ${now})`;
  return compile(box, (table) => {
    // With ">=" for "=", and "case" for "and", PostgreSQL walks the indexes and stops early, whatever its statistics.
    const dueHead = sql`(select case when ${due} then id end from ${table}
    where (aggregate_id, aggregate_table) >= (_e.aggregate_id, _e.aggregate_table)
    order by aggregate_id, aggregate_table, id limit 1)`;
    const first = (range: Sql) =>
      sql`(select id from ${table} _e where ${range} and case when ${due} then id = ${dueHead} end
  order by id limit 1 ${locking})`;
    return sql`with _first as materialized (
  select coalesce(${first(sql`id >= ${from}`)}, ${first(sql`id < ${from}`)}) as id
), _next as materialized (
  select id, ${dueHead} as head from ${table} _e
  where id >= (select id from _first) and ${dueHead} is not null order by id limit ${size}
), _heads as materialized (
  select id, lease from ${table} _e where id in (select head from _next where head = id) and ${due} ${locking}
), _lapsed as (select id from _heads where lease is not null order by id limit 1)
update ${table} set lease = ${lease}, due_at = ${until},
  attempts = attempts + case when lease is null then 0 else 1 end,
  error = case when lease is null then error else ${LAPSED} end
where id in (
  select id from _lapsed union all
  select id from _next where head in (select id from _heads) and not exists (select 1 from _lapsed)
) returning ${entrySql(box)}`;
  });
}

/** It does not ask whose lease they are under: an event that was handled has been delivered, however late. */
export function acknowledge(box: Box, ids: readonly number[]): Statement {
  return compile(box, (table) => sql`delete from ${table} where id in ${ids}`);
}

export function release(box: Box, lease: string, ids: readonly number[]): Statement {
  return compile(
    box,
    (table) => sql`update ${table} set lease = null, due_at = null where id in ${ids} and lease = ${lease}`,
  );
}

/** Records a failure, unless another relay has taken the event over. */
export function postpone(box: Box, { id, lease, attempts, error, dueAt, failedAt }: Entry): Statement {
  return compile(
    box,
    (table) =>
      sql`update ${table} set lease = null, attempts = ${attempts}, error = ${error}, due_at = ${dueAt}, failed_at = ${failedAt}
where id = ${id} and lease = ${lease}`,
  );
}

export function selectFailed(box: Box, after: number, limit: number): Statement {
  return compile(
    box,
    (table) =>
      sql`select ${
        entrySql(box)
      } from ${table} where failed_at is not null and id > ${after} order by id limit ${limit}`,
  );
}

export function reviveFailed(box: Box, ids: readonly number[] | undefined): Statement {
  const chosen = ids ? sql` and id in ${ids}` : sql``;
  return compile(
    box,
    (table) => sql`update ${table} set failed_at = null, attempts = 0 where failed_at is not null${chosen}`,
  );
}

export function deleteFailed(box: Box, ids: readonly number[]): Statement {
  return compile(box, (table) => sql`delete from ${table} where failed_at is not null and id in ${ids}`);
}
