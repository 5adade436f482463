/** The command line. */

import type { Pace } from "./measure.ts";

export const USAGE = `deno task bench [words] [--only=names] [--time=factor] [--write]

A case runs if it has every word; a,b stands for either. The words:
  postgres libsql targets
  part1   10 100 1000 10000  flat nested  ids no-ids  unchanged one-edit append remove-first tenth all
  part2   load load-1 load-100
  part3   edit insert
  part4   latency cold, and the words of parts 2 and 3
  trips memory

--only   In parts 2 to 4, runs beside Rootball only those whose names have one of these: --only=sql,drizzle
--time   Multiplies the length of each race: --time=0.3
--write  After a whole run, rewrites the figures of docs/benchmarks.md and draws docs/benchmarks.svg`;

export interface Options {
  write: boolean;
  /** Whether the case with these words is to run. */
  wants(...words: (string | number | false)[]): boolean;
  admits(contender: string): boolean;
  scale(pace: Pace): Pace;
}

/** Gives a complaint instead if the arguments make no sense. */
export function parseOptions(args: readonly string[]): Options | string {
  const choices: string[][] = [];
  let only = [""], time = 1, write = false;
  for (const arg of args) {
    const [name, value = ""] = arg.split("=");
    if (arg === "--write") write = true;
    else if (name === "--only" && value) only = ["rootball", ...value.toLowerCase().split(",")];
    else if (name === "--time" && Number(value) > 0) time = Number(value);
    else if (arg.startsWith("-")) return `Cannot understand ${arg}`;
    else choices.push(arg.split(","));
  }
  if (write && (choices.length || only[0])) return "Cannot write the page from part of a run";
  return {
    write,
    wants: (...words) => choices.every((choice) => words.some((word) => choice.includes(String(word)))),
    admits: (contender) => only.some((part) => contender.toLowerCase().includes(part)),
    scale: (pace) => ({ ...pace, rounds: Math.max(2, Math.round(pace.rounds * time)), duration: pace.duration * time }),
  };
}
