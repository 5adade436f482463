/** A scenario is a shape and the steps to take with it. Each step makes some edits, and saves them in some way. */

import * as fc from "fast-check";
import type { TestDatabase } from "../../support/databases.ts";
import { satisfyConstraints } from "./constraints.ts";
import { Dice } from "./dice.ts";
import { applyEdit, type Edit, EDITS } from "./edits.ts";
import { Maker } from "./maker.ts";
import { type Feature, shapes } from "./random_shapes.ts";
import { type Setup, Trial, type Way } from "./trial.ts";
import type { Value } from "./values.ts";

interface Step {
  readonly first: "nothing" | "start over" | "blank defaults";
  readonly way: Way;
  readonly edits: readonly { readonly edit: Edit; readonly seed: number }[];
}

export interface Scenario extends Setup {
  readonly seed: number;
  readonly steps: readonly Step[];
}

export interface Tally {
  /** The edits that found something to edit, and were saved. Changes that satisfy the constraints do not count. */
  edits: number;
  saves: number;
  /** The saves that were refused because elements could not be told apart. */
  refusals: number;
  shapes: number;
}

export function scenarios(features: readonly Feature[]): fc.Arbitrary<Scenario> {
  const seed = fc.noShrink(fc.nat());
  const edit = fc.record({ edit: fc.constantFrom(...EDITS), seed });
  const step = fc.record({
    first: fc.oneof(
      { weight: 6, arbitrary: fc.constant("nothing") },
      { weight: 1, arbitrary: fc.constantFrom("start over", "blank defaults") },
    ),
    way: fc.constantFrom("save", "saveAll", "saveAll", "saveAll", "copy", "baseline", "upsert", "modify"),
    // Few edits leave most rows with a promise to check, and many make writes that depend on each other.
    edits: fc.oneof(fc.array(edit, { maxLength: 10, size: "max" }), fc.array(edit, { maxLength: 40, size: "max" })),
  });
  return fc.noBias(fc.record({
    shape: shapes(features),
    seed,
    triggers: fc.boolean(),
    strategy: fc.constantFrom("diff", "diff", "diff", "reinsert"),
    steps: fc.array(step, { maxLength: 40, size: "max" }),
  }));
}

async function takeSteps(trial: Trial, scenario: Scenario, tally: Tally): Promise<void> {
  const dice = new Dice();
  const maker = new Maker(dice, trial.layout);

  async function save(way: Way, drafts: Value[], edits: number): Promise<void> {
    for (const draft of drafts) satisfyConstraints(dice, trial.layout, draft);
    const isSaved = await trial.save(way, drafts, dice.oneIn(2) ? "result" : "reload");
    tally[isSaved ? "saves" : "refusals"]++;
    if (isSaved) tally.edits += edits;
  }
  const insert = () => save("insertAll", Array.from({ length: 1 + dice.below(3) }, () => maker.aggregate()), 0);

  dice.seed(scenario.seed);
  await insert();
  for (const { first, way, edits } of scenario.steps) {
    if (first === "blank defaults") await trial.blankDefaults();
    if (first === "start over") {
      await trial.deleteAll();
      await insert();
    }
    let made = 0;
    for (const { edit, seed } of edits) {
      dice.seed(seed);
      const aggregate = dice.pick(trial.current);
      // A child or a unique code can go to another aggregate only if one batch saves both.
      const reach = way === "saveAll" ? trial.current : [aggregate];
      if (applyEdit(maker, edit, aggregate, reach)) made++;
    }
    await save(way, trial.current, made);
  }
}

export async function run(db: TestDatabase, scenario: Scenario, tally: Tally): Promise<void> {
  await using trial = new Trial(db, scenario);
  tally.shapes++;
  try {
    await trial.create();
    await takeSteps(trial, scenario, tally);
  } catch (cause) {
    throw new Error(trial.describe(), { cause });
  }
}
