/** Makes random values of a shape. Their references and `main` flags are left for `satisfyConstraints` to settle. */

import type { Dice } from "./dice.ts";
import {
  type Collection,
  type Entity,
  type Field,
  hasCode,
  isKeyed,
  type Layout,
  localFields,
  SCALARS,
  type ScalarType,
  STAMPS,
} from "./shapes.ts";
import { box, clear, type Entry, hold, sitesOf, spell, unbox, type Value } from "./values.ts";

const RECORD_KEYS = ["", "a", "A", "1", "10", "9", "a b"];
const MAP_KEYS = [0, 1, -1, 2, 9, 10, 11];
const LOCAL_IDS = ["", "a", "A", "b", "c", "1", "01"];

/** Takes away those scalar fields of an object that pass a test, in its embedded values too. */
function omit(fields: Field[], owner: Value, test: (field: Field) => boolean): void {
  for (const field of fields) {
    const held = owner[field.name];
    if (field.kind === "embedded" && held) omit(field.fields, unbox(field, held) as Value, test);
    else if (field.kind === "scalar" && test(field)) delete owner[field.name];
  }
}

/** Takes away the stamps and the read-only values of an entity, as a form that does not show them would. */
export function omitKept({ fields }: Entity, value: Value): void {
  for (const stamp of STAMPS) delete value[stamp];
  omit(fields, value, ({ write }) => write === "readOnly");
}

export class Maker {
  /** The entities that a reference can point at. */
  readonly #targets: ReadonlySet<Entity | undefined>;
  #isNewAggregate = false;

  constructor(readonly dice: Dice, readonly layout: Layout) {
    this.#targets = new Set(layout.map(({ entity: { reference } }) => reference && layout[reference.target]?.entity));
  }

  aggregate(): Value {
    this.#isNewAggregate = true;
    const value = this.#entity(this.layout[0].entity, "root");
    this.#isNewAggregate = false;
    return value;
  }

  /** Mostly one of a few values, and at times one that tells its element from all others. */
  #scalar(type: ScalarType): unknown {
    if (type === "int" && this.dice.oneIn(3)) return 100 + this.dice.serial();
    if (type === "text" && this.dice.oneIn(3)) return `t${this.dice.serial()}`;
    return structuredClone(this.dice.pick<unknown>(SCALARS[type].values));
  }

  recode({ code }: Entity, value: Value): void {
    value.code = code === "int" ? this.dice.serial() : `c${this.dice.serial()}`;
  }

  /** Gives an entity a new identity. Given integers are negative, so the database's own never meet them. */
  identify(entity: Entity, value: Value): void {
    const { id } = entity;
    this.recode(entity, value);
    delete value.id;
    if (id === "none") return;
    const n = this.dice.serial();
    if (id === "composite") {
      Object.assign(value, { realm: n % 2, id: `c${n >> 1}` });
      return;
    }
    // A new entity can be referred to only if its id is given.
    const isGiven = id === "given" || this.dice.below(4) < (this.#targets.has(entity) ? 3 : 1);
    if (!isGiven) return;
    const uuid = `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`;
    value.id = { int: -n, sequence: -n, bigint: -(2n ** 60n) - BigInt(n), uuid, function: `g${n}`, given: `g${n}` }[id];
  }

  #entity(entity: Entity, name: string): Value {
    const { dice } = this;
    const value: Value = {};
    if (hasCode(entity)) this.identify(entity, value);
    localFields(entity, name).forEach((field, i) => value[field] = i ? this.#scalar("date") : dice.pick(LOCAL_IDS));
    if (entity.main) value.main = dice.oneIn(3);
    for (const stamp of entity.audited ? STAMPS : []) {
      value[stamp] = stamp.endsWith("At") ? new Date(dice.serial()) : `nobody ${dice.serial()}`;
    }
    for (const field of entity.fields) this.fill(value, field);

    // Without a code it might equal several stored elements but for what it leaves out, and the save be refused.
    if ((this.#isNewAggregate || hasCode(entity)) && !dice.oneIn(4)) omitKept(entity, value);
    // Only a new row may leave out a field with a default, and any other element might continue a stored row.
    const isNewRow = this.#isNewAggregate || entity.id !== "none" && !entity.local;
    if (isNewRow) omit(entity.fields, value, (field) => "default" in field && field.default === "zod" && dice.oneIn(2));
    return value;
  }

  item(field: Collection): unknown {
    if (field.kind === "child") return this.#entity(field.entity, field.name);
    return field.absence === "nullable" && this.dice.oneIn(3) ? null : this.#scalar(field.type);
  }

  /** Gives a field a new value. That of a read-only field is negative, which the database's never is. */
  fill(owner: Value, field: Field): void {
    const isAbsent = field.absence !== "required" && this.dice.oneIn(3);
    if ("container" in field) {
      const count = field.container === "one" ? Number(!isAbsent) : this.dice.below(4);
      let entries: Entry[] = [];
      for (let n = 0; n < count; n++) entries = this.placed(field, entries, this.item(field));
      hold(owner, field, entries);
    } else if (isAbsent) clear(owner, field);
    else if (field.kind === "scalar") {
      owner[field.name] = box(field, field.write === "readOnly" ? -this.dice.serial() : this.#scalar(field.type));
    } else {
      const embedded = {};
      for (const each of field.fields) this.fill(embedded, each);
      owner[field.name] = box(field, embedded);
    }
  }

  /** The entries with an item at a random place, in the stead of any that has its key or local id. */
  placed(field: Collection, entries: Entry[], item: unknown): Entry[] {
    if (field.container === "one") return [[0, item]];
    const key = this.dice.pick<unknown>(field.container === "map" ? MAP_KEYS : RECORD_KEYS);
    const local = field.kind === "child" ? localFields(field.entity, field.name) : [];
    const localId = (of: unknown) => local.map((name) => spell((of as Value)[name])).join();
    const clashes = ([otherKey, other]: Entry) =>
      isKeyed(field) && otherKey === key || local.length > 0 && localId(other) === localId(item);
    const others = entries.filter((entry) => !clashes(entry));
    return others.toSpliced(this.dice.below(others.length + 1), 0, [key, item]);
  }

  /** An equal item, but for what has to be unique. */
  copy(field: Collection, item: unknown): unknown {
    const copy = structuredClone(item) as Value;
    if (field.kind !== "child") return copy;
    for (const site of [{ field, items: [copy] }, ...sitesOf(field.entity.fields, copy)]) {
      if (site.field.kind !== "child" || !hasCode(site.field.entity)) continue;
      for (const each of site.items) this.identify(site.field.entity, each);
    }
    return copy;
  }
}
