/** Parts 2 to 4: loading, editing and inserting orders beside the peers, directly, with latency, and from cold. */

import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { startProxy, type TcpProxy } from "../tests/support/proxy.ts";
import { drizzle0 } from "./contenders/drizzle0.ts";
import { drizzle1 } from "./contenders/drizzle1.ts";
import { kysely } from "./contenders/kysely.ts";
import { mikroOrm } from "./contenders/mikro_orm.ts";
import { reinsert, rootball } from "./contenders/rootball.ts";
import { handWritten, nPlusOne } from "./contenders/sql.ts";
import type { Database, Kind } from "./databases.ts";
import { type Attempt, type Pace, race, type Samples } from "./measure.ts";
import type { Options } from "./options.ts";
import {
  type Client,
  type Contender,
  EDITED_LINE,
  type Loaded,
  newOrders,
  ordersDdl,
  plain,
  STORED_ORDERS,
  TABLES,
} from "./orders.ts";

export const CONTENDERS = [rootball, reinsert, handWritten, nPlusOne, ...drizzle0, ...drizzle1, kysely, ...mikroOrm];
export const TASKS = ["load-1", "load-100", "edit", "insert"] as const;
export const SETTINGS = ["direct", "latency", "cold"] as const;
export type Task = typeof TASKS[number];
export type Setting = typeof SETTINGS[number];

export interface PeerResult {
  kind: Kind;
  setting: Setting;
  task: Task;
  samples: Samples;
  /** The fewest that one operation took, where it went through the proxy. */
  trips: Record<string, number>;
}

/** A task. `check` does it once by way of `use`, and throws unless the data is right. */
interface Job {
  run(client: Client): Promise<unknown>;
  check(use: <T>(work: (client: Client) => Promise<T>) => Promise<T>): Promise<void>;
  tidy?(): Promise<void>;
}

const LATENCY = 10;
const seeded = new WeakSet<Database>();

/** Makes the tables and stores the orders, once. */
export async function seedOrders(db: Database): Promise<void> {
  if (seeded.has(db)) return;
  seeded.add(db);
  await db.exec(ordersDdl(db.kind));
  const client = await handWritten.open(db);
  await client.insertAll!(newOrders(STORED_ORDERS)).finally(client.close);
  await db.exec("analyze");
  await db.vacuum(TABLES);
}

function jobs(db: Database, reference: Client): Record<Task, Job> {
  let turn = 0;
  const nextId = () => 1 + turn++ * 37 % STORED_ORDERS;
  const nextIds = () => {
    const first = 1 + turn++ * 100 % STORED_ORDERS;
    return Array.from({ length: 100 }, (_, nth) => first + nth);
  };
  const stored = async (ids: number[]) => Array.from(await reference.loadAll(ids), plain);
  const agree = async (found: Loaded[], ids: number[]) => {
    assert.equal(found.length, ids.length);
    assert.deepEqual(Array.from(found, plain), await stored(ids));
  };
  const drafts = newOrders(1000, 5);
  const content = (orders: unknown) =>
    JSON.stringify(orders, (key, value) => /^(id|version)$/.test(key) ? undefined : value);

  return {
    "load-1": {
      run: (client) => client.load(nextId()),
      async check(use) {
        const id = nextId();
        await agree([await use((client) => client.load(id))], [id]);
      },
    },
    "load-100": {
      run: (client) => client.loadAll(nextIds()),
      async check(use) {
        const ids = nextIds();
        await agree(await use((client) => client.loadAll(ids)), ids);
      },
    },
    edit: {
      run: (client) => client.edit!(nextId()),
      async check(use) {
        const id = nextId(), expected = plain(await reference.load(id));
        const raise = () => db.exec(`update orders set version = version + 1 where id = ${id}`);
        await assert.rejects(use((client) => client.edit!(id, raise)), /version/, "a stale save must fail");
        await use((client) => client.edit!(id));
        expected.version += 2;
        expected.lines[EDITED_LINE]!.quantity++;
        await agree([expected], [id]);
      },
    },
    insert: {
      run: (client) => client.insertAll!(drafts),
      async check(use) {
        const saved = (await use((client) => client.insertAll!(drafts))).map(plain);
        assert.ok(content(saved) === content(drafts), "the saved orders must equal the drafts");
        await agree(saved.sort((a, b) => a.id - b.id), saved.map(({ id }) => id));
      },
      async tidy() {
        await db.exec(`
          delete from adjustments where id > ${STORED_ORDERS * 40};
          delete from lines where order_id > ${STORED_ORDERS};
          delete from orders where id > ${STORED_ORDERS}`);
        await db.vacuum(TABLES);
      },
    },
  };
}

function paceOf(setting: Setting, task: Task): Pace {
  if (task === "insert") return { warmUp: 0, turn: 0, rounds: 3, duration: 0 };
  if (setting !== "direct") return { warmUp: 0, turn: 0, rounds: task === "load-100" ? 3 : 9, duration: 0 };
  return { warmUp: 300, turn: 20, rounds: 9, duration: 4000 };
}

async function runCase(db: Database, setting: Setting, task: Task, options: Options): Promise<PeerResult> {
  await using cleanup = new AsyncDisposableStack();
  const keep = (client: Client) => cleanup.adopt(client, async () => void await client.close());
  const job = jobs(db, keep(await handWritten.open(db)))[task];
  const proxy: TcpProxy | undefined = setting === "direct"
    ? undefined
    : cleanup.use(await startProxy(db.url, { latency: LATENCY }));
  const address = { kind: db.kind, url: proxy?.url ?? db.url };
  const attempts: Record<string, Attempt> = {}, trips: Record<string, number> = {};
  const takesPart = ({ name, only, tasks }: Contender) =>
    options.admits(name) && (only ?? db.kind) === db.kind && tasks.some((name) => task.startsWith(name));

  for (const { name, open } of CONTENDERS.filter(takesPart)) {
    const warm = setting === "cold" ? undefined : keep(await open(address));
    const use = async <T>(work: (client: Client) => Promise<T>, timed = (work: () => Promise<T>) => work()) => {
      let client = warm;
      proxy?.reset();
      try {
        const value = await timed(async () => await work(client ??= await open(address)));
        if (proxy) trips[name] = Math.min(trips[name] ?? Infinity, proxy.roundTrips);
        return value;
      } finally {
        // The pause keeps a client's goodbye out of the next one's time and count.
        if (!warm) await Promise.all([client?.close(), setTimeout(LATENCY * 1.5)]);
      }
    };
    await job.check(use).catch((cause) => {
      throw new Error(`${name} failed the check of ${task} on ${db.kind}`, { cause });
    });
    await job.tidy?.();
    attempts[name] = async (timed) => {
      await use(job.run, timed);
      await job.tidy?.();
    };
  }
  const samples = await race(attempts, options.scale(paceOf(setting, task)));
  await db.vacuum(TABLES);
  return { kind: db.kind, setting, task, samples, trips };
}

export async function* comparePeers(
  kind: Kind,
  database: () => Promise<Database>,
  options: Options,
): AsyncGenerator<PeerResult> {
  // A file is not reached over a network.
  for (const setting of kind === "postgres" ? SETTINGS : ["direct"] as const) {
    for (const task of TASKS) {
      const loads = task.startsWith("load"), part = setting !== "direct" ? "part4" : loads ? "part2" : "part3";
      const decides = setting === "direct" && task !== "insert";
      if (!options.wants(kind, part, setting, task, loads && "load", decides && "targets")) continue;
      const db = await database();
      await seedOrders(db);
      yield await runCase(db, setting, task, options);
    }
  }
}
