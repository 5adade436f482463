/** Values of random shapes, the edits that a user might make to them, and what they are equal to. */

import {
  type Collection,
  type Entity,
  type Field,
  hasCode,
  idFields,
  isAnonymous,
  isUnordered,
  localFields,
  ownsIds,
  SCALARS,
  type ScalarType,
} from "./shapes.ts";

export type Value = Record<string, unknown>;
type Entry = [key: unknown, item: unknown];

export const EDITS = [
  "assign",
  "assign",
  "add",
  "add",
  "add",
  "remove",
  "move",
  "move",
  "swap",
  "reverse",
  "rotate",
  "duplicate",
  "replace",
  "recode",
  "renew",
  "refill",
] as const;

export type Edit = typeof EDITS[number];

const KEYS = { record: ["", "a", "A", "1", "10", "9", "a b"], map: [0, 1, -1, 2, 9, 10, 11] };
const LOCAL_IDS = ["", "a", "A", "b", "c", "1", "01"];

function entriesOf({ container }: Collection, held: unknown): Entry[] {
  if (container === "one") return held ? [[0, held]] : [];
  if (container === "map") return [...held as Map<number, unknown>];
  return container === "record" ? Object.entries(held as Value) : [...held as unknown[]].map((item, i) => [i, item]);
}

function hold(owner: Value, { name, container, absence }: Collection, entries: Entry[]): void {
  const items = entries.map(([, item]) => item);
  if (container === "one") owner[name] = items[0] ?? null;
  else if (container === "map") owner[name] = new Map(entries);
  else {owner[name] = container === "record"
      ? Object.fromEntries(entries)
      : container === "set"
      ? new Set(items)
      : items;}
  if (owner[name] === null && absence === "optional") delete owner[name];
}

/** Visits each field of each object in a value, parents first. */
export function walk(fields: Field[], owner: Value, visit: (field: Field, owner: Value, items: Value[]) => void): void {
  for (const field of fields) {
    const held = owner[field.name];
    const items = "container" in field ? entriesOf(field, held).map(([, item]) => item as Value) : [];
    visit(field, owner, items);
    if (field.kind === "embedded" && held) walk(field.fields, held as Value, visit);
    if (field.kind === "child") { for (const item of items) walk(field.entity.fields, item, visit); }
  }
}

/** Every entity with an id, under a name that does not depend on the id. */
export function identified(root: Entity, value: Value): Map<string, Value> {
  const found = new Map([["root", value]]);
  walk(root.fields, value, (field, _, items) => {
    if (field.kind !== "child" || field.entity.id === "none") return;
    for (const item of items) found.set(`${field.name} ${item.code}`, item);
  });
  return found;
}

function spell(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "object" || !value) return `${typeof value} ${value}`;
  return JSON.stringify(Object.entries(value).sort());
}

/** A value in a form that is equal exactly when the aggregates are: only a list has an order. */
export function normal(fields: Field[], value: Value): Value {
  const nested = (name: string) =>
    value[name] && fields.some((field) => field.name === name && field.kind !== "scalar");
  const result: Value = {};
  for (const name of Object.keys(value).sort()) result[name] = nested(name) || spell(value[name]);
  for (const field of fields) {
    const held = value[field.name];
    if (field.kind === "embedded" && held) result[field.name] = normal(field.fields, held as Value);
    if (!("container" in field) || !held) continue;
    const items = entriesOf(field, held).map(([key, item]) => [
      isUnordered(field) ? "" : key,
      field.kind === "child" ? normal(field.entity.fields, item as Value) : spell(item),
    ]);
    const sorted = items.map((item) => [JSON.stringify(item), item] as const).sort(([a], [b]) => a < b ? -1 : +(a > b));
    result[field.name] = [held.constructor.name, field.container === "list" ? items : sorted.map(([, item]) => item)];
  }
  return result;
}

/** Makes and edits values. The same seeds give the same values. */
export class Editor {
  #state = 0;
  #serial = 0;

  seed(seed: number): void {
    this.#state = seed;
  }

  below(limit: number): number {
    this.#state = Math.imul(this.#state, 1664525) + 1013904223 >>> 0;
    return Math.floor((Math.imul(this.#state ^ this.#state >>> 15, 0x2c1b3c6d) >>> 0) / 2 ** 32 * limit);
  }

  #pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)]!;
  }

  #scalar(type: ScalarType): unknown {
    return structuredClone(this.#pick<unknown>(SCALARS[type].values));
  }

  /** Gives an entity a new identity. Given integers are negative, so the database's own never meet them. */
  #identify({ id }: Entity, value: Value): void {
    const n = value.code = ++this.#serial;
    delete value.id;
    if (id === "composite") Object.assign(value, { realm: n % 2, id: `c${n >> 1}` });
    else if (id === "given" || id !== "none" && !this.below(4)) {
      const uuid = `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`;
      value.id =
        { int: -n, sequence: -n, bigint: -(2n ** 60n) - BigInt(n), uuid, function: `g${n}`, given: `g${n}` }[id];
    }
  }

  entity(entity: Entity, name: string): Value {
    const value: Value = {};
    if (hasCode(entity)) this.#identify(entity, value);
    localFields(entity, name).forEach((field, i) => value[field] = i ? this.#scalar("date") : this.#pick(LOCAL_IDS));
    for (const field of entity.fields) this.#fill(value, field);
    return value;
  }

  #item(field: Collection): unknown {
    if (field.kind === "child") return this.entity(field.entity, field.name);
    return field.absence === "nullable" && !this.below(3) ? null : this.#scalar(field.type);
  }

  #fill(owner: Value, field: Field): void {
    const { name, absence } = field, absent = absence !== "required" && !this.below(3);
    if ("container" in field) {
      const entries: Entry[] = [];
      for (let n = field.container === "one" ? +!absent : this.below(4); n > 0; n--) {
        this.#place(field, entries, this.#item(field));
      }
      hold(owner, field, entries);
    } else if (absent && absence === "optional") delete owner[name];
    else if (absent || field.kind === "scalar") {
      owner[name] = absent ? null : this.#scalar((field as { type: ScalarType }).type);
    } else {
      const embedded = owner[name] = {};
      for (const each of field.fields) this.#fill(embedded, each);
    }
  }

