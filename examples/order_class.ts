// An order as a class: private state, invariants that its methods keep, and domain events that leave by the outbox.
// Run it with `deno run -A examples/order_class.ts`. It uses libSQL in memory.
import { createClient } from "@libsql/client";
import { aggregate, createStore, type Store } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { drain, outbox } from "@rootball/core/outbox";
import { createSchema } from "@rootball/core/schema";
import { z } from "zod";

// The domain. It imports nothing from Rootball.

const OrderState = z.object({
  id: z.uuid(),
  version: z.int().optional(),
  status: z.enum(["open", "placed", "cancelled"]),
  lines: z.array(z.object({ sku: z.string(), quantity: z.int().positive(), cents: z.int().nonnegative() })),
  updatedBy: z.string().optional(),
});
type OrderState = z.infer<typeof OrderState>;

class OrderPlaced {
  constructor(readonly orderId: string, readonly cents: number) {}
}

class OrderCancelled {
  constructor(readonly orderId: string, readonly reason: string) {}
}

class Order {
  #state: OrderState;
  #events: (OrderPlaced | OrderCancelled)[] = [];

  constructor(state: OrderState) {
    this.#state = structuredClone(state);
  }

  static open(): Order {
    return new Order({ id: crypto.randomUUID(), status: "open", lines: [] });
  }

  get state(): OrderState {
    return structuredClone(this.#state);
  }

  get cents(): number {
    return this.#state.lines.reduce((sum, { quantity, cents }) => sum + quantity * cents, 0);
  }

  get events(): readonly unknown[] {
    return [...this.#events];
  }

  clearEvents(): void {
    this.#events = [];
  }

  add(sku: string, quantity: number, cents: number): void {
    this.#expect("open");
    const line = this.#state.lines.find((each) => each.sku === sku);
    if (line) line.quantity += quantity;
    else this.#state.lines.push({ sku, quantity, cents });
  }

  place(): void {
    this.#expect("open");
    if (!this.#state.lines.length) throw new Error("an empty order cannot be placed");
    this.#state.status = "placed";
    this.#events.push(new OrderPlaced(this.#state.id, this.cents));
  }

  cancel(reason: string): void {
    this.#expect("placed");
    this.#state.status = "cancelled";
    this.#events.push(new OrderCancelled(this.#state.id, reason));
  }

  /** A hook: it runs before every kind of delete. */
  beforeDelete(): void {
    if (this.#state.status === "placed") throw new Error("a placed order must be cancelled first");
  }

  #expect(status: OrderState["status"]): void {
    if (this.#state.status !== status) throw new Error(`the order is ${this.#state.status}, not ${status}`);
  }
}

// The mapping. Its options name the fields of the stored side.

const orderAggregate = aggregate(
  "orders",
  z.codec(OrderState, z.instanceof(Order), { decode: (state) => new Order(state), encode: (order) => order.state }),
  {
    version: "version",
    audit: { updatedBy: "updatedBy" },
    events: { pull: (order) => order.events, clear: (order) => order.clearEvents() },
    fields: { lines: { localId: "sku" } },
  },
);

export const box = outbox();

/** Takes an order through its life, on a store that has `box` as its outbox. */
export async function run(store: Store, print: (line: string) => void): Promise<void> {
  await createSchema(store, [orderAggregate, box.definition]);
  const orders = store.with({ actor: "ida" }).repository(orderAggregate);
  const refused = (error: Error) => print(`Refused: ${error.message}`);
  store.subscribe((event) => event instanceof OrderPlaced && print(`Subscriber: placed for ${event.cents} cents`));

  const draft = Order.open();
  draft.add("fern", 2, 1250);
  draft.add("moss", 1, 400);
  draft.place();
  const { id } = (await orders.save(draft)).state;

  await orders.modify(id, (order) => order.add("ivy", 1, 900)).catch(refused);
  await orders.deleteById(id).catch(refused);

  const { state } = await orders.modify(id, (order) => order.cancel("out of stock"));
  print(`Stored: ${state.status} by ${state.updatedBy}, at version ${state.version}`);

  await drain(store, ({ type, aggregateId }) => aggregateId === id && print(`Outbox: ${type}`));
}

if (import.meta.main) {
  await run(createStore(libsqlDriver(createClient({ url: ":memory:" })), { outbox: box }), console.log);
}
