/** The release candidate of Drizzle 1.0: relational queries, prepared, with compiled row mappers. */

import { defineRelations, sql } from "drizzle1";
import { drizzle as onLibsql } from "drizzle1/libsql";
import { drizzle as onPg } from "drizzle1/node-postgres";
import * as pgCore from "drizzle1/pg-core";
import { drizzle as onPostgresJs } from "drizzle1/postgres-js";
import * as sqliteCore from "drizzle1/sqlite-core";
import pg from "pg";
import { connectLibsql, connectPostgres } from "../databases.ts";
import type { Client, Contender } from "../orders.ts";

const children = {
  lines: {
    columns: { orderId: false, position: false },
    orderBy: { position: "asc" },
    with: { adjustments: { columns: { lineId: false, position: false }, orderBy: { position: "asc" } } },
  },
} as const;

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
  const relations = defineRelations({ orders, lines, adjustments }, (r) => ({
    orders: { lines: r.many.lines({ from: r.orders.id, to: r.lines.orderId }) },
    lines: { adjustments: r.many.adjustments({ from: r.lines.id, to: r.adjustments.lineId }) },
  }));
  const db = client === "pg"
    ? onPg({ client: new pg.Pool({ connectionString: url, max: 1 }), relations, jit: true })
    : onPostgresJs({ client: connectPostgres(url), relations, jit: true });
  const one = db.query.orders.findMany({ where: { id: { eq: sql.placeholder("id") } }, with: children }).prepare("one");
  const many = db.query.orders.findMany({
    where: { RAW: ({ id }) => sql`${id} = any(${sql.placeholder("ids")}::text::int[])` },
    orderBy: { id: "asc" },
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
  const relations = defineRelations({ orders, lines, adjustments }, (r) => ({
    orders: { lines: r.many.lines({ from: r.orders.id, to: r.lines.orderId }) },
    lines: { adjustments: r.many.adjustments({ from: r.lines.id, to: r.adjustments.lineId }) },
  }));
  const db = onLibsql({ client: await connectLibsql(url), relations, jit: true });
  const one = db.query.orders.findMany({ where: { id: { eq: sql.placeholder("id") } }, with: children }).prepare();
  const many = db.query.orders.findMany({
    where: { RAW: ({ id }) => sql`${id} in (select value from json_each(${sql.placeholder("ids")}))` },
    orderBy: { id: "asc" },
    with: children,
  }).prepare();
  return {
    load: async (id) => (await one.execute({ id }))[0]!,
    loadAll: (ids) => many.execute({ ids: JSON.stringify(ids) }),
    close: () => db.$client.close(),
  };
}

const common = { family: "Drizzle", tasks: ["load"] } as const;

export const drizzle1: Contender[] = [
  {
    ...common,
    name: "Drizzle 1.0 RC, postgres.js",
    only: "postgres",
    open: ({ url }) => openPostgres(url, "postgres.js"),
  },
  { ...common, name: "Drizzle 1.0 RC, pg", only: "postgres", open: ({ url }) => openPostgres(url, "pg") },
  { ...common, name: "Drizzle 1.0 RC", only: "libsql", open: ({ url }) => openLibsql(url) },
];
