/**
 * The benchmark suite: `deno task bench --help`. It fails if a contender gives or stores other data than the rest, but
 * not if a target is missed.
 *
 * @module
 */

import { type Database, KINDS, openDatabase } from "./databases.ts";
import { measureMemory } from "./memory.ts";
import { type Options, parseOptions, USAGE } from "./options.ts";
import { comparePeers } from "./peers.ts";
import { peersTable, strategyHead, strategyLine, writePage } from "./report.ts";
import { compareStrategies } from "./strategies.ts";
import { type Results, targetsTable } from "./targets.ts";
import { countTrips } from "./trips.ts";

let interrupted: Promise<void> | undefined;

async function run(options: Options): Promise<void> {
  const results: Results = { strategies: [], peers: [], trips: [] }, versions = new Set<string>();
  for (const kind of KINDS) {
    const cleanup = new AsyncDisposableStack();
    let opening: Promise<Database> | undefined, closing: Promise<void> | undefined;
    const database = () => opening ??= openDatabase(kind, cleanup);
    // A signal that comes while the database is being made or removed has to wait for that to end.
    const close = () => closing ??= Promise.allSettled([opening]).then(() => cleanup.disposeAsync());
    await using _ = { [Symbol.asyncDispose]: close };
    const interrupt = () => interrupted ??= close().finally(() => Deno.exit(130));
    for (const signal of ["SIGINT", "SIGTERM"] as const) {
      Deno.addSignalListener(signal, interrupt);
      cleanup.defer(() => Deno.removeSignalListener(signal, interrupt));
    }

    for await (const result of comparePeers(kind, database, options)) {
      console.log(`\n${peersTable([result])}`);
      results.peers.push(result);
    }
    for await (const result of compareStrategies(kind, database, options)) {
      if (results.strategies.at(-1)?.kind !== kind) console.log(strategyHead(kind));
      console.log(strategyLine(result));
      results.strategies.push(result);
    }
    if (options.wants(kind, "trips", "targets")) results.trips.push(await countTrips(kind, database));
    if (kind === "postgres" && options.wants(kind, "memory", "targets")) {
      results.memory = await measureMemory(await database());
    }
    if (opening) versions.add((await opening).version);
  }

  const targets = targetsTable(results);
  if (targets) console.log(`\n${targets}`);
  else if (!versions.size) refuse("No case has all of those words");
  if (options.write) await writePage(results, [...versions]);
  console.log(`\nAll gave the same data. The run took ${Math.round(performance.now() / 1000)} s.`);
}

function refuse(complaint: string): never {
  console.error(`${complaint}\n\n${USAGE}`);
  Deno.exit(2);
}

if (Deno.args.includes("--help")) console.log(USAGE);
else {
  const options = parseOptions(Deno.args);
  // An interruption stops the server under a running case, whose error is then of no interest.
  await run(typeof options === "string" ? refuse(options) : options).finally(() => interrupted);
}
