/** Makes, reads and drops the tables of a shape that one strategy writes to, in plain SQL. */

import { schemaSql } from "@rootball/core/schema";
import type { TestDatabase } from "../../support/databases.ts";
import { type Ddl, ddlOf, defaultSql } from "./ddl.ts";
import { definitionOf } from "./definitions.ts";
import type { Layout, Shape, Table } from "./shapes.ts";

export interface Row {
  readonly table: string;
  readonly mark: number;
  /** Its mapped columns, with a NULL under a zod default spelt as that default. */
  readonly text: string;
  /** Whether it has such a NULL. */
  readonly isBlank: boolean;
}

export interface Contents {
  readonly rows: Row[];
  /** The marks of the rows that were updated or deleted since the last reading, if triggers log them. */
  readonly written: Set<unknown>;
}

/** The fields with a zod default, apart from those in embedded values, whose NULL may mean that the value is absent. */
function defaulted({ scalars }: Table) {
  return [...scalars.values()].filter((field) => field.default === "zod" && field.column === field.name);
}

export class Tables implements AsyncDisposable {
  readonly ddl: Ddl;
  readonly #select: string;

  constructor(
    readonly db: TestDatabase,
    shape: Shape,
    readonly layout: Layout,
    readonly prefix: string,
    readonly hasTriggers: boolean,
  ) {
    this.ddl = ddlOf(db.kind, layout, prefix, schemaSql(db.driver.dialect, [definitionOf(shape, prefix)]));
    const selects = layout.map((table) => this.#selectFrom(table));
    if (hasTriggers) selects.push("select 'log', mark, '', 0 from log");
    this.#select = selects.join(" union all ");
  }

  #nameOf(table: Table): string {
    return `${this.prefix}_${table.name}`;
  }

  #selectFrom(table: Table): string {
    const fields = defaulted(table);
    const cells = (this.ddl.columns.get(table) ?? []).map((column) => {
      const field = fields.find(({ name }) => name === column);
      return field ? `coalesce(${column}, ${defaultSql(field)})` : column;
    });
    const text = this.db.pick({
      postgres: `row(${cells})::text`,
      libsql: cells.map((cell) => `quote(${cell})`).join(" || ',' || "),
    });
    const isBlank = ["false", ...fields.map(({ name }) => `${name} is null`)].join(" or ");
    return `select '${table.name}', mark, ${text}, cast(${isBlank} as integer) from ${this.#nameOf(table)}`;
  }

  #triggers(): string[] {
    const action = this.db.pick({
      postgres: "execute function log()",
      libsql: "begin insert into log values (old.mark); end",
    });
    const triggers = this.layout.map((table) => this.#nameOf(table)).flatMap((name) =>
      ["update", "delete"].map((event) =>
        `create trigger ${name}_${event} after ${event} on ${name} for each row ${action};`
      )
    );
    const log = `create or replace function log() returns trigger language plpgsql as
      $$ begin insert into log values (old.mark); return null; end $$;`;
    return ["create table log (mark bigint);", ...this.db.kind === "postgres" ? [log] : [], ...triggers];
  }

  async create(): Promise<void> {
    await this.db.exec([this.ddl.script, ...this.hasTriggers ? this.#triggers() : []].join("\n"));
  }

  async read(): Promise<Contents> {
    const found = await this.db.rows(this.#select);
    const all = found.map(([table, mark, text, isBlank]) => ({
      table: String(table),
      mark: Number(mark),
      text: String(text),
      isBlank: Number(isBlank) === 1,
    }));
    const written = new Set(all.filter(({ table }) => table === "log").map(({ mark }) => mark));
    if (written.size) await this.db.exec("delete from log");
    return { rows: all.filter(({ table }) => table !== "log"), written };
  }

  /** Puts NULL wherever a zod default is stored, which changes nothing that a load gives. Tells whether it could. */
  async blankDefaults(): Promise<boolean> {
    const updates = this.layout.flatMap((table) =>
      defaulted(table).map((field) =>
        `update ${this.#nameOf(table)} set ${field.name} = null where ${field.name} = ${defaultSql(field)};`
      )
    );
    if (updates.length) await this.db.exec(updates.join("\n"));
    return updates.length > 0;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const names = [...this.layout.map((table) => this.#nameOf(table)), ...this.hasTriggers ? ["log"] : []];
    const drops = names.map((name) => `drop table if exists ${name};`).join(" ");
    await this.db.exec(this.db.pick({
      postgres: `drop table if exists ${names}; drop sequence if exists ${names.map((name) => `${name}_ids`)}`,
      libsql: `pragma foreign_keys = off; ${drops} pragma foreign_keys = on`,
    }));
  }
}
