/** Looks at the two sets of tables of a random shape, `a` and `b`, in plain SQL. */

import type { RawDatabase } from "../../support/clients.ts";
import type { Value } from "./edits.ts";
import type { TableShape } from "./shapes.ts";

/** A repository of a shape that is known only at run time. */
export interface Loose
  extends
    Record<"save" | "update" | "upsert", (draft: Value, options: object) => Promise<Value>>,
    Record<"saveAll" | "insertAll" | "updateAll", (drafts: Value[], options?: object) => Promise<Value[]>> {
  modify(id: unknown, change: () => Value): Promise<Value>;
  findAllById(ids: unknown[]): Promise<Value[]>;
  deleteAll(aggregates: Value[]): Promise<void>;
  deleteAllById(ids: unknown[]): Promise<number>;
}

export class Tables implements AsyncDisposable {
  readonly #columns = new Map<string, string[]>();
  #logs = false;

  constructor(readonly db: RawDatabase, readonly layout: TableShape[], readonly stem: string) {}

  get #all(): (TableShape & { table: string })[] {
    return ["a", "b"].flatMap((prefix) =>
      this.layout.map((each) => ({ ...each, table: `${this.stem}${prefix}_${each.name}` }))
    );
  }

  /** The text of a whole row. */
  #text(table: string, row: string): string {
    if (this.db.kind === "postgres") return `${row}::text`;
    return this.#columns.get(table)!.map((column) => `quote(${row}."${column}")`).join(" || ',' || ");
  }

  /** Adds the unique indexes, and triggers that log what the tables of `logged` held before each write. */
  async prepare(logged: string | undefined): Promise<void> {
    const postgres = this.db.kind === "postgres", script = ["create table log (name text, entry text)"];
    const columns = await this.db.rows(
      postgres
        ? `select relname, attname from pg_class c join pg_attribute on attrelid = c.oid
           where relnamespace = 'public'::regnamespace and relkind = 'r' and attnum > 0 order by attnum`
        : "select t.name, c.name from sqlite_master t, pragma_table_info(t.name) c order by cid",
    ) as [string, string][];
    for (const [table, column] of columns) this.#columns.set(table, [...this.#columns.get(table) ?? [], column]);
    this.#logs = !!logged;
    if (postgres) {
      script.push(`create or replace function log() returns trigger language plpgsql as
        $$ begin insert into log values (tg_argv[0], old::text); return null; end $$`);
    }
    for (const { table, name, field, references } of this.#all) {
      if (field?.kind === "child" && field.entity.unique) {
        script.push(
          `create unique index ${table}_code on ${table} (${this.#columns.get(table)!.slice(0, references)}, code)`,
        );
      }
      for (const event of table[this.stem.length] === logged ? ["update", "delete"] : []) {
        script.push(
          `create trigger ${table}_${event} after ${event} on ${table} for each row ` +
            (postgres
              ? `execute function log('old_${name}')`
              : `begin insert into log values ('old_${name}', ${this.#text(table, "old")}); end`),
        );
      }
    }
    await this.db.exec(script.join(";\n"));
  }

  /** The sorted rows of each table. `old_<name>` gives those that were updated or deleted since the last call. */
  async read(): Promise<(table: string) => string[]> {
    const selects = this.#all.map(({ table }) =>
      `select '${table.slice(this.stem.length)}', ${this.#text(table, "t")} from ${table} t`
    );
    const rows = await this.db.rows(["select * from log", ...selects].join(" union all ")) as [string, string][];
    if (this.#logs) await this.db.exec("delete from log");
    const byTable = Map.groupBy(rows, ([table]) => table);
    return (table) => (byTable.get(table) ?? []).map(([, row]) => row).sort();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const tables = this.#all.map(({ table }) => table).reverse();
    const sequences = this.db.kind === "postgres"
      ? [`drop sequence if exists ${tables.map((name) => `${name}_ids`)}`]
      : [];
    await this.db.exec([...[...tables, "log"].map((name) => `drop table if exists ${name}`), ...sequences].join(";"));
  }
}
