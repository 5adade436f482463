/** Kysely: nested `jsonArrayFrom`, compiled once. Kysely prepares nothing itself, so its clients are wrapped to do it. */

import { type CompiledQuery, type Dialect, Kysely, PostgresDialect, sql, SqliteDialect } from "kysely";
import { jsonArrayFrom as postgresArray } from "kysely/helpers/postgres";
import { jsonArrayFrom as sqliteArray } from "kysely/helpers/sqlite";
import Database from "libsql";
import pg from "pg";
import type { Contender, Order } from "../orders.ts";

interface Tables {
  orders: { id: number; version: number; customer: string; status: string; placed_at: Date | string };
  lines: { id: number; order_id: number; position: number; sku: string; quantity: number; price: number };
  adjustments: { id: number; line_id: number; position: number; reason: string; amount: number };
}

function cached<T>(make: (text: string, nth: number) => T): (text: string) => T {
  const made = new Map<string, T>();
  return (text) => made.get(text) ?? made.set(text, make(text, made.size)).get(text)!;
}

function postgresDialect(url: string): Dialect {
  const pool = new pg.Pool({ connectionString: url, max: 1 }), nameOf = cached((_, nth) => `kysely${nth}`);
  async function connect() {
    const client = await pool.connect();
    return {
      query: (text: string, values: unknown[]) => client.query({ name: nameOf(text), text, values }),
      release: () => client.release(),
    };
  }
  return new PostgresDialect({ pool: { connect, end: () => pool.end() } as never });
}

function sqliteDialect(url: string): Dialect {
  const database = new Database(url);
  const prepare = cached((text) => {
    const statement = database.prepare(text);
    return { reader: true, all: (values: unknown[]) => statement.all(values) };
  });
  return new SqliteDialect({ database: { prepare, close: () => database.close() } as never });
}

export const kysely: Contender = {
  name: "Kysely",
  family: "Kysely",
  tasks: ["load"],
  open({ kind, url }) {
    const isPostgres = kind === "postgres",
      arrayFrom = isPostgres ? postgresArray : sqliteArray as typeof postgresArray;
    const db = new Kysely<Tables>({ dialect: (isPostgres ? postgresDialect : sqliteDialect)(url) });
    const select = db.selectFrom("orders").select(["id", "version", "customer", "status", "placed_at as placedAt"])
      .select((order) =>
        arrayFrom(
          order.selectFrom("lines").select(["lines.id", "sku", "quantity", "price"]).select((line) =>
            arrayFrom(
              line.selectFrom("adjustments").select(["adjustments.id", "reason", "amount"])
                .whereRef("line_id", "=", "lines.id").orderBy("adjustments.position"),
            ).as("adjustments")
          ).whereRef("order_id", "=", "orders.id").orderBy("lines.position"),
        ).as("lines")
      );
    const one = select.where("id", "=", 0).compile();
    const many = select.where(
      isPostgres ? sql<boolean>`id = any(${[]})` : sql<boolean>`id in (select value from json_each(${""}))`,
    ).orderBy("id").compile();

    async function run(query: CompiledQuery, parameter: unknown): Promise<Order[]> {
      const { rows } = await db.executeQuery({ ...query, parameters: [parameter] } as CompiledQuery<Order>);
      if (isPostgres) return rows;
      // SQLite gives JSON as text. This is quicker than ParseJSONResultsPlugin, which looks at every string.
      const parsed = <T>(value: T): T => typeof value === "string" ? JSON.parse(value) : value;
      for (const order of rows) {
        order.placedAt = new Date(order.placedAt);
        for (const line of order.lines = parsed(order.lines)) line.adjustments = parsed(line.adjustments);
      }
      return rows;
    }
    return {
      load: async (id) => (await run(one, id))[0]!,
      loadAll: (ids) => run(many, isPostgres ? ids : JSON.stringify(ids)),
      close: () => db.destroy(),
    };
  },
};
