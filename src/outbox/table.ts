// The outbox's table, and the statement that adds events to it.
import * as z from "zod";
import type { Definition } from "../api/definition.ts";
import type { EventWriter } from "../api/lifecycle.ts";
import type { Store } from "../api/store.ts";
import { awaitsId } from "../changes/delta.ts";
import { checkKeys } from "../checks.ts";
import { invalid, QueryError } from "../errors.ts";
import { indexedAggregate, modelOf } from "../mapping/aggregate.ts";
import type { Model } from "../mapping/model.ts";
import { labelOf, type Row } from "../rows/row.ts";
import { statement } from "../sql/builder.ts";
import { inputsOf, type Operand, source } from "../sql/source.ts";
import type { Context } from "../store/context.ts";
import type { EventSource, EventWriterInside } from "../store/events.ts";
import { contextOf } from "../store/store.ts";
import { checkText } from "../values/scalars.ts";
import { type Batch, newValue } from "../write/batch.ts";
import { payloadOf, typeOf } from "./payload.ts";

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

/** One spelling for every write of an aggregate, since it is what keeps that aggregate's events in line. */
function aggregateIdOf(batch: Batch, root: Row): Operand {
  const { id } = root.table;
  if (!root.raw && awaitsId(root)) return newValue(batch, root, id[0]!);
  const parts = id.map(({ kind, at }) => {
    const text = String((root.match ?? root).cells[at]);
    return kind === "uuid" ? text.toLowerCase() : kind === "decimal" ? text.replace(/\.0*$|(\.\d*?)0+$/, "$1") : text;
  });
  return parts.length > 1 ? JSON.stringify(parts) : parts[0]!;
}

function write({ root: table }: Model, batch: Batch, sources: readonly EventSource[], now: Date): void {
  const { dialect, model: { root: { schema, name } } } = batch, columns = table.columns.slice(1, 7);
  const [, , typeColumn, , timeColumn] = columns, createdAt = dialect.encode(timeColumn!, now.toISOString());
  const rows = sources.flatMap(({ root, events }) => {
    const about = [schema ? `${schema}.${name}` : name, aggregateIdOf(batch, root)];
    return events.map((event, i) => {
      const path: PropertyKey[] = [i];
      try {
        const type = typeOf(event);
        return [...about, dialect.encode(typeColumn!, type && checkText(type)), payloadOf(event, path), createdAt, 0];
      } catch (error) {
        throw invalid(`Cannot store the events of ${labelOf(root)}`, path, error);
      }
    });
  });
  batch.statements.push(statement(dialect, (b) => {
    const { from, values, ordinal } = source(b, inputsOf(columns, rows));
    const names = columns.map(({ name }) => dialect.quote(name));
    return dialect.insert(dialect.table(table), names, values, from && `${from} order by ${ordinal}`, false);
  }));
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
    write: write.bind(null, model),
  };
  return box;
}

/** A store's inside, with its outbox. */
export interface Box {
  readonly context: Context;
  readonly definition: Definition<typeof Entry>;
  readonly model: Model;
}

export function boxOf(store: Store): Box {
  const context = contextOf(store), definition = (context.options.outbox as Outbox | undefined)?.definition;
  if (!definition) {
    throw new QueryError("Cannot use a store that has no outbox; pass { outbox: outbox() } to createStore()");
  }
  return { context, definition: definition as Box["definition"], model: modelOf(definition) };
}
