/** A relay that prints each event, and kills its own process after printing the one that is `"fatal"`. */

import { createClient } from "@libsql/client";
import { createStore } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { outbox, relay } from "@rootball/core/outbox";
import { postgresDriver } from "@rootball/core/postgres";
import postgres from "postgres";

const [url, now] = Deno.args as [string, string];
const driver = url.startsWith("postgres")
  ? postgresDriver(postgres(url, { prepare: false }))
  : libsqlDriver(createClient({ url }));

await relay(createStore(driver, { outbox: outbox(), clock: () => new Date(now) }), ({ event }) => {
  Deno.stdout.writeSync(new TextEncoder().encode(`${event}\n`));
  if (event === "fatal") Deno.kill(Deno.pid, "SIGKILL");
}, { signal: AbortSignal.timeout(30_000) });
