/** Weighs baselines, and looks for a leak. */

import { rootball } from "./contenders/rootball.ts";
import type { Database } from "./databases.ts";
import { STORED_ORDERS } from "./orders.ts";
import { seedOrders } from "./peers.ts";

/** Bytes per order. */
export interface Weights {
  aggregate: number;
  baseline: number;
  /** What stays once the order is dropped, while its store lives on. */
  left: number;
}

export interface MemoryResult {
  loaded: Weights;
  saved: Weights;
  /** Bytes by which `LOADS` loads grew the heap. */
  growth: number;
}

export const LOADS = 100_000;
const TOGETHER = 50;

/** Counts memory outside the heap too, where long strings may be. */
async function heap(): Promise<number> {
  const { gc } = globalThis as { gc?: () => void };
  if (!gc) throw new Error("Cannot measure memory: gc() is not exposed; run deno task bench");
  for (let pass = 0; pass < 3; pass++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    gc();
  }
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}

/** Gets `count` orders, and keeps them only if there is somewhere to. */
async function repeat(count: number, get: (id: number) => Promise<unknown>, kept?: unknown[]): Promise<void> {
  for (let done = 0; done < count; done += TOGETHER) {
    const orders = await Promise.all(
      Array.from({ length: TOGETHER }, (_, nth) => get(1 + (done + nth) % STORED_ORDERS)),
    );
    kept?.push(...orders);
  }
}

async function weigh(get: (id: number) => Promise<unknown>): Promise<Weights> {
  const kept: object[] = [];
  await repeat(STORED_ORDERS, get);
  const empty = await heap();
  await repeat(STORED_ORDERS, get, kept);
  const withBaselines = await heap();
  // A baseline belongs to the root object, so a copy of the root holds the same data without it.
  kept.forEach((order, nth) => kept[nth] = { ...order });
  const without = await heap();
  kept.length = 0;
  const dropped = await heap();
  return {
    aggregate: (without - dropped) / STORED_ORDERS,
    baseline: (withBaselines - without) / STORED_ORDERS,
    left: (dropped - empty) / STORED_ORDERS,
  };
}

export async function measureMemory(db: Database): Promise<MemoryResult> {
  await seedOrders(db);
  const client = await rootball.open(db);
  try {
    const loaded = await weigh(client.load), before = await heap();
    await repeat(LOADS, client.load);
    const growth = await heap() - before;
    return { loaded, growth, saved: await weigh((id) => client.edit!(id)) };
  } finally {
    await client.close();
  }
}
