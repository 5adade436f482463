// Builds dist/, the JavaScript and declarations that package.json exports. npm runs it to pack or to install from git.
import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";

Deno.chdir(new URL("../", import.meta.url));
rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");

const pack = ["pack", "--quiet", "--allow-dirty", "--no-source-maps", "--output", "dist/packed.tgz"];
execFileSync(Deno.execPath(), pack, { stdio: "inherit" });
execFileSync("tar", ["-xzf", "packed.tgz", "--strip-components=1"], { cwd: "dist", stdio: "inherit" });

// Deno's manifest makes zod a plain dependency; the one at the root makes it a peer.
for (const name of ["packed.tgz", "package.json", "README.md", "LICENSE"]) rmSync(`dist/${name}`, { force: true });
