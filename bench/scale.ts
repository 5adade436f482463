/**
 * Prints what an aggregate of 100,000 children costs, in multiples of one of 10,000. About 10 is linear.
 *
 *     deno run -A --v8-flags=--expose-gc bench/scale.ts [postgres|libsql] [shape] [state] [size=10000] [rounds=3]
 *
 * Each round has new tables: `fresh` ones; `warm` ones, where small saves have given the prepared statements their
 * plans; or `analysed` ones, which are warm too and whose statistics tell of one child to a parent. Times are CPU time, the PostgreSQL backend's included where /proc tells it, and the least
 * of the rounds.
 *
 * @module
 */

import assert from "node:assert/strict";
import process from "node:process";
import { createClient } from "@libsql/client";
import postgres from "postgres";
import { z } from "zod";
import { aggregate, createStore, diff, type Driver, sql } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema } from "@rootball/core/schema";
import { startPostgres } from "../tests/support/postgres_server.ts";

const Line = z.object({ sku: z.string().nullable(), quantity: z.int() });
const Part = Line.extend({ id: z.int() });
const line = (i: number) => ({ sku: `sku-${i}`, quantity: i % 7 });
const owner = (i: number) => ({ ...line(i), parts: [0, 1, 2].map((n) => line(i * 3 + n)) });

/** `rows` is how many rows one element has. */
const SHAPES = {
  flat: { element: Part, make: line, rows: 1, options: {} },
  nested: { element: Part.extend({ parts: z.array(Part) }), make: owner, rows: 4, options: {} },
  list: { element: Line, make: line, rows: 1, options: {} },
  "nested-list": { element: Line.extend({ parts: z.array(Line) }), make: owner, rows: 4, options: {} },
  set: {
    element: Line,
    make: (i: number) => ({ sku: i % 5 ? `sku-${i >> 2}` : null, quantity: (i >> 2) % 7 }),
    rows: 1,
    options: { as: "set" },
  },
} as const;

type Shape = typeof SHAPES[keyof typeof SHAPES];
type Item = z.infer<typeof Line> & { parts?: Item[] };

interface Database {
  readonly driver: Driver;
  /** The milliseconds of CPU time that the server has spent on this client. */
  serverTime(): number;
  close(): unknown;
}

function openLibsql(): Database {
  const client = createClient({ url: ":memory:" });
  return { driver: libsqlDriver(client), serverTime: () => 0, close: () => client.close() };
}

async function openPostgres(url: string): Promise<Database> {
  const client = postgres(url, { max: 1, onnotice() {} });
  await client.unsafe("drop schema public cascade; create schema public").simple();
  const path = `/proc/${(await client`select pg_backend_pid() as pid`)[0]!.pid}/schedstat`;
  function serverTime(): number {
    try {
      return parseInt(Deno.readTextFileSync(path)) / 1e6;
    } catch {
      return 0;
    }
  }
  return { driver: postgresDriver(client), serverTime, close: () => client.end() };
}

