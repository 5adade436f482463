// What a save sends, and what it is about.
import type { Delta } from "../changes/delta.ts";
import type { StoredAggregate } from "../rows/stored_rows.ts";
import type { Command } from "./writer.ts";

/** One aggregate of a save. */
export interface Change {
  /** What was stored, unless the aggregate is new. */
  readonly before: StoredAggregate | undefined;
  readonly delta: Delta;
}

/** The batch of a save. */
export interface Batch {
  readonly changes: readonly Change[];
  readonly commands: readonly Command[];
  /** Whether its writes give back their rows. */
  readonly returning: boolean;
}
