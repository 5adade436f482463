/** Counts the round trips that the targets name. */

import { startLibsqlServer } from "../tests/support/libsql_server.ts";
import { startProxy } from "../tests/support/proxy.ts";
import { rootball } from "./contenders/rootball.ts";
import { connectLibsql, type Database, type Kind } from "./databases.ts";
import { newOrders, ordersDdl } from "./orders.ts";
import { seedOrders } from "./peers.ts";

export interface TripsResult {
  kind: Kind;
  edit: number;
  insert: number;
}

/** A libSQL file has no round trips, so for libSQL this goes over HTTP, to the tests' server. */
export async function countTrips(kind: Kind, database: () => Promise<Database>): Promise<TripsResult> {
  await using cleanup = new AsyncDisposableStack();
  const db = kind === "postgres" ? await database() : undefined;
  const { url } = db ?? cleanup.use(await startLibsqlServer());
  if (db) await seedOrders(db);
  else await cleanup.adopt(await connectLibsql(url), (client) => client.close()).executeMultiple(ordersDdl(kind));

  const proxy = cleanup.use(await startProxy(url, { latency: 10 }));
  const client = await rootball.open({ kind, url: proxy.url });
  cleanup.defer(async () => void await client.close());
  const count = async (work: () => Promise<unknown>) => {
    proxy.reset();
    await work();
    return proxy.roundTrips;
  };
  // This also opens the connection.
  const [order] = await client.insertAll!(newOrders(1));
  return {
    kind,
    insert: await count(() => client.insertAll!(newOrders(1))),
    edit: await count(() => client.edit!(order!.id)),
  };
}