function heap(): number {
  // What a WeakMap holds may outlive one collection.
  for (let i = 0; i < 3; i++) (globalThis as { gc?: () => void }).gc?.();
  const { heapUsed, external } = Deno.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

/** Takes one aggregate through its life, and tells `record` what each step cost. */
async function live(
  db: Database,
  shape: Shape,
  size: number,
  state: string,
  record: (step: string, cost: number) => void,
) {
  const schema = z.object({ id: z.int(), version: z.int(), items: z.array(shape.element) });
  const definition = aggregate(
    "orders",
    schema as unknown as z.ZodObject<{ id: z.ZodInt; version: z.ZodInt; items: z.ZodType<Item[]> }>,
    { version: "version", fields: { items: shape.options } } as { version: "version" },
  );
  let onBatch: (() => void) | undefined;
  const store = createStore(db.driver, {
    onQuery() {
      onBatch?.();
      onBatch = undefined;
    },
  });
  const orders = store.repository(definition);
  await createSchema(store, [definition]);
  const clock = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000 + db.serverTime();

  async function steps(length: number, measured: boolean): Promise<void> {
    async function step<T>(name: string, work: () => T): Promise<Awaited<T>> {
      const start = clock(), value = await work();
      if (measured) record(`${name}, ms`, clock() - start);
      return value;
    }
    const { id } = await step("insert", () => orders.save({ items: Array.from({ length }, (_, i) => shape.make(i)) }));
    let order = await step("load", () => orders.getById(id));
    async function save(name: string, items: Item[], strategy: "diff" | "reinsert" = "diff"): Promise<void> {
      order = await step(name, () => orders.save({ ...order, items }, { baseline: order, strategy }));
      assert.equal(order.items.length, items.length);
    }
    const edit = (item: Item): Item => ({
      ...item,
      quantity: item.quantity + 10,
      ...item.parts && { parts: item.parts.map(edit) },
    });
    if (measured) {
      const copies = [await orders.getById(id), await orders.getById(id)], before = heap();
      for (let i = 0; i < 4; i++) copies.push(await orders.getById(id));
      record("loaded, MB with its baseline", (heap() - before) / copies.slice(2).length);
    }
    const edited = { ...order, items: order.items.map(edit) };
    await step("diff, all edited", () => diff(definition, order, edited));
    await save("unchanged", order.items);
    await save("append", [...order.items, shape.make(length)]);
    await save("remove the first", order.items.slice(1));
    await save("all edited", order.items.map(edit));
    if (measured) {
      // A batch is reported while all that the save has built is still in use.
      const items = order.items.map(edit), idle = heap();
      onBatch = () => record("all edited, MB while saving", heap() - idle);
      order = await orders.save({ ...order, items }, { baseline: order });
    }
    await save("reinsert", order.items.with(0, edit(order.items[0]!)), "reinsert");
    await save("remove every other", order.items.filter((_, i) => i % 2));
    await step("delete", () => orders.delete(order));
  }
  if (state === "analysed") {
    await orders.saveAll(Array.from({ length: 2000 }, (_, i) => ({ items: [shape.make(i)] })));
    await store.execute(sql`analyze`);
  }
  // PostgreSQL may keep a general plan from a statement's sixth run on.
  for (let i = 0; state !== "fresh" && i < 8; i++) await steps(12, false);
  await steps(size / shape.rows, true);
}

const setting = (name: string) => Deno.args.find((arg) => arg.startsWith(`${name}=`))?.split("=")[1];
const size = Number(setting("size") ?? 10_000), rounds = Number(setting("rounds") ?? 3);
function chosen<T extends string>(names: readonly T[]): readonly T[] {
  const named = names.filter((name) => Deno.args.includes(name));
  return named.length ? named : names;
}

for (const database of chosen(["postgres", "libsql"])) {
  await using server = database === "postgres" ? await startPostgres({ settings: { autovacuum: "off" } }) : undefined;
  for (const name of chosen(Object.keys(SHAPES) as (keyof typeof SHAPES)[])) {
    for (const state of chosen(server ? ["fresh", "warm", "analysed"] : ["fresh", "analysed"])) {
      const costs = new Map<string, number[]>();
      for (let round = 0; round < rounds; round++) {
        for (const [i, children] of [size, size * 10].entries()) {
          const db = server ? await openPostgres(server.url) : openLibsql();
          await live(db, SHAPES[name], children, state, (step, cost) => {
            const least = costs.get(step) ?? [Infinity, Infinity];
            costs.set(step, least.with(i, Math.min(least[i]!, cost)));
          }).finally(db.close);
        }
      }
      console.log(
        `\n${`${database}, ${name}, ${state}`.padEnd(32)}${
          [size, size * 10, "ratio"].map((each) => String(each).padStart(9)).join("")
        }`,
      );
      for (const [step, [small, large]] of costs) {
        console.log(
          `${step.padEnd(32)}${[small!, large!, large! / small!].map((n) => n.toFixed(1).padStart(9)).join("")}`,
        );
      }
    }
  }
}
