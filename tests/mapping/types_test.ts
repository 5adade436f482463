// Most of this file is checked by the compiler. `compiles` is for code that must type-check but would not run.
import assert from "node:assert/strict";
import { z } from "zod";
import * as mini from "zod/mini";
import {
  type Aggregate,
  aggregate,
  type ChangeSet,
  type Definition,
  type Draft,
  type Id,
  type Options,
  type ReadRepository,
  type Repository,
  type Sql,
  sql,
  type Store,
} from "@rootball/core";
import { instantiationsOf } from "../support/compiler.ts";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
function same<A, B>(..._proof: Same<A, B> extends true ? [] : [never]): void {}
function compiles(_code: (store: Store) => unknown): void {}

class Key {
  constructor(readonly value: number) {}
}
const KeyCodec = z.codec(z.int(), z.instanceof(Key), { decode: (n) => new Key(n), encode: ({ value }) => value });
const Note = z.object({ id: z.int(), text: z.string() });
const Line = z.object({ id: z.uuid(), sku: z.string(), notes: z.array(Note), byKind: z.record(z.string(), Note) });
const Order = z.object({
  id: z.uuid().brand("OrderId"),
  version: z.int(),
  createdAt: z.date(),
  total: z.string(),
  shipTo: z.object({ city: z.string(), notes: z.set(Note) }).nullable(),
  lines: z.array(Line).readonly(),
  tags: z.array(z.string()),
});
type Order = z.infer<typeof Order>;

compiles(function optionsAtAnyDepth() {
  aggregate("o", Order, {
    id: "id",
    version: "version",
    generate: () => crypto.randomUUID(),
    schema: "sales",
    naming: (name) => name.toUpperCase(),
    audit: { createdAt: "createdAt" },
    fields: {
      createdAt: { storedAs: "sql", insertOnly: true },
      total: { type: "decimal", column: "sum", readSql: (column) => sql`coalesce(${column}, 0)` },
      shipTo: { prefix: "s_", onEmpty: "null", fields: { notes: { table: "n", generate: { sequence: "s" } } } },
      lines: {
        as: "set",
        localId: ["sku"],
        fields: { notes: { indexColumn: "i", parentColumn: ["a"] }, byKind: { keyColumn: "k", fields: { text: {} } } },
      },
      tags: { table: "tags", column: "tag", as: "set" },
    },
  });
  // @ts-expect-error: a misspelt option beside a valid one.
  aggregate("o", Order, { version: "version", verison: "version" });
  // @ts-expect-error: a misspelt field beside a valid one.
  aggregate("o", Order, { fields: { total: {}, totl: {} } });
  // @ts-expect-error: a misspelt option of a field.
  aggregate("o", Order, { fields: { total: { column: "a", colum: "b" } } });
  // @ts-expect-error: a misspelt field of a grandchild.
  aggregate("o", Order, { fields: { lines: { fields: { notes: { fields: { text: {}, txet: {} } } } } } });
  // @ts-expect-error: a misspelt option of a grandchild's field.
  aggregate("o", Order, { fields: { lines: { fields: { byKind: { fields: { text: { column: "a", x: 1 } } } } } } });
  // @ts-expect-error: a misspelt option beside a function whose parameter is typed by its context.
  aggregate("o", Order, { naming: (name) => name, fields: { total: { column: "a", colum: "b" } } });
  // @ts-expect-error: the same, with the function deep inside.
  aggregate("o", Order, { fields: { total: { readSql: (column) => column, colum: "b" } } });
  // @ts-expect-error: a misspelt hook.
  aggregate("o", Order, { hooks: { order: 1, beforSave() {} } });
  // @ts-expect-error: a misspelt hook in a list.
  aggregate("o", Order, { hooks: [{ order: 1, beforSave() {} }] });
  // @ts-expect-error: a misspelt role.
  aggregate("o", Order, { audit: { createdAt: "createdAt", madeAt: "createdAt" } });
  // @ts-expect-error: a misspelt member of generate.
  aggregate("o", Order, { generate: { sequence: "s", start: 1 } });
  // @ts-expect-error: no such field.
  aggregate("o", Order, { version: "revision" });
  // @ts-expect-error: no such field in a composite id.
  aggregate("o", Order, { id: ["id", "shop"] });
  // @ts-expect-error: the root's field, not the child's.
  aggregate("o", Order, { fields: { lines: { localId: "total" } } });
  // @ts-expect-error: only a root has a version.
  aggregate("o", Order, { fields: { lines: { table: "l", version: "sku" } } });
  // @ts-expect-error: a scalar has no table.
  aggregate("o", Order, { fields: { total: { column: "a", table: "t" } } });
  // @ts-expect-error: a list has no key.
  aggregate("o", Order, { fields: { lines: { table: "l", keyColumn: "k" } } });
  // @ts-expect-error: no such choice.
  aggregate("o", Order, { fields: { lines: { as: "bag" } } });
  // @ts-expect-error: the root is a schema.
  aggregate("o", { id: z.int() });
});

