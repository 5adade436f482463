// Measures the core with each driver, minified and gzipped, without zod, and fails if it has outgrown its ceiling.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

/** It stands a little above today's size, so that the bundle cannot grow unnoticed. */
const CEILING = 94_000;

const root = join(import.meta.dirname!, "..");
const folder = Deno.makeTempDirSync();
try {
  for (const driver of ["postgres", "libsql"]) {
    const entry = join(folder, `${driver}.ts`);
    const bundle = join(folder, `${driver}.js`);
    Deno.writeTextFileSync(entry, `export * from "@rootball/core"; export * from "@rootball/core/${driver}";`);
    const options = ["--quiet", "--minify", "--platform=browser", "--external=zod", `--output=${bundle}`];
    execFileSync(Deno.execPath(), ["bundle", `--config=${join(root, "deno.json")}`, ...options, entry], { cwd: root });
    const { length } = gzipSync(Deno.readFileSync(bundle), { level: 9 });
    console.log(`core + ${driver}: ${length} bytes (ceiling ${CEILING})`);
    if (length > CEILING) Deno.exitCode = 1;
  }
} finally {
  Deno.removeSync(folder, { recursive: true });
}
