/** Hand-written SQL on the clients that Rootball uses. It validates nothing. */

import { connectLibsql, connectPostgres } from "../databases.ts";
import { type Client, type Contender, EDITED_LINE, type NewOrder, type Order } from "../orders.ts";

const INT = 23, TEXT = 25;

/** Numbers the rows of each table with `ids`, and gives the orders and each table's rows in column order. */
function numbered(drafts: NewOrder[], ids: (table: number, nth: number) => number) {
  const rows: [unknown[][], unknown[][], unknown[][]] = [[], [], []];
  const add = (table: 0 | 1 | 2, ...values: unknown[]) => {
    const id = ids(table, rows[table].length);
    rows[table].push([id, ...values]);
    return id;
  };
  const orders = drafts.map(({ customer, status, placedAt, lines }): Order => {
    const id = add(0, 1, customer, status, placedAt.toISOString());
    const saved = lines.map(({ sku, quantity, price, adjustments }, position) => {
      const lineId = add(1, id, position, sku, quantity, price);
      const children = adjustments.map(({ reason, amount }, position) => (
        { id: add(2, lineId, position, reason, amount), reason, amount }
      ));
      return { id: lineId, sku, quantity, price, adjustments: children };
    });
    return { id, version: 1, customer, status, placedAt, lines: saved };
  });
  return { orders, rows };
}

function openPostgres(url: string): Client {
  const sql = connectPostgres(url);
  // A parameter with a type spares the client from asking for it, which would be a round trip on a cold connection.
  const int = (value: number) => sql.typed(value, INT), text = (value: string) => sql.typed(value, TEXT);
  const array = (values: unknown[]) => text(`{${JSON.stringify(values).slice(1, -1)}}`);
  // Aggregating sorted subqueries is quicker than json_build_object with an ORDER BY in the aggregate.
  const select = `
    select id, version, customer, status, placed_at as "placedAt", (
      select coalesce(json_agg(l), '[]') from (
        select id, sku, quantity, price, (
          select coalesce(json_agg(a), '[]') from (
            select id, reason, amount from adjustments where line_id = lines.id order by position
          ) a
        ) as adjustments from lines where order_id = o.id order by position
      ) l
    ) as lines from orders o`;
  const one = `${select} where o.id = $1`, many = `${select} where o.id = any($1::int[]) order by o.id`;
  const load = async (id: number) => (await sql.unsafe<Order[]>(one, [int(id)], { prepare: true }))[0]!;
  return {
    load,
    loadAll: (ids) => sql.unsafe<Order[]>(many, [array(ids)], { prepare: true }),
    async edit(id, meanwhile) {
      const order = await load(id), line = order.lines[EDITED_LINE]!;
      line.quantity++;
      await meanwhile?.();
      const { count } = await sql`
        with root as (
          update orders set version = version + 1 where id = ${int(id)} and version = ${int(order.version)} returning id
        )
        update lines set quantity = ${int(line.quantity)} from root where lines.id = ${
        int(line.id)
      } and order_id = root.id`;
      if (count !== 1) throw new Error("stale version");
      order.version++;
    },
    async insertAll(drafts) {
      const lines = drafts.flatMap(({ lines }) => lines);
      const adjustments = lines.reduce((sum, line) => sum + line.adjustments.length, 0);
      const [ids] = await sql`select
        (select json_agg(nextval('orders_id_seq')) from generate_series(1, ${int(drafts.length)})),
        (select json_agg(nextval('lines_id_seq')) from generate_series(1, ${int(lines.length)})),
        (select json_agg(nextval('adjustments_id_seq')) from generate_series(1, ${int(adjustments)}))`.values();
      const { orders, rows } = numbered(drafts, (table, nth) => ids![table][nth]);
      const columns = rows.flatMap((table) => table[0]!.map((_, at) => array(table.map((row) => row[at]))));
      await sql.unsafe(
        `with o as (
          insert into orders select * from unnest($1::int[], $2::int[], $3::text[], $4::text[], $5::timestamptz[])
        ), l as (
          insert into lines select * from unnest($6::int[], $7::int[], $8::int[], $9::text[], $10::int[], $11::int[])
        )
        insert into adjustments select * from unnest($12::int[], $13::int[], $14::int[], $15::text[], $16::int[])`,
        columns,
        { prepare: true },
      );
      return orders;
    },
    close: () => sql.end(),
  };
}

