import assert from "node:assert/strict";
import {
  AfterCommitError,
  aggregate,
  createStore,
  type Hooks,
  type Repository,
  sql,
  ValidationError,
} from "@rootball/core";
import { finders } from "@rootball/core/finders";
import { z } from "zod";
import { testEach } from "../support/databases.ts";

const NAMES = ["beforeSave", "beforeWrite", "afterSave", "beforeDelete", "afterDelete", "afterLoad"] as const;
const Note = z.object({
  id: z.int(),
  version: z.int(),
  text: z.string(),
  tags: z.array(z.object({ name: z.string() })),
});
type Note = z.infer<typeof Note>;
const version = "version", notes = aggregate("notes", Note, { version });
const draft = (text: string) => ({ text, tags: [{ name: `${text} tag` }] });
const fail = () => assert.fail("stop");

/** A class root with hooks in all three places, which log their calls. */
function logged() {
  const log: string[] = [];
  const hooks = (who: string, order?: number): Hooks => ({
    ...order === undefined ? {} : { order },
    ...Object.fromEntries(NAMES.map((name) => [name, async (root: unknown) => {
      await Promise.resolve();
      log.push(`${name} ${(root as Card).text} ${who}`);
    }])),
  });
  class Card {
    constructor(readonly text: string, readonly id?: number, readonly version?: number) {}
  }
  for (const name of NAMES) {
    Object.defineProperty(Card.prototype, name, {
      value(this: Card, { table }: { table: string }) {
        log.push(`${name} ${this.text} ${table}`);
      },
    });
  }
  const Stored = z.object({ id: z.int().optional(), version: z.int().optional(), text: z.string() });
  const schema = z.codec(Stored, z.instanceof(Card), {
    decode: ({ text, id, version }) => new Card(text, id, version),
    encode: (card) => ({ ...card }),
  });
  const definition = aggregate("method", schema, { version, hooks: [hooks("aggregate"), hooks("early", -1)] });
  /** Checks that the steps, such as `"afterLoad a"`, each ran all five hooks in the one order. */
  const expect = (...steps: string[]) =>
    assert.deepEqual(
      log.splice(0),
      steps.flatMap((step) => ["early", "store", "aggregate", "method", "late"].map((who) => `${step} ${who}`)),
    );
  return { Card, definition, expect, log, options: { hooks: [hooks("late", 1), hooks("store")] } };
}

const steps = (names: string, texts: string) =>
  names.split(" ").flatMap((name) => texts.split(" ").map((text) => `${name} ${text}`));
const SAVE = "beforeSave beforeWrite afterSave", DELETE = "beforeDelete afterDelete";

testEach("every way of saving runs the hooks of store, aggregate and class in one order", async (db) => {
  const { Card, definition, expect, options } = logged();
  await db.repository(definition);
  const store = createStore(db.driver, options);
  async function run(cards: Repository<typeof definition>) {
    for (const method of ["save", "insert", "upsert"] as const) {
      await cards[method](new Card("a"));
      expect(...steps(SAVE, "a"));
    }
    await cards.insertAll([new Card("a"), new Card("b")]);
    expect(...steps(SAVE, "a b"));
    const [a, b] = await cards.saveAll([new Card("a"), new Card("b")]);
    expect(...steps(SAVE, "a b"));
    await cards.update(a!);
    expect(...steps(SAVE, "a"));
    await cards.updateAll([b!, new Card("c", a!.id, 1)]);
    expect(...steps(SAVE, "b c"));
    await cards.modify(b!.id!, ({ id, version }) => new Card("d", id, version));
    expect("afterLoad b", ...steps(SAVE, "d"));
    await cards.plan(new Card("e"));
    expect("beforeSave e");
  }
  await run(store.repository(definition));
  await store.transaction((tx) => run(tx.repository(definition)));
});

testEach("every way of deleting runs the hooks in that order, loading first when it has no aggregate", async (db) => {
  const { Card, definition, expect, options } = logged();
  const plain = await db.repository(definition), cards = createStore(db.driver, options).repository(definition);
  await db.exec(`insert into method values ${[..."abcdefghij"].map((text, i) => `(${i + 1}, 1, '${text}')`)}`);
  await cards.delete(new Card("a", 1, 1));
  expect(...steps(DELETE, "a"));
  const b = new Card("b", 2, 1);
  await cards.deleteAll([b, new Card("c", 3, 1), b]);
  expect(...steps(DELETE, "b c"));
  const cases = [
    [() => cards.deleteById(4), true, "d"],
    [() => cards.deleteAllById([5, 6, 99]), 2, "e f"],
    [() => cards.deleteWhere({ where: { text: "g" } }), 1, "g"],
    [() => cards.purge(8), true, "h"],
    [() => cards.clear(), 2, "i j"],
  ] as const;
  for (const [run, result, texts] of cases) {
    assert.equal(await run(), result);
    expect(...steps(`afterLoad ${DELETE}`, texts));
  }
  assert.deepEqual([await cards.deleteById(4), await plain.count()], [false, 0]);
  expect();
});

