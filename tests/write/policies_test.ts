// Row-level security and stricter isolation, under which a statement can succeed and still not do what it says.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore, DatabaseError, QueryError, type Store } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { type PostgresDatabase, testPostgres } from "../support/databases.ts";
import { refuses } from "../support/invoices.ts";

const Share = z.object({ id: z.int(), percent: z.int() });
const Split = z.object({ id: z.int(), shares: z.array(Share) })
  .refine(({ shares }) => shares.reduce((sum, { percent }) => sum + percent, 0) <= 100);
const plain = aggregate("splits", Split);
const versioned = aggregate("splits", Split.safeExtend({ version: z.int() }), { version: "version" });
const TABLES = ["splits", "splits_shares"];
const draft = { id: 1, shares: [{ id: 1, percent: 30 }, { id: 2, percent: 30 }] };

/** Runs `work` as a role that may do anything to the children, and to the roots only what `commands` name. */
async function asRole(db: PostgresDatabase, commands: string[], work: (store: Store) => Promise<void>): Promise<void> {
  const role = `role_${crypto.randomUUID().slice(0, 8)}`;
  await db.exec(`
    create role ${role}; grant usage on schema public to ${role}; grant all on all tables in schema public to ${role};
    alter table splits enable row level security;
    ${commands.map((command) => `create policy may_${command} on splits for ${command} using (true);`).join("")}`);
  const client = db.connect({ connection: { role } }, db.directUrl);
  try {
    await work(createStore(postgresDriver(client)));
  } finally {
    await client.end();
    await db.exec(`drop owned by ${role}; drop role ${role}`);
  }
}

testPostgres("a delete of a root that a policy protects throws, and spares its children", async (db) => {
  const split = await (await db.repository(versioned)).insert(draft);
  await asRole(db, ["select", "update"], async (store) => {
    const splits = store.repository(versioned);
    for (const call of [() => splits.delete(split), () => splits.deleteById(1), () => splits.clear()]) {
      await refuses(db, call, DatabaseError, { message: /row-level policy/ }, TABLES);
    }
  });
});

testPostgres("a root that may be read but not updated gives a quick error with that cause", async (db) => {
  await (await db.repository(versioned)).insert(draft);
  await asRole(db, ["select"], async (store) => {
    for (const splits of [store.repository(plain), store.repository(versioned as never as typeof plain)]) {
      let calls = 0;
      const split = await splits.getById(1);
      split.shares.pop();
      const writes = [
        () => splits.modify(1, ({ shares }) => shares[0]!.percent = ++calls),
        () => splits.save(split),
        () => splits.deleteById(1),
      ];
      for (const write of writes) await refuses(db, write, DatabaseError, { message: /row-level policy/ }, TABLES);
      assert.ok(calls <= 2);
    }
  });
});

const RIVALS = {
  edits: ({ shares }: z.infer<typeof Split>) => shares[0]!.percent += 30,
  adds: ({ shares }: z.infer<typeof Split>) => shares.push({ id: 3, percent: 30 }),
};

for (const [kind, change] of Object.entries(RIVALS)) {
  testPostgres(`without a version, a modify under repeatable read fails after a rival ${kind} a child`, async (db) => {
    const splits = await db.repository(plain);
    await splits.insert(draft);
    let runs = 0;
    const raced = db.store.transaction(async (tx) => {
      await tx.repository(plain).count();
      if (!runs++) await splits.modify(1, change);
      await tx.repository(plain).modify(1, ({ shares }) => shares[1]!.percent += 30);
    }, { isolation: "repeatable read", retries: 1 });
    await assert.rejects(raced, { code: "VALIDATION" }, "the second run sees the rival's change");
    assert.equal((await splits.getById(1)).shares[1]!.percent, 30);
  });
}

testPostgres(
  "a root on which no trace can be left is saved under read committed, and refused otherwise",
  async (db) => {
    const splits = await db.repository(plain);
    await splits.insert(draft);
    const edit = (store: Store) => store.repository(plain).modify(1, ({ shares }) => shares[0]!.percent++);
    await db.store.transaction(edit, { isolation: "serializable" });
    await db.exec("alter table splits alter id set generated always");
    assert.equal((await db.store.transaction(edit)).shares[0]!.percent, 32);
    const strict = () => db.store.transaction(edit, { isolation: "repeatable read" });
    await refuses(db, strict, QueryError, { message: /map a "version"/ }, TABLES);
  },
);
