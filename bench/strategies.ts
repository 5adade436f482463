/** Part 1: saving by diff against deleting and reinserting every child. */

import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore } from "@rootball/core";
import { createSchema } from "@rootball/core/schema";
import { startProxy, type TcpProxy } from "../tests/support/proxy.ts";
import { connect, type Connection } from "./contenders/rootball.ts";
import type { Database, Kind } from "./databases.ts";
import { type Attempt, race } from "./measure.ts";
import type { Options } from "./options.ts";

export const SIZES = [10, 100, 1000, 10_000] as const;
export const SHAPES = ["flat ids", "flat no-ids", "nested ids", "nested no-ids"] as const;
export const EDITS = ["unchanged", "one-edit", "append", "remove-first", "tenth", "all"] as const;
export const BASELINES = ["known", "fresh"] as const;
const STRATEGIES = ["diff", "reinsert"] as const;
export type Shape = typeof SHAPES[number];
export type Edit = typeof EDITS[number];
export type Baseline = typeof BASELINES[number];
type Strategy = typeof STRATEGIES[number];

/** What one save costs. A file has no round trips, and its log is not measured. */
export interface Cost {
  times: number[];
  statements: number;
  rows: number;
  trips: number | undefined;
  wal: number | undefined;
}

export interface StrategyResult extends Record<Strategy, Cost> {
  kind: Kind;
  shape: Shape;
  size: number;
  edit: Edit;
  baseline: Baseline;
}

interface Item {
  id?: number;
  sku: string;
  quantity: number;
  price: number;
  parts?: Item[];
}

interface Basket {
  id?: number;
  version?: number;
  owner: string;
  items: Item[];
}

/** What is used of a repository, for all four shapes. */
interface Baskets {
  getById(id: number): Promise<Basket>;
  save(basket: Basket, options?: { strategy: Strategy }): Promise<Basket>;
  saveAll(baskets: Basket[]): Promise<Basket[]>;
}

/** One shape's tables, with a plain connection for timing and a watched one for counting. */
interface Bench {
  db: Database;
  shape: Shape;
  tables: string[];
  baskets: Baskets;
  watched: Baskets;
  /** Saves through `watched`. */
  count(draft: Basket, strategy: Strategy): Promise<[Basket, Omit<Cost, "times">]>;
}

/** A nested item is five rows: itself and its parts. */
const PARTS = 4;
let serial = 0;

function newItem(nested: boolean): Item {
  const n = serial++, item = { sku: `SKU-${n}`, quantity: 1 + n % 9, price: 199 + n * 311 % 20_000 };
  return nested ? { ...item, parts: Array.from({ length: PARTS }, () => newItem(false)) } : item;
}

function newBasket(nested: boolean, rows: number): Basket {
  const length = nested ? rows / (1 + PARTS) : rows;
  return { owner: `Owner ${serial}`, items: Array.from({ length }, () => newItem(nested)) };
}

const rowsOf = ({ items }: Basket) => items.flatMap((item) => [item, ...item.parts ?? []]);
const raiseEvery = (step: number) => (basket: Basket) =>
  rowsOf(basket).forEach((row, nth) => nth % step === step - 1 && row.quantity++);

const CHANGES: Record<Edit, (basket: Basket, nested: boolean) => unknown> = {
  unchanged: () => {},
  "one-edit": ({ items }) => {
    const middle = items[items.length >> 1]!;
    (middle.parts?.[1] ?? middle).quantity++;
  },
  append: ({ items }, nested) => items.push(newItem(nested)),
  "remove-first": ({ items }) => items.shift(),
  tenth: raiseEvery(10),
  all: raiseEvery(1),
};

async function written(kind: Kind, { number }: Connection): Promise<{ rows: number; wal: number }> {
  if (kind === "libsql") return { rows: await number("select total_changes()"), wal: NaN };
  // The server's own counters, because a counting trigger would add to the WAL and change what Rootball sends.
  await number("select 1 from pg_stat_force_next_flush()");
  return {
    rows: await number("select sum(n_tup_ins + n_tup_upd + n_tup_del) from pg_stat_user_tables"),
    wal: await number("select pg_current_wal_insert_lsn() - '0/0'"),
  };
}

