// Each test writes under one set of settings and reads under another, so that two errors cannot cancel out.
import assert from "node:assert/strict";
import process from "node:process";
import postgres from "postgres";
import { z } from "zod";
import { aggregate, createStore } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema, verifySchema } from "@rootball/core/schema";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";
import { assertHolds, linesOf } from "../support/round_trip.ts";
import { assertExact, definitionOf, EVERY_KIND, tablesWith } from "../support/values.ts";

const kinds = (names: RegExp) => Object.fromEntries(Object.entries(EVERY_KIND).filter(([name]) => names.test(name)));

const SESSIONS = [
  "timezone = 'Asia/Kolkata'; set local datestyle = 'SQL, DMY'; set local extra_float_digits = 0",
  "timezone = 'America/St_Johns'; set local datestyle = 'German'; set local extra_float_digits = -15; " +
  "set local bytea_output = 'escape'; set local standard_conforming_strings = off",
];
for (const settings of SESSIONS) {
  testPostgres(`values are exact under ${settings.replaceAll("; set local", ",")}`, async (db) => {
    const all = kinds(/^(double|date|iso|day|bytes|text)(List)?$/);
    await createSchema(db.store, [definitionOf(all)]);
    // A transaction keeps the settings behind a pooler too.
    await db.client.begin(async (tx) => {
      await tx.unsafe(`set local ${settings}`).simple();
      await assertExact(createStore(postgresDriver(tx)), all);
    });
  });

  testPostgres(`zoneless columns are UTC under ${settings.split(";")[0]}`, async (db) => {
    await db.exec(tablesWith("date timestamp, iso timestamp, day timestamp, date_list timestamp[]"));
    const Root = z.object({ id: z.int(), date: z.date(), iso: z.iso.datetime(), day: z.iso.date() });
    const definition = aggregate("roots", Root.extend({ version: z.int(), ratio: z.number() }));
    await db.exec("alter table roots add ratio float8");
    const root = (id: number) => ({
      id,
      version: 1,
      date: new Date("2021-06-01T23:30:00Z"),
      iso: "2021-06-01T00:30:00Z",
      day: "2021-06-01",
      ratio: 0.1 + 0.2,
    });
    await db.store.repository(definition).insert(root(1));
    await db.client.begin(async (tx) => {
      await tx.unsafe(`set local ${settings}`).simple();
      const store = createStore(postgresDriver(tx)), roots = store.repository(definition);
      assert.deepEqual(await roots.getById(1), root(1));
      await roots.deleteById(1);
      await assertExact(store, kinds(/^(date|iso|day|dateList)$/));
      await roots.insert(root(1));
      await roots.insertAll([root(2), root(3)]);
    });
    assert.deepEqual(await linesOf(db, "select distinct date::text, iso::text, day::text from roots"), [
      "2021-06-01 23:30:00 2021-06-01 00:30:00 2021-06-01 00:00:00",
    ]);
  });
}

testPostgres("a set tells close doubles apart under extra_float_digits = 0", async (db) => {
  const definition = aggregate("roots", z.object({ id: z.int(), values: z.set(z.number()) }), {
    fields: { values: { table: "doubles" } },
  });
  await (await db.repository(definition)).insert({ id: 1, values: new Set([0.3, 0.1 + 0.2]) });
  await db.client.begin(async (tx) => {
    await tx`set local extra_float_digits = 0`;
    await createStore(postgresDriver(tx)).repository(definition).save({ id: 1, values: new Set([0.1 + 0.2]) });
  });
  assert.deepEqual(await db.rows(`select "values" from doubles`), [[0.1 + 0.2]]);
});

testEach("the process's time zone changes nothing", async (db) => {
  await db.exec(`create table zoneless (id integer primary key, at timestamp, day date);
    insert into zoneless values (1, '2021-01-01 00:00:00', '2021-01-01')`);
  const zoneless = db.store.repository(aggregate("zoneless", z.object({ id: z.int(), at: z.date(), day: z.date() })));
  const times = kinds(/^(date|iso|day)/), at = new Date("2021-01-01T00:00:00Z");
  await createSchema(db.store, [definitionOf(times)]);
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  try {
    for (const [zone, offset] of [["Asia/Kolkata", -330], ["America/Los_Angeles", 480]] as const) {
      process.env.TZ = zone;
      assert.equal(at.getTimezoneOffset(), offset);
      await assertHolds(db, zoneless, { id: 1, at, day: at });
      await assertExact(db.store, times);
    }
  } finally {
    process.env.TZ = own;
  }
});

testPostgres("a client's transforms and parsers change nothing", async (db) => {
  const mangled = { to: 0, from: [16, 20, 23, 25, 114, 1184, 3802], serialize: () => "?", parse: () => "?" };
  const client = db.connect({ transform: { ...postgres.camel, undefined: null }, types: { mangled } });
  const store = createStore(postgresDriver(client)), all = kinds(/^(json|big|text|date|flag)(Json|List)?$/);
  await createSchema(store, [definitionOf(all)]);
  assert.deepEqual(await verifySchema(store, [definitionOf(all)]), []);
  await assertExact(store, all, db.store);
  await assertExact(db.store, all, store);
});

for (const intMode of ["number", "bigint", "string"] as const) {
  testLibsql(`integers are exact under intMode ${intMode}`, async (db) => {
    const store = createStore(libsqlDriver(db.connect({ intMode }))), all = kinds(/^(int|big|flag|double)/);
    const Kid = z.object({ id: z.bigint() }), made = aggregate("made", Kid.extend({ kids: z.array(Kid) }));
    await createSchema(store, [definitionOf(all), made]);
    assert.deepEqual(await verifySchema(store, [definitionOf(all), made]), []);
    await assertExact(store, all);

    const roots = store.repository(made), id = 1000000000000000002n;
    await roots.insert({ id, kids: [{ id }] });
    assert.deepEqual(await roots.save({ kids: [{}, {}] }), { id: id + 1n, kids: [{ id: id + 1n }, { id: id + 2n }] });
    assert.equal(await roots.count(), 2);
  });
}
