/** Reads and writes the values of a shape, through their containers and the boxes of their codecs. */

import assert from "node:assert/strict";
import { type Collection, type Entity, type Field, idFields } from "./shapes.ts";

export type Value = Record<string, unknown>;
export type Entry = [key: unknown, item: unknown];

/** The domain side of every codec. */
export interface Box {
  boxed: unknown;
}

export function box({ coded }: Field, value: unknown): unknown {
  return coded ? { boxed: value } : value;
}

export function unbox({ coded, name }: Field, value: unknown): unknown {
  if (!coded || value === null || value === undefined) return value;
  assert.ok("boxed" in Object(value), `${name} is decoded`);
  return (value as Box).boxed;
}

function boxedEntries({ container }: Collection, held: unknown): Entry[] {
  if (container === "one") return held ? [[0, held]] : [];
  if (container === "map") return [...held as Map<number, unknown>];
  if (container === "record") return Object.entries(held as Value);
  return [...held as Iterable<unknown>].map((item, i) => [i, item]);
}

export function entriesOf(owner: Value, field: Collection): Entry[] {
  return boxedEntries(field, owner[field.name]).map(([key, item]) => [key, unbox(field, item)]);
}

/** Makes a field null or takes it away, whichever its schema allows. */
export function clear(owner: Value, { name, absence }: Field): void {
  if (absence === "optional") delete owner[name];
  else owner[name] = null;
}

/** Gives a collection new entries. */
export function hold(owner: Value, field: Collection, given: Entry[]): void {
  const { name, container } = field;
  const entries = given.map(([key, item]): Entry => [key, box(field, item)]);
  const items = entries.map(([, item]) => item);
  if (container === "map") owner[name] = new Map(entries);
  else if (container === "record") owner[name] = Object.fromEntries(entries);
  else if (container === "set") owner[name] = new Set(items);
  else if (container !== "one") owner[name] = items;
  else if (items.length) owner[name] = items[0];
  else clear(owner, field);
}

/** One field of one object in a value. */
export interface Site {
  readonly field: Field;
  readonly owner: Value;
  /** The elements of a collection. */
  readonly items: Value[];
}

/** Each field of each object in a value, parents first. */
export function sitesOf(fields: Field[], owner: Value, sites: Site[] = []): Site[] {
  for (const field of fields) {
    const items = "container" in field ? entriesOf(owner, field).map(([, item]) => item as Value) : [];
    sites.push({ field, owner, items });
    if (field.kind === "embedded" && owner[field.name]) {
      sitesOf(field.fields, unbox(field, owner[field.name]) as Value, sites);
    }
    if (field.kind !== "child") continue;
    for (const item of items) sitesOf(field.entity.fields, item, sites);
  }
  return sites;
}

/** A text that is equal exactly when two scalars are. */
export function spell(value: unknown): string {
  if (value instanceof Date) return `date ${value.getTime()}`;
  if (value === null) return "null";
  return typeof value === "object" ? JSON.stringify(Object.entries(value).sort()) : `${typeof value} ${value}`;
}

export function idOf(root: Entity, value: Value): unknown {
  return root.id === "composite" ? Object.fromEntries(idFields(root).map((name) => [name, value[name]])) : value.id;
}

/** Every entity with an id, by its code. */
function identified(root: Entity, value: Value): Map<unknown, Value> {
  const sites = sitesOf(root.fields, value).filter(({ field }) => field.kind === "child" && field.entity.id !== "none");
  return new Map([value, ...sites.flatMap(({ items }) => items)].map((entity) => [entity.code, entity]));
}

/** Gives a draft the ids that its save made. */
export function adoptIds(root: Entity, draft: Value, saved: Value): void {
  const stored = identified(root, saved);
  for (const [code, entity] of identified(root, draft)) entity.id ??= stored.get(code)?.id;
}
