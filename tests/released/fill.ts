/** Writes a format's samples. The generator runs this with a release's code, and the tests with today's. */

import { isDeepStrictEqual } from "node:util";
import { createStore, type Definition, type Driver } from "@rootball/core";
import { outbox } from "@rootball/core/outbox";
import { createSchema } from "@rootball/core/schema";
import { type Format, type Sample, type Trail, trailName, type Trails } from "./format.ts";

/** Every definition that has tables in a format. */
export function definitionsOf(format: Format): Definition[] {
  const samples = Object.values(format.samples).map(({ definition }) => definition);
  return [...samples, ...format.outbox.definitions, outbox().definition];
}

/** Makes the format's tables in an empty database, and fills them. */
export async function fill(driver: Driver, format: Format): Promise<void> {
  const store = createStore(driver, { outbox: outbox(), onError() {} });
  await createSchema(store, definitionsOf(format));
  for (const { definition, stored } of Object.values(format.samples)) {
    await store.repository(definition).insertAll(stored);
  }
  await format.outbox.write(store);
}

async function trailOf(driver: Driver, { definition, stored }: Sample, orderBy: object): Promise<Trail> {
  const repository = createStore(driver).repository(definition);
  const order: number[] = [];
  const cursors: string[] = [];
  while (true) {
    const after = cursors.at(-1);
    const { items, next } = await repository.scroll({ orderBy: orderBy as never, size: 1, ...after && { after } });
    order.push(stored.findIndex((value) => isDeepStrictEqual(value, items[0])));
    if (!next) return { order, cursors };
    cursors.push(next);
  }
}

/** Scrolls through the filled tables by each sort. */
export async function trailsOf(driver: Driver, format: Format): Promise<Trails> {
  const trails: Trails = {};
  for (const [name, sample] of Object.entries(format.samples)) {
    for (const orderBy of sample.sorts) trails[trailName(name, orderBy)] = await trailOf(driver, sample, orderBy);
  }
  return trails;
}
