import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { testEach } from "../support/databases.ts";

testEach(
  "copies of one aggregate deliver its event once, though the database spells their id otherwise",
  async (db) => {
    await db.exec("create table rates (id numeric(5, 2) primary key, uses bigint)");
    const id = z.codec(z.string(), z.number(), { decode: Number, encode: String });
    const definition = aggregate("rates", z.object({ id, uses: z.int(), events: z.array(z.string()).default([]) }), {
      fields: { id: { type: "decimal" }, events: { transient: true } },
      events: { pull: ({ events }) => events },
    });
    const delivered: unknown[] = [];
    db.store.subscribe((event) => delivered.push(event));
    const rate = { ...await db.store.repository(definition).insert({ id: 1.5, uses: 0 }), events: ["used"] };

    await db.store.transaction(async (tx) => {
      await tx.repository(definition).save({ ...rate });
      await tx.repository(definition).save({ ...rate, uses: 1 });
      await tx.repository(definition).save({ ...rate, uses: 2 });
    });
    assert.deepEqual(delivered, ["used"]);
  },
);