testEach("every way of loading runs afterLoad once for each aggregate that it gives", async (db) => {
  const { definition, expect, options } = logged();
  await db.repository(definition);
  await db.exec("insert into method values (1, 1, 'a'), (2, 1, 'b')");
  const store = createStore(db.driver, options), cards = store.repository(definition);
  const loads = [
    () => cards.findById(1),
    () => cards.getById(1),
    () => cards.findAllById([1, 1, 3]),
    () => cards.find({ limit: 1 }),
    () => cards.find({ from: sql`select id from method where id = 1` }),
    () => cards.findOne({ where: { text: "a" } }),
    () => cards.findByExample({ text: "a" }),
    () => cards.page({ size: 1 }),
    () => cards.slice({ size: 1 }),
    () => cards.scroll({ size: 1 }),
    () => Array.fromAsync(cards.stream({ limit: 1 })),
    () => finders(cards, ["findByText"]).findByText("a"),
    () => store.transaction((tx) => tx.repository(definition).getById(1, { lock: "update" })),
  ];
  for (const load of loads) {
    await load();
    expect("afterLoad a");
  }
  await Promise.all([cards.count(), cards.existsById(1), cards.find({ select: ["text"] })]);
  expect();
});

testEach("a replacement goes to the next hook, and one from afterLoad keeps its baseline", async (db) => {
  const marks = (mark: string) => (note: Note) => ({ ...note, text: note.text + mark });
  const repository = await db.repository(aggregate("notes", Note, {
    version,
    hooks: [{ beforeSave: marks("1"), afterLoad: marks("3") }, { beforeSave: marks("2"), afterLoad: marks("4") }],
  }));
  const { id, text } = await repository.save(draft("a")), loaded = await repository.getById(id);
  assert.deepEqual([text, loaded.text], ["a12", "a1234"]);
  db.queries.length = 0;
  assert.equal((await repository.save(loaded)).text, "a123412");
  assert.match(db.queries[0]!.sql, /update "notes"/);
});

testEach("what a one-line hook happens to return is no replacement", async (db) => {
  const cache = new Map<number, Note>();
  const repository = await db.repository(aggregate("notes", Note, {
    hooks: { beforeSave: (note) => note.tags = [], afterLoad: (note) => cache.set(note.id, note) },
  }));
  const { id } = await repository.save({ ...draft("a"), version: 5 });
  assert.deepEqual(await repository.getById(id), { id, version: 5, text: "a", tags: [] });
});

testEach("beforeSave may assign ids, because new-or-not is decided first, and its result is validated", async (db) => {
  const seen: boolean[] = [];
  const repository = await db.repository(aggregate("tags", z.object({ id: z.string().min(2), name: z.string() }), {
    generate: () => assert.fail("the hook gives ids"),
    hooks: {
      beforeSave(tag, { isNew }) {
        seen.push(isNew);
        tag.id ??= tag.name;
      },
    },
  }));
  const saved = await repository.saveAll([{ name: "aa" }, { name: "bb" }]);
  assert.deepEqual(saved.map(({ id }) => id), ["aa", "bb"]);
  await repository.save(saved[0]!);
  assert.deepEqual(seen, [true, true, false]);
  await assert.rejects(repository.save({ name: "c" }), ValidationError);
});

testEach("hooks get the table, the actor, isNew and the change set", async (db) => {
  await db.repository(notes);
  const seen: unknown[] = [];
  const hooks: Hooks = {
    beforeWrite: (_, { table, actor, isNew, changes }) => seen.push([table, actor, isNew, changes]),
    afterSave: (saved, { isNew }) => seen.push([isNew, saved]),
  };
  const repository = createStore(db.driver, { hooks }).with({ actor: () => "ida" }).repository(notes);
  let next: Parameters<typeof repository.save>[0] = draft("a");
  for (const isNew of [true, false]) {
    const { changes } = await repository.plan(next), saved = await repository.save(next);
    assert.deepEqual(seen.splice(0), [["notes", "ida", isNew, changes], [isNew, saved]]);
    next = { ...saved, text: "b" };
  }
});