async function openLibsql(url: string): Promise<Client> {
  const client = await connectLibsql(url);
  // The unique indexes give the children in order. Sorting them again would only make this slower.
  const select = `
    select id, version, customer, status, placed_at, (
      select json_group_array(json_object('id', l.id, 'sku', sku, 'quantity', quantity, 'price', price, 'adjustments', (
        select json_group_array(json_object('id', a.id, 'reason', reason, 'amount', amount))
        from adjustments a where line_id = l.id
      ))) from lines l where order_id = o.id
    ) from orders o`;
  const one = `${select} where id = ?`, many = `${select} where id in (select value from json_each(?)) order by id`;
  const query = async (sql: string, arg: number | string) =>
    (await client.execute({ sql, args: [arg] })).rows.map((row): Order => ({
      id: row[0] as number,
      version: row[1] as number,
      customer: row[2] as string,
      status: row[3] as string,
      placedAt: new Date(row[4] as string),
      lines: JSON.parse(row[5] as string),
    }));
  const load = async (id: number) => (await query(one, id))[0]!;
  return {
    load,
    loadAll: (ids) => query(many, JSON.stringify(ids)),
    async edit(id, meanwhile) {
      const order = await load(id), line = order.lines[EDITED_LINE]!;
      line.quantity++;
      await meanwhile?.();
      const [root] = await client.batch([
        { sql: "update orders set version = version + 1 where id = ? and version = ?", args: [id, order.version] },
        { sql: "update lines set quantity = ? where id = ? and changes() = 1", args: [line.quantity, line.id] },
      ], "write");
      if (root!.rowsAffected !== 1) throw new Error("stale version");
      order.version++;
    },
    async insertAll(drafts) {
      const tx = await client.transaction("write"), tables = ["orders", "lines", "adjustments"];
      try {
        const last = await tx.execute(`select ${tables.map((table) => `(select ifnull(max(id), 0) from ${table})`)}`);
        const { orders, rows } = numbered(drafts, (table, nth) => last.rows[0]![table] as number + nth + 1);
        await tx.batch(rows.map((table, nth) => ({
          sql: `insert into ${tables[nth]} select ${table[0]!.map((_, at) => `value ->> ${at}`)} from json_each(?)`,
          args: [JSON.stringify(table)],
        })));
        await tx.commit();
        return orders;
      } finally {
        tx.close();
      }
    },
    close: () => client.close(),
  };
}

export const handWritten: Contender = {
  name: "Hand-written SQL",
  family: "SQL",
  tasks: ["load", "edit", "insert"],
  open: ({ kind, url }) => kind === "postgres" ? openPostgres(url) : openLibsql(url),
};

/** One query for each collection. Siblings' queries are sent together, which postgres.js pipelines. */
export const nPlusOne: Contender = {
  name: "N+1",
  family: "N+1",
  tasks: ["load"],
  async open({ kind, url }) {
    const sql = kind === "postgres" ? connectPostgres(url) : undefined,
      client = sql ? undefined : await connectLibsql(url);
    const query = async <T>(text: string, id: number) =>
      sql
        ? await sql.unsafe(text, [sql.typed(id, INT)], { prepare: true }) as unknown as T[]
        : (await client!.execute({ sql: text.replace("$1", "?"), args: [id] })).rows as T[];
    async function load(id: number): Promise<Order> {
      const [[order], lines] = await Promise.all([
        query<Order>(`select id, version, customer, status, placed_at as "placedAt" from orders where id = $1`, id),
        query<Order["lines"][0]>(
          "select id, sku, quantity, price from lines where order_id = $1 order by position",
          id,
        ),
      ]);
      await Promise.all(lines.map(async (line) => {
        line.adjustments = await query(
          "select id, reason, amount from adjustments where line_id = $1 order by position",
          line.id,
        );
      }));
      return { ...order!, placedAt: new Date(order!.placedAt), lines };
    }
    return { load, loadAll: (ids) => Promise.all(ids.map(load)), close: () => sql ? sql.end() : client!.close() };
  },
};
