// What a draft leaves out, and what the database adds.
import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, ValidationError } from "@rootball/core";
import { type TestDatabase, testEach, testPostgres } from "../support/databases.ts";
import { frozen, invoice, refuses, texts, versioned } from "../support/invoices.ts";

const Form = z.object({
  id: z.int(),
  status: z.string().default("open"),
  limits: z.object({ daily: z.int().default(5) }),
  tags: z.array(z.string()).default([]),
  items: z.array(z.object({ id: z.int(), quantity: z.int().default(1) })).default([]),
  notes: z.array(z.object({ text: z.string(), rank: z.int().default(0) })).default([]),
});
const FORM = ["forms", "forms_items", "forms_notes"];
const filled = () => ({
  status: "held",
  limits: { daily: 9 },
  tags: ["a"],
  items: [{ quantity: 7 }],
  notes: [{ text: "first", rank: 3 }, { text: "second", rank: 4 }],
});

testEach("zod's defaults fill new rows, also under an existing root", async (db) => {
  const forms = await db.repository(aggregate("forms", Form)), saved = await forms.save({ limits: {} });
  assert.deepEqual(saved, { id: 1, status: "open", limits: { daily: 5 }, tags: [], items: [], notes: [] });
  const next = await forms.save({ ...saved, items: [{}], notes: [{ text: "new" }] });
  assert.deepEqual([next.items, next.notes], [[{ id: 1, quantity: 1 }], [{ text: "new", rank: 0 }]]);
});

testEach("an existing row may not omit a defaulted field or a collection", async (db) => {
  const forms = await db.repository(aggregate("forms", Form)), saved = await forms.save(filled());
  const partial = [
    ["status", { status: undefined }],
    ["limits.daily", { limits: {} }],
    ["tags", { tags: undefined }],
    ["items", { items: undefined }],
    ["items.0.quantity", { items: [{ id: 1 }] }],
    ["notes.0.rank", { notes: [{ text: "first" }, { text: "second" }] }],
    ["notes.0.rank", { notes: [{ text: "second" }, { text: "first" }] }],
  ] as const;
  for (const [path, part] of partial) {
    const draft = frozen({ ...saved, ...part }) as typeof saved,
      details = { message: new RegExp(`: ${path}: only a new row`) };
    await refuses(db, () => forms.save(draft), ValidationError, details, FORM);
    await refuses(db, () => forms.upsert(draft, { strategy: "reinsert" }), ValidationError, details, FORM);
  }
});

testEach("an omitted optional field or one-to-one child is cleared", async (db) => {
  const invoices = await db.repository(versioned),
    { note: _note, address: _address, ...rest } = await invoices.save(invoice());
  assert.deepEqual(await invoices.save(rest), { ...rest, version: 2 });
  assert.deepEqual(await texts(db, "select note, (select count(*) from addresses) from invoices"), ["null 0"]);
});

testEach("audit, read-only and insert-only fields keep their stored values", async (db) => {
  const schema = z.object({
    id: z.int(),
    text: z.string(),
    createdAt: z.date(),
    score: z.int().nullable(),
    origin: z.string().default("web"),
  });
  const posts = await db.repository(aggregate("posts", schema, {
    audit: { createdAt: "createdAt" },
    fields: { score: { readOnly: true }, origin: { insertOnly: true } },
  }));
  const first = await posts.save({ text: "a", origin: "mail", score: 1 });
  assert.deepEqual([first.origin, first.score], ["mail", null]);
  await db.exec("update posts set score = 8");
  assert.deepEqual(await posts.save({ id: 1, text: "b" }), { ...first, text: "b", score: 8 });
  const other = { id: 1, text: "c", createdAt: new Date(0), score: 2, origin: "fax" };
  assert.deepEqual(await posts.save(other), { ...first, text: "c", score: 8 });
});

const Ticket = z.object({
  id: z.int(),
  version: z.int(),
  queue: z.string().nullish(),
  steps: z.array(z.object({
    id: z.int(),
    name: z.string(),
    state: z.string().nullish(),
    owner: z.string().optional(),
    checks: z.array(z.object({ name: z.string() })),
  })),
});

async function tickets(db: TestDatabase) {
  const id = db.pick({ postgres: "bigint generated always as identity primary key", libsql: "integer primary key" });
  await db.exec(`
    create table tickets (id ${id}, version int, queue text default 'inbox');
    create table steps (
      id ${id}, tickets_id bigint references tickets, steps_index int, name text, state text default 'todo', owner text);
    create table steps_checks (steps_id bigint references steps, checks_index int, name text)`);
  return db.store.repository(
    aggregate("tickets", Ticket, { version: "version", fields: { steps: { table: "steps" } } }),
  );
}

const step = (name: string, more: { state?: string | null; owner?: string } = {}) => ({
  name,
  checks: [{ name }],
  ...more,
});

testEach("a column that a new row omits gets the database's default, and null stays null", async (db) => {
  const repository = await tickets(db), saved = await repository.save({ steps: [step("a")] });
  assert.deepEqual([saved.queue, saved.steps[0]!.state], ["inbox", "todo"]);
  assert.equal((await repository.save({ queue: null, steps: [] })).queue, null);
  const next = await repository.save({ ...saved, queue: undefined, steps: [...saved.steps, step("b")] });
  assert.deepEqual([next.queue, next.steps[1]!.state], [null, "todo"]);
  assert.deepEqual(await repository.getById(saved.id), next);
});

