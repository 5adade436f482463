/** Holds the results against the targets. A target whose cases were not run is left out. */

import { KINDS, TITLES } from "./databases.ts";
import { figure, table, whole, withSpread } from "./format.ts";
import { median, ratio, type Spread } from "./measure.ts";
import { LOADS, type MemoryResult } from "./memory.ts";
import type { Contender } from "./orders.ts";
import { CONTENDERS, type PeerResult, type Task } from "./peers.ts";
import type { StrategyResult } from "./strategies.ts";
import type { TripsResult } from "./trips.ts";

export interface Results {
  strategies: StrategyResult[];
  peers: PeerResult[];
  trips: TripsResult[];
  memory?: MemoryResult;
}

export const TASK_TITLES: Record<Task, string> = {
  "load-1": "Load 1",
  "load-100": "Load 100",
  edit: "Load, edit, save",
  insert: "Insert 1,000",
};

/** The times of a family's fastest contender. */
export function fastest({ samples }: PeerResult, family: Contender["family"]): number[] | undefined {
  return CONTENDERS.filter((contender) => contender.family === family).flatMap(({ name }) =>
    samples[name] ? [samples[name]] : []
  )
    .sort((a, b) => median(a) - median(b))[0];
}

type Bound = [sign: "≤" | "≥" | ">" | "=", limit: number];

function holds(value: number, [sign, limit]: Bound): boolean {
  return { "≤": value <= limit, "≥": value >= limit, ">": value > limit, "=": value === limit }[sign];
}

export function targetsTable({ strategies, peers, trips, memory }: Results): string | undefined {
  const rows: string[][] = [];
  function add(subject: string, measure: string, bound: Bound, value: number | Spread, note = ""): void {
    const plain = typeof value === "number", met = holds(plain ? value : value.median, bound);
    const shown = plain ? (Number.isInteger(value) ? whole : figure)(value) : withSpread(value);
    rows.push([subject, measure, bound.join(" "), shown + note, met ? "met" : "**missed**"]);
  }

  for (const result of peers.filter(({ setting, task }) => setting === "direct" && task !== "insert")) {
    const subject = `${TASK_TITLES[result.task]}, ${TITLES[result.kind]}`, edits = result.task === "edit";
    const own = fastest(result, "Rootball")!, sql = fastest(result, "SQL");
    const slower = (family: Contender["family"], title: string, bound: Bound) => {
      const times = fastest(result, family);
      if (times) add(subject, `${title} ÷ Rootball`, bound, ratio(times, own));
    };
    if (sql) add(subject, "Rootball ÷ hand-written", ["≤", edits ? 1.25 : 1], ratio(own, sql));
    slower("Drizzle", "best Drizzle", [">", 1]);
    slower("MikroORM", "best MikroORM", ["≥", edits ? 5 : 6]);
    if (result.kind === "postgres") slower("Reinsert", "reinsert", ["≥", 3]);
  }
  for (const { kind, edit, insert } of trips) {
    const title = kind === "postgres" ? TITLES[kind] : "libSQL HTTP";
    add(`${TASK_TITLES.edit}, ${title}`, "round trips", ["≤", 2], edit);
    add(`Insert three levels, ${title}`, "round trips, database-made ids", ["=", 1], insert);
  }

  const single = strategies.filter(({ kind, size, edit, baseline }) =>
    kind === "postgres" && size === 1000 && edit === "one-edit" && baseline === "known"
  );
  if (single.length) {
    const subject = "One edit in 1,000, PostgreSQL";
    const [worst] = single.map(({ diff, reinsert, shape }) => ({ shape, gain: ratio(reinsert.times, diff.times) }))
      .sort((a, b) => a.gain.median - b.gain.median);
    const wal = Math.min(...single.map(({ diff, reinsert }) => reinsert.wal! / diff.wal!));
    add(subject, "reinsert ÷ diff, worst shape", ["≥", 10], worst!.gain, `, ${worst!.shape}`);
    add(subject, "the same for WAL bytes", ["≥", 100], wal);
    add(subject, "rows written", ["=", 2], Math.max(...single.map(({ diff }) => diff.rows)));
  }
  for (const kind of KINDS) {
    const [worst] = strategies.filter((result) => result.kind === kind && result.edit === "all")
      .map((result) => ({ ...result, loss: ratio(result.diff.times, result.reinsert.times) }))
      .sort((a, b) => b.loss.median - a.loss.median);
    if (!worst) continue;
    const note = `, ${whole(worst.size)} ${worst.shape}, ${worst.baseline}`;
    add(`All edited, ${TITLES[kind]}`, "diff ÷ reinsert, worst case", ["≤", 1.3], worst.loss, note);
  }

  if (memory) {
    for (const state of ["loaded", "saved"] as const) {
      const { aggregate, baseline, left } = memory[state], subject = `Memory, a ${state} order`;
      add(subject, "baseline ÷ aggregate", ["≤", 1], baseline / aggregate, `, of ${whole(aggregate)} bytes`);
      add(subject, "% left once it is dropped", ["≤", 5], Math.max(0, 100 * left / (aggregate + baseline)));
    }
    add(`Memory, ${whole(LOADS)} loads`, "heap growth, kB", ["≤", 1000], Math.round(memory.growth / 1000));
  }
  return rows.length ? table([["Case", "Measure", "Target", "Measured", "Result"], ...rows]) : undefined;
}
