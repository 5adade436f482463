/** Some aggregates of one shape in a database, whose every save and delete is checked. */

import assert from "node:assert/strict";
import { inspect } from "node:util";
import { createStore, ValidationError } from "@rootball/core";
import type { TestDatabase } from "../../support/databases.ts";
import { definitionOf } from "./definitions.ts";
import { type Element, elementOf, subtree } from "./elements.ts";
import { checkSave, type Marks } from "./expectations.ts";
import { mayBeAmbiguous, type Origins } from "./promises.ts";
import { checkDefaultsStored, checkNoOrphans, checkSameRows, checkWrites } from "./row_checks.ts";
import { at, type Layout, type Shape, tablesOf } from "./shapes.ts";
import { type Contents, Tables } from "./tables.ts";
import { adoptIds, idOf, type Value } from "./values.ts";

type Strategy = "diff" | "reinsert";
export type Way = "insertAll" | "saveAll" | "save" | "copy" | "baseline" | "upsert" | "modify";

export interface Setup {
  readonly shape: Shape;
  /** With triggers a save reads the aggregate back, and without them it relies on RETURNING. */
  readonly triggers: boolean;
  /** The strategy that is given the drafts. The other is given the results, in tables of its own. */
  readonly strategy: Strategy;
}

/** A repository of a shape that is known only at run time. */
interface Loose
  extends
    Record<"save" | "update" | "upsert", (draft: Value, options: object) => Promise<Value>>,
    Record<"saveAll" | "insertAll" | "updateAll", (drafts: Value[], options: object) => Promise<Value[]>> {
  modify(id: unknown, change: () => Value): Promise<Value>;
  findAllById(ids: unknown[]): Promise<Value[]>;
  deleteAll(aggregates: Value[]): Promise<void>;
  deleteAllById(ids: unknown[]): Promise<number>;
}

/** One strategy, and the tables that it writes to. */
interface Side {
  readonly strategy: Strategy;
  readonly repository: Loose;
  readonly tables: Tables;
}

/**
 * Whether both strategies must give the same result. They need not where that depends on the row that a child
 * continues, and reinserting is refused for most such shapes.
 */
function suitsBothStrategies([, ...children]: Layout): boolean {
  return children.every(({ field, entity, scalars }) =>
    field?.write === "always" && !entity.audited &&
    [...scalars.values()].every((scalar) => scalar.write === "always" && scalar.default !== "database")
  );
}

async function saveBy(way: Way, { repository, strategy }: Side, drafts: Value[], ids: unknown[]): Promise<Value[]> {
  const options = { strategy };
  if (way === "saveAll" || way === "insertAll") return await repository[way](drafts, options);
  const saved: Value[] = [];
  for (const [i, draft] of drafts.entries()) {
    if (way === "modify" && strategy === "diff") saved.push(await repository.modify(ids[i], () => draft));
    else if (way === "upsert") saved.push(await repository.upsert(draft, options));
    else if (way === "baseline") saved.push(await repository.update({ ...draft }, { ...options, baseline: draft }));
    else saved.push(await repository.save(way === "copy" ? structuredClone(draft) : draft, options));
  }
  return saved;
}

/** A prepared statement keeps the types of its parameters, so no two trials share a table's name. */
let trials = 0;

export class Trial implements AsyncDisposable {
  readonly layout: Layout;
  /** The aggregates as a save or a load gave them, to be edited in place. */
  current: Value[] = [];

  readonly #sides: Side[];
  readonly #leader: Side;
  readonly #follower: Side | undefined;
  /** The tables that `diff` writes to. Only their rows keep their marks. */
  readonly #marked: Tables;
  readonly #inspector: Loose;
  #time = 0;
  #stored: Element[] = [];
  #origins: Origins = new Map();
  #contents: Contents = { rows: [], written: new Set() };
  #attempt: { call: string; drafts: Value[]; result?: Value[] } = { call: "create", drafts: [] };

