// A veterinary clinic: saves an owner with pets and visits, loads it, edits one visit, and meets a stale version.
// It runs on an in-memory libSQL database, or on PostgreSQL when DATABASE_URL is set.
import { z } from "zod";
import { aggregate, createStore, type Driver, OptimisticLockError, sql } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema } from "@rootball/core/schema";

const Visit = z.object({ id: z.int(), day: z.iso.date(), reason: z.string(), fee: z.string() });
const Pet = z.object({ id: z.int(), name: z.string(), visits: z.array(Visit) });
const Owner = z.object({
  id: z.uuid(),
  version: z.int(),
  name: z.string(),
  address: z.object({ street: z.string(), city: z.string() }),
  pets: z.array(Pet),
});

// The database may be someone's real one, so the demo works in a schema of its own and removes it.
const schema = `rootball_demo_${crypto.randomUUID().slice(0, 8)}`;
const ownerAggregate = aggregate("owners", Owner, {
  schema,
  version: "version",
  fields: { pets: { table: "pets", fields: { visits: { table: "visits", fields: { fee: { type: "decimal" } } } } } },
});

async function connect(url: string | undefined): Promise<{ driver: Driver; close(): Promise<void> | void }> {
  if (!url) {
    const client = (await import("@libsql/client")).createClient({ url: ":memory:" });
    return { driver: libsqlDriver(client), close: () => client.close() };
  }
  const client = (await import("postgres")).default(url, { onnotice() {} });
  const driver = postgresDriver(client);
  return {
    driver,
    async close() {
      try {
        await createStore(driver).execute(sql`drop schema if exists ${sql.identifier(schema)} cascade`);
      } finally {
        await client.end();
      }
    },
  };
}

const { driver, close } = await connect(Deno.env.get("DATABASE_URL"));
try {
  await createSchema(createStore(driver), [ownerAggregate]);
  const store = createStore(driver, { onQuery: (query) => console.log(`   ${query.sql}\n`) });
  const owners = store.repository(ownerAggregate);

  console.log("1. Save a new owner, with two pets and three visits: one batch.\n");
  const { id } = await owners.save({
    name: "Owner A",
    address: { street: "1 Quay", city: "Oslo" },
    pets: [
      { name: "Fig", visits: [{ day: "2026-03-02", reason: "vaccination", fee: "45.00" }] },
      {
        name: "Basil",
        visits: [
          { day: "2026-04-11", reason: "limping", fee: "80.00" },
          { day: "2026-04-25", reason: "follow-up", fee: "30.00" },
        ],
      },
    ],
  });

  console.log("2. Load the whole aggregate: one query.\n");
  const owner = await owners.getById(id);
  console.dir(owner, { depth: null });
  const stale = structuredClone(owner);

  console.log("\n3. Edit one visit: the version and that row are written, and nothing else.\n");
  owner.pets[1]!.visits[1]!.fee = "15.00";
  const saved = await owners.save(owner);
  console.log(`Now at version ${saved.version}, with a fee of ${saved.pets[1]!.visits[1]!.fee}.\n`);

  console.log("4. Save a copy from before that edit: it is refused.\n");
  try {
    await owners.save({ ...stale, name: "Owner B" });
  } catch (error) {
    if (!(error instanceof OptimisticLockError)) throw error;
    console.log(`${error.name}: ${error.message}`);
  }
} finally {
  await close();
}
