// Random filters and sorts on tables that plain SQL has filled, against an evaluation of what their rows load as.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, createStore, type Definition, type Repository } from "@rootball/core";
import { postgresDriver } from "@rootball/core/postgres";
import { type TestDatabase, testEach } from "../support/databases.ts";
import { type Data, holds, meaning, order } from "./existing/evaluate.ts";
import { type Field, POSTGRES_FIELDS, SQLITE_FIELDS } from "./existing/fields.ts";

const SEED = Number(Deno.env.get("ROOTBALL_SEED") ?? 1);
const QUERIES = Number(Deno.env.get("ROOTBALL_QUERIES") ?? 300);
const QUERIES_PER_TABLE = 100;
const ROWS = 16;

/** Seeded choices, by a linear congruential generator. */
class Dice {
  constructor(private state: number) {}

  below(limit: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor(this.state / 2 ** 32 * limit);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)]!;
  }

  some<T>(most: number, make: () => T): T[] {
    return Array.from({ length: this.below(most + 1) }, make);
  }
}

/** A table of some fields, which are also in an embedded value, a one-to-one child and a list. */
interface World {
  readonly dice: Dice;
  readonly fields: Record<string, Field>;
  /** The names of those in the embedded value and the children. */
  readonly inner: string[];
  readonly repository: Repository<Definition>;
  readonly loaded: Data[];
}

const PARTS = ["box", "maybe", "one"];

async function createWorld(db: TestDatabase, dice: Dice, names: string[]): Promise<World> {
  const all = db.pick({ postgres: POSTGRES_FIELDS, libsql: SQLITE_FIELDS });
  const fields = Object.fromEntries(names.map((name) => [name.toLowerCase(), all[name]!]));
  const keys = Object.keys(fields);
  const inner = keys.slice(0, 2);
  const columns = (of: string[], prefix = "") => of.map((name) => `"${prefix}${name}" ${fields[name]!.type}`).join();
  const cells = (of: string[], empty = false) => of.map((name) => empty ? "null" : dice.pick(fields[name]!.stored));
  const statements = [
    ...["things", "ones", "things_parts"].map((table) => `drop table if exists ${table}`),
    `create table things (id integer primary key, ${columns(keys)}, box_n integer, ${columns(inner, "box_")},
      ${columns(inner, "maybe_")})`,
    `create table ones (things_id integer, ${columns(inner)})`,
    `create table things_parts (things_id integer, parts_index integer, ${columns(inner)})`,
  ];
  for (let id = 1; id <= ROWS; id++) {
    const box = id % 4 ? [id % 3, ...cells(inner)] : ["null", ...cells(inner, true)];
    statements.push(`insert into things values (${[id, cells(keys), box, cells(inner, id % 5 === 0)].flat()})`);
    if (id % 3) statements.push(`insert into ones values (${id}, ${cells(inner)})`);
    for (let i = 0; i < id % 3; i++) statements.push(`insert into things_parts values (${id}, ${i}, ${cells(inner)})`);
  }
  // Without statistics PostgreSQL expects thousands of rows, and compiles each query to machine code.
  if (db.kind === "postgres") statements.push("analyze things, ones, things_parts");
  await db.exec(statements.join(";"));

  const shapeOf = (of: string[]) => Object.fromEntries(of.map((name) => [name, fields[name]!.schema]));
  const optionsOf = (of: string[]) => Object.fromEntries(of.map((name) => [name, fields[name]!.options ?? {}]));
  const Plain = z.object({ id: z.int(), ...shapeOf(keys) });
  const plain = await db.store.repository(aggregate("things", Plain, { fields: optionsOf(keys) } as never)).find();
  const example = () => Object.fromEntries(inner.map((name) => [name, (dice.pick(plain) as Data)[name]]));
  const Inner = z.object(shapeOf(inner));
  const Thing = Plain.extend({
    box: Inner.extend({ n: z.int() }).default({ ...example(), n: 1 } as never),
    maybe: Inner.nullable(),
    one: dice.below(2) ? Inner.default(example()) : Inner.nullable(),
    parts: z.array(Inner),
  });
  const part = { fields: optionsOf(inner) };
  const options = {
    fields: { ...optionsOf(keys), box: part, maybe: part, one: { ...part, table: "ones" }, parts: part },
  };
  const repository = db.store.repository(
    aggregate("things", Thing, options as never),
  ) as unknown as World["repository"];
  return { dice, fields, inner, repository, loaded: await repository.find() as Data[] };
}

