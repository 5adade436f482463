// How PostgreSQL writes rows, checks that a write hit them, and passes the ids that it makes on to later statements.
import {
  type Bind,
  type ColumnInfo,
  type CountedUpdate,
  type DialectWrites,
  type MadeIds,
  type Param,
  type Statement,
  STOP_SIGN,
  type TableInfo,
  type WriteOptions,
} from "../../../src/seam/mod.ts";
import { isInteger } from "./kinds.ts";
import { quote } from "./names.ts";
import { asColumnType } from "./row_types.ts";

/** The cast to int fails, and the error quotes the text. The cast back lets it stand in a union with rows of text. */
export function fail(tag: string, n: string): string {
  return `('rootball:${tag}:' || ${n} || '${STOP_SIGN}')::int::text`;
}

/**
 * A write that has to be checked, or whose ids are kept, becomes the table `_w` of a select that counts its rows:
 *
 *     with _w(_id) as (update … returning 1) select <fail> from _w having count(*) <> $3
 */
function write(statement: Statement, { count, returning, makes, keep, custom }: WriteOptions): Statement[] {
  const kept = keep ? makes : undefined;
  if (count === undefined && !kept) {
    return [returning ? { ...statement, sql: `${statement.sql} returning ${returning}` } : statement];
  }

  const id = kept ? quote(kept.column.name) : "1";
  const outputs = returning ? `${id}, ${returning}` : id;
  const written = custom ? statement.sql : `${statement.sql} returning ${outputs}`;

  const params = [...statement.params, String(count ?? 1)];
  const missed = `count(*) <> $${params.length}`;
  const condition = kept ? `${keepIds(kept)} or ${missed}` : missed;
  const check = `select ${fail("miss", "count(*)")} from _w having ${condition}`;

  const sql = returning
    ? `with _w(_id, _row) as (${written}) select _row from _w union all ${check}`
    : `with _w(_id) as (${written}) ${check}`;
  return [{ ...statement, sql, params }];
}

/** The setting that holds a table's made ids as a JSON array, until the transaction ends. */
function idsSetting({ slot }: MadeIds): string {
  return `'rootball.ids${slot}'`;
}

/**
 * A condition that is never true, and is there for its effect: it adds the ids of `_w` to those that the batch has
 * made.
 */
function keepIds(ids: MadeIds): string {
  const setting = idsSetting(ids);
  const all = ids.count ? `current_setting(${setting})::jsonb || jsonb_agg(_id)` : "jsonb_agg(_id)";
  return `set_config(${setting}, (${all})::text, true) is null`;
}

function madeId(ids: MadeIds, n: string, as: ColumnInfo): string {
  const all = `(select current_setting(${idsSetting(ids)})::jsonb)`;
  return isInteger(ids.column) && isInteger(as) ? `(${all} ->> ${n})::bigint` : asColumnType(as, `${all} -> ${n}`);
}

function insert(
  table: string,
  columns: readonly string[],
  values: readonly string[],
  from: string,
  givesId: boolean,
): string {
  const target = columns.length ? `${table} (${columns.join(", ")})` : table;
  // A column that is GENERATED ALWAYS refuses a given id without this.
  const overriding = givesId ? " overriding system value" : "";
  const list = values.join(", ");
  const source = from ? `select ${list} from ${from}` : `values (${list})`;
  return `insert into ${target}${overriding} ${source}`;
}

/** The name may start with a schema, as in `shop.order_ids`. */
function nextValue(sequence: string, bind: Bind): string {
  const name = sequence.split(".").map(quote).join(".");
  return `nextval(${bind(name)})`;
}

/** Foreign keys are checked at the end of a statement, so the updates become parts of one. */
function together(updates: readonly CountedUpdate[]): Statement[] {
  const params: Param[] = [];
  const bind: Bind = (value) => `$${params.push(value)}`;
  const parts = updates.map(({ sql }, i) => `_w${i} as (${sql(bind)} returning 1)`);
  const misses = updates.map(({ count }, i) => `((select count(*) from _w${i}) <> ${bind(String(count))})::int`);
  const check = `select ${fail("miss", "_n")} from (select ${misses.join(" + ")} as _n) _c where _n > 0`;
  return [{ sql: `with ${parts.join(", ")} ${check}`, params, bulk: true }];
}

/** A write to a table with rules is "not supported" inside a WITH. */
function isUncountable(error: unknown): boolean {
  return Object(error).code === "0A000";
}

function currentRow(_: TableInfo, alias: string): string {
  return `select ${alias}.*`;
}

export const writes: DialectWrites = { fail, write, madeId, insert, nextValue, together, isUncountable, currentRow };
