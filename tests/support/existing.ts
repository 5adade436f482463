// Aggregates on tables that a test makes by hand.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import type { TestDatabase } from "./databases.ts";

export const VERSIONED = { id: z.int(), version: z.int() };

interface Editable<T> {
  getById(id: number): Promise<unknown>;
  save(value: never, options?: { strategy?: "reinsert" }): Promise<T>;
}

/** Edits the aggregate with the id 1, and checks that the save's result and a reload are what the edit made. */
export async function edit<T extends { version: number }>(
  repository: Editable<T>,
  change: (value: T) => unknown,
  options?: { strategy?: "reinsert" },
): Promise<void> {
  const value = await repository.getById(1) as T;
  change(value);
  const expected = { ...structuredClone(value), version: value.version + 1 };
  assert.deepEqual(await repository.save(value as never, options), expected);
  assert.deepEqual(await repository.getById(1), expected);
}

/** Rack 1 with a set of bins that have ids. `rows` are the values of `id` and the `columns`, and rack 2 is empty. */
export async function racksOf<Fields extends z.ZodRawShape>(
  db: TestDatabase,
  fields: Fields,
  columns: string,
  rows: string[],
) {
  const names = Object.keys(fields).join();
  await db.exec(`
    create table racks (id int primary key, version int);
    create table racks_bins (racks_id int not null references racks, id int primary key, ${columns});
    insert into racks values (1, 1), (2, 1);
    insert into racks_bins (racks_id, id, ${names}) values ${rows.map((row) => `(1, ${row})`).join()}`);
  const Rack = z.object({ ...VERSIONED, bins: z.array(z.object({ id: z.int(), ...fields })) });
  const options = { version: "version", fields: { bins: { as: "set" } } };
  const racks = db.store.repository(aggregate("racks", Rack, options as Record<never, never>));
  type Value = { id: number; version: number; bins: ({ id: number } & z.infer<z.ZodObject<Fields>>)[] };
  return racks as unknown as Editable<Value> & { saveAll(values: Value[]): Promise<Value[]>; find(): Promise<Value[]> };
}
