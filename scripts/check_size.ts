// Measures the core with each driver, minified and gzipped, without zod, and fails if it has outgrown its ceiling.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

/** The goal is not met. The ceiling stands just above today's size, so that the gap cannot widen unnoticed. */
const GOAL = 25_000, CEILING = 49_500;

const root = join(import.meta.dirname!, ".."), folder = Deno.makeTempDirSync();
try {
  for (const driver of ["postgres", "libsql"]) {
    const entry = join(folder, `${driver}.ts`), bundle = join(folder, `${driver}.js`);
    Deno.writeTextFileSync(entry, `export * from "@rootball/core"; export * from "@rootball/core/${driver}";`);
    const options = ["--quiet", "--minify", "--platform=browser", "--external=zod", `--output=${bundle}`];
    execFileSync(Deno.execPath(), ["bundle", `--config=${join(root, "deno.json")}`, ...options, entry], { cwd: root });
    const { length } = gzipSync(Deno.readFileSync(bundle), { level: 9 });
    console.log(
      `core + ${driver}: ${length} bytes (ceiling ${CEILING}; goal ${GOAL}, ${length > GOAL ? "missed" : "met"})`,
    );
    if (length > CEILING) Deno.exitCode = 1;
  }
} finally {
  Deno.removeSync(folder, { recursive: true });
}
