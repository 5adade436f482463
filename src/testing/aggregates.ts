// Whole aggregates through a store, which is where a driver and its dialect meet.
import * as z from "zod";
import { itemAt } from "../collections.ts";
import { aggregate } from "../mapping/aggregate.ts";
import { verifySchema } from "../schema/verify.ts";
import { createStore } from "../store/store.ts";
import { type Cases, expectEqual, failureOf } from "./checks.ts";
import { repositoryOf, write } from "./database.ts";

const Note = z.object({ id: z.int(), text: z.string() });
const Line = z.object({ id: z.int(), sku: z.string(), quantity: z.int(), notes: z.array(Note) });
const Order = z.object({ id: z.int(), version: z.int(), customer: z.string(), lines: z.array(Line) });
const versioned = aggregate("orders", Order, { version: "version" });
const unversioned = aggregate("orders", Order.omit({ version: true }));

/** The draft of a line. */
function line(sku: string, ...notes: string[]): { sku: string; quantity: number; notes: { text: string }[] } {
  return { sku, quantity: 1, notes: notes.map((text) => ({ text })) };
}

/** An order without its ids, such as `ada fern() moss(a,b)`: the customer, then each line with its notes. */
function outline({ customer, lines }: z.infer<typeof Order>): string {
  const parts = lines.map(({ sku, notes }) => {
    const texts = notes.map(({ text }) => text);
    return `${sku}(${texts.join(",")})`;
  });
  return [customer, ...parts].join(" ");
}

const RIVALS = 6;

/** What a race needs of a repository, with or without a version. */
interface RacedOrders {
  save(draft: { customer: string; lines: ReturnType<typeof line>[] }): Promise<{ id: number }>;
  modify(id: number, change: (order: { lines: { quantity: number }[] }) => void): Promise<unknown>;
  getById(id: number): Promise<{ lines: { quantity: number }[] }>;
}

async function expectNoLostUpdate(orders: RacedOrders): Promise<void> {
  const { id } = await orders.save({ customer: "ada", lines: [line("fern")] });
  const raise = () =>
    orders.modify(id, (order) => {
      itemAt(order.lines, 0).quantity++;
    });
  const outcomes = await Promise.allSettled(Array.from({ length: RIVALS }, raise));
  const failures = outcomes.flatMap((outcome) => outcome.status === "rejected" ? [outcome.reason] : []);
  expectEqual("failures", failures, []);
  const { lines } = await orders.getById(id);
  expectEqual("quantity", lines[0]?.quantity, 1 + RIVALS);
}

export const aggregateCases: Cases = {
  async "a created schema verifies"(driver) {
    await repositoryOf(driver, versioned);
    expectEqual("problems", await verifySchema(createStore(driver), [versioned]), []);
  },

  async "ids that the database makes reach the children, at three levels"(driver) {
    const orders = await repositoryOf(driver, versioned);
    const saved = await orders.saveAll([
      { customer: "ada", lines: [line("fern"), line("moss", "a", "b"), line("ivy", "c")] },
      { customer: "bo", lines: [line("oak", "d")] },
    ]);
    expectEqual("saved orders", saved.map(outline), ["ada fern() moss(a,b) ivy(c)", "bo oak(d)"]);
    expectEqual("loaded orders", await orders.find(), saved);
  },

  async "children are inserted, updated, moved and deleted in one save, and go with their root"(driver) {
    const orders = await repositoryOf(driver, versioned);
    const order = await orders.save({ customer: "ada", lines: [line("fern", "a"), line("moss", "b"), line("ivy")] });
    const fern = itemAt(order.lines, 0);
    const ivy = itemAt(order.lines, 2);
    await orders.save({ ...order, lines: [{ ...ivy, sku: "yew" }, line("oak", "c"), fern] });
    const loaded = await orders.getById(order.id);
    expectEqual("order", [loaded.version, outline(loaded)], [2, "ada yew() oak(c) fern(a)"]);
    const firstDelete = await orders.deleteById(order.id);
    const secondDelete = await orders.deleteById(order.id);
    expectEqual("answers of two deletes", [firstDelete, secondDelete], [true, false]);
  },

  async "thousands of children are saved and loaded"(driver) {
    const orders = await repositoryOf(driver, versioned);
    const skus = Array.from({ length: 3000 }, (_, i) => `sku ${i}`);
    const { id } = await orders.save({ customer: "ada", lines: skus.map((sku) => line(sku)) });
    const { lines } = await orders.getById(id);
    expectEqual("lines", lines.map(({ sku }) => sku), skus);
  },

  async "filters, sorts and pages reach into children"(driver) {
    const orders = await repositoryOf(driver, versioned);
    const skus = { ada: "Fern 5%", bo: "fern 50", cy: "FERN 5%", di: "fern 5%" };
    await orders.saveAll(Object.entries(skus).map(([customer, sku]) => ({ customer, lines: [line(sku)] })));
    const { items, total } = await orders.page({
      where: { lines: { some: { sku: { contains: "fern 5%", ignoreCase: true } } } },
      orderBy: [{ customer: "desc" }],
      size: 2,
    });
    expectEqual("page", [items.map(({ customer }) => customer), total], [["di", "cy"], 3]);
  },

  async "a save that fails on its last child leaves the aggregate as it was"(driver) {
    const orders = await repositoryOf(driver, versioned);
    await write(driver, "create unique index one_note on orders_lines_notes (text)");
    const { id } = await orders.save({ customer: "ada", lines: [line("fern", "a")] });
    const order = await orders.getById(id);
    const draft = { ...order, customer: "bo", lines: [...order.lines, line("moss", "a")] };
    const error = await failureOf("a save with a duplicate note", orders.save(draft, { baseline: order }));
    expectEqual(`code of "${error.message}"`, error.code, "CONSTRAINT");
    expectEqual("order", await orders.getById(id), order);
  },

  async "a stale version is a conflict, and writes nothing"(driver) {
    const orders = await repositoryOf(driver, versioned);
    const stale = await orders.save({ customer: "ada", lines: [line("fern")] });
    const current = await orders.modify(stale.id, (order) => {
      order.customer = "bo";
    });
    itemAt(stale.lines, 0).quantity = 5;
    const error = await failureOf("a stale save", orders.save(stale));
    expectEqual(`code of "${error.message}"`, error.code, "OPTIMISTIC_LOCK");
    expectEqual("order", await orders.getById(stale.id), current);
  },

  async "concurrent changes lose no update, with a version"(driver) {
    await expectNoLostUpdate(await repositoryOf(driver, versioned));
  },

  async "concurrent changes lose no update, without a version"(driver) {
    await expectNoLostUpdate(await repositoryOf(driver, unversioned));
  },
};