testEach("no hook can reach a plain argument", async (db) => {
  const Rich = z.object({
    id: z.int(),
    at: z.date(),
    bytes: z.instanceof(Uint8Array),
    set: z.set(z.object({ n: z.int() })),
    map: z.map(z.string(), z.object({ n: z.int() })),
    scratch: z.any(),
  });
  function spoil(value: unknown, seen = new Set()): void {
    if (typeof value !== "object" || !value || seen.size === seen.add(value).size) return;
    if (value instanceof Date) value.setTime(1);
    else if (value instanceof Uint8Array) value.fill(9);
    else if (value instanceof Map || value instanceof Set) value.forEach((item) => spoil(item, seen));
    else {
      Object.values(value).forEach((item) => spoil(item, seen));
      Object.assign(value, { n: 99 });
    }
  }
  const definition = aggregate("things", Rich, { fields: { scratch: { transient: true } } });
  await db.repository(definition);
  for (const name of NAMES) {
    const scratch: Record<string, unknown> = { list: [{ n: 4 }] };
    const argument = {
      id: 1,
      at: new Date(5),
      bytes: new Uint8Array([1]),
      set: new Set([{ n: 2 }]),
      map: new Map([["k", { n: 3 }]]),
      scratch,
    };
    scratch.owner = argument;
    const before = structuredClone(argument);
    const things = createStore(db.driver, { hooks: { [name]: (root: unknown) => spoil(root) } }).repository(definition);
    await things.insert(argument);
    await things.updateAll([argument]);
    await things.delete(argument);
    assert.deepEqual(argument, before, name);
  }
});

testEach("a before-hook that throws stops the whole batch with its own error", async (db) => {
  const plain = await db.repository(notes), saved = await plain.saveAll([draft("a"), draft("b")]);
  const error = new RangeError("no"), refuse = (note: unknown) => (note as Note).text > "a" && Promise.reject(error);
  const using = (name: string) => createStore(db.driver, { hooks: { [name]: refuse } }).repository(notes);
  const calls = [
    () => using("beforeSave").saveAll([draft("a"), draft("c")]),
    () => using("beforeWrite").saveAll([draft("a"), draft("c")]),
    () => using("beforeDelete").deleteAll(saved),
    () => using("beforeDelete").clear(),
  ];
  for (const call of calls) await assert.rejects(call, (thrown) => thrown === error);
  assert.deepEqual(await plain.find(), saved);
});

testEach("an after-hook that throws outside a transaction gives AfterCommitError with the value", async (db) => {
  const plain = await db.repository(notes);
  const repository = createStore(db.driver, { hooks: { afterSave: fail, afterDelete: fail } }).repository(notes);
  async function valueOf(call: Promise<unknown>): Promise<unknown> {
    const error = await call.catch((error) => error);
    assert.ok(error instanceof AfterCommitError);
    assert.deepEqual([error.code, (error.cause as Error).message], ["AFTER_COMMIT", "stop"]);
    return error.value;
  }
  assert.deepEqual(await valueOf(repository.saveAll([draft("a"), draft("b")])), await plain.find());
  const [a, b] = await plain.find();
  const changed = { ...a, text: "a!", version: 2 };
  assert.deepEqual(await valueOf(repository.modify(a!.id, (note) => note.text += "!")), changed, "it is not retried");
  assert.deepEqual(await valueOf(repository.deleteById(a!.id)), changed);
  assert.deepEqual(await valueOf(repository.delete(b!)), b);
  assert.equal(await plain.count(), 0);
});

testEach("inside a transaction, an after-hook that throws undoes the write and its own calls", async (db) => {
  const plain = await db.repository(notes), kept = await plain.save(draft("kept"));
  const after: Hooks["afterDelete"] = async (_, { store }) => {
    await store.execute(sql`update notes set text = 'by the hook'`);
    fail();
  };
  await createStore(db.driver, { hooks: { afterSave: after, afterDelete: after } }).transaction(async (tx) => {
    await assert.rejects(tx.repository(notes).save(draft("a")), { message: "stop" });
    await assert.rejects(tx.repository(notes).delete(kept), { message: "stop" });
  });
  assert.deepEqual(await plain.find(), [kept]);
});

testEach("each hook can use its context's store, in and out of a transaction", async (db) => {
  const definition = aggregate("notes", Note), counts: number[] = [];
  await db.repository(definition);
  const count: Hooks["afterLoad"] = async (_, { store }) => counts.push(await store.repository(definition).count());
  const store = createStore(db.driver, { hooks: Object.fromEntries(NAMES.map((name) => [name, count])) });
  async function run(through: typeof store): Promise<void> {
    const repository = through.repository(definition);
    await repository.upsert({ id: 1, version: 0, ...draft("a") });
    await repository.deleteById(1);
    assert.deepEqual(counts.splice(0), [0, 0, 1, 1, 1, 0]);
  }
  await run(store);
  await store.transaction(run);
});

testEach("a delete by id or filter loads nothing where there are no delete hooks", async (db) => {
  class Plain {
    constructor(readonly id: number) {}
    afterLoad(): void {
      fail();
    }
  }
  const schema = z.codec(z.object({ id: z.int() }), z.instanceof(Plain), {
    decode: ({ id }) => new Plain(id),
    encode: ({ id }) => ({ id }),
  });
  const repository = await db.repository(aggregate("plain", schema, { hooks: { afterSave() {} } }));
  await repository.insertAll([new Plain(1), new Plain(2)]);
  assert.deepEqual([await repository.deleteById(1), await repository.deleteWhere({ where: { id: 2 } })], [true, 1]);
});