  constructor(db: TestDatabase, { shape, triggers, strategy }: Setup) {
    this.layout = tablesOf(shape.root);
    const stem = `s${trials++}`;
    const store = createStore(db.driver, { clock: () => this.#moment.now, actor: () => this.#moment.actor });
    const open = (prefix: string, marked = false) =>
      store.repository(definitionOf(shape, prefix, marked)) as unknown as Loose;
    const sideOf = (strategy: Strategy): Side => {
      const prefix = stem + strategy[0];
      const tables = new Tables(db, shape, this.layout, prefix, triggers && strategy === "diff");
      return { strategy, repository: open(prefix), tables };
    };
    const diff = sideOf("diff");
    this.#sides = suitsBothStrategies(this.layout) ? [diff, sideOf("reinsert")] : [diff];
    this.#leader = this.#sides.find((side) => side.strategy === strategy) ?? diff;
    this.#follower = this.#sides.find((side) => side !== this.#leader);
    this.#marked = diff.tables;
    this.#inspector = open(diff.tables.prefix, true);
  }

  get #moment(): { now: Date; actor: string } {
    return { now: new Date(Date.UTC(2030, 0, 1, 0, this.#time)), actor: `actor ${this.#time}` };
  }

  #idsOf(aggregates: Value[]): unknown[] {
    return aggregates.map((aggregate) => idOf(this.layout[0].entity, aggregate));
  }

  #elementsOf(aggregates: Value[], marked = false): Element[] {
    return aggregates.map((aggregate) => elementOf(this.layout[0], aggregate, marked));
  }

  /** Goes on with these values of what is stored, and notes which row each of their objects stands for. */
  #continueWith(aggregates: Value[], stored: Element[]): void {
    const loaded = this.#elementsOf(aggregates);
    const signatures = (elements: Element[]) => elements.map(({ signature }) => signature);
    assert.deepEqual(signatures(loaded), signatures(stored), "the result is what is stored");
    const rows = stored.flatMap((root) => subtree(root));
    this.#origins = new Map(loaded.flatMap((root) => subtree(root)).map(({ source }, i) => [source, at(rows, i)]));
    this.#stored = stored;
    this.current = aggregates;
  }

  async create(): Promise<void> {
    for (const { tables } of this.#sides) await tables.create();
  }

  async #follow(saved: Value[]): Promise<void> {
    if (!this.#follower) return;
    const { repository, strategy } = this.#follower;
    const method = this.#stored.length ? "updateAll" : "insertAll";
    this.#attempt.call += `, then ${method} of the result by ${strategy}`;
    const results = saved.map((result, i) => ({ ...result, version: this.#stored[i]?.source.version }));
    assert.deepEqual(await repository[method](results, { strategy }), saved);
  }

  async #checkRows(stored: Element[], { idle, edited }: Marks): Promise<void> {
    const contents = await this.#marked.read();
    checkNoOrphans(contents, stored);
    checkDefaultsStored(contents, edited);
    checkWrites(this.layout, this.#contents, contents, idle);
    for (const { tables } of this.#sides.slice(1)) checkSameRows(contents, await tables.read());
    this.#contents = contents;
  }

  /** Gives the result, or nothing if the save was rightly refused because its elements could not be told apart. */
  async #lead(way: Way, drafts: Value[]): Promise<Value[] | undefined> {
    try {
      return await saveBy(way, this.#leader, drafts, this.#idsOf(drafts));
    } catch (error) {
      const isRefusal = error instanceof ValidationError && /could be any of/.test(error.message);
      if (isRefusal && mayBeAmbiguous(this.#stored, this.#elementsOf(drafts))) return undefined;
      throw error;
    }
  }

  /** Goes on with whatever is stored now. */
  async #reload(): Promise<void> {
    const ids = this.#idsOf(this.current);
    const stored = this.#elementsOf(await this.#inspector.findAllById(ids), true);
    this.#contents = await this.#marked.read();
    this.#continueWith(await this.#leader.repository.findAllById(ids), stored);
  }

  /**
   * Saves a draft of each stored aggregate, or new ones if there are none, and goes on with the result or with a reload.
   * Tells whether the save was accepted.
   */
  async save(way: Way, drafts: Value[], next: "result" | "reload"): Promise<boolean> {
    const { repository, strategy } = this.#leader;
    this.#time++;
    this.#attempt = { call: `${way} by ${strategy}`, drafts: structuredClone(drafts) };
    const saved = await this.#lead(way, drafts);
    if (!saved) {
      await this.#reload();
      return false;
    }
    assert.deepEqual(drafts, this.#attempt.drafts, "the arguments are unchanged");
    const ids = this.#idsOf(saved);
    const reloaded = await repository.findAllById(ids);
    assert.deepEqual(reloaded, saved);
    await this.#follow(saved);

    // The marks show what `diff` did, and as the follower it was given every id.
    if (strategy === "reinsert") drafts.forEach((draft, i) => adoptIds(this.layout[0].entity, draft, at(saved, i)));
    this.#attempt.result = await this.#inspector.findAllById(ids);
    const after = this.#elementsOf(this.#attempt.result, true);
    const before = this.#stored;
    const marks = checkSave({
      before,
      drafts: this.#elementsOf(drafts),
      after,
      origins: this.#origins,
      ...this.#moment,
    });
    await this.#checkRows(after, marks);
    this.#continueWith(next === "result" ? saved : reloaded, after);
    return true;
  }

  async deleteAll(): Promise<void> {
    const ids = this.#idsOf(this.current);
    this.#attempt = { call: "delete", drafts: [] };
    await this.#leader.repository.deleteAll(this.current);
    if (this.#follower) assert.equal(await this.#follower.repository.deleteAllById(ids), ids.length);
    await this.#checkRows([], { idle: new Set(), edited: new Set() });
    this.#continueWith([], []);
  }

  /** Puts NULL in place of the stored zod defaults, and loads the aggregates again. */
  async blankDefaults(): Promise<void> {
    this.#attempt = { call: "load with NULL for defaults", drafts: [] };
    for (const { tables } of this.#sides) {
      if (!await tables.blankDefaults()) return;
    }
    this.#contents = await this.#marked.read();
    this.#continueWith(await this.#leader.repository.findAllById(this.#idsOf(this.current)), this.#stored);
  }

  /** The last call, with what it takes to understand its failure. */
  describe(): string {
    const { call, drafts, result } = this.#attempt;
    const show = (value: unknown) => inspect(value, { depth: null, breakLength: 160, compact: 9 });
    return [
      `Call: ${call}${this.#marked.hasTriggers ? ", with triggers" : ""}`,
      `Shape: ${JSON.stringify(this.layout[0].entity)}`,
      this.#marked.ddl.script,
      `Stored: ${show(this.#stored.map(({ source }) => source))}`,
      `Drafts: ${show(drafts)}`,
      `Result: ${show(result)}`,
    ].join("\n");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const { tables } of this.#sides) await tables[Symbol.asyncDispose]();
  }
}