compiles(function optionsKeptApart() {
  const options = { version: "version", fields: { lines: { localId: "sku" } } } satisfies Options<typeof Order>;
  const shared = { version: "version", naming: (name: string) => name } as const;
  const first = aggregate("o", Order, options), second = aggregate("o", Order, { ...shared, schema: "s" });
  same<Draft<typeof first>["version"], number | undefined>();
  same<Draft<typeof second>["version"], number | undefined>();
  const annotated: Options<typeof Order> = { version: "version", fields: { total: { type: "decimal" } } };
  aggregate("o", Order, annotated);
  for (const strategy of ["diff", "reinsert"] as const) aggregate("o", Order, { version: "version", strategy });
  const versioned = (on: boolean) => aggregate("o", Order, on ? { version: "version" } : {});
  const definitions: Definition[] = [first, second, versioned(true)];
  return definitions;
});

compiles(function contextualTypes() {
  const definition = aggregate("o", Order, {
    version: "version",
    isNew: (draft) => (same<typeof draft, Order>(), !draft.version),
    naming: (name) => (same<typeof name, string>(), name),
    hooks: {
      beforeSave(draft, { isNew }) {
        same<[typeof draft, typeof isNew], [Order, boolean]>();
      },
      beforeWrite: (_, { changes }) => same<typeof changes, ChangeSet>(),
      afterLoad: (order) => Promise.resolve({ ...order, tags: [] }),
    },
    events: { pull: (order) => order.tags, clear: (order) => void (order.tags.length = 0) },
    fields: { total: { readOnly: true, readSql: (column) => (same<typeof column, Sql>(), `coalesce(${column}, 0)`) } },
  });
  // Functions among the options must not cost the draft what the others say.
  same<
    Pick<Draft<typeof definition>, "version" | "total">,
    { version?: number | undefined; total?: string | undefined }
  >();
  aggregate("o", Order, { hooks: [{ order: 1, afterSave: (saved) => same<typeof saved, Order>() }] });
  const inline = aggregate("o", z.object({ id: z.int(), v: z.int() }), {
    version: "v",
    hooks: { afterSave: (saved) => saved.v.toFixed() },
  });
  same<Draft<typeof inline>, { id?: number | undefined; v?: number | undefined }>();
});

compiles(function drafts() {
  type DraftNote = { text: string; id?: number | undefined };
  const Root = z.object({
    id: z.int(),
    at: z.date(),
    state: z.string().default("new"),
    note: z.string().nullable(),
    computed: z.int(),
    scratch: z.int(),
    first: z.string(),
    key: KeyCodec,
    embedded: Note,
    one: Note.nullable(),
    list: z.array(Note),
    frozen: z.array(Note).readonly(),
    set: z.set(Note),
    map: z.map(z.int(), Note),
    record: z.record(z.string(), Note),
    lazy: z.lazy(() => z.array(z.lazy(() => Note))),
    given: z.array(Note),
    local: z.array(Note),
    both: z.array(Note),
    json: z.array(Note),
  });
  const definition = aggregate("r", Root, {
    audit: { createdAt: "at" },
    fields: {
      computed: { readOnly: true },
      scratch: { transient: true },
      first: { insertOnly: true },
      one: { table: "ones" },
      given: { generate: false },
      local: { localId: "id" },
      both: { localId: ["text"] },
      json: { as: "json" },
    },
  });
  type Note = z.infer<typeof Note>;
  same<Draft<typeof definition>, {
    id?: number | undefined;
    at?: Date | undefined;
    state?: string | undefined;
    note: string | null;
    computed?: number | undefined;
    scratch?: number | undefined;
    first: string;
    key: Key;
    embedded: Note;
    one: DraftNote | null;
    list: DraftNote[];
    frozen: readonly DraftNote[];
    set: Set<DraftNote>;
    map: Map<number, DraftNote>;
    record: { [key: string]: DraftNote };
    lazy: DraftNote[];
    given: Note[];
    local: Note[];
    both: DraftNote[];
    json: Note[];
  }>();
  same<Aggregate<typeof definition>, z.infer<typeof Root>>();
  return (loaded: Aggregate<typeof definition>): Draft<typeof definition> => loaded;
});

compiles(function ids() {
  const Pair = z.object({ shop: z.string(), no: KeyCodec });
  const branded = aggregate("a", Order), wrapped = aggregate("b", Pair, { id: "no" });
  const composite = aggregate("c", Pair, { id: ["shop", "no"] });
  const optional = aggregate("d", mini.object({ id: mini.optional(mini.int()) }));
  same<Id<typeof branded>, Order["id"]>();
  same<Id<typeof wrapped>, Key>();
  same<Id<typeof composite>, { shop: string; no: Key }>();
  same<Id<typeof optional>, number>();
  same<Draft<typeof wrapped>, { shop: string; no?: Key | undefined }>();
  same<Draft<typeof composite>, { shop: string; no: Key }>();
});

