/** Rootball with its defaults, so every load and every draft is validated. */

import { z } from "zod";
import { aggregate, createStore, type Driver } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { type Address, connectLibsql, connectPostgres } from "../databases.ts";
import { type Client, type Contender, EDITED_LINE } from "../orders.ts";

/** A driver, and a way to read one number on its connection. */
export interface Connection {
  driver: Driver;
  number(query: string): Promise<number>;
  close(): unknown;
}

export async function connect({ kind, url }: Address): Promise<Connection> {
  if (kind === "postgres") {
    const sql = connectPostgres(url);
    const number = async (query: string) => Number((await sql.unsafe(query).values())[0]![0]);
    return { driver: postgresDriver(sql), number, close: () => sql.end() };
  }
  const client = await connectLibsql(url);
  const number = async (query: string) => Number((await client.execute(query)).rows[0]![0]);
  return { driver: libsqlDriver(client), number, close: () => client.close() };
}

async function open(address: Address, strategy: "diff" | "reinsert"): Promise<Client> {
  const Adjustment = z.object({ id: z.int(), reason: z.string(), amount: z.int() });
  const Line = z.object({
    id: z.int(),
    sku: z.string(),
    quantity: z.int().positive(),
    price: z.int(),
    adjustments: z.array(Adjustment),
  });
  const Order = z.object({
    id: z.int(),
    version: z.int(),
    customer: z.string(),
    status: z.string(),
    placedAt: z.date(),
    lines: z.array(Line),
  });
  const definition = aggregate("orders", Order, {
    version: "version",
    strategy,
    fields: {
      lines: {
        table: "lines",
        parentColumn: "order_id",
        indexColumn: "position",
        fields: { adjustments: { table: "adjustments", parentColumn: "line_id", indexColumn: "position" } },
      },
    },
  });
  const { driver, close } = await connect(address), orders = createStore(driver).repository(definition);
  return {
    load: (id) => orders.getById(id),
    loadAll: (ids) => orders.findAllById(ids),
    async edit(id, meanwhile) {
      const order = await orders.getById(id);
      order.lines[EDITED_LINE]!.quantity++;
      await meanwhile?.();
      return await orders.save(order);
    },
    insertAll: (drafts) => orders.saveAll(drafts),
    close,
  };
}

export const rootball: Contender = {
  name: "Rootball",
  family: "Rootball",
  tasks: ["load", "edit", "insert"],
  open: (address) => open(address, "diff"),
};

export const reinsert: Contender = {
  name: "Rootball, reinserting",
  family: "Reinsert",
  tasks: ["edit"],
  open: (address) => open(address, "reinsert"),
};
