import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { verifySchema } from "@rootball/core/schema";
import { testEach } from "../support/databases.ts";

const Note = z.object({ id: z.int(), text: z.string(), createdAt: z.int(), updatedAt: z.int() });
const definition = aggregate("notes", Note, {
  audit: { createdAt: "createdAt", updatedAt: "updatedAt" },
  fields: { createdAt: { readOnly: true }, updatedAt: { readOnly: true } },
});

testEach("a readOnly audit field is stamped, and never takes a draft's time", async (db) => {
  await db.repository(definition);
  const notesAt = (time: number) => db.store.with({ clock: () => new Date(time) }).repository(definition);
  const first = await notesAt(1).save({ text: "a", createdAt: 7, updatedAt: 7 });
  const second = await notesAt(2).save({ ...first, text: "b", createdAt: 8, updatedAt: 8 });
  assert.deepEqual(second, { id: 1, text: "b", createdAt: 1, updatedAt: 2 });
});

testEach("verifySchema reports a readOnly audit field on a generated column", async (db) => {
  await db.exec(`create table notes (id integer primary key, text text not null, updated_at bigint not null,
    created_at bigint generated always as (id) stored)`);
  const problems = await verifySchema(db.store, [definition]);
  assert.deepEqual(problems.map(({ column }) => column), ["created_at"]);
  assert.match(problems[0]?.message ?? "", /"audit"/);
});
