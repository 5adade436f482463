/** The results as text, for the terminal and for docs/benchmarks.md. */

import { cpus, totalmem } from "node:os";
import { drawChart } from "./chart.ts";
import { type Kind, KINDS, TITLES } from "./databases.ts";
import { figure, table, whole, withSpread } from "./format.ts";
import { median, ratio } from "./measure.ts";
import { CONTENDERS, type PeerResult, type Setting } from "./peers.ts";
import { type Cost, EDITS, SHAPES, SIZES, type StrategyResult } from "./strategies.ts";
import { type Results, targetsTable, TASK_TITLES } from "./targets.ts";

const COST_HEAD = ["reinsert ÷ diff", "ms", "Statements", "Round trips", "Rows written", "WAL bytes"];
const WIDTHS = [39, 20, 13, 10, 11, 15, 21];

function costCells({ diff, reinsert }: StrategyResult): string[] {
  const both = (show: (cost: Cost) => string) => `${show(diff)} / ${show(reinsert)}`;
  return [
    withSpread(ratio(reinsert.times, diff.times)),
    both(({ times }) => figure(median(times))),
    ...(["statements", "trips", "rows", "wal"] as const).map((key) => both((cost) => whole(cost[key]))),
  ];
}

/** Whether reinserting was faster in three rounds of four. An unchanged save is the same under both strategies. */
function reinsertWins({ diff, reinsert, edit }: StrategyResult): boolean {
  return edit !== "unchanged" && ratio(reinsert.times, diff.times).high < 1;
}

const aligned = (cells: string[]) => cells.map((cell, at) => cell.padEnd(WIDTHS[at] ?? 0)).join("  ").trimEnd();

export function strategyHead(kind: Kind): string {
  return `\n${aligned([`${TITLES[kind]}: diff / reinsert`, ...COST_HEAD])}`;
}

export function strategyLine(result: StrategyResult): string {
  const { shape, size, edit, baseline } = result;
  return aligned([
    `${shape} ${size} ${edit} ${baseline}`,
    ...costCells(result),
    reinsertWins(result) ? "reinsert wins" : "",
  ]);
}

function peerCell({ samples, trips }: PeerResult, name: string): string {
  const times = samples[name];
  if (!times) return "";
  const time = name === "Rootball" ? `**${figure(median(times))} ms**` : withSpread(ratio(times, samples.Rootball!));
  return name in trips ? `${time} [${trips[name]}]` : time;
}

/** Rootball's time, and each other's as a multiple of it. Round trips are in square brackets. */
export function peersTable(results: readonly PeerResult[]): string {
  const { kind, setting } = results[0]!;
  const names = CONTENDERS.map(({ name }) => name).filter((name) => results.some(({ samples }) => name in samples));
  return table([
    [TITLES[kind] + (setting === "direct" ? "" : `, ${setting}`), ...results.map(({ task }) => TASK_TITLES[task])],
    ...names.map((name) => [name, ...results.map((result) => peerCell(result, name))]),
  ]);
}

function gainsTable(results: readonly StrategyResult[], kind: Kind): string {
  const cell = (result: StrategyResult) => {
    const gain = ratio(result.reinsert.times, result.diff.times).median, text = gain.toFixed(gain < 1 ? 2 : 1);
    return reinsertWins(result) ? `**${text}**` : text;
  };
  return table([
    [TITLES[kind], "Children", ...EDITS],
    ...SHAPES.flatMap((shape) =>
      SIZES.map((size, nth) => {
        const row = results.filter((result) => result.kind === kind && result.shape === shape && result.size === size);
        const cells = EDITS.map((edit) => row.filter((result) => result.edit === edit).map(cell).join(" / "));
        return [nth ? "" : shape, whole(size), ...cells];
      })
    ),
  ]);
}

function costsTable(results: readonly StrategyResult[]): string {
  const shown = results.filter(({ kind, size, baseline, edit }) =>
    kind === "postgres" && size === 1000 && baseline === "known" && edit !== "unchanged"
  );
  return table([
    ["Shape", "Edit", ...COST_HEAD],
    ...shown.map((
      result,
      nth,
    ) => [result.shape === shown[nth - 1]?.shape ? "" : result.shape, result.edit, ...costCells(result)]),
  ]);
}

async function machine(databases: readonly string[]): Promise<string> {
  const lock = JSON.parse(await Deno.readTextFile(new URL("deno.lock", import.meta.url)));
  const packages = Object.entries<string>(lock.specifiers)
    .map(([specifier, version]) =>
      `${specifier.slice("npm:".length, specifier.lastIndexOf("@"))} ${version.split("_")[0]}`
    )
    .filter((text) => !/^(@types|fast-check|postgres 3)/.test(text));
  return [
    `- Hardware: ${cpus()[0]?.model}, ${navigator.hardwareConcurrency} cores, ${
      Math.round(totalmem() / 2 ** 30)
    } GiB, ` +
    `${Deno.build.os} ${Deno.build.arch}.`,
    `- Software: Deno ${Deno.version.deno}, ${databases.join(", ")}.`,
    `- Packages: ${packages.join(", ")}.`,
  ].join("\n");
}

/** Replaces what stands between each `<!-- name -->` and `<!-- /name -->` of the page, and draws the chart. */
export async function writePage(results: Results, databases: readonly string[]): Promise<void> {
  const peers = (kind: Kind, setting: Setting) =>
    peersTable(results.peers.filter((result) => result.kind === kind && result.setting === setting));
  const sections = {
    machine: await machine(databases),
    targets: targetsTable(results)!,
    gains: KINDS.map((kind) => gainsTable(results.strategies, kind)).join("\n\n"),
    costs: costsTable(results.strategies),
    direct: KINDS.map((kind) => peers(kind, "direct")).join("\n\n"),
    remote: `${peers("postgres", "latency")}\n\n${peers("postgres", "cold")}`,
  };
  const docs = new URL("../docs/", import.meta.url), page = new URL("benchmarks.md", docs);
  let text = await Deno.readTextFile(page);
  for (const [name, section] of Object.entries(sections)) {
    const markers = new RegExp(`<!-- ${name} -->.*<!-- /${name} -->`, "s");
    if (!markers.test(text)) throw new Error(`Cannot write docs/benchmarks.md: it lacks the markers of "${name}"`);
    text = text.replace(markers, () => `<!-- ${name} -->\n\n${section}\n\n<!-- /${name} -->`);
  }
  await Deno.writeTextFile(page, text);
  await Deno.writeTextFile(new URL("benchmarks.svg", docs), drawChart(results));
  await new Deno.Command(Deno.execPath(), { args: ["fmt", "benchmarks.md", "benchmarks.svg"], cwd: docs }).output();
}
