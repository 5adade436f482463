/** The aggregate that the tests of saving share, and their ways to look at a database. */

import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import type { TestDatabase } from "./databases.ts";

const Invoice = z.object({
  id: z.int(),
  customer: z.string().min(1),
  note: z.string().optional(),
  address: z.object({ id: z.int(), city: z.string() }).optional(),
  lines: z.array(z.object({
    id: z.int(),
    sku: z.string(),
    quantity: z.int().positive(),
    taxes: z.array(z.object({ id: z.int(), name: z.string() })),
  })),
});
const fields = { address: { table: "addresses" }, lines: { table: "lines", fields: { taxes: { table: "taxes" } } } };

export const versioned = aggregate("invoices", Invoice.extend({ version: z.int() }), { version: "version", fields });
export const unversioned = aggregate("invoices", Invoice, { fields });
export const TABLES = ["invoices", "addresses", "lines", "taxes"];

/** A draft whose ids all differ, and are above `base`. */
export function invoice(base = 0) {
  return {
    id: base + 1,
    customer: `customer ${base}`,
    note: "by Friday",
    address: { id: base + 11, city: "Oslo" },
    lines: [
      {
        id: base + 21,
        sku: "fern",
        quantity: 1,
        taxes: [{ id: base + 31, name: "state" }, { id: base + 32, name: "city" }],
      },
      { id: base + 22, sku: "moss", quantity: 2, taxes: [{ id: base + 33, name: "import" }] },
      { id: base + 23, sku: "ivy", quantity: 3, taxes: [] },
    ],
  };
}

/** Freezes a value at every depth, so that any write to it throws. */
export function frozen<T>(value: T): T {
  if (typeof value === "object" && value) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

/** The rows of each table, as sorted text. */
export async function dump(db: TestDatabase, tables = TABLES): Promise<string[][]> {
  const result: string[][] = [];
  for (const table of tables) result.push((await texts(db, `select * from ${table}`)).sort());
  return result;
}

/** The rows of a query, each with a space between its values. */
export async function texts(db: TestDatabase, query: string): Promise<string[]> {
  return (await db.rows(query)).map((row) => row.map(String).join(" "));
}

/** Asserts that `work` throws the error, and leaves the tables as they were. */
export async function refuses(
  db: TestDatabase,
  work: () => Promise<unknown>,
  type: new (...args: never) => Error,
  details: object = { name: type.name },
  tables = TABLES,
): Promise<void> {
  const before = await dump(db, tables), outcome = work();
  await assert.rejects(outcome, type);
  await assert.rejects(outcome, details);
  assert.deepEqual(await dump(db, tables), before);
}

/** The SQL that `work` sends. */
export async function sent(db: TestDatabase, work: () => Promise<unknown>): Promise<string[]> {
  db.queries.length = 0;
  await work();
  return db.queries.map(({ sql }) => sql);
}