async function openBench(db: Database, shape: Shape, cleanup: AsyncDisposableStack): Promise<Bench> {
  const nested = shape.startsWith("nested"), table = shape.replace(/\W/g, "_");
  const fields = { ...shape.endsWith(" ids") && { id: z.int() }, sku: z.string(), quantity: z.int(), price: z.int() };
  const item = z.object({ ...fields, ...nested && { parts: z.array(z.object(fields)) } });
  const schema = z.object({ id: z.int(), version: z.int(), owner: z.string(), items: z.array(item) });
  const definition = aggregate(table, schema, { version: "version" });

  const keep = (connection: Connection) => cleanup.adopt(connection, async () => void await connection.close());
  const store = createStore(keep(await connect(db)).driver),
    baskets = store.repository(definition) as unknown as Baskets;
  await createSchema(store, [definition]);
  // Among other aggregates' rows, the planner chooses as it would in a real table.
  await baskets.saveAll(Array.from({ length: 1000 }, () => newBasket(nested, 20)));
  await db.exec("analyze");

  const proxy: TcpProxy | undefined = db.kind === "postgres" ? cleanup.use(await startProxy(db.url)) : undefined;
  const connection = keep(await connect({ kind: db.kind, url: proxy?.url ?? db.url }));
  let statements = 0;
  const watched = createStore(connection.driver, { onQuery: () => statements++ }).repository(
    definition,
  ) as unknown as Baskets;
  return {
    db,
    shape,
    tables: [table, `${table}_items`, ...nested ? [`${table}_items_parts`] : []],
    baskets,
    watched,
    async count(draft, strategy) {
      const before = await written(db.kind, connection);
      statements = 0;
      proxy?.reset();
      // Without latency, an early answer to a long batch would count as a further round trip.
      if (proxy) proxy.latency = 5 + rowsOf(draft).length / 250;
      const saved = await watched.save(draft, { strategy }), trips = proxy?.roundTrips;
      if (proxy) proxy.latency = 0;
      const { rows, wal } = await written(db.kind, connection);
      return [saved, { statements, trips, rows: rows - before.rows, wal: proxy && wal - before.wal }];
    },
  };
}

/** Whether a target depends on the case. */
function decides(kind: Kind, size: number, edit: Edit): boolean {
  return edit === "all" || kind === "postgres" && size === 1000 && edit === "one-edit";
}

const content = (basket: Basket) => JSON.stringify(basket, ["owner", "items", "parts", "sku", "quantity", "price"]);

async function runCase(
  bench: Bench,
  id: number,
  size: number,
  edit: Edit,
  options: Options,
): Promise<StrategyResult[]> {
  const { db, shape, baskets } = bench,
    nested = shape.startsWith("nested"),
    length = nested ? size / (1 + PARTS) : size;

  /** Loads and edits. First it undoes earlier appends and removals, once they have changed the size by 1%. */
  async function draftOf(from: Baskets, baseline: Baseline): Promise<Basket> {
    let basket = await from.getById(id);
    if (Math.abs(basket.items.length - length) >= length / 100) {
      basket.items = Array.from({ length }, (_, nth) => basket.items[nth] ?? newItem(nested));
      await baskets.save(basket);
      basket = await from.getById(id);
    }
    CHANGES[edit](basket, nested);
    // The store does not know a copy, and so has to read what is stored.
    return baseline === "known" ? basket : { ...basket };
  }

  const attempts: Record<string, Attempt> = {}, costs: Record<string, Omit<Cost, "times">> = {};
  for (const baseline of BASELINES) {
    for (const strategy of STRATEGIES) {
      const name = `${baseline} ${strategy}`, wrong = `${name} stored other data: ${db.kind} ${shape} ${size} ${edit}`;
      const draft = await draftOf(bench.watched, baseline);
      const [saved, cost] = await bench.count(draft, strategy);
      assert.ok(content(saved) === content(draft), wrong);
      assert.ok(JSON.stringify(saved) === JSON.stringify(await baskets.getById(id)), wrong);
      costs[name] = cost;
      attempts[name] = async (timed) => {
        const draft = await draftOf(baskets, baseline);
        await timed(() => baskets.save(draft, { strategy }));
      };
    }
  }
  const rounds = size > 1000 ? 3 : 5, duration = decides(db.kind, size, edit) ? 700 : 150;
  const samples = await race(attempts, options.scale({ warmUp: size > 100 ? 0 : 10, turn: 0, rounds, duration }));
  await db.vacuum(bench.tables);
  return BASELINES.map((baseline) => {
    const costOf = (strategy: Strategy) => ({
      ...costs[`${baseline} ${strategy}`]!,
      times: samples[`${baseline} ${strategy}`]!,
    });
    return { kind: db.kind, shape, size, edit, baseline, diff: costOf("diff"), reinsert: costOf("reinsert") };
  });
}

export async function* compareStrategies(
  kind: Kind,
  database: () => Promise<Database>,
  options: Options,
): AsyncGenerator<StrategyResult> {
  for (const shape of SHAPES) {
    await using cleanup = new AsyncDisposableStack();
    let bench: Bench | undefined;
    for (const size of SIZES) {
      let id: number | undefined;
      for (const edit of EDITS) {
        if (!options.wants(kind, "part1", ...shape.split(" "), size, edit, decides(kind, size, edit) && "targets")) {
          continue;
        }
        bench ??= await openBench(await database(), shape, cleanup);
        id ??= (await bench.baskets.save(newBasket(shape.startsWith("nested"), size))).id!;
        yield* await runCase(bench, id, size, edit, options);
      }
    }
  }
}
