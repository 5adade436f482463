import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ConstraintError } from "@rootball/core";
import { testEach } from "../support/databases.ts";

testEach("an upsert does not take a unique violation in afterSave for a lost race", async (db) => {
  const log = aggregate("log", z.object({ id: z.int() }));
  await db.repository(log);
  const definition = aggregate("notes", z.object({ id: z.int(), version: z.int(), text: z.string() }), {
    version: "version",
    hooks: { afterSave: ({ id }, { store }) => store.repository(log).insert({ id }) },
  });
  const note = await (await db.repository(definition)).insert({ text: "a" });
  await assert.rejects(
    db.store.transaction((tx) => tx.repository(definition).upsert({ ...note, text: "b" })),
    ConstraintError,
  );
});
