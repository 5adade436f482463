// How the cases set up their tables, and look at what is in them.
import type { Definition } from "../api/definition.ts";
import type { Repository } from "../api/repository.ts";
import { createSchema } from "../schema/create.ts";
import type { Driver, Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { createStore } from "../store/store.ts";
import { expectEqual } from "./checks.ts";

/** A statement that binds nothing. */
export function plain(sql: string): Statement {
  return { sql, params: [] };
}

/** Runs statements as a store does outside a transaction. */
export function write(driver: Driver, ...texts: string[]): Promise<Result[]> {
  const statements = texts.map(plain);
  return driver.batch ? driver.batch(statements) : driver.transaction((session) => session.run(statements), {});
}

/** Runs one statement that reads, never on a replica. */
export function read(driver: Driver, text: string): Promise<Result> {
  return driver.query(plain(text), false);
}

/** The rows with every value as text, since a driver may give a number either way. */
export function textOf({ rows }: Result): (string | null)[][] {
  return Array.from(rows, (row) => Array.from(row, (value) => value === null ? null : String(value)));
}

export const CREATE_NOTES = "create table notes (id integer primary key)";
export const SELECT_NOTES = "select id from notes order by id";

export function addNote(id: number): string {
  return `insert into notes (id) values (${id})`;
}

export async function expectNotes(driver: Driver, when: string, ids: readonly number[]): Promise<void> {
  const notes = await read(driver, SELECT_NOTES);
  expectEqual(`rows ${when}`, textOf(notes).flat(), ids.map(String));
}

/** Creates an aggregate's tables, and gives its repository. */
export async function repositoryOf<D extends Definition>(driver: Driver, definition: D): Promise<Repository<D>> {
  const store = createStore(driver);
  await createSchema(store, [definition]);
  return store.repository(definition);
}
