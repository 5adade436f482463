// exports.json lists the names that users can import. A new name is a new promise: add it there on purpose.
// Removing one breaks their programs.
import assert from "node:assert/strict";
import promised from "./exports.json" with { type: "json" };

/** The names that one entry point exports, sorted. A class counts as a value. */
interface Exports {
  readonly values: readonly string[];
  readonly types: readonly string[];
}

/** The part of `deno doc --json` that is used here. */
interface Documentation {
  nodes: Record<string, { symbols: { name: string; declarations: { declarationKind: string }[] }[] }>;
}

async function document(files: string[], root: URL): Promise<Documentation> {
  const command = new Deno.Command(Deno.execPath(), { args: ["doc", "--json", ...files], cwd: root });
  const { success, stdout, stderr } = await command.output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return JSON.parse(new TextDecoder().decode(stdout));
}

/** Gives the exports of each entry point in the deno.json of the folder `root`. */
async function exportsOf(root: URL): Promise<Record<string, Exports>> {
  const config: { exports: Record<string, string> } = JSON.parse(await Deno.readTextFile(new URL("deno.json", root)));
  const { nodes } = await document(Object.values(config.exports), root);
  const found: Record<string, Exports> = {};
  for (const [entry, file] of Object.entries(config.exports)) {
    const { href } = new URL(file, root);
    const values = Object.keys(await import(href));
    const types = nodes[href]!.symbols
      .filter(({ declarations }) => declarations.some(({ declarationKind }) => declarationKind !== "private"))
      .map(({ name }) => name)
      .filter((name) => !values.includes(name));
    found[entry] = { values: values.sort(), types: types.sort() };
  }
  return found;
}

Deno.test("the entry points export exactly the promised values and types", async () => {
  assert.deepEqual(await exportsOf(new URL("../../", import.meta.url)), promised);
});
