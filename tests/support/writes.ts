/** Sees, through triggers, which rows a database really wrote. */

import type { RawDatabase } from "./clients.ts";

const LOG = "recorded_writes";
const OPERATIONS = ["insert", "update", "delete"];

/** Gives one entry such as `"update orders_lines"`, in sorted order, for each row that `work` wrote and committed. */
export async function recordWrites(db: RawDatabase, tables: string[], work: () => unknown): Promise<string[]> {
  const { install, remove } = db.kind === "postgres" ? postgresTriggers(tables) : sqliteTriggers(tables);
  await db.exec([`create table ${LOG} (entry text not null)`, ...install].join(";\n"));
  try {
    await work();
    return (await db.rows(`select entry from ${LOG}`)).map(([entry]) => String(entry)).sort();
  } finally {
    await db.exec([...remove, `drop table ${LOG}`].join(";\n"));
  }
}

const name = (text: string) => `"${text.replaceAll('"', '""')}"`;
const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

/** A table may be given as `schema.table`. */
function postgresTriggers(tables: string[]): { install: string[]; remove: string[] } {
  const record = `create function record_write() returns trigger language plpgsql as $$
    begin insert into public.${LOG} values (lower(tg_op) || ' ' || tg_argv[0]); return null; end $$`;
  const triggers = tables.map((table) =>
    `create trigger record_write after ${OPERATIONS.join(" or ")} on ${table.split(".").map(name).join(".")}
     for each row execute function record_write(${literal(table)})`
  );
  return { install: [record, ...triggers], remove: ["drop function record_write cascade"] };
}

function sqliteTriggers(tables: string[]): { install: string[]; remove: string[] } {
  const triggers = tables.flatMap((table) =>
    OPERATIONS.map((operation) => ({ table, operation, trigger: name(`record_${operation}_${table}`) }))
  );
  return {
    install: triggers.map(({ table, operation, trigger }) =>
      `create trigger ${trigger} after ${operation} on ${name(table)}
       begin insert into ${LOG} values (${literal(`${operation} ${table}`)}); end`
    ),
    remove: triggers.map(({ trigger }) => `drop trigger ${trigger}`),
  };
}