function operatorOn({ dice }: World, field: Field, values: unknown[]): Data {
  const filled = values.filter((value) => value !== null);
  const value = () => dice.pick(values);
  const list = () => dice.some(dice.pick([3, 3, 20]), value);
  const choices: (() => Data)[] = [() => ({ equals: value() }), () => ({ [dice.pick(["in", "notIn"])]: list() })];
  if (["text", "number", "time"].includes(field.kind) && filled.length) {
    choices.push(() => ({ [dice.pick(["lt", "lte", "gt", "gte"])]: dice.pick(filled) }));
  }
  if (field.kind === "text") choices.push(() => ({ startsWith: dice.pick(["a", "o", "1", "a "]) }));
  const items = field.kind === "list" ? filled.flatMap((each) => [...each as unknown[]]) : [];
  if (items.length) {
    const onItem = () => dice.below(2) ? { equals: dice.pick(items) } : { notIn: dice.some(3, () => dice.pick(items)) };
    choices.push(() => ({ [dice.pick(["some", "every", "none"])]: onItem() }));
  }
  const filter = dice.pick(choices)();
  const isQuantifier = ["some", "every", "none"].some((word) => word in filter);
  return isQuantifier || dice.below(4) ? filter : { not: filter };
}

/** A filter, and the same in JavaScript. */
type Filter = [where: unknown, passes: (entity: Data) => boolean];

function fieldFilter(world: World, names: string[]): Filter {
  const name = world.dice.pick(names);
  const field = world.fields[name]!;
  const filter = operatorOn(world, field, [...world.loaded.map((row) => row[name]), ...field.others]);
  return [{ [name]: filter }, (entity) => holds(field, entity[name], filter)];
}

function wholeFilter({ dice, fields, inner, loaded }: World): Filter {
  const part = dice.pick(["box", "one"]);
  const value = dice.pick(loaded)[part] as Data | null;
  const equals = (other: Data | null) =>
    value && other
      ? value.n === other.n &&
        inner.every((name) => meaning(fields[name]!, value[name]) === meaning(fields[name]!, other[name]))
      : value === other;
  return [{ [part]: { equals: value } }, (entity) => equals(entity[part] as Data | null)];
}

function randomFilter(world: World, depth = 0): Filter {
  const { dice, fields, inner } = world;
  const roll = dice.below(depth < 2 ? 12 : 9);
  if (roll < 5) return fieldFilter(world, Object.keys(fields));
  if (roll === 5) return wholeFilter(world);
  if (roll < 8) {
    const part = dice.pick(PARTS);
    const [where, passes] = fieldFilter(world, inner);
    // The fields of an embedded value that is absent are null. An absent child passes no filter of its fields.
    return [{ [part]: where }, (entity) => (part !== "one" || !!entity.one) && passes(entity[part] as Data ?? {})];
  }
  if (roll === 8) {
    const [where, passes] = fieldFilter(world, inner);
    return [{ parts: { every: where } }, (entity) => (entity.parts as Data[]).every(passes)];
  }
  const [[a, first], [b, second]] = [randomFilter(world, depth + 1), randomFilter(world, depth + 1)];
  if (roll === 9) return [{ AND: [a, b] }, (entity) => first(entity) && second(entity)];
  if (roll === 10) return [{ OR: [a, b] }, (entity) => first(entity) || second(entity)];
  return [{ NOT: a }, (entity) => !first(entity)];
}

