/** Times contenders in interleaved rounds, and compares them round by round. */

import { setImmediate } from "node:timers/promises";

/** One contender's work. It wraps the part to be timed in `timed`, once. */
export type Attempt = (timed: <T>(work: () => Promise<T>) => Promise<T>) => Promise<unknown>;

/** Milliseconds per operation in each round, by contender. */
export type Samples = Record<string, number[]>;

/** How long a race lasts. */
export interface Pace {
  /** Milliseconds of untimed work for each contender beforehand. */
  warmUp: number;
  /** Milliseconds that a contender's turn lasts at least, so that it pays for most of its own garbage. */
  turn: number;
  /** The least number of rounds. */
  rounds: number;
  /** Milliseconds for which further rounds are started. */
  duration: number;
}

/** A median between its quartiles. */
export interface Spread {
  median: number;
  low: number;
  high: number;
}

async function takeTurn(attempt: Attempt, length: number): Promise<number> {
  // A local libSQL client never waits, and its finished statements are freed only when the event loop turns.
  await setImmediate();
  const end = performance.now() + length;
  let total = 0, count = 0;
  do {
    await attempt(async (work) => {
      const start = performance.now(), value = await work();
      total += performance.now() - start;
      count++;
      return value;
    });
  } while (performance.now() < end);
  return total / count;
}

/** Gives every contender one turn a round, in a new random order, so that drift and noise fall on all alike. */
export async function race(attempts: Record<string, Attempt>, pace: Pace): Promise<Samples> {
  const names = Object.keys(attempts), samples: Samples = Object.fromEntries(names.map((name) => [name, []]));
  if (pace.warmUp) { for (const name of names) await takeTurn(attempts[name]!, pace.warmUp); }
  const end = performance.now() + pace.duration;
  for (let round = 0; round < pace.rounds || performance.now() < end; round++) {
    for (const waiting = [...names]; waiting.length;) {
      const name = waiting.splice(Math.floor(Math.random() * waiting.length), 1)[0]!;
      samples[name]!.push(await takeTurn(attempts[name]!, pace.turn));
    }
  }
  return samples;
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const quantile = (share: number) => {
    const at = share * (sorted.length - 1), below = sorted[Math.floor(at)]!;
    return below + (sorted[Math.ceil(at)]! - below) * (at % 1);
  };
  return { median: quantile(0.5), low: quantile(0.25), high: quantile(0.75) };
}

export function median(values: readonly number[]): number {
  return spreadOf(values).median;
}

/** How many times as long `a` took as `b` did in the same round. */
export function ratio(a: readonly number[], b: readonly number[]): Spread {
  return spreadOf(a.map((time, round) => time / b[round]!));
}
