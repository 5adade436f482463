/**
 * Streams a million aggregates and reports the memory held, then times page 10,000 of a scroll against page 1.
 *
 *     deno run -A --config bench/deno.json --v8-flags=--expose-gc bench/paging.ts [postgres] [libsql]
 *
 * @module
 */

import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore, type Repository } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema } from "@rootball/core/schema";
import { connectLibsql, connectPostgres, KINDS, openDatabase } from "./databases.ts";
import { race, spreadOf } from "./measure.ts";

const COUNT = 1_000_000, SIZE = 100;
const Order = z.object({ id: z.int(), rank: z.int(), note: z.string(), lines: z.array(z.object({ sku: z.string() })) });
const definition = aggregate("orders", Order);
type Orders = Repository<typeof definition>;

const FILL = `
  with recursive n(i) as (select 1 union all select i + 1 from n where i < ${COUNT})
    insert into orders (id, rank, note) select i, i % 100000 * 7919 % 100000, 'order ' || i from n;
  insert into orders_lines (orders_id, lines_index, sku)
    select id, i, 'sku ' || id from orders cross join (select 0 as i union all select 1) two;
  create index orders_rank on orders (rank, id);
  analyze`;

function memory(): string {
  (globalThis as unknown as { gc(): void }).gc();
  const { heapUsed, rss } = Deno.memoryUsage();
  return `heap ${(heapUsed / 1e6).toFixed(1)} MB, resident ${Math.round(rss / 1e6)} MB`;
}

async function stream(orders: Orders): Promise<void> {
  let seen = 0;
  for await (const { lines } of orders.stream()) {
    assert.equal(lines.length, 2);
    if ([10_000, 100_000, 500_000, COUNT].includes(++seen)) console.log(`  stream at ${seen}: ${memory()}`);
  }
  assert.equal(seen, COUNT);
}

async function pages(orders: Orders): Promise<void> {
  const query = { orderBy: { rank: "asc" }, size: SIZE } as const, last = COUNT / SIZE - 1;
  let after: string | undefined;
  for (let step = 0; step < 99; step++) {
    after = (await orders.scroll({ ...query, size: last * SIZE / 99, select: ["id"], after })).next;
  }
  const late = () => orders.scroll({ ...query, after }), skipped = () => orders.slice({ ...query, page: last });
  assert.deepEqual((await late()).items, (await skipped()).items);
  const samples = await race({
    "scroll, page 1": (timed) => timed(() => orders.scroll(query)),
    "scroll, page 10,000": (timed) => timed(late),
    "slice, page 10,000": (timed) => timed(skipped),
  }, { warmUp: 200, turn: 50, rounds: 15, duration: 0 });
  for (const [name, times] of Object.entries(samples)) {
    const { median, low, high } = spreadOf(times);
    console.log(`  ${name}: ${median.toFixed(2)} ms (${low.toFixed(2)} to ${high.toFixed(2)})`);
  }
}

for (const kind of KINDS.filter((kind) => !Deno.args.length || Deno.args.includes(kind))) {
  await using cleanup = new AsyncDisposableStack();
  const database = await openDatabase(kind, cleanup);
  const store = createStore(
    kind === "postgres"
      ? postgresDriver(cleanup.adopt(connectPostgres(database.url), (client) => client.end()))
      : libsqlDriver(cleanup.adopt(await connectLibsql(database.url), (client) => client.close())),
  );
  await createSchema(store, [definition]);
  await database.exec(FILL);
  console.log(database.version);
  await stream(store.repository(definition));
  await pages(store.repository(definition));
}
