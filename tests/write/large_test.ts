import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ConstraintError, ValidationError } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { sent, texts, versioned } from "../support/invoices.ts";

const times = <T>(length: number, make: (i: number) => T) => Array.from({ length }, (_, i) => make(i));

testEach("the number of statements does not depend on the number of rows or aggregates", async (db) => {
  const invoices = await db.repository(versioned);
  const line = (i: number) => ({
    sku: `sku ${i}`,
    quantity: i + 1,
    taxes: times(2, (n) => ({ name: `tax ${i} ${n}` })),
  });

  async function counts(roots: number, lines: number): Promise<number[]> {
    let all: Awaited<ReturnType<typeof invoices.find>> = [];
    const count = async (work: () => Promise<typeof all>) => (await sent(db, async () => all = await work())).length;
    const edited = () =>
      all.map((each) => ({
        ...each,
        lines: [
          ...times(lines / 2, line),
          ...each.lines.filter((_, i) => i % 3).reverse().map((old, i) => ({
            ...old,
            ...i % 2 ? { sku: "new" } : { quantity: 9 },
          })),
        ],
      }));
    return [
      await count(() => invoices.saveAll(times(roots, (i) => ({ customer: `c${i}`, lines: times(lines, line) })))),
      await count(() => invoices.saveAll(edited())),
      await count(() => invoices.saveAll(edited(), { strategy: "reinsert" })),
      await count(() => invoices.deleteAll(all).then(() => [])),
    ];
  }
  const few = await counts(2, 6);
  assert.deepEqual(await counts(2, 300), few);
  assert.deepEqual(await counts(100, 6), few);
});

testEach("35,000 children of 13 columns are saved atomically, each with the id of its own row", async (db) => {
  const columns = Object.fromEntries(times(11, (i) => [`c${i}`, i]));
  const Reading = z.object({
    ...Object.fromEntries(Object.keys(columns).map((name) => [name, z.int()])),
    id: z.int(),
    n: z.int(),
  });
  const meters = await db.repository(aggregate("meters", z.object({ id: z.int(), readings: z.array(Reading) })));
  await db.exec("create unique index by_n on meters_readings (n)");
  const readings = times(35_000, (i) => ({ ...columns, n: 35_000 - i }));
  await assert.rejects(meters.save({ readings: readings.with(-1, readings[0]!) }), ConstraintError);
  assert.deepEqual(await texts(db, "select count(*) from meters union all select count(*) from meters_readings"), [
    "0",
    "0",
  ]);
  const saved = await meters.save({ readings });
  assert.equal(
    saved.readings.map(({ id }, i) => `${id} ${readings[i]!.n}`).join(),
    (await texts(db, "select id, n from meters_readings order by n desc")).join(),
  );
});

testEach("a write of more than 1,000,000 rows is refused before anything is written", async (db) => {
  const schema = z.object({ id: z.int(), version: z.int(), values: z.array(z.int()) });
  const series = await db.repository(
    aggregate("series", schema, { version: "version", fields: { values: { table: "points" } } }),
  );
  const stored = await series.save({ values: [] }), values = times(1_000_000, (i) => i), half = values.slice(500_000);
  const refusal = (error: unknown) => error instanceof ValidationError && /at most 1,000,000 rows/.test(error.message);
  const statements = await sent(db, async () => {
    await assert.rejects(series.save({ values }), refusal);
    await assert.rejects(series.saveAll([{ values: half }, { values: half }]), refusal);
    await assert.rejects(series.save({ ...stored, values }, { baseline: stored }), refusal);
  });
  assert.deepEqual(statements, []);
});
