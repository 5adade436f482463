import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ValidationError } from "@rootball/core";
import { testEach } from "../support/databases.ts";
import { assertHolds, assertKeepsCompiled, layoutOf, linesOf } from "../support/round_trip.ts";

class Money {
  constructor(readonly cents: bigint, readonly currency: string) {}
}

class Key {
  constructor(readonly value: number) {}
}

const Text = z.object({ text: z.string() });
const Flag = z.codec(z.enum(["T", "F"]), z.boolean(), {
  decode: (flag) => flag === "T",
  encode: (on) => on ? "T" : "F",
});
const Price = z.codec(z.object({ amount: z.bigint(), unit: z.string().length(3) }), z.instanceof(Money), {
  decode: ({ amount, unit }) => new Money(amount, unit),
  encode: ({ cents, currency }) => ({ amount: cents, unit: currency }),
});
const Id = z.codec(z.int(), z.instanceof(Key), { decode: (value) => new Key(value), encode: ({ value }) => value });
const Time = z.codec(z.iso.datetime(), z.date(), { decode: (iso) => new Date(iso), encode: (at) => at.toISOString() });

for (const validateOnLoad of [true, false]) {
  testEach(`codecs convert fields, elements and keys, with validateOnLoad ${validateOnLoad}`, async (db) => {
    const Fields = z.object({
      on: Flag,
      maybe: Flag.nullable(),
      absent: Flag.optional(),
      word: z.stringbool(),
      price: Price,
      discount: Price.nullable(),
      flags: z.array(Flag),
      keys: z.set(Id),
      byKey: z.map(Id, Price),
      prices: z.array(Price),
      references: z.array(Id),
      document: z.object({ at: Time, prices: z.array(Price), byName: z.record(z.string(), Flag) }),
      choice: z.union([Id, Price]),
    });
    const fields = (table: string) => ({ references: { table }, document: { as: "json" } }) as const;
    const roots = await db.repository(aggregate("roots", Fields.extend({ id: z.int(), kids: z.array(Fields) }), {
      validateOnLoad,
      fields: { ...fields("root_references"), kids: { fields: fields("kid_references") } },
    }));
    const value = (n: number): z.infer<typeof Fields> => {
      const on = n % 2 === 0, price = new Money(2n ** 60n + BigInt(n), "NOK");
      return {
        on,
        maybe: on ? null : true,
        ...on ? { absent: false } : {},
        word: !on,
        price,
        discount: on ? price : null,
        flags: [on, true, false],
        keys: new Set([new Key(n)]),
        byKey: new Map([[new Key(1), price], [new Key(n + 9), new Money(0n, "EUR")]]),
        prices: [new Money(1n, "EUR"), price],
        references: [new Key(n), new Key(0)],
        document: { at: new Date(n * 1000), prices: [price], byName: { on } },
        choice: on ? new Key(n) : price,
      };
    };
    await assertKeepsCompiled(db, roots, { id: 1, ...value(2), kids: [value(3), value(4)] }, {
      id: 1,
      ...value(5),
      kids: [value(6), value(7)],
    });
  });
}

testEach("the stored side of a codec is what the columns hold and what options name", async (db) => {
  const items = await db.repository(aggregate("items", z.object({ id: z.int(), on: Flag, price: Price }), {
    fields: { price: { fields: { amount: { column: "cents" } } } },
  }));
  await items.save({ on: false, price: new Money(150n, "NOK") });
  assert.deepEqual(await linesOf(db, `select "on", cents, price_unit from items`), ["F 150 NOK"]);
  assert.equal(await items.count({ where: { on: false } }), 1);
  await assert.rejects(items.save({ on: true, price: new Money(1n, "kroner") }), (error: ValidationError) => {
    assert.deepEqual(error.issues.map(({ path }) => path), [["price", "unit"]]);
    return true;
  });
  // @ts-expect-error: a draft holds domain values.
  await assert.rejects(items.save({ on: "T", price: new Money(1n, "NOK") }), ValidationError);
});

