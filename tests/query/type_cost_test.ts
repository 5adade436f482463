import assert from "node:assert/strict";
import { instantiationsOf } from "../support/compiler.ts";

const TYPES = ["z.string()", "z.int()", "z.date().nullable()", "z.boolean()"];

/** An aggregate of 20 fields that shares no object type with another, and some use of it. */
function aggregateSource(n: number): string {
  const scalars = Array.from({ length: 16 }, (_, i) => `a${n}f${i}: ${TYPES[i % 4]}`).join(", ");
  return `
    const d${n} = aggregate("t${n}", z.object({ id: z.int(), version: z.int(), ${scalars},
      place: z.object({ city${n}: z.string() }), lines: z.array(z.object({ sku${n}: z.string() })) }),
      { version: "version", fields: { lines: { localId: "sku${n}" } } });
    const r${n} = finders(store.repository(d${n}), ["findByA${n}f0AndLinesSku${n}OrderByA${n}f1Desc"]);
    await r${n}.saveAll(await r${n}.findByA${n}f0AndLinesSku${n}OrderByA${n}f1Desc("a", "b"));
    await r${n}.find({ where: { a${n}f1: { gt: 1 }, lines: { some: { sku${n}: "a" } } }, orderBy: { a${n}f2: "asc" } });`;
}

/** How many types the compiler instantiates for a file of `count` aggregates. */
function instantiations(count: number): Promise<number> {
  return instantiationsOf(`
    import { z } from "zod";
    import { aggregate, type Store } from "@rootball/core";
    import { finders } from "@rootball/core/finders";
    declare const store: Store;
    ${Array.from({ length: count }, (_, n) => aggregateSource(n)).join("")}`);
}

Deno.test("type checking grows linearly up to 60 aggregates of 20 fields in one file", async () => {
  const two = await instantiations(2);
  const ten = await instantiations(10);
  const sixty = await instantiations(60);
  const early = (ten - two) / 8;
  const late = (sixty - ten) / 50;
  assert.ok(early > 0 && late < early * 1.1, `an aggregate costs ${early} instantiations at first, and then ${late}`);
});