for (const count of [6, 300]) {
  testEach(`of ${count} new rows, just those that omit a column get its default`, async (db) => {
    const repository = await tickets(db), kinds = [{}, { state: "done" }, { state: null, owner: "Ada" }];
    const steps = Array.from({ length: count }, (_, i) => step(`step ${i}`, kinds[i % 3]));
    const saved = await repository.saveAll(frozen([{ steps }, { queue: "urgent", steps }, { steps: [] }]));
    assert.deepEqual(saved.map(({ queue }) => queue), ["inbox", "urgent", "inbox"]);
    const expected = steps.map((each) => ({ state: "todo", ...each }));
    for (const ticket of saved.slice(0, 2)) assert.deepEqual(ticket.steps.map(({ id: _, ...rest }) => rest), expected);
    assert.deepEqual(await repository.findAllById(saved.map(({ id }) => id)), saved);
  });
}

testEach("an update in a transaction finds out about defaults without harm to the transaction", async (db) => {
  const repository = await tickets(db);
  const saved = await db.store.transaction(async (tx) => {
    const inside = tx.repository(repository), ticket = await inside.save({ steps: [] });
    return await inside.save({ ...ticket, steps: [step("a"), step("b", { state: "done" })] }, { baseline: ticket });
  });
  assert.deepEqual([saved.version, ...saved.steps.map(({ state }) => state)], [2, "todo", "done"]);
  assert.deepEqual(await repository.find(), [saved]);
});

testEach(
  "what a trigger writes, in any row of the aggregate, shows in the result and is no change later",
  async (db) => {
    const invoices = await db.repository(versioned);
    const body = `update invoices set note = 'total ' || (select sum(quantity) from lines);
    update taxes set name = upper(name) where lines_id = new.id;`;
    await db.exec(db.pick({
      postgres: `create function total() returns trigger language plpgsql as $$ begin ${body} return null; end $$;
      create trigger total after insert or update on lines for each row execute function total()`,
      libsql: ["insert", "update"].map((on) => `create trigger on_${on} after ${on} on lines begin ${body} end`).join(
        ";",
      ),
    }));
    const first = await invoices.save(invoice());
    assert.equal(first.note, "total 6");
    first.lines[1]!.quantity = 10;
    const second = await invoices.save(first);
    assert.deepEqual([second.note, second.lines[1]!.taxes[0]!.name], ["total 14", "IMPORT"]);
    assert.deepEqual(await invoices.getById(1), second);
    assert.deepEqual((await invoices.plan(second)).statements, []);
  },
);

testPostgres("a column's rounding shows in the result of an insert and of an update", async (db) => {
  await db.exec(`
    create table quotes (id bigint primary key, version int, price numeric(6, 2), at timestamptz(0));
    create table quotes_rates (quotes_id bigint, rates_index int, rates real)`);
  const schema = z.object({
    id: z.int(),
    version: z.int(),
    price: z.string(),
    at: z.date(),
    rates: z.array(z.number()),
  });
  const quotes = db.store.repository(aggregate("quotes", schema, {
    version: "version",
    fields: { price: { type: "decimal" }, rates: { table: "quotes_rates" } },
  }));
  const first = await quotes.save({ id: 1, price: "1.005", at: new Date(1700), rates: [0.1 + 0.2] });
  assert.deepEqual(first, { id: 1, version: 1, price: "1.01", at: new Date(2000), rates: [0.3] });
  const second = await quotes.save({ ...first, price: "2", at: new Date(3200), rates: [1 / 3, 2 / 3] });
  assert.deepEqual(second, { id: 1, version: 2, price: "2.00", at: new Date(3000), rates: [0.33333334, 0.6666667] });
});

testEach("a column that loses detail on load is left alone unless it is changed", async (db) => {
  const schema = z.object({
    id: z.int(),
    visits: z.array(z.object({ at: z.date(), note: z.string() })),
    seen: z.set(z.object({ at: z.date() })),
  });
  const logs = await db.repository(aggregate("logs", schema)), time = "2021-01-01 00:00:00.123456";
  await db.exec(`insert into logs values (1); insert into logs_visits values (1, 0, '${time}', 'a');
    insert into logs_seen values (1, '${time}'), (1, '2022-01-01 00:00:00.000001')`);
  const kept = (table: string) => texts(db, `select count(*) from ${table} where at = '${time}'`);
  for (const strategy of ["diff", "reinsert"] as const) {
    const log = await logs.getById(1);
    log.visits[0]!.note = strategy;
    await logs.save({ ...log, seen: new Set([...log.seen].slice(0, 1)) }, { strategy });
    assert.deepEqual([await kept("logs_visits"), await kept("logs_seen")], [["1"], ["1"]]);
  }
  assert.equal((await logs.modify(1, ({ visits }) => visits[0]!.at.setTime(0))).seen.size, 1);
  assert.deepEqual(await kept("logs_visits"), ["0"]);
});
