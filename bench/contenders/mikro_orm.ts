/** MikroORM 7, with a fresh entity manager for each operation, as for each request of a server. */

import { MikroORM as LibsqlOrm } from "@mikro-orm/libsql";
import { Collection, EntitySchema, MikroORM, Type } from "@mikro-orm/postgresql";
import { type Address, NO_SYNC } from "../databases.ts";
import { type Client, type Contender, EDITED_LINE } from "../orders.ts";

/** On SQLite, MikroORM's own date type writes a number. */
class IsoDate extends Type<Date, string> {
  override convertToDatabaseValue(value: Date): string {
    return new Date(value).toISOString();
  }
  override convertToJSValue(value: string): Date {
    return new Date(value);
  }
}

async function open({ kind, url }: Address, strategy: "joined" | "select-in"): Promise<Client> {
  class Order {
    declare id: number;
    declare version: number;
    declare customer: string;
    declare status: string;
    declare placedAt: Date;
    lines = new Collection<Line>(this);
  }
  class Line {
    declare id: number;
    declare order: Order;
    declare position: number;
    declare sku: string;
    declare quantity: number;
    declare price: number;
    adjustments = new Collection<Adjustment>(this);
  }
  class Adjustment {
    declare id: number;
    declare line: Line;
    declare position: number;
    declare reason: string;
    declare amount: number;
  }
  const id = () => ({ type: "integer", primary: true }),
    int = () => ({ type: "integer" }),
    text = () => ({ type: "text" });
  const entities = [
    new EntitySchema<Order>({
      class: Order,
      tableName: "orders",
      properties: {
        id: id(),
        version: int(),
        customer: text(),
        status: text(),
        placedAt: { type: kind === "postgres" ? "Date" : IsoDate },
        lines: { kind: "1:m", entity: () => Line, mappedBy: "order", orderBy: { position: "asc" } },
      },
    }),
    new EntitySchema<Line>({
      class: Line,
      tableName: "lines",
      properties: {
        id: id(),
        order: { kind: "m:1", entity: () => Order },
        position: int(),
        sku: text(),
        quantity: int(),
        price: int(),
        adjustments: { kind: "1:m", entity: () => Adjustment, mappedBy: "line", orderBy: { position: "asc" } },
      },
    }),
    new EntitySchema<Adjustment>({
      class: Adjustment,
      tableName: "adjustments",
      properties: {
        id: id(),
        line: { kind: "m:1", entity: () => Line },
        position: int(),
        reason: text(),
        amount: int(),
      },
    }),
  ];
  const config = { entities, batchSize: 2000, ensureDatabase: false };
  const orm = kind === "postgres"
    ? await MikroORM.init({ ...config, clientUrl: url, pool: { max: 1 } })
    : await LibsqlOrm.init({ ...config, dbName: url.slice("file:".length) }) as unknown as MikroORM;
  if (kind === "libsql") await orm.em.execute(NO_SYNC);
  const whole = { populate: ["lines.adjustments"], strategy } as const;

  return {
    load: (id) => orm.em.fork().findOneOrFail(Order, id, whole),
    loadAll: (ids) => orm.em.fork().find(Order, ids, { ...whole, orderBy: { id: "asc" } }),
    async edit(id, meanwhile) {
      const em = orm.em.fork(), order = await em.findOneOrFail(Order, id, whole), { version } = order;
      order.lines[EDITED_LINE]!.quantity++;
      await meanwhile?.();
      // A change to a child does not touch its parent's version, so the root's update is asked for here.
      await em.begin();
      if (await em.nativeUpdate(Order, { id, version }, { version: version + 1 }) === 1) return await em.commit();
      await em.rollback();
      throw new Error("stale version");
    },
    async insertAll(drafts) {
      const em = orm.em.fork();
      const orders = drafts.map(({ lines, ...order }) =>
        em.create(Order, {
          ...order,
          version: 1,
          lines: lines.map(({ adjustments, ...line }, position) => (
            { ...line, position, adjustments: adjustments.map((adjustment, position) => ({ ...adjustment, position })) }
          )),
        } as never)
      );
      await em.flush();
      return orders;
    },
    close: () => orm.close(),
  };
}

export const mikroOrm: Contender[] = [
  { name: "MikroORM, joined", family: "MikroORM", tasks: ["load", "edit", "insert"], open: (to) => open(to, "joined") },
  { name: "MikroORM, select-in", family: "MikroORM", tasks: ["load", "edit"], open: (to) => open(to, "select-in") },
];
