// A `sql` block directly after a `ts` block shows the statements that it sends, without quotes. `…` is a select list.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { testPostgres } from "../support/databases.ts";

const root = new URL("../../", import.meta.url);
const squeeze = (text: string) => text.replace(/["\s]/g, "");
const SELECT_LIST = /^select json_build_array\(.*? where "orders_lines"."orders_id" = "orders"."id"\) as _s\d/;
/** A condition that always holds, and only steers the planner. The pages leave it out. */
const HINT = / where num_nulls\(case .*? = 0\)\) = 0/;

for (const page of ["docs/queries.md", "docs/sql.md"]) {
  testPostgres(`${page} shows the SQL that its examples send`, async (db) => {
    const text = await Deno.readTextFile(new URL(page, root));
    const blocks = [...text.matchAll(/^```ts\n(.*?)^```\n(?:\n```sql\n(.*?)^```)?/gms)];
    const program = blocks.map(([, code]) => `${code}console.log("sent", JSON.stringify(sent.splice(0)));`).join("\n");
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["eval", "--quiet", "--ext=ts", "--config", fileURLToPath(new URL("deno.json", root)), program],
      env: { DATABASE_URL: db.url, NO_COLOR: "1" },
      signal: AbortSignal.timeout(120_000),
    }).output();
    assert.ok(success, new TextDecoder().decode(stderr));

    const sent = [...new TextDecoder().decode(stdout).matchAll(/^sent (.*)/gm)].map(([, json]) => JSON.parse(json!));
    assert.ok(blocks.some(([, , shown]) => shown));
    for (const [i, [, , shown]] of blocks.entries()) {
      if (!shown) continue;
      const statements: string[] = sent[i].map((sql: string) => sql.replace(HINT, ""));
      const actual = statements.map((sql) => shown.includes("…") ? sql.replace(SELECT_LIST, "select …") : sql);
      assert.equal(squeeze(shown), squeeze(`${actual.join(";")};`), `${shown}should be\n${actual.join(";\n")};`);
    }
  });
}
