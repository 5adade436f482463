// The statement by which relays share the table.
//
// The oldest event of an aggregate is its head. Only a head can start a claim, so whatever holds that one back (a
// lease, a back-off, or having been set aside) holds back the aggregate's later events, and no others.
import type { Sql } from "../api/sql.ts";
import type { Statement } from "../seam/statement.ts";
import { sql, verbatim } from "../sql/fragment.ts";
import type { Lease } from "./lease.ts";
import { compile, entrySql, outboxTable } from "./statements.ts";
import type { Box } from "./table.ts";

const LAPSED = "The lease ran out: the relay died, or the handler took too long";

export interface ClaimRequest {
  readonly lease: Lease;
  /** The most events to take. */
  readonly size: number;
  /** It looks from this id on, and at older events only if it finds none there. */
  readonly fromId: number;
}

/** The pieces that recur in a claim. Each select names the event that it looks at `_e`. */
interface Terms {
  readonly table: Sql;
  /** Whether an event is neither set aside, nor under a lease or a back-off. */
  readonly isDue: Sql;
  /** Locks `_e`, or passes over it if a rival is claiming it at this moment. Empty where writers take turns. */
  readonly lockOrSkip: Sql;
}

function termsOf(box: Box, now: Date): Terms {
  const { locks } = box.context.dialect;
  return {
    table: outboxTable(box),
    isDue: sql`failed_at is null and (due_at is null or due_at <= ${now})`,
    lockOrSkip: verbatim(locks ? `${locks.clause("update", "_e")} skip locked` : ""),
  };
}

/**
 * The id of the head of `_e`'s aggregate if that is due, or else NULL. `>=` finds the same row as `=` would, and leaves
 * PostgreSQL no better plan than to walk the index and stop at once, whatever its statistics say.
 */
function dueHeadSql({ table, isDue }: Terms): Sql {
  return sql`(select case when ${isDue} then id end from ${table}
    where (aggregate_id, aggregate_table) >= (_e.aggregate_id, _e.aggregate_table)
    order by aggregate_id, aggregate_table, id limit 1)`;
}

/** The oldest due head in a range of ids that no rival is claiming. `case` stands for `and`, again to fix the plan. */
function firstHeadSql(terms: Terms, range: Sql): Sql {
  const { table, isDue, lockOrSkip } = terms;
  const dueHead = dueHeadSql(terms);
  return sql`(select id from ${table} _e where ${range} and case when ${isDue} then id = ${dueHead} end
  order by id limit 1 ${lockOrSkip})`;
}

/**
 * Leases the oldest events of the aggregates that are due, and gives them. Its steps:
 *
 * - `_first` is where to start: the oldest due head, past those that a rival is claiming.
 * - `_next` has the events from there on whose heads are due, each with its head.
 * - `_heads` has those heads that could be locked. Only heads are locked, since skipping any other event would leave a
 *   gap in its aggregate's order.
 * - `_lapsed` is a head that still has a lease, which must have run out. It is taken alone and counted as failed, so
 *   that an event which kills its relay ends up set aside, and takes no others along.
 */
export function claimDue(box: Box, { lease, size, fromId }: ClaimRequest): Statement {
  const terms = termsOf(box, lease.start);
  const { table, isDue, lockOrSkip } = terms;
  const dueHead = dueHeadSql(terms);
  const firstAhead = firstHeadSql(terms, sql`id >= ${fromId}`);
  const firstBehind = firstHeadSql(terms, sql`id < ${fromId}`);
  const command = sql`with _first as materialized (
  select coalesce(${firstAhead}, ${firstBehind}) as id
), _next as materialized (
  select id, ${dueHead} as head from ${table} _e
  where id >= (select id from _first) and ${dueHead} is not null order by id limit ${size}
), _heads as materialized (
  select id, lease from ${table} _e where id in (select head from _next where head = id) and ${isDue} ${lockOrSkip}
), _lapsed as (select id from _heads where lease is not null order by id limit 1)
update ${table} set lease = ${lease.token}, due_at = ${lease.end},
  attempts = attempts + case when lease is null then 0 else 1 end,
  error = case when lease is null then error else ${LAPSED} end
where id in (
  select id from _lapsed union all
  select id from _next where head in (select id from _heads) and not exists (select 1 from _lapsed)
) returning ${entrySql(box)}`;
  return compile(box, command);
}
