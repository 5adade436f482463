// The `ts` blocks of one page, in order, are one program. It must type-check, and run to its end.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { testPostgres } from "../support/databases.ts";

const root = new URL("../../", import.meta.url);
const config = fileURLToPath(new URL("deno.json", root));
const pages = ["README.md", ...Array.from(Deno.readDirSync(new URL("docs", root)), ({ name }) => `docs/${name}`)]
  .filter((page) => page.endsWith(".md")).sort();

for (const page of pages) {
  const text = Deno.readTextFileSync(new URL(page, root));
  const blocks = Array.from(text.matchAll(/^```ts\n(.*?)^```$/gms), ([, code]) => code);

  Deno.test(`the links of ${page} lead to files`, () => {
    const targets = Array.from(text.matchAll(/\]\((?!https?:|#)([^)#]+)/g), ([, target]) => target!);
    const exists = (target: string) => {
      try {
        return !!Deno.statSync(new URL(target, new URL(page, root)));
      } catch {
        return false;
      }
    };
    assert.deepEqual(targets.filter((target) => !exists(target)), []);
  });

  if (!blocks.length) continue;
  testPostgres(`the examples of ${page} run`, async (db) => {
    const folder = await Deno.makeTempDir();
    try {
      await Deno.writeTextFile(`${folder}/page.ts`, blocks.join("\n"));
      const { success, stderr } = await new Deno.Command(Deno.execPath(), {
        args: ["run", "-A", "--quiet", "--check", "--config", config, "page.ts"],
        cwd: folder,
        env: { DATABASE_URL: db.url, NO_COLOR: "1" },
        signal: AbortSignal.timeout(120_000),
      }).output();
      assert.ok(success, new TextDecoder().decode(stderr));
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
}
