/** Runs the type check and the test files, each in a process of its own. */

import { relative } from "node:path";
import { signal } from "../daemon.ts";

/** How many tests ended in each way. Each step counts as a test. */
export interface Tally {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
}

/** How a job ended. */
export interface Outcome extends Tally {
  /** What it printed, unless that went straight to the terminal. */
  readonly output: string;
}

/** What the jobs of one run share. */
export interface JobContext {
  readonly env: Record<string, string>;
  /** Whether a job prints as it goes. Otherwise its output is kept, so that those of two jobs do not mix. */
  readonly live: boolean;
  readonly interrupt: AbortSignal;
}

async function runDeno(args: string[], context: JobContext): Promise<{ success: boolean; output: string }> {
  const stream = context.live ? "inherit" : "piped";
  const child = new Deno.Command(Deno.execPath(), { args, env: context.env, stdout: stream, stderr: stream }).spawn();
  const stop = () => signal(child, "SIGINT");
  context.interrupt.addEventListener("abort", stop);
  if (context.interrupt.aborted) stop();

  const texts = context.live ? [] : await Promise.all([child.stdout.text(), child.stderr.text()]);
  const { success } = await child.status;
  context.interrupt.removeEventListener("abort", stop);
  return { success, output: texts.join("") };
}

function tallyOf(junitReport: string): Tally {
  const cases = junitReport.split("<testcase ").slice(1);
  const failed = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
  const skipped = cases.filter((text) => /<skipped\b/.test(text)).length;
  return { passed: cases.length - failed - skipped, failed, skipped };
}

/** Type-checks all the files at once, so that the library is checked only once. An error counts as one failure. */
export async function checkTypes(files: string[], context: JobContext): Promise<Outcome> {
  const { success, output } = await runDeno(["check", "--quiet", ...files], context);
  return { passed: 0, failed: success ? 0 : 1, skipped: 0, output };
}

/** Runs one file's tests. A process that fails outside any test counts as one failure. */
export async function runFile(file: string, flags: string[], context: JobContext): Promise<Outcome> {
  await using cleanup = new AsyncDisposableStack();
  const reportPath = cleanup.adopt(await Deno.makeTempFile({ prefix: "rootball-report-" }), Deno.remove);
  const args = ["test", "-A", "--no-check", `--junit-path=${reportPath}`, file, ...flags];
  const { success, output } = await runDeno(args, context);
  const tally = tallyOf(await Deno.readTextFile(reportPath));
  if (success || tally.failed > 0) return { ...tally, output };
  return { ...tally, failed: 1, output: `${output}\n${relative(".", file)} failed outside any test\n` };
}