compiles(async function classRoots(store) {
  class Account {
    #id: number;
    constructor(id: number) {
      this.#id = id;
    }
    get id(): number {
      return this.#id;
    }
  }
  const Root = z.codec(z.object({ no: z.int() }), z.instanceof(Account), {
    decode: ({ no }) => new Account(no),
    encode: ({ id }) => ({ no: id }),
  });
  const definition = aggregate("a", Root, {
    id: "no",
    hooks: { afterLoad: (loaded) => same<typeof loaded, Account>() },
  });
  same<[Draft<typeof definition>, Id<typeof definition>], [Account, number]>();
  // @ts-expect-error: options name the stored side.
  aggregate("a", Root, { id: "id" });
  // @ts-expect-error: a draft is a whole instance.
  await store.repository(definition).save({ no: 1 });
});

compiles(async function schemasThatHideTheirStructure(store) {
  const Hidden: z.ZodType<Order> = Order;
  const definition = aggregate("o", Hidden, {
    version: "version",
    fields: { total: { type: "decimal" }, lines: { localId: "sku", fields: { notes: { as: "set" } } } },
  });
  same<Id<typeof definition>, Order["id"]>();
  await store.repository(definition).save({ createdAt: new Date(), total: "1", shipTo: null, lines: [], tags: [] });
  // @ts-expect-error: a misspelt option.
  aggregate("o", Hidden, { fields: { lines: { fields: { notes: { as: "set", tabel: "t" } } } } });
  aggregate("o", z.object({ id: z.int(), order: Hidden }), { fields: { order: { table: "orders" } } });

  const shape: Record<string, z.ZodType> = { id: z.int(), lines: z.array(Line) };
  const built = store.repository(aggregate("b", z.object(shape), { fields: { lines: { table: "l" } } }));
  await built.deleteById((await built.save({ lines: [] })).id!);
  const some: Repository<Definition> = store.repository<Definition>(definition);
  await some.save(await some.getById(1));
});

compiles(async function repositories(store) {
  const definition = aggregate("o", Order, { version: "version" }), orders = store.repository(definition);
  const draft = { createdAt: new Date(), total: "1", shipTo: null, lines: [], tags: [] };
  const saved = await orders.save(draft);
  same<typeof saved, Order>();
  await orders.save({ ...saved, lines: [...saved.lines, { sku: "a", notes: [{ text: "b" }], byKind: {} }] });
  await orders.modify(saved.id, (order) => order.tags.push("a"));
  await orders.modify(saved.id, (order) => ({ ...order, total: "2" }));
  // @ts-expect-error: the id is branded.
  await orders.findById("a");
  // @ts-expect-error: a line needs its sku.
  await orders.save({ ...draft, lines: [{ notes: [], byKind: {} }] });
  // @ts-expect-error: no such field.
  await orders.save({ ...draft, totl: "1" });
  const copy = async <D extends Definition>(repository: Repository<D>, of: Draft<D>) => await repository.save(of);
  const view: ReadRepository<typeof definition> = orders;
  return [view, (await copy(orders, draft)).version.toFixed()];
});

/** How many types the compiler instantiates for a file of `count` aggregates of 20 fields. */
function instantiations(count: number): Promise<number> {
  const scalars = ["z.string()", "z.int().nullable()", "z.date()", 'z.enum(["a", "b"]).default("a")'];
  const aggregates = Array.from({ length: count }, (_, n) => `
    const a${n} = aggregate("a${n}", z.object({
      id: z.uuid(), version: z.int(), home: z.object({ city${n}: z.string() }),
      lines: z.array(z.object({ id: z.int(), sku${n}: z.string(), notes: z.array(z.object({ text${n}: z.string() })) })),
      ${Array.from({ length: 16 }, (_, i) => `f${n}_${i}: ${scalars[i % 4]}`)}
    }), { version: "version", fields: { f${n}_0: { column: "c" }, lines: { fields: { notes: { table: "n${n}" } } } } });
    export async function use${n}(store: Store) {
      const repository = store.repository(a${n});
      const found = await repository.find({ where: { lines: { some: { sku${n}: "a" } } }, orderBy: [{ f${n}_2: "desc" }] });
      return await repository.save({ ...found[0]!, lines: [{ sku${n}: "b", notes: [] }] });
    }`);
  const imports = `import { z } from "zod"; import { aggregate, type Store } from "@rootball/core";`;
  return instantiationsOf(imports + aggregates.join(""));
}

Deno.test("type checking grows linearly up to 60 aggregates of 20 fields", async () => {
  const one = await instantiations(1);
  const four = await instantiations(4);
  const sixty = await instantiations(60);
  const early = (four - one) / 3;
  const late = (sixty - four) / 56;
  assert.ok(early > 0 && late < early * 1.1, `${early} instantiations an aggregate grew to ${late}`);
});
