/** Draws the headline results on PostgreSQL. The chart has its own background, so it suits light and dark pages. */

import { figure, whole } from "./format.ts";
import { median, ratio } from "./measure.ts";
import type { PeerResult } from "./peers.ts";
import { type Edit, SIZES, type StrategyResult } from "./strategies.ts";
import { fastest, type Results, TASK_TITLES } from "./targets.ts";

const WIDTH = 900, HEIGHT = 480;
const INK = "#1f2328", MUTED = "#59636e", GRID = "#d8dee4", OWN = "#1a7f37", OTHER = "#8c959f";

const LINES: [Edit, title: string, colour: string][] = [
  ["one-edit", "One edit", OWN],
  ["append", "Append", "#0969da"],
  ["tenth", "10% edited", "#8250df"],
  ["remove-first", "Remove first", "#9a6700"],
  ["all", "All edited", "#cf222e"],
];

const BARS = [
  ["Rootball", "Rootball"],
  ["SQL", "Hand-written SQL"],
  ["Drizzle", "Best Drizzle"],
  ["Kysely", "Kysely"],
  ["N+1", "N+1"],
  ["Reinsert", "Reinserting"],
  ["MikroORM", "Best MikroORM"],
] as const;

function element(name: string, attributes: Record<string, string | number>, content?: string): string {
  const list = Object.entries(attributes)
    .map(([key, value]) => `${key}="${typeof value === "number" ? +value.toFixed(1) : value}"`).join(" ");
  return content === undefined ? `<${name} ${list} />` : `<${name} ${list}>${content}</${name}>`;
}

function text(x: number, y: number, content: string, attributes: Record<string, string | number> = {}): string {
  return element("text", { x, y, fill: INK, ...attributes }, content);
}

function heading(x: number, title: string, subtitle: string): string[] {
  return [text(x, 32, title, { "font-size": 15, "font-weight": "bold" }), text(x, 51, subtitle, { fill: MUTED })];
}

function strategiesPanel(results: readonly StrategyResult[]): string[] {
  const left = 62, right = 340, top = 78, bottom = 420;
  const series = LINES.map(([edit, title, colour]) => {
    const gains = results
      .filter((r) => r.kind === "postgres" && r.shape === "flat ids" && r.baseline === "known" && r.edit === edit)
      .map(({ diff, reinsert }) => ratio(reinsert.times, diff.times).median);
    return { title, colour, gains };
  }).sort((a, b) => b.gains.at(-1)! - a.gains.at(-1)!);
  const all = series.flatMap(({ gains }) => gains.map(Math.log2));
  const low = Math.floor(Math.min(-1, ...all)), high = Math.ceil(Math.max(1, ...all));
  const x = (nth: number) => left + nth * (right - left) / (SIZES.length - 1);
  const y = (gain: number) => bottom - (Math.log2(gain) - low) / (high - low) * (bottom - top);

  const parts = heading(
    24,
    "Diffing against reinserting",
    "Times faster on PostgreSQL; flat list with ids, known baseline",
  );
  for (let gain = 2 ** low; gain <= 2 ** high; gain *= 2) {
    parts.push(
      element("line", { x1: left, x2: right, y1: y(gain), y2: y(gain), stroke: gain === 1 ? INK : GRID }),
      text(left - 8, y(gain) + 4, `${gain}×`, { fill: MUTED, "text-anchor": "end" }),
    );
  }
  parts.push(
    text(left + 4, y(1) + 14, "Below 1×, reinserting wins", { fill: MUTED }),
    ...SIZES.map((size, nth) => text(x(nth), bottom + 20, whole(size), { fill: MUTED, "text-anchor": "middle" })),
    text((left + right) / 2, bottom + 40, "Children", { fill: MUTED, "text-anchor": "middle" }),
  );
  let labelAt = 0;
  for (const { title, colour, gains } of series) {
    const points = gains.map((gain, nth) => `${x(nth).toFixed(1)},${y(gain).toFixed(1)}`).join(" ");
    labelAt = Math.max(labelAt + 15, y(gains.at(-1)!) + 4);
    parts.push(
      element("polyline", { points, fill: "none", stroke: colour, "stroke-width": 2 }),
      ...gains.map((gain, nth) => element("circle", { cx: x(nth), cy: y(gain), r: 3, fill: colour })),
      text(right + 10, labelAt, title, { fill: colour }),
    );
  }
  return parts;
}

function peersPanel(results: readonly PeerResult[]): string[] {
  const start = 470, left = 595, length = 220;
  const parts = heading(start, "Against the peers", "Milliseconds on PostgreSQL, lower is better; orders of 61 rows");
  let y = 60;
  for (const result of results.filter((r) => r.kind === "postgres" && r.setting === "direct" && r.task !== "insert")) {
    const bars = BARS.flatMap(([family, title]) => {
      const times = fastest(result, family);
      return times ? [{ title, time: median(times), own: family === "Rootball" }] : [];
    }).sort((a, b) => a.time - b.time);
    parts.push(text(start, y += 26, TASK_TITLES[result.task], { "font-weight": "bold" }));
    for (const { title, time, own } of bars) {
      const width = length * time / bars.at(-1)!.time, style = own ? { fill: OWN, "font-weight": "bold" } : {};
      y += 19.5;
      parts.push(
        text(left - 8, y, title, { ...style, "text-anchor": "end" }),
        element("rect", { x: left, y: y - 11, width, height: 13, fill: own ? OWN : OTHER }),
        text(left + width + 6, y, figure(time), style),
      );
    }
  }
  return parts;
}

export function drawChart({ strategies, peers }: Results): string {
  const parts = [
    "<title>Rootball on PostgreSQL: diffing against reinserting, and against the peers</title>",
    element("rect", { x: 0.5, y: 0.5, width: WIDTH - 1, height: HEIGHT - 1, rx: 8, fill: "#ffffff", stroke: GRID }),
    ...strategiesPanel(strategies),
    ...peersPanel(peers),
  ];
  const root = {
    xmlns: "http://www.w3.org/2000/svg",
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    width: WIDTH,
    "font-family": "Helvetica, Arial, sans-serif",
    "font-size": 12,
  };
  return `${element("svg", root, `\n${parts.join("\n")}\n`)}\n`;
}