testEach("a wrapper id is converted by find, update and delete, and in back references", async (db) => {
  const Order = z.object({ id: Id, lines: z.array(z.object({ id: Id, notes: z.array(Text) })) });
  const orders = await db.repository(aggregate("orders", Order));
  const saved = await orders.save({ lines: [{ id: new Key(20), notes: [{ text: "a" }] }] });
  assert.deepEqual(saved.id, new Key(1));
  assert.deepEqual(await orders.findAllById([new Key(2), new Key(1)]), [saved]);
  await orders.modify(new Key(1), (order) => void order.lines[0]!.notes.push({ text: "b" }));
  assert.deepEqual(await linesOf(db, "select * from orders_lines_notes"), ["20 0 a", "20 1 b"]);
  await orders.delete(await orders.getById(new Key(1)));
  await orders.insert(saved);
  assert.equal(await orders.deleteById(new Key(1)), true);
  assert.deepEqual(await db.rows("select * from orders_lines_notes"), []);
});

testEach("generate gives a domain id, and a prefixed id wraps a made UUID", async (db) => {
  const Prefixed = z.codec(z.uuid(), z.templateLiteral(["line_", z.string()]), {
    decode: (uuid) => `line_${uuid}` as const,
    encode: (id) => id.slice(5),
  });
  const Order = z.object({ id: Id, lines: z.array(z.object({ id: Prefixed })) });
  const orders = await db.repository(aggregate("orders", Order, { generate: () => new Key(42) }));
  const saved = await orders.save({ lines: [{}] });
  assert.deepEqual(await linesOf(db, "select orders_id, id from orders_lines"), [`42 ${saved.lines[0]!.id.slice(5)}`]);
  await assertHolds(db, orders, saved);
});

testEach("a record's keys pass through their codec", async (db) => {
  const Code = z.codec(z.string(), z.string(), { decode: (s) => s.toLowerCase(), encode: (s) => s.toUpperCase() });
  const roots = await db.repository(aggregate("roots", z.object({ id: z.int(), names: z.record(Code, Text) })));
  await assertKeepsCompiled(db, roots, { id: 1, names: { no: { text: "a" } } }, {
    id: 1,
    names: { no: { text: "b" } },
  });
  await roots.insert({ id: 1, names: { se: { text: "c" } } });
  assert.deepEqual(await linesOf(db, "select names_key from roots_names"), ["SE"]);
});

testEach("a codec can stand for NULL, a whole collection or another codec", async (db) => {
  const Root = z.object({
    id: z.int(),
    limit: z.codec(z.int().nullable(), z.union([z.int(), z.literal("none")]), {
      decode: (n) => n ?? "none",
      encode: (n) => n === "none" ? null : n,
    }),
    nick: z.codec(z.string().optional(), z.string(), { decode: (s) => s ?? "", encode: (s) => s || undefined }),
    words: z.codec(z.array(Text), z.string(), {
      decode: (words) => words.map(({ text }) => text).join(" "),
      encode: (line) => line.split(" ").map((text) => ({ text })),
    }),
    csv: z.codec(z.string(), z.array(z.string()), { decode: (s) => s.split(","), encode: (all) => all.join() }),
    inner: z.codec(Flag, z.enum(["yes", "no"]), { decode: (on) => on ? "yes" : "no", encode: (s) => s === "yes" }),
    outer: z.codec(z.int(), Flag, { decode: (n) => n ? "T" : "F", encode: (flag) => +(flag === "T") }),
  });
  const roots = await db.repository(aggregate("roots", Root));
  assert.deepEqual(await layoutOf(db), {
    roots: "id limit nick csv inner outer",
    roots_words: "roots_id words_index text",
  });
  await assertKeepsCompiled(
    db,
    roots,
    { id: 1, limit: "none", nick: "", words: "b a", csv: ["c", "d"], inner: "yes", outer: false },
    { id: 1, limit: 0, nick: "e", words: "a c b", csv: ["f"], inner: "no", outer: true },
    { id: 1, limit: "none", nick: "", words: "c", csv: ["f"], inner: "no", outer: true },
  );
});

