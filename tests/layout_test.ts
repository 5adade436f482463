// The layers of docs/architecture.md, held against every import of the source, those of types too.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

/** A folder of src/ may import itself and those before it. The files directly in src/ are "". */
const CORE = [
  "",
  "seam",
  "api",
  "values",
  "mapping",
  "rows",
  "changes",
  "sql",
  "query",
  "write",
  "transactions",
  "store",
];
/** These build on the core, and on each other only as listed. */
const ENTRY_POINTS: Record<string, string[]> = { schema: [], finders: [], outbox: [], testing: ["schema"] };

/** The text of each file, by its path from the project's root. */
type Sources = Record<string, string>;

function readSources(): Sources {
  const root = new URL("../", import.meta.url);
  const inFolder = (folder: string) =>
    readdirSync(new URL(folder, root), { recursive: true, encoding: "utf8" }).map((name) => `${folder}/${name}`);
  const paths = ["mod.ts", ...inFolder("src"), ...inFolder("drivers")].filter((path) => path.endsWith(".ts"));
  return Object.fromEntries(paths.map((path) => [path, readFileSync(new URL(path, root), "utf8")]));
}

function withoutComments(text: string): string {
  return text.replace(/^\s*\/\*[^]*?\*\/|^\s*\/\/.*/gm, "");
}

/** What a file imports or exports from: paths from the project's root, and the names of packages. */
function importsOf(path: string, text: string): string[] {
  const statements = /^(?:import|export)\b[^;"]*?\bfrom "([^"]+)"|^import "([^"]+)"|\bimport\("([^"]+)"\)/gm;
  return Array.from(withoutComments(text).matchAll(statements), ([, ...forms]) => {
    const target = forms.find(Boolean)!;
    return target.startsWith(".") ? posix.join(posix.dirname(path), target) : target;
  });
}

/** Such as "src/rows", "drivers/libsql" or "drivers/dialects/sqlite". */
function folderOf(path: string): string {
  return posix.dirname(path).split("/").slice(0, path.startsWith("drivers/dialects/") ? 3 : 2).join("/");
}

function mayImport(path: string, target: string): boolean {
  const from = folderOf(path);
  const to = folderOf(target);
  const core = CORE.map((name) => posix.join("src", name));
  if (!target.endsWith(".ts")) return /^zod($|\/)/.test(target) && from.startsWith("src") && from !== "src/seam";
  if (path === "mod.ts") return core.includes(to);
  if (from.startsWith("drivers/dialects/")) return to === from || to === "src/seam";
  if (from.startsWith("drivers/")) return to === from || to === "src/seam" || to.startsWith("drivers/dialects/");
  if (core.includes(from)) return core.slice(0, core.indexOf(from) + 1).includes(to);
  const others = ENTRY_POINTS[posix.basename(from)];
  return !!others && (to === from || core.includes(to) || others.some((name) => to === `src/${name}`));
}

function forbiddenImports(sources: Sources): string[] {
  return Object.entries(sources).flatMap(([path, text]) =>
    importsOf(path, text).filter((target) => !mayImport(path, target)).map((target) => `${path} imports ${target}`)
  );
}

function holdsCode(text: string): boolean {
  return /^(export )?(async |abstract )?(function|const|let|class|enum)\b/m.test(withoutComments(text));
}

/** The files that hold code and that import themselves, by any way. */
function codeInCircles(sources: Sources): string[] {
  const imports = new Map(Object.entries(sources).map(([path, text]) => [path, importsOf(path, text)]));
  return Object.keys(sources).filter((path) => {
    const reached = new Set(imports.get(path));
    for (const each of reached) for (const target of imports.get(each) ?? []) reached.add(target);
    return reached.has(path) && holdsCode(sources[path]!);
  });
}

Deno.test("no import runs upward, and drivers and dialects import only the seam", () => {
  assert.deepEqual(forbiddenImports(readSources()), []);
});

Deno.test("no file that holds code is in a circle of imports", () => {
  assert.deepEqual(codeInCircles(readSources()), []);
});

Deno.test("src/api holds types alone", () => {
  const api = Object.entries(readSources()).filter(([path]) => folderOf(path) === "src/api");
  assert.ok(api.length > 0);
  assert.deepEqual(api.filter(([, text]) => holdsCode(text)).map(([path]) => path), []);
});

Deno.test("the check of the layers finds each kind of breach", () => {
  const breaches = {
    "mod.ts": `export { outbox } from "./src/outbox/mod.ts";`,
    "src/errors.ts": `import "./seam/mod.ts";`,
    "src/mapping/options.ts": `import type {\n  Context,\n} from "../store/context.ts";`,
    "src/rows/row.ts": `export type Step = import("../write/step.ts").Step;`,
    "src/store/store.ts": `import { createSchema } from "../schema/create.ts";`,
    "src/unlisted/new.ts": `import { memo } from "../memo.ts";`,
    "drivers/libsql/driver.ts": `import { QueryError } from "../../src/errors.ts";`,
    "drivers/postgres/driver.ts": `import postgres from "postgres";`,
    "drivers/dialects/sqlite/mod.ts": `import { quote } from "../postgres/names.ts";`,
  };
  assert.deepEqual(forbiddenImports(breaches).map((breach) => breach.split(" ")[0]), Object.keys(breaches));
});

Deno.test("the check for circles counts imports of types, and spares files of types alone", () => {
  const sources = {
    "src/code.ts": `import type { A } from "./a.ts";\nexport function run() {}`,
    "src/a.ts": `import type { B } from "./b.ts";\nexport type A = B;`,
    "src/b.ts": `import type { run } from "./code.ts";\nexport type B = typeof run;`,
  };
  assert.deepEqual(codeInCircles(sources), ["src/code.ts"]);
});
