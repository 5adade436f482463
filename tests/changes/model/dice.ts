/** Random choices that the same seed repeats. */

import { at } from "./shapes.ts";

export class Dice {
  #state = 0;
  #serial = 0;

  seed(seed: number): void {
    this.#state = seed;
  }

  below(limit: number): number {
    this.#state = Math.imul(this.#state, 1664525) + 1013904223 >>> 0;
    const mixed = Math.imul(this.#state ^ this.#state >>> 15, 0x2c1b3c6d) >>> 0;
    return Math.floor(mixed / 2 ** 32 * limit);
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<T>(items: readonly T[]): T {
    return at(items, this.below(items.length));
  }

  /** A positive number that was never given before. */
  serial(): number {
    return ++this.#serial;
  }
}
