/** Drizzle 0.45: relational queries, prepared. */

import { asc, eq, relations, sql } from "drizzle0";
import { drizzle as onLibsql } from "drizzle0/libsql";
import { drizzle as onPg } from "drizzle0/node-postgres";
import * as pgCore from "drizzle0/pg-core";
import { drizzle as onPostgresJs } from "drizzle0/postgres-js";
import * as sqliteCore from "drizzle0/sqlite-core";
import pg from "pg";
import { connectLibsql, connectPostgres } from "../databases.ts";
import type { Client, Contender } from "../orders.ts";

function openPostgres(url: string, client: "pg" | "postgres.js"): Client {
  const { pgTable, integer, text, timestamp } = pgCore;
  const orders = pgTable("orders", {
    id: integer().primaryKey(),
    version: integer().notNull(),
    customer: text().notNull(),
    status: text().notNull(),
    placedAt: timestamp("placed_at", { withTimezone: true }).notNull(),
  });
  const lines = pgTable("lines", {
    id: integer().primaryKey(),
    orderId: integer("order_id").notNull(),
    position: integer().notNull(),
    sku: text().notNull(),
    quantity: integer().notNull(),
    price: integer().notNull(),
  });
  const adjustments = pgTable("adjustments", {
    id: integer().primaryKey(),
    lineId: integer("line_id").notNull(),
    position: integer().notNull(),
    reason: text().notNull(),
    amount: integer().notNull(),
  });
  const schema = {
    orders,
    lines,
    adjustments,
    ofOrders: relations(orders, ({ many }) => ({ lines: many(lines) })),
    ofLines: relations(lines, ({ one, many }) => ({
      order: one(orders, { fields: [lines.orderId], references: [orders.id] }),
      adjustments: many(adjustments),
    })),
    ofAdjustments: relations(adjustments, ({ one }) => ({
      line: one(lines, { fields: [adjustments.lineId], references: [lines.id] }),
    })),
  };
  const db = client === "pg"
    ? onPg(new pg.Pool({ connectionString: url, max: 1 }), { schema })
    : onPostgresJs(connectPostgres(url), { schema });
  const children = {
    lines: {
      columns: { orderId: false, position: false },
      orderBy: asc(lines.position),
      with: { adjustments: { columns: { lineId: false, position: false }, orderBy: asc(adjustments.position) } },
    },
  } as const;
  const one = db.query.orders.findMany({ where: eq(orders.id, sql.placeholder("id")), with: children }).prepare("one");
  const many = db.query.orders.findMany({
    where: sql`${orders.id} = any(${sql.placeholder("ids")}::text::int[])`,
    orderBy: asc(orders.id),
    with: children,
  }).prepare("many");
  return {
    load: async (id) => (await one.execute({ id }))[0]!,
    loadAll: (ids) => many.execute({ ids: `{${ids}}` }),
    close: () => db.$client.end(),
  };
}

async function openLibsql(url: string): Promise<Client> {
  const { sqliteTable, integer, text, customType } = sqliteCore;
  const date = customType<{ data: Date; driverData: string }>({
    dataType: () => "text",
    fromDriver: (value) => new Date(value),
  });
  const orders = sqliteTable("orders", {
    id: integer().primaryKey(),
    version: integer().notNull(),
    customer: text().notNull(),
    status: text().notNull(),
    placedAt: date("placed_at").notNull(),
  });
  const lines = sqliteTable("lines", {
    id: integer().primaryKey(),
    orderId: integer("order_id").notNull(),
    position: integer().notNull(),
    sku: text().notNull(),
    quantity: integer().notNull(),
    price: integer().notNull(),
  });
  const adjustments = sqliteTable("adjustments", {
    id: integer().primaryKey(),
    lineId: integer("line_id").notNull(),
    position: integer().notNull(),
    reason: text().notNull(),
    amount: integer().notNull(),
  });
  const schema = {
    orders,
    lines,
    adjustments,
    ofOrders: relations(orders, ({ many }) => ({ lines: many(lines) })),
    ofLines: relations(lines, ({ one, many }) => ({
      order: one(orders, { fields: [lines.orderId], references: [orders.id] }),
      adjustments: many(adjustments),
    })),
    ofAdjustments: relations(adjustments, ({ one }) => ({
      line: one(lines, { fields: [adjustments.lineId], references: [lines.id] }),
    })),
  };
  const db = onLibsql(await connectLibsql(url), { schema });
  const children = {
    lines: {
      columns: { orderId: false, position: false },
      orderBy: asc(lines.position),
      with: { adjustments: { columns: { lineId: false, position: false }, orderBy: asc(adjustments.position) } },
    },
  } as const;
  const one = db.query.orders.findMany({ where: eq(orders.id, sql.placeholder("id")), with: children }).prepare();
  const many = db.query.orders.findMany({
    where: sql`${orders.id} in (select value from json_each(${sql.placeholder("ids")}))`,
    orderBy: asc(orders.id),
    with: children,
  }).prepare();
  return {
    load: async (id) => (await one.execute({ id }))[0]!,
    loadAll: (ids) => many.execute({ ids: JSON.stringify(ids) }),
    close: () => db.$client.close(),
  };
}

const common = { family: "Drizzle", tasks: ["load"] } as const;

export const drizzle0: Contender[] = [
  {
    ...common,
    name: "Drizzle 0.45, postgres.js",
    only: "postgres",
    open: ({ url }) => openPostgres(url, "postgres.js"),
  },
  { ...common, name: "Drizzle 0.45, pg", only: "postgres", open: ({ url }) => openPostgres(url, "pg") },
  { ...common, name: "Drizzle 0.45", only: "libsql", open: ({ url }) => openLibsql(url) },
];
