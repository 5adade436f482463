/** Measures what the library's types cost the compiler of a program that uses them. */

import assert from "node:assert/strict";
import { cpSync, globSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname!, "../..");

/**
 * Copies the package, and tells the compiler not to check the bodies of its files. That check would cost the same for
 * every program, and take as long as all the rest.
 */
function copyUnchecked(folder: string): void {
  for (const name of ["deno.json", "deno.lock", "mod.ts", "src", "drivers"]) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  for (const file of globSync("**/*.ts", { cwd: folder })) {
    const path = join(folder, file);
    Deno.writeTextFileSync(path, `// @ts-nocheck\n${Deno.readTextFileSync(path)}`);
  }
}

/** Asserts that the program compiles, and gives how many types the compiler instantiates for it. */
export async function instantiationsOf(program: string): Promise<number> {
  await using cleanup = new AsyncDisposableStack();
  const folder = await Deno.makeTempDir({ prefix: "rootball-types-" });
  cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  copyUnchecked(folder);
  await Deno.writeTextFile(join(folder, "program.ts"), program);

  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["check", "--log-level=debug", "program.ts"],
    cwd: folder,
    env: { NO_COLOR: "1" },
  }).output();
  const log = new TextDecoder().decode(stderr);
  const counted = /Instantiations: (\d+)/.exec(log);
  assert.ok(success && counted, log.slice(-3000));
  return Number(counted[1]);
}
