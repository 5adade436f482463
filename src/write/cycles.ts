// Breaks the cycles among the dependencies of a save, each by one detour.
import { groupBy, itemAt } from "../collections.ts";
import type { Constraints } from "./constraints.ts";
import type { Dependency } from "./dependencies.ts";
import { type Detour, detoursFor, kindOf, reluctanceFor } from "./detours.ts";
import type { Operation } from "./operations.ts";

/** The dependencies that hold writes back for good, because they are in a cycle or lead to one. */
class Stuck {
  readonly #waiting: Map<Operation, Set<Dependency>>;
  readonly #blocking: ReadonlyMap<Operation, readonly Dependency[]>;

  constructor(writes: readonly Operation[], all: readonly Dependency[]) {
    this.#waiting = new Map(Array.from(groupBy(all, ({ then }) => then), ([write, list]) => [write, new Set(list)]));
    this.#blocking = groupBy(all, ({ first }) => first);
    const free = writes.filter((write) => !this.#waiting.has(write));
    this.release(free.flatMap((write) => this.#blocking.get(write) ?? []));
  }

  waitsOf(write: Operation): Iterable<Dependency> {
    return this.#waiting.get(write) ?? [];
  }

  /** Removes dependencies, and then those on each write that no longer waits for anything. */
  release(dependencies: readonly Dependency[]): void {
    const queue = [...dependencies];
    for (const dependency of queue) {
      const left = this.#waiting.get(dependency.then);
      if (!left?.delete(dependency) || left.size) continue;
      this.#waiting.delete(dependency.then);
      for (const next of this.#blocking.get(dependency.then) ?? []) queue.push(next);
    }
  }

  /** Follows what a write waits for, until that leads back to one that was passed. It is empty if the write is free. */
  cycleFrom(start: Operation): Dependency[] {
    const path: Dependency[] = [];
    const visited = new Map<Operation, number>();
    let write = start;
    while (!visited.has(write)) {
      const [dependency] = this.waitsOf(write);
      if (!dependency) return [];
      visited.set(write, path.length);
      path.push(dependency);
      write = dependency.first;
    }
    return path.slice(visited.get(write));
  }
}

/** Where a cycle is broken, and how. */
interface Cut {
  readonly cycle: readonly Dependency[];
  readonly dependency: Dependency;
  readonly detour?: Detour;
  readonly hasAlternatives: boolean;
}

/** A cycle without a detour is cut all the same: the database may check its constraint later, or else will say so. */
function cutOf(cycle: readonly Dependency[], constraints: Constraints, attempt: number): Cut {
  const options = cycle.flatMap((dependency) =>
    detoursFor(dependency, constraints).map((detour) => ({ dependency, detour }))
  );
  const oneOfEachKind = Array.from(groupBy(options, ({ detour }) => kindOf(detour)).values(), ([first]) => first);
  const choices = oneOfEachKind.sort((a, b) => reluctanceFor(a.detour) - reluctanceFor(b.detour));
  const chosen = choices[attempt] ?? choices.at(-1);
  if (chosen) return { ...chosen, cycle, hasAlternatives: attempt + 1 < choices.length };
  const weakest = cycle.find(({ reason }) => reason === "numbers") ??
    cycle.find(({ first, then }) => first.rank >= then.rank);
  return { cycle, dependency: weakest ?? itemAt(cycle, 0), hasAlternatives: false };
}

export interface Untangled {
  /** The dependencies that are left, which have no cycle. */
  readonly dependencies: readonly Dependency[];
  readonly detours: readonly Detour[];
  /** Whether a higher `attempt` would take other detours. */
  readonly hasAlternatives: boolean;
  /** Whether some cycle has no detour. */
  readonly hasUnbrokenCycle: boolean;
  /** The names of the constraints in cycles. */
  readonly tangled: readonly string[];
}

/** Takes one dependency out of each cycle. `attempt` counts from 0, and chooses among the detours. */
export function untangle(
  writes: readonly Operation[],
  all: readonly Dependency[],
  constraints: Constraints,
  attempt: number,
): Untangled {
  const stuck = new Stuck(writes, all);
  const cuts: Cut[] = [];
  const dropped = new Set<Dependency>();
  for (const write of writes) {
    for (let cycle = stuck.cycleFrom(write); cycle.length; cycle = stuck.cycleFrom(write)) {
      const cut = cutOf(cycle, constraints, attempt);
      const { first, then, constraint } = cut.dependency;
      // The same wait may have been found twice.
      const same = [...stuck.waitsOf(then)].filter((each) => each.first === first && each.constraint === constraint);
      for (const each of same) dropped.add(each);
      stuck.release(same);
      cuts.push(cut);
    }
  }
  return {
    dependencies: all.filter((dependency) => !dropped.has(dependency)),
    detours: cuts.flatMap(({ detour }) => detour ?? []),
    hasAlternatives: cuts.some(({ hasAlternatives }) => hasAlternatives),
    hasUnbrokenCycle: cuts.some(({ detour }) => !detour),
    tangled: [...new Set(cuts.flatMap(({ cycle }) => cycle.map(({ constraint }) => constraint.name)))],
  };
}
