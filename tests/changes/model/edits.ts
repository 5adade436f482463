/** The edits that a user might make to an aggregate. They change it in place, so each element stays the same object. */

import { type Maker, omitKept } from "./maker.ts";
import { at, type Collection, type Entity, hasCode, isFrozen, localFields, type Table } from "./shapes.ts";
import { entriesOf, type Entry, hold, type Site, sitesOf, type Value } from "./values.ts";

/** A collection to edit. */
interface Place {
  readonly maker: Maker;
  readonly table: Table;
  readonly field: Collection;
  readonly entity: Entity;
  readonly owner: Value;
  readonly items: Value[];
  /** The collections of the same table that it may exchange elements and values with, itself included. */
  readonly peers: () => Site[];
}

interface CollectionEdit {
  suits(place: Place): boolean;
  apply(place: Place): void;
}

const hasRoom = ({ items }: Place) => items.length < 7;
const hasAny = ({ items }: Place) => items.length > 0;
const hasSeveral = ({ items }: Place) => items.length > 1;
const hasCoded = (place: Place) => hasAny(place) && hasCode(place.entity);
const canLose = (place: Place) =>
  hasAny(place) && (place.field.container !== "one" || place.field.absence !== "required");
const anyItem = ({ maker, items }: Place) => maker.dice.pick(items);
const rotated = <T>(items: T[]) => [...items.slice(1), ...items.slice(0, 1)];

function add({ maker, field }: Place, owner: Value, item: unknown): void {
  hold(owner, field, maker.placed(field, entriesOf(owner, field), item));
}

function remove({ maker, field, owner, items }: Place): unknown {
  const index = maker.dice.below(items.length);
  hold(owner, field, entriesOf(owner, field).toSpliced(index, 1));
  return items[index];
}

/** Puts other items under the same indexes or keys. */
function rearrange({ field, owner }: Place, items: unknown[]): void {
  hold(owner, field, entriesOf(owner, field).map(([key], i): Entry => [key, items[i]]));
}

function swap(place: Place): void {
  const { maker, items } = place;
  const index = maker.dice.below(items.length);
  rearrange(place, items.with(index, at(items, 0)).with(0, at(items, index)));
}

function move(place: Place): void {
  const { owner } = place.maker.dice.pick(place.peers());
  add(place, owner, remove(place));
}

/** Puts a new element in the place of another, with its local id and at times its unique code. */
function replace(place: Place): void {
  const { maker, field, entity, items } = place;
  const index = maker.dice.below(items.length);
  const next = maker.item(field) as Value;
  const inherited = localFields(entity, field.name);
  if (hasCode(entity) && maker.dice.oneIn(2)) inherited.push("code");
  for (const name of inherited) next[name] = at(items, index)[name];
  rearrange(place, items.with(index, next));
}

/** Passes the codes of two or more elements round, among siblings or among cousins too. */
function tradeCodes({ maker: { dice }, items, peers }: Place): void {
  const candidates = dice.oneIn(2) ? items : peers().flatMap((site) => site.items);
  const start = dice.below(candidates.length - 1);
  const traders = candidates.slice(start, start + 2 + dice.below(3));
  const codes = rotated(traders.map(({ code }) => code));
  traders.forEach((trader, i) => trader.code = codes[i]);
}

function passMain(place: Place): void {
  const heir = place.maker.dice.pick(place.items.filter(({ main }) => !main).concat(anyItem(place)));
  for (const item of place.items) item.main = item === heir;
}

const COLLECTION_EDITS = {
  add: { suits: hasRoom, apply: (place) => add(place, place.owner, place.maker.item(place.field)) },
  remove: { suits: canLose, apply: remove },
  // A save ignores the removal from an insert-only collection, so the element would be in two places.
  move: { suits: (place) => canLose(place) && !isFrozen(place.table), apply: move },
  swap: { suits: hasSeveral, apply: swap },
  reverse: { suits: hasSeveral, apply: (place) => rearrange(place, place.items.toReversed()) },
  rotate: { suits: hasSeveral, apply: (place) => rearrange(place, rotated(place.items)) },
  duplicate: {
    suits: (place) => hasAny(place) && hasRoom(place) && place.field.container !== "one",
    apply: (place) => add(place, place.owner, place.maker.copy(place.field, anyItem(place))),
  },
  replace: { suits: hasAny, apply: replace },
  refill: { suits: hasRoom, apply: ({ maker, owner, field }) => maker.fill(owner, field) },
  recode: { suits: hasCoded, apply: (place) => place.maker.recode(place.entity, anyItem(place)) },
  // What is below keeps its ids, and so moves to a new parent.
  renew: { suits: hasCoded, apply: (place) => place.maker.identify(place.entity, anyItem(place)) },
  trade: { suits: (place) => hasSeveral(place) && place.entity.unique !== "none", apply: tradeCodes },
  passMain: { suits: (place) => hasSeveral(place) && place.entity.main, apply: passMain },
  // `satisfyConstraints` gives it a new target.
  repoint: { suits: (place) => hasAny(place) && !!place.entity.reference, apply: (place) => delete anyItem(place).ref },
  forget: {
    suits: (place) => hasCoded(place) && hasKept(place.table),
    apply: (place) => omitKept(place.entity, anyItem(place)),
  },
} satisfies Record<string, CollectionEdit>;

function hasKept({ entity, scalars }: Table): boolean {
  return entity.audited || [...scalars.values()].some(({ write }) => write === "readOnly");
}

export type Edit = keyof typeof COLLECTION_EDITS | "assign" | "repointRoot";

/** Every edit, and the commoner ones more than once. */
export const EDITS: readonly Edit[] = [
  ...Object.keys(COLLECTION_EDITS) as Edit[],
  ...["assign", "assign", "assign", "add", "add", "move", "trade", "repointRoot"] as const,
];

/**
 * Edits an aggregate, and tells whether it found something to edit. Elements and codes may go to any of `reach`, which
 * includes the aggregate.
 */
export function applyEdit(maker: Maker, edit: Edit, aggregate: Value, reach: Value[]): boolean {
  const { dice, layout } = maker;
  const root = layout[0].entity;
  if (edit === "repointRoot") return !!root.reference && delete aggregate.ref;
  const sites = sitesOf(root.fields, aggregate);
  if (edit === "assign") {
    const inline = sites.filter(({ field }) => !("container" in field));
    if (!inline.length) return false;
    const { owner, field } = dice.pick(inline);
    maker.fill(owner, field);
    return true;
  }
  const places = sites.flatMap(({ field, owner, items }): Place[] => {
    const table = layout.find((each) => each.field === field);
    if (!table?.field) return [];
    const peers = () => reach.flatMap((value) => sitesOf(root.fields, value)).filter((site) => site.field === field);
    return [{ maker, table, field: table.field, entity: table.entity, owner, items, peers }];
  });
  const { suits, apply } = COLLECTION_EDITS[edit];
  const suitable = places.filter(suits);
  if (suitable.length) apply(dice.pick(suitable));
  return suitable.length > 0;
}
