// Checks the package as its users get it: deno run -A scripts/check_package.ts. It needs git, tar, Node and npm.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import config from "../deno.json" with { type: "json" };
import manifest from "../package.json" with { type: "json" };
import { startPostgres } from "../tests/support/postgres_server.ts";

const root = join(import.meta.dirname!, "..");
const deno = Deno.execPath();
const entryFiles = Object.values(config.exports);
const oldestZod = manifest.peerDependencies.zod.replace("^", "");
const CLIENTS = { libsql: "@libsql/client", postgres: "postgres" } as const;

type DriverName = keyof typeof CLIENTS;

function run(cwd: string, program: string, ...args: string[]): string {
  try {
    return execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe", timeout: 600_000 });
  } catch (error) {
    const { stdout, stderr, message } = Object(error);
    throw new Error(`${program} ${args.join(" ")} failed:\n${stdout ?? ""}${stderr ?? message}`);
  }
}

function folderWith(path: string, files: Record<string, string | object>): string {
  mkdirSync(path, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(path, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return path;
}

/** A repository of the work tree, so that uncommitted changes are checked too. */
function snapshot(path: string): string {
  for (const file of run(root, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(path, file));
  }
  run(path, "git", "init");
  run(path, "git", "add", ".");
  const settings = ["user.name=check", "user.email=check@example.invalid", "commit.gpgSign=false"];
  run(path, "git", ...settings.flatMap((setting) => ["-c", setting]), "commit", "--message=Snapshot");
  return path;
}

const readmeExample = /^```ts\n(.*?)^```$/ms.exec(Deno.readTextFileSync(join(root, "README.md")))![1]!;

/** Imports every entry point, and does not compile if the types have decayed to `any`. */
const typesProgram = `
  ${Object.keys(config.exports).map((entry, i) => `export * as e${i} from "${config.name + entry.slice(1)}";`).join("")}
  import { z } from "zod";
  import { aggregate, type Repository } from "@rootball/core";
  const Cart = z.object({ id: z.int(), items: z.array(z.object({ sku: z.string() })) });
  const carts = aggregate("carts", Cart);
  export async function misuse(repository: Repository<typeof carts>): Promise<number> {
    // @ts-expect-error
    aggregate("carts", Cart, { fields: { itemz: {} } });
    // @ts-expect-error
    await repository.find({ where: { items: { some: { sku: 1 } } } });
    // @ts-expect-error
    return (await repository.save({ items: [] })).items[0]!.sku;
  }`;

function conformanceProgram(driver: DriverName, postgresUrl: string): string {
  const open = driver === "libsql"
    ? `import { createClient } from "@libsql/client";
      async function open() {
        const client = createClient({ url: ":memory:" });
        return { driver: libsqlDriver(client), close: () => client.close() };
      }`
    : `import postgres from "postgres";
      async function open() {
        const client = postgres(${JSON.stringify(postgresUrl)}, { onnotice() {} });
        await client.unsafe("drop schema public cascade; create schema public");
        return { driver: postgresDriver(client), close: () => client.end() };
      }`;
  return `import { ${driver}Driver } from "@rootball/core/${driver}";
    import { conformance } from "@rootball/core/testing";
    ${open}
    for (const { name, run } of conformance) await run(open).catch((cause) => { throw new Error(name, { cause }); });`;
}

/** Type-checks the programs in one run of the compiler, and runs each. */
function checkOnDeno(path: string, programs: string[]): void {
  run(path, deno, "check", ...programs);
  for (const program of programs) run(path, deno, "run", "-A", program);
}

function checkInstall(path: string, source: string, driver: DriverName, postgresUrl: string): void {
  const programs = {
    "types.ts": typesProgram,
    "conformance.ts": conformanceProgram(driver, postgresUrl),
    ...driver === "libsql" && { "readme.ts": readmeExample },
  };
  const compilerOptions = { strict: true, module: "nodenext", target: "es2022", types: ["node"], outDir: "out" };
  folderWith(path, { ...programs, "package.json": { type: "module" }, "tsconfig.json": { compilerOptions } });
  const packages = [source, `zod@${oldestZod}`, config.imports[CLIENTS[driver]].replace("npm:", "")];
  run(
    path,
    "npm",
    "install",
    "--prefer-offline",
    "--no-audit",
    "--no-fund",
    ...packages,
    "typescript@5",
    "@types/node@20",
  );

  const installed: { name: string; version: string }[] = JSON.parse(run(path, "npm", "query", "*"));
  const versionsOf = (wanted: RegExp) => installed.filter(({ name }) => wanted.test(name)).map((one) => one.version);
  assert.deepEqual(versionsOf(/^zod$/), [oldestZod], "the user's zod must be the only one");
  assert.deepEqual(versionsOf(driver === "libsql" ? /postgres/ : /libsql/), [], "the other client must be absent");

  run(path, "node", "node_modules/typescript/bin/tsc");
  for (const name of Object.keys(programs)) run(path, "node", `out/${name.replace(/ts$/, "js")}`);
  checkOnDeno(path, Object.keys(programs));
}

function checkLink(path: string, clone: string): void {
  folderWith(path, { "deno.json": { links: [clone] }, "readme.ts": readmeExample, "types.ts": typesProgram });
  run(path, deno, "add", "npm:zod", "npm:@libsql/client");
  checkOnDeno(path, ["readme.ts", "types.ts"]);
}

function checkManifests(): void {
  const { name, version, exports, peerDependencies } = manifest;
  const built = Object.entries(config.exports).map(([entry, file]) => [entry, `./dist/${file.slice(2, -3)}.js`]);
  assert.deepEqual([name, version, exports], [config.name, config.version, Object.fromEntries(built)]);
  assert.equal(`npm:zod@${peerDependencies.zod}`, config.imports.zod);
  assert.ok(!("dependencies" in manifest), "zod is a peer, and nothing else is needed");
}

/** The language of Node 20, and the web's APIs. Deno's own types would let newer and private ones through. */
function checkPortable(path: string, clone: string): void {
  const { imports, compilerOptions } = config;
  const lib = ["es2023", "es2024.string", "dom", "dom.iterable"];
  folderWith(path, { "deno.json": { imports: { zod: imports.zod }, compilerOptions: { ...compilerOptions, lib } } });
  for (const name of ["mod.ts", "src", "drivers"]) cpSync(join(clone, name), join(path, name), { recursive: true });
  run(path, deno, "check", ...entryFiles);
}

async function checkAll(): Promise<number> {
  await using cleanup = new AsyncDisposableStack();
  const scratch = await Deno.makeTempDir({ prefix: "rootball-package-" });
  cleanup.defer(() => Deno.remove(scratch, { recursive: true }));
  const { url } = cleanup.use(await startPostgres());
  const clone = snapshot(join(scratch, "clone"));
  const tarball = join(scratch, "rootball.tgz");

  const checks: Record<string, (path: string) => unknown> = {
    "package.json agrees with deno.json": checkManifests,
    "deno publish would succeed": () => run(clone, deno, "publish", "--dry-run", "--allow-dirty"),
    "every export is documented": () => run(clone, deno, "doc", "--lint", ...entryFiles),
    "the source needs only what Node 20 and the web share": (path) => checkPortable(path, clone),
    "a linked clone runs on Deno": (path) => checkLink(path, clone),
    "deno pack makes a tarball": () => run(clone, deno, "pack", "--allow-dirty", "--no-source-maps", "-o", tarball),
  };
  for (const [kind, source] of [["the tarball", tarball], ["the git URL", `git+${pathToFileURL(clone)}`]] as const) {
    for (const driver of ["libsql", "postgres"] as const) {
      checks[`${kind} runs on Node and Deno with ${driver}`] = (path) => checkInstall(path, source, driver, url);
    }
  }

  console.log(`Node ${run(root, "node", "--version").trim()}, Deno ${Deno.version.deno}, zod ${oldestZod}`);
  let passed = 0;
  let failed = 0;
  for (const [name, check] of Object.entries(checks)) {
    try {
      check(join(scratch, `project-${passed + failed}`));
      console.log(`${name} ... ok`);
      passed++;
    } catch (error) {
      console.log(`${name} ... FAILED\n${(error as Error).message}`);
      failed++;
    }
  }
  console.log(`${passed} passed, ${failed} failed`);
  return failed;
}

Deno.exit(await checkAll() ? 1 : 0);