/** A sort, and how it orders two rows. That is 0 where digits that a load drops may decide. */
function randomSort({ dice, fields, inner }: World): [orderBy: unknown[], compare: (a: Data, b: Data) => number] {
  const terms = dice.some(2, () => {
    const part = dice.pick(["", "", "", ...PARTS]);
    const name = dice.pick(part ? inner : Object.keys(fields));
    return { part, name, field: fields[name]!, sort: dice.pick(["asc", "desc"]), nulls: dice.pick(["first", "last"]) };
  }).filter(({ field }) => field.kind !== "list" && field.kind !== "document")
    // Only the first term orders text and numbers that a SQLite column without a type holds as each other.
    .filter(({ field }, i) => i === 0 || field.type !== "");
  const orderBy = terms.map(({ part, name, sort, nulls }) =>
    part ? { [part]: { [name]: { sort, nulls } } } : { [name]: { sort, nulls } }
  );
  return [orderBy, (a, b) => {
    for (const { part, name, field, sort, nulls } of terms) {
      const [x, y] = [a, b].map((row) => (part ? row[part] as Data | null : row)?.[name]);
      const result = order(field, x, y, sort === "desc", nulls === "first");
      if (result || field.finer) return result;
    }
    return Number(a.id) - Number(b.id);
  }];
}

const ROLLBACK = new Error("rollback");
const idsOf = (rows: unknown[]) => rows.map((row) => Number((row as Data).id));
const ascending = (ids: number[]) => ids.toSorted((a, b) => a - b);

async function checkQuery(db: TestDatabase, world: World): Promise<void> {
  const { dice, repository, loaded } = world;
  const [where, passes] = randomFilter(world);
  const [orderBy, compare] = randomSort(world);
  const query = { where, orderBy, select: ["id"] };
  const expected = idsOf(loaded.filter(passes));
  try {
    const found = idsOf(await repository.find(query as never));
    assert.deepEqual(ascending(found), expected);
    const rows = found.map((id) => loaded[id - 1]!);
    assert.ok(rows.slice(1).every((row, i) => compare(rows[i]!, row) <= 0), `out of order: ${found}`);

    const roll = dice.below(8);
    if (roll < 2) {
      const stream = repository.stream({ ...query, chunkSize: 3 + dice.below(5), limit: 2 * ROWS } as never);
      assert.deepEqual(idsOf(await Array.fromAsync(stream)), found);
    } else if (roll === 2) {
      assert.deepEqual(idsOf(await repository.find({ ...query, offset: 2, limit: 3 } as never)), found.slice(2, 5));
    } else if (roll === 3 && !Deno.inspect(where, { depth: 99 }).includes("{}")) {
      await db.store.transaction(async (tx) => {
        const inside = tx.repository(repository);
        assert.equal(await inside.deleteWhere({ where } as never), expected.length);
        const left = idsOf(await inside.find({ select: ["id"] } as never));
        assert.deepEqual(left, idsOf(loaded.filter((row) => !passes(row))));
        throw ROLLBACK;
      }).catch((error) => assert.equal(error, ROLLBACK));
    }
  } catch (cause) {
    throw new Error(`Seed ${SEED}: ${Deno.inspect({ where, orderBy }, { depth: 99, compact: true })}`, { cause });
  }
  db.queries.length = 0;
}

/** A time without a zone is UTC, whatever the session's zone. */
function inFarZone(db: TestDatabase): TestDatabase {
  if (db.kind !== "postgres") return db;
  return { ...db, store: createStore(postgresDriver(db.connect({ connection: { TimeZone: "Asia/Kolkata" } }))) };
}

testEach("on existing tables, random filters, sorts and deletes agree with the loaded values", async (given) => {
  const db = inFarZone(given);
  const dice = new Dice(SEED);
  const names = Object.keys(db.pick({ postgres: POSTGRES_FIELDS, libsql: SQLITE_FIELDS }));
  const perTable = Math.min(QUERIES_PER_TABLE, Math.ceil(QUERIES / 10));
  for (let table = 0; table * perTable < QUERIES; table++) {
    // Each field gets its turn, beside one at random.
    const inTurn = [0, 1, 2, 3].map((i) => names[(4 * table + i) % names.length]!);
    const world = await createWorld(db, dice, [...new Set([dice.pick(names), dice.pick(inTurn), ...inTurn])]);
    for (let i = 0; i < perTable; i++) await checkQuery(db, world);
  }
});
