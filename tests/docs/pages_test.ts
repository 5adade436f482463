// The `ts` blocks of one page, in order, are one program. It must type-check, and run to its end.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { testPostgres } from "../support/databases.ts";

const root = new URL("../../", import.meta.url);
const config = fileURLToPath(new URL("deno.json", root));
const pages = ["README.md", ...Array.from(Deno.readDirSync(new URL("docs", root)), ({ name }) => `docs/${name}`)]
  .filter((page) => page.endsWith(".md")).sort();

const textOf = (page: string) => Deno.readTextFileSync(new URL(page, root));
const blocksOf = (page: string) => Array.from(textOf(page).matchAll(/^```ts\n(.*?)^```$/gms), ([, code]) => code);
const pagesWithCode = pages.filter((page) => blocksOf(page).length > 0);

/** Asserts that a command of Deno succeeds on the programs of the pages, in a folder that holds nothing else. */
async function assertSucceeds(command: string[], pages: string[], databaseUrl = ""): Promise<void> {
  await using cleanup = new AsyncDisposableStack();
  const folder = await Deno.makeTempDir();
  cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  const fileOf = (page: string) => `${page.replaceAll("/", "_")}.ts`;
  for (const page of pages) await Deno.writeTextFile(`${folder}/${fileOf(page)}`, blocksOf(page).join("\n"));

  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: [...command, "--quiet", "--config", config, ...pages.map(fileOf)],
    cwd: folder,
    env: { DATABASE_URL: databaseUrl, NO_COLOR: "1" },
    signal: AbortSignal.timeout(300_000),
  }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
}

// One run of the compiler takes every page, because most of its time goes to the library that they all import.
Deno.test("the examples of every page type-check", () => assertSucceeds(["check"], pagesWithCode));

for (const page of pagesWithCode) {
  testPostgres(`the examples of ${page} run`, (db) => assertSucceeds(["run", "-A"], [page], db.url));
}

for (const page of pages) {
  Deno.test(`the links of ${page} lead to files`, () => {
    const targets = Array.from(textOf(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g), ([, target]) => target!);
    assert.deepEqual(targets.filter((target) => !existsSync(new URL(target, new URL(page, root)))), []);
  });
}
