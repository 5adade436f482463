/**
 * Writes domain events to a table in the atomic batch of their aggregate, and relays them from there: at least once,
 * in order for each aggregate, and safely with several relays.
 *
 * @example
 * ```ts
 * import { createClient } from "@libsql/client";
 * import { createStore } from "@rootball/core";
 * import { libsqlDriver } from "@rootball/core/libsql";
 * import { drain, outbox } from "@rootball/core/outbox";
 * import { createSchema } from "@rootball/core/schema";
 *
 * const box = outbox();
 * const store = createStore(libsqlDriver(createClient({ url: ":memory:" })), { outbox: box });
 * await createSchema(store, [box.definition]);
 *
 * await drain(store, ({ type, event }) => console.log(type, event));
 * ```
 *
 * @module
 */

export { discardFailed, type FailedMessage, listFailed, retryFailed } from "./failed.ts";
export { drain, type Drained, relay } from "./relay.ts";
export type { DrainOptions, Handler, RelayOptions } from "./settings.ts";
export { type Message, type Outbox, outbox, type OutboxOptions } from "./table.ts";
