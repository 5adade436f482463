// A column may have more digits than the number that it loads as.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { testPostgres } from "../support/databases.ts";

const Share = z.object({ id: z.int(), part: z.number() });

testPostgres("a stream by a number with more digits than a double gives each row once", async (db) => {
  await db.exec(`create table shares (id integer primary key, part numeric);
    insert into shares values (1, 1.0 / 3), (2, 1.0 / 3), (3, 1.0 / 3)`);
  const shares = db.store.repository(aggregate("shares", Share));
  const found = await Array.fromAsync(shares.stream({ orderBy: { part: "asc" }, chunkSize: 2, limit: 9 }));
  assert.deepEqual(found, [1, 2, 3].map((id) => ({ id, part: 1 / 3 })));
});

testPostgres("a set of numbers loads in the order of their values", async (db) => {
  const Box = z.object({ id: z.int(), sizes: z.set(z.number()) });
  const boxes = await db.repository(aggregate("boxes", Box, { fields: { sizes: { table: "sizes" } } }));
  await boxes.insert({ id: 1, sizes: new Set([10, 9.5, -1, 1e21, -20]) });
  assert.deepEqual([...(await boxes.getById(1)).sizes], [-20, -1, 9.5, 10, 1e21]);
});