testEach("a codec that loses detail leaves the column alone until the value changes", async (db) => {
  await db.exec(
    `create table roots (id integer primary key, flag text, n integer); insert into roots values (1, 'yes', 0)`,
  );
  const roots = db.store.repository(aggregate("roots", z.object({ id: z.int(), flag: z.stringbool(), n: z.int() })));
  await assertHolds(db, roots, { id: 1, flag: true, n: 0 });
  await roots.save({ id: 1, flag: true, n: 1 });
  assert.deepEqual(await linesOf(db, "select flag, n from roots"), ["yes 1"]);
});

testEach("a codec that throws or reports an issue gives a ValidationError with the path", async (db) => {
  const Even = z.codec(z.int(), z.int(), {
    decode(n) {
      if (n % 2) throw new Error("odd in the table");
      return n;
    },
    encode(n, { issues }) {
      if (n % 2) issues.push({ code: "custom", message: "odd in the draft", input: n });
      return n;
    },
  });
  const roots = await db.repository(
    aggregate("roots", z.object({ id: z.int(), kids: z.array(z.object({ n: Even })) })),
  );
  await assert.rejects(roots.save({ kids: [{ n: 2 }, { n: 3 }] }), /ValidationError.*kids\.1\.n: odd in the draft/);
  await roots.save({ kids: [{ n: 2 }] });
  await db.exec("update roots_kids set n = 5");
  await assert.rejects(roots.getById(1), /ValidationError.*roots 1.*odd in the table/);
});

const LineState = z.object({ id: z.int().optional(), price: Price, gift: Flag });

class Line {
  readonly #state: z.infer<typeof LineState>;
  constructor(state: z.infer<typeof LineState>) {
    this.#state = state;
  }
  get state(): z.infer<typeof LineState> {
    return { ...this.#state };
  }
}

class Order {
  readonly #id: Key | undefined;
  readonly #version: number | undefined;
  readonly #lines: Line[];
  constructor(lines: Line[], id?: Key, version?: number) {
    [this.#lines, this.#id, this.#version] = [lines, id, version];
  }
  add(line: Line): void {
    this.#lines.push(line);
  }
  get state(): { id: Key; version: number; lines: Line[] } {
    return { id: this.#id!, version: this.#version!, lines: [...this.#lines] };
  }
}

for (const [name, domain] of [["z.instanceof", z.instanceof(Order)], ["z.custom", z.custom<Order>()]] as const) {
  testEach(`a root and its children can be classes with private fields, by ${name}`, async (db) => {
    const lines = z.array(
      z.codec(LineState, z.instanceof(Line), { decode: (state) => new Line(state), encode: (line) => line.state }),
    );
    const Root = z.codec(z.object({ id: Id, version: z.int(), lines }), domain as z.ZodType<Order, Order>, {
      decode: ({ lines, id, version }) => new Order(lines, id, version),
      encode: (order) => order.state,
    });
    const orders = await db.repository(aggregate("orders", Root, { version: "version" }));
    const state = (n: number) => ({ price: new Money(BigInt(n), "NOK"), gift: n % 2 === 0 });
    const draft = new Order([new Line(state(1))]);
    let order = await orders.save(draft);
    assert.equal(draft.state.id, undefined);
    // Enough saves for the parsers to be compiled.
    for (let n = 2; n <= 24; n++) {
      order.add(new Line(state(n)));
      order = await orders.save(order);
    }
    const loaded = await orders.getById(new Key(1));
    assert.deepEqual([loaded.state.id, loaded.state.version], [new Key(1), 24]);
    assert.deepEqual(
      loaded.state.lines.map((line) => line.state),
      Array.from({ length: 24 }, (_, i) => ({ id: i + 1, ...state(i + 1) })),
    );
    assert.deepEqual((await orders.plan(loaded)).statements, []);
    await orders.delete(loaded);
    assert.deepEqual(await db.rows("select * from orders_lines"), []);
  });
}
