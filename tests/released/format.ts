/** What the folder of a stored format holds, and how it is read. */

import type { Definition, Store } from "@rootball/core";
import type { FailedMessage, Message } from "@rootball/core/outbox";
import type { RawDatabase } from "../support/clients.ts";

/** An aggregate whose fields the tests do not know. */
export type Value = Readonly<Record<string, unknown>>;

/** One aggregate's definition, with what its tables hold. */
export interface Sample {
  readonly definition: Definition;
  /** The stored aggregates, in the order of their ids. */
  readonly stored: readonly Value[];
  /** The same aggregates after an edit of each, with the version that the save gives. */
  readonly edited: readonly Value[];
  /** Filters, each with the positions in `stored` of what it finds. */
  readonly filters: readonly (readonly [where: object, found: readonly number[]])[];
  /** The sorts whose cursors are stored. */
  readonly sorts: readonly object[];
}

/** The rows of the outbox. */
export interface OutboxSample {
  /** The aggregates whose events they are. */
  readonly definitions: readonly Definition[];
  /** Writes the rows through a store that has an outbox. */
  write(store: Store): Promise<void>;
  /** A time when every back-off and lease among the rows has run out. */
  readonly later: Date;
  /** What a drain delivers then. */
  readonly pending: readonly Message[];
  readonly setAside: readonly FailedMessage[];
  /** What a drain delivers once those that were set aside are retried. */
  readonly retried: readonly Message[];
}

/** The default export of a format's `mod.ts`. */
export interface Format {
  readonly samples: Readonly<Record<string, Sample>>;
  readonly outbox: OutboxSample;
}

/** A scroll in pages of one aggregate: the position in `stored` of each, and the cursor after each but the last. */
export interface Trail {
  readonly order: readonly number[];
  readonly cursors: readonly string[];
}

/** The trails of a format, by the sample's name and the sort. */
export type Trails = Record<string, Trail>;

/** The key of a trail in {@link Trails}. */
export function trailName(sample: string, orderBy: object): string {
  return `${sample} ${JSON.stringify(orderBy).replaceAll('"', "")}`;
}

/** The files of the format of that version, for one kind of database. */
export function filesOf(version: number, kind: RawDatabase["kind"]): { tables: URL; cursors: URL } {
  return {
    tables: new URL(`./format_${version}/${kind}.sql`, import.meta.url),
    cursors: new URL(`./format_${version}/${kind}_cursors.json`, import.meta.url),
  };
}

/** Imports the samples of the format of that version. */
export async function importFormat(version: number): Promise<Format> {
  const module = await import(new URL(`./format_${version}/mod.ts`, import.meta.url).href);
  return module.default;
}