  /** Puts an item at a random place, in the stead of any that has its key or local id. */
  #place(field: Collection, entries: Entry[], item: unknown): void {
    const { container } = field, keyed = container === "record" || container === "map";
    const key = keyed ? this.#pick<unknown>(KEYS[container]) : undefined;
    const local = field.kind === "child" ? localFields(field.entity, field.name) : [];
    const clashes = ([otherKey, other]: Entry) =>
      container === "one" || keyed && otherKey === key ||
      local.length > 0 && local.every((name) => spell((other as Value)[name]) === spell((item as Value)[name]));
    entries.splice(0, Infinity, ...entries.filter((entry) => !clashes(entry)));
    entries.splice(this.below(entries.length + 1), 0, [key, item]);
  }

  /** Edits one of the aggregates in place, and tells whether it found something to edit. */
  apply(edit: Edit, root: Entity, aggregates: Value[], across: boolean): boolean {
    const sitesOf = (values: Value[]) => {
      const sites: { field: Field; owner: Value; size: number }[] = [];
      for (const value of values) {
        walk(root.fields, value, (field, owner, { length }) => sites.push({ field, owner, size: length }));
      }
      return sites;
    };
    const sites = sitesOf([this.#pick(aggregates)]);
    const suitable = sites.filter(({ field, size }) => {
      if (!("container" in field)) return edit === "assign";
      const entity = field.kind === "child" ? field.entity : undefined, single = field.container === "one";
      if (edit === "add" || edit === "refill") return size < 7;
      if (edit === "remove" || edit === "move") return size > 0 && !(single && field.absence === "required");
      if (edit === "recode" || edit === "renew") return size > 0 && !!entity && hasCode(entity);
      if (edit === "duplicate") return size > 0 && !single && size < 7;
      return edit === "replace" ? size > 0 : edit !== "assign" && size > 1;
    });
    if (!suitable.length) return false;
    const { field, owner } = this.#pick(suitable);
    if (!("container" in field) || edit === "refill") return this.#fill(owner, field), true;

    const entries = entriesOf(field, owner[field.name]), at = this.below(entries.length);
    const entity = field.kind === "child" ? field.entity : undefined, item = entries[at]?.[1] as Value;
    const reorder = (items: unknown[]) => items.forEach((each, i) => entries[i] = [entries[i]![0], each]);
    const items = entries.map(([, each]) => each);
    if (edit === "add") this.#place(field, entries, this.#item(field));
    else if (edit === "remove" || edit === "move") entries.splice(at, 1);
    else if (edit === "reverse") reorder(items.reverse());
    else if (edit === "rotate") reorder([...items.slice(1), items[0]]);
    else if (edit === "swap") reorder(items.with(at, items[0]).with(0, item));
    else if (edit === "recode") item.code = ++this.#serial;
    // What is below keeps its ids, and so moves to a new parent.
    else if (edit === "renew") this.#identify(entity!, item);
    else if (edit === "duplicate") this.#place(field, entries, this.#copy(entity, item));
    else {
      const next = entries[at]![1] = this.#item(field) as Value;
      for (const name of entity ? localFields(entity, field.name) : []) next[name] = item[name];
      if (entity && hasCode(entity) && !ownsIds(entity) && (!entity.local || entity.id === "none")) {
        next.code = item.code;
      }
    }
    hold(owner, field, entries);
    if (edit === "move") {
      const target = this.#pick((across ? sitesOf(aggregates) : sites).filter((site) => site.field === field));
      const arrivals = entriesOf(field, target.owner[field.name]);
      this.#place(field, arrivals, item);
      hold(target.owner, field, arrivals);
    }
    return true;
  }

  /** An equal item, but for what has to be unique. */
  #copy(entity: Entity | undefined, item: Value): unknown {
    const copy = structuredClone(item);
    if (!entity) return copy;
    if (hasCode(entity)) this.#identify(entity, copy);
    walk(entity.fields, copy, (field, _, items) => {
      if (field.kind !== "child" || !hasCode(field.entity)) return;
      for (const each of items) this.#identify(field.entity, each);
    });
    return copy;
  }
}

export function idOf(root: Entity, value: Value): unknown {
  return root.id === "composite" ? Object.fromEntries(idFields(root).map((name) => [name, value[name]])) : value.id;
}

/** Whether moving an element of this field changes the key of the rows below it. */
export function isPositional(field: Collection | undefined): boolean {
  return field?.kind === "child" && field.container === "list" && isAnonymous(field.entity);
}
