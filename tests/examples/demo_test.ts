import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { testEach } from "../support/databases.ts";

testEach("the demo edits one visit, meets a stale version and leaves nothing behind", async (db) => {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["task", "--quiet", "demo"],
    cwd: fileURLToPath(new URL("../../", import.meta.url)),
    env: { DATABASE_URL: db.kind === "postgres" ? db.url : "", NO_COLOR: "1" },
  }).output();
  const printed = new TextDecoder().decode(stdout);
  assert.ok(success, new TextDecoder().decode(stderr));
  assert.deepEqual(Array.from(printed.matchAll(/update \S*"(\w+)" set/g), ([, table]) => table), ["owners", "visits"]);
  assert.match(printed, /Now at version 2, with a fee of 15\.00/);
  assert.match(printed, /OptimisticLockError: .* at version 2 in the database, not 1/);
  if (db.kind === "postgres") {
    assert.deepEqual(await db.rows("select 1 from pg_namespace where nspname like 'rootball_demo%'"), []);
  }
});
