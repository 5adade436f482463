// Whole aggregates through a store, which is where a driver and its dialect meet.
import * as z from "zod";
import { aggregate } from "../mapping/aggregate.ts";
import { verifySchema } from "../schema/verify.ts";
import { createStore } from "../store/store.ts";
import { type Cases, expectEqual, failureOf, repositoryOf, write } from "./checks.ts";

const Note = z.object({ id: z.int(), text: z.string() });
const Line = z.object({ id: z.int(), sku: z.string(), quantity: z.int(), notes: z.array(Note) });
const Order = z.object({ id: z.int(), version: z.int(), customer: z.string(), lines: z.array(Line) });
const versioned = aggregate("orders", Order, { version: "version" });
const unversioned = aggregate("orders", Order.omit({ version: true }));

const line = (sku: string, ...notes: string[]) => ({ sku, quantity: 1, notes: notes.map((text) => ({ text })) });
const outline = ({ customer, lines }: z.infer<typeof Order>) =>
  [customer, ...lines.map(({ sku, notes }) => `${sku}(${notes.map(({ text }) => text)})`)].join(" ");

function raceCase(definition: typeof unversioned): Cases[string] {
  return async (driver) => {
    const orders = await repositoryOf(driver, definition);
    const { id } = await orders.save({ customer: "ada", lines: [line("fern")] });
    const raise = () => orders.modify(id, (order) => void order.lines[0]!.quantity++);
    const outcomes = await Promise.allSettled(Array.from({ length: 6 }, raise));
    expectEqual("failures", outcomes.flatMap((outcome) => outcome.status === "rejected" ? [outcome.reason] : []), []);
    expectEqual("quantity", (await orders.getById(id)).lines[0]?.quantity, 7);
  };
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
    const [fern, , ivy] = order.lines;
    await orders.save({ ...order, lines: [{ ...ivy!, sku: "yew" }, line("oak", "c"), fern!] });
    const loaded = await orders.getById(order.id);
    expectEqual("order", [loaded.version, outline(loaded)], [2, "ada yew() oak(c) fern(a)"]);
    expectEqual("answers of two deletes", [await orders.deleteById(order.id), await orders.deleteById(order.id)], [
      true,
      false,
    ]);
  },

  async "thousands of children are saved and loaded"(driver) {
    const orders = await repositoryOf(driver, versioned), skus = Array.from({ length: 3000 }, (_, i) => `sku ${i}`);
    const { id } = await orders.save({ customer: "ada", lines: skus.map((sku) => line(sku)) });
    expectEqual("lines", (await orders.getById(id)).lines.map(({ sku }) => sku), skus);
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
    const { id } = await orders.save({ customer: "ada", lines: [line("fern", "a")] }), order = await orders.getById(id);
    const draft = { ...order, customer: "bo", lines: [...order.lines, line("moss", "a")] };
    const error = await failureOf("a save with a duplicate note", orders.save(draft, { baseline: order }));
    expectEqual(`code of "${error.message}"`, error.code, "CONSTRAINT");
    expectEqual("order", await orders.getById(id), order);
  },

  async "a stale version is a conflict, and writes nothing"(driver) {
    const orders = await repositoryOf(driver, versioned);
    const stale = await orders.save({ customer: "ada", lines: [line("fern")] });
    const current = await orders.modify(stale.id, (order) => void (order.customer = "bo"));
    stale.lines[0]!.quantity = 5;
    const error = await failureOf("a stale save", orders.save(stale));
    expectEqual(`code of "${error.message}"`, error.code, "OPTIMISTIC_LOCK");
    expectEqual("order", await orders.getById(stale.id), current);
  },

  "concurrent changes lose no update, with a version": raceCase(versioned as never),
  "concurrent changes lose no update, without a version": raceCase(unversioned),
};
