// The outbox's table, and the option that gives a store one.
import * as z from "zod";
import type { Definition } from "../api/definition.ts";
import type { EventWriter } from "../api/lifecycle.ts";
import type { Store } from "../api/store.ts";
import { checkKeys } from "../checks.ts";
import { QueryError } from "../errors.ts";
import { indexedAggregate, modelOf } from "../mapping/aggregate.ts";
import type { Model } from "../mapping/model.ts";
import type { Context } from "../store/context.ts";
import type { EventWriterInside } from "../store/events.ts";
import { contextOf } from "../store/store.ts";
import { insertEvents } from "./insert.ts";

/** Where the outbox's table is. */
export interface OutboxOptions {
  /** The table's name. Default: `outbox`. */
  readonly table?: string | undefined;
  /** The PostgreSQL schema. */
  readonly schema?: string | undefined;
}

/** The `outbox` option of a store. */
export interface Outbox extends EventWriter {
  /** The table, for `createSchema`, `schemaSql` and `verifySchema`. */
  readonly definition: Definition;
}

/** A stored event. */
export interface Message {
  /** Unique in the outbox, and the same at each delivery, so it tells a repeat. It rises within an aggregate. */
  readonly id: number;
  /** The root's table, after its schema and a dot if it has one. */
  readonly table: string;
  /** The root's stored id as text. A composite id is a JSON array. */
  readonly aggregateId: string;
  /** The event's `type` if that is text, or else the name of its class. */
  readonly type: string | null;
  /** The event, parsed from its JSON. */
  readonly event: unknown;
  /** When it was written. */
  readonly createdAt: Date;
  /** How many deliveries have failed or outlived their lease. */
  readonly attempts: number;
}

const Entry = z.object({
  id: z.int(),
  aggregateTable: z.string(),
  aggregateId: z.string(),
  type: z.string().nullable(),
  // As text, since jsonb refuses a NUL and reorders keys.
  payload: z.string(),
  createdAt: z.date(),
  attempts: z.int(),
  error: z.string().nullable(),
  dueAt: z.date().nullable(),
  lease: z.string().nullable(),
  failedAt: z.date().nullable(),
});
export type Entry = z.infer<typeof Entry>;

export function messageFrom(entry: Entry, event: unknown): Message {
  const { id, aggregateTable: table, aggregateId, type, createdAt, attempts } = entry;
  return { id, table, aggregateId, type, event, createdAt, attempts };
}

/** Describes an outbox. Pass it to `createStore` as `outbox`, and its `definition` to `createSchema`. */
export function outbox(options?: OutboxOptions): Outbox {
  const { table = "outbox", schema } = checkKeys(options, ["table", "schema"], "outbox()");
  const index: (keyof Entry)[] = ["aggregateId", "aggregateTable", "id"];
  const definition = indexedAggregate(table, Entry, schema === undefined ? {} : { schema }, index);
  const model = modelOf(definition);
  const box: Outbox & EventWriterInside = {
    [Symbol.toStringTag]: "Outbox",
    definition,
    insert: (dialect, outgoing, now) => insertEvents(dialect, model.root, outgoing, now),
  };
  return box;
}

/** A store's inside, with the model of its outbox. */
export interface Box {
  readonly context: Context;
  readonly model: Model;
}

export function boxOf(store: Store): Box {
  const context = contextOf(store);
  const { definition }: Partial<Outbox> = context.options.outbox ?? {};
  if (!definition) {
    throw new QueryError("Cannot use a store that has no outbox; pass { outbox: outbox() } to createStore()");
  }
  return { context, model: modelOf(definition) };
}
