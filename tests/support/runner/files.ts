/** Which test files a run has, and in what order they start. */

import { globSync, statSync } from "node:fs";
import { relative, resolve } from "node:path";

const TESTS = resolve(import.meta.dirname!, "../..");

/** The files that take longest. They start first, so that none of them is left to run alone at the end. */
const SLOWEST = [
  "transactions/races_test.ts",
  "changes/model_test.ts",
  "query/type_cost_test.ts",
  "mapping/types_test.ts",
  "values/values_test.ts",
  "docs/pages_test.ts",
  "write/large_test.ts",
  "values/settings_test.ts",
  "examples/http_api_test.ts",
  "query/filters_test.ts",
];

function rankOf(file: string): number {
  const rank = SLOWEST.indexOf(relative(TESTS, file));
  return rank < 0 ? SLOWEST.length : rank;
}

function filesAt(path: string): string[] {
  const matches = statSync(path, { throwIfNoEntry: false }) ? [path] : globSync(path);
  const files = matches.flatMap((match) => {
    if (!statSync(match).isDirectory()) return resolve(match);
    return globSync("**/*_test.ts", { cwd: match }).map((file) => resolve(match, file));
  });
  if (!files.length) throw new Error(`Cannot test "${path}": it has no test file; name a file, a folder or a glob`);
  return files;
}

/** The test files at the paths, or all of them if there is no path. */
export function testFiles(paths: string[]): string[] {
  const files = new Set((paths.length ? paths : [TESTS]).flatMap(filesAt));
  return [...files].sort().sort((a, b) => rankOf(a) - rankOf(b));
}
