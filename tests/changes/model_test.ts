// Random shapes, constraints, values and edits, checked against a model in memory.
//
// ROOTBALL_EDITS     how many edits to make at least on each database
// ROOTBALL_SEED      chooses other ones
// ROOTBALL_ROUND     the round to start at; each round has one shape
// ROOTBALL_FEATURES  the only features that shapes may have, such as "unique,main"
// ROOTBALL_SHRINK    if set, a failure is made smaller before it is reported
import * as fc from "fast-check";
import { postgresDriver } from "@rootball/core/postgres";
import { type TestDatabase, testEach } from "../support/databases.ts";
import { FEATURES } from "./model/random_shapes.ts";
import { run, type Scenario, scenarios, type Tally } from "./model/scenarios.ts";

const WANTED = Number(Deno.env.get("ROOTBALL_EDITS") ?? 2000);
const SEED = Number(Deno.env.get("ROOTBALL_SEED") ?? 1);
const FIRST_ROUND = Number(Deno.env.get("ROOTBALL_ROUND") ?? 0);
const CHOSEN = Deno.env.get("ROOTBALL_FEATURES");

/**
 * Gives each scenario a PostgreSQL client of its own. One client for all would overflow its cache of prepared
 * statements, and a transaction can then fail with an error that asks for a retry.
 */
async function runApart(db: TestDatabase, scenario: Scenario, tally: Tally): Promise<void> {
  if (db.kind !== "postgres") return await run(db, scenario, tally);
  const client = db.connect();
  await run({ ...db, driver: postgresDriver(client) }, scenario, tally).finally(() => client.end());
}

testEach("random edits of random aggregates are stored exactly, by either strategy", async (db) => {
  const tally = { edits: 0, saves: 0, refusals: 0, shapes: 0 };
  const features = FEATURES.filter((feature) => CHOSEN?.split(",").includes(feature) ?? true);
  const property = fc.asyncProperty(scenarios(features), (scenario) => runApart(db, scenario, tally));
  const endOnFailure = !Deno.env.has("ROOTBALL_SHRINK");
  for (let round = FIRST_ROUND; tally.edits < WANTED; round++) {
    try {
      await fc.assert(property, { seed: SEED * 100_000 + round, numRuns: 1, endOnFailure });
    } catch (error) {
      const chosen = CHOSEN === undefined ? "" : ` ROOTBALL_FEATURES=${CHOSEN}`;
      const replay = `ROOTBALL_SEED=${SEED} ROOTBALL_ROUND=${round} ROOTBALL_EDITS=1${chosen}`;
      // The error of fast-check lists every step's seeds, while its cause shows the save that failed.
      const cause = error instanceof Error && error.cause || error;
      throw new Error(`Failed after ${tally.edits} edits; replay it with ${replay}`, { cause });
    }
  }
  console.log(
    `${tally.edits} edits in ${tally.saves} checked saves of ${tally.shapes} shapes; ${tally.refusals} refused`,
  );
});
